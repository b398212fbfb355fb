"""The resamples of two samples, one at a time, from the same random words as the JAX path."""

from collections.abc import Sequence
from math import ceil, sqrt
from statistics import NormalDist

import numpy as np

from ._base import Stream
from ._collected import Collected, Counts


def pilot_streams(stream: Stream, count: int) -> list[Stream]:
    return [Stream(stream.seed, 2**30 + number) for number in range(count)]


def bootstrap(rows: Collected, stream: Stream, paired: bool) -> Counts:
    m, n = rows.n_rows
    drawn = stream.bootstrap(m) if paired else stream.bootstrap(m, n)
    units = np.concatenate([index + m * i for i, index in enumerate(drawn)])
    return rows.by_sample(np.bincount(units, minlength=m + n)[rows.unit])


def mixture(rows: Collected, stream: Stream, switched: bool) -> Counts:
    m, n = rows.n_rows
    drawn = stream.mixture(np.arange(m), m + np.arange(n), (n if switched else m) / (m + n))
    return np.bincount(drawn[:m], minlength=m + n), np.bincount(drawn[m:], minlength=m + n)


def signs(stream: Stream, number: np.ndarray) -> np.ndarray:
    """Return a Rademacher sign for each unit in `number`, from one random bit each."""
    return 2 * (stream.words(number.max() // 32 + 1)[number // 32] >> number % 32 & 1) - 1


def with_signs(counts: Counts, sign: np.ndarray) -> Counts:
    """Multipliers as counts: 1 plus the sign, less the mean sign of the row's sample."""
    x, y = (held * (1 + sign - np.average(sign, weights=held)) for held in counts)
    return x, y


def survey(rows: Collected, stream: Stream, paired: bool, totals: np.ndarray | None) -> Counts:
    """Draw Rao and Wu's (1988) bootstrap. `totals` counts each stratum's units, even empty ones."""
    stratum = _strata(rows)
    if rows["tasks"] is not None and rows["clusters"] is not None:
        stratum = rows["strata"]  # whole seeds are drawn, across the tasks
    elif rows["tasks"] is not None and not paired:
        stratum = 2 * stratum + rows.in_y
    label = rows.fields.get("clusters", rows.unit)
    n_strata = stratum.max() + 1 if totals is None else len(totals)
    members = [np.unique(label[stratum == h], return_inverse=True) for h in range(n_strata)]
    sizes = [max(len(u), 0 if totals is None else totals[h]) for h, (u, _) in enumerate(members)]
    words, counts = stream.words(sum(sizes)), np.zeros(len(rows))
    for h, size in enumerate(sizes):
        if size == 1:  # a lone unit is drawn every time
            counts[stratum == h], words = 1, words[1:]
        elif size > 1:
            drawn, words = words[: size - 1] * size >> 32, words[size - 1 :]
            counts[stratum == h] = (
                np.bincount(drawn, minlength=size)[members[h][1]] * size / (size - 1)
            )
    return rows.by_sample(counts)


def student_factor(stream: Stream, degrees: int) -> float:
    """Return sqrt(degrees / chi-square), which widens a resample when clusters are few.

    The chi-square is Wilson and Hilferty's approximation, at a level from the golden-ratio
    sequence.
    """
    level = (((stream.index + 1) * 0x9E3779B9 % 2**32 >> 9) + 0.5) / 2**23
    cube_root = NormalDist(1 - 2 / (9 * degrees), (2 / (9 * degrees)) ** 0.5).inv_cdf(level)
    return max(cube_root, 0.01) ** -1.5


def replicates(rows: Collected, stream: Stream) -> Counts:
    columns = rows["replicates"] / rows.fields.get("weights", np.ones(len(rows)))[:, None]
    means = np.where(rows.in_y, columns[rows.in_y].mean(), columns[~rows.in_y].mean())
    return rows.by_sample(columns[:, stream.index % columns.shape[1]] / means)


def scaled_replicates(rows: Collected, stream: Stream, scale: float) -> np.ndarray:
    """Add the replicates' deviations to the weights, with random signs. Return factors (rows,)."""
    columns, counts = rows["replicates"], np.zeros(len(rows))
    sign = np.where(stream.words(columns.shape[1]) >= 2**31, 1, -1)
    for in_sample in (~rows.in_y, rows.in_y):
        shares = rows.weight[in_sample] / rows.weight[in_sample].sum()
        deviations = columns[in_sample] / columns[in_sample].sum(axis=0) - shares[:, None]
        counts[in_sample] = 1 + sqrt(scale) * deviations @ sign / shares
    return counts


def without_negatives(rows: Collected, counts: np.ndarray) -> np.ndarray:
    """Replace the cumulative mass of each sample and kind of event by its running maximum."""
    kind, mass = 2 * rows.in_y + rows.fields.get("event", 0), counts * rows.weight
    for alike in (kind == one for one in np.unique(kind)):
        mass[alike] = np.diff(np.maximum.accumulate(np.append(0, np.cumsum(mass[alike]))))
    return mass / rows.weight


def stationary(rows: Collected, stream: Stream, paired: bool, lengths: Sequence[float]) -> Counts:
    """Draw Politis and Romano's (1994) stationary bootstrap, with these mean block lengths."""
    sizes = rows.n_rows[:1] if paired else rows.n_rows
    outputs, counts, first = stream.outputs(sum(sizes)).tolist(), np.zeros(sum(sizes)), 0
    for size, length in zip(sizes, lengths, strict=False):
        time = -1
        for output in outputs[first : first + size]:
            goes_on = time >= 0 and output % 2**32 < int((1 - 1 / length) * 2**32)
            time = (time + 1) % size if goes_on else (output >> 32) * size >> 32
            counts[first + time] += 1
        first += size
    return rows.by_sample(counts[rows.position % sum(sizes)])


def subsample(rows: Collected, stream: Stream, block_size: int | None) -> Counts:
    """Take a block of consecutive rows from each sample. It slides along with `stream.index`."""
    smallest, held = min(rows.n_rows), []
    block = int(block_size or min(ceil(sqrt(smallest)), smallest - 1))
    for first, size in zip((0, rows.n_rows[0]), rows.n_rows, strict=True):
        length = block * size // smallest
        start = first + stream.index * (size - length) // max(stream.n_resamples - 1, 1)
        held.append(1.0 * ((rows.position >= start) & (rows.position < start + length)))
    return held[0], held[1]


def _permuted_units(rows: Collected) -> np.ndarray:
    """Number the units to permute: clusters if unstratified and each in one sample, else rows."""
    clusters = rows["clusters"]
    if clusters is None or rows["strata"] is not None:
        return rows.unit
    if np.isin(clusters[rows.in_y], clusters[~rows.in_y]).any():
        return rows.unit
    return np.unique(clusters, return_inverse=True)[1]


def permutation(rows: Collected, stream: Stream, paired: bool) -> Counts:
    unit = _permuted_units(rows)
    if paired:
        swapped = stream.index >> unit & 1 > 0 if stream.exact else signs(stream, unit) > 0
        to_y = swapped ^ rows.in_y
    elif stream.exact:
        to_y = stream.labels(list(rows.n_rows))[unit] > 0
    else:
        stratum = _strata(rows)
        share_in_y = np.array([rows.in_y[stratum == h].mean() for h in np.unique(stratum)])
        unexplained = rows.in_y - share_in_y[np.unique(stratum, return_inverse=True)[1]]
        if np.var(unexplained) < 0.25 * np.var(rows.in_y):  # the samples are nearly whole strata
            stratum = 0 * stratum
        keys, to_y = _keys(stream, unit), np.zeros(len(rows), bool)
        for in_stratum in (stratum == h for h in np.unique(stratum)):
            n_in_x = len(np.unique(unit[in_stratum & ~rows.in_y]))
            to_y[in_stratum] = ~np.isin(keys[in_stratum], np.unique(keys[in_stratum])[:n_in_x])
    return 1.0 * ~to_y, 1.0 * to_y


def halved(rows: Collected, permuted: Counts, stream: Stream, paired: bool) -> Counts:
    """Draw a half-sample of a permutation: each unit counts twice or not at all."""
    twice = 1 + signs(stream, _permuted_units(rows))
    return permuted[0] * twice, permuted[1] * twice


def _strata(rows: Collected) -> np.ndarray:
    return rows.fields.get("tasks", rows.fields.get("strata", np.zeros(len(rows), int)))


def _keys(stream: Stream, unit: np.ndarray) -> np.ndarray:
    """Hash each unit's number with MurmurHash3's finaliser. Sorting the keys permutes the units."""

    def scramble(word: np.ndarray) -> np.ndarray:
        word = (word ^ word >> 16) * np.uint32(0x85EBCA6B)
        word = (word ^ word >> 13) * np.uint32(0xC2B2AE35)
        return word ^ word >> 16

    high, low = map(np.uint32, divmod(stream.resample_seed, 2**32))
    return scramble(scramble(unit.astype(np.uint32) + high) ^ low)
