"""Shuffling a table's rows, or relabelling its groups, strata or pairs, changes no estimate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxorder as jo

N_UNITS = 48
LABELS = "group", "stratum", "cluster", "task", "seed", "unit"
SURVEY = {"weights": "weight", "strata": "stratum", "clusters": "cluster"}
# A time series is the one design that the order of the rows is part of.
DESIGNS = {
    "rows": {},
    "counts": {"counts": "count"},
    "weights": {"weights": "weight"},
    "strata": {"strata": "stratum"},
    "clusters": {"clusters": "cluster"},
    "survey": SURVEY,
    "replicates": {"weights": "weight", "replicates": "rep"},
    "tasks": {"tasks": "task"},
    "seeds": {"tasks": "task", "clusters": "seed"},
    "censored": {"event": "failed"},
    "late entry": {"event": "failed", "entry": "entry"},
    "series": {"serial": True},
}


def long_table(rng):
    """Each unit has a row in both groups. The values have ties."""
    unit = np.arange(N_UNITS)
    weights = rng.uniform(1, 3, N_UNITS)
    units = pd.DataFrame(
        {"unit": unit, "stratum": unit % 3, "cluster": unit % 24, "weight": weights}
        | {"task": unit // 12, "seed": unit % 12, "count": rng.integers(1, 4, N_UNITS)}
        | {f"rep{i}": weights * rng.exponential(size=N_UNITS) for i in range(30)}
    )
    table = pd.concat([units.assign(group=group) for group in (0, 1)], ignore_index=True)
    values = np.round(rng.gamma(3, size=N_UNITS)[table.unit] + rng.gamma(1, size=len(table)), 1)
    entry = np.where(rng.random(len(table)) < 0.3, values / 4, 0)
    return table.assign(value=values, failed=rng.random(len(table)) < 0.8, entry=entry)


def interval(table, groups, fields, paired):
    pairs = "unit" if paired else None
    x, y = jo.samples(table, "value", by="group", order=groups, pairs=pairs, **fields).values()
    how = {"paired": paired, "backend": "numpy", "n_resamples": 29, "rng": 0}
    return jo.band(x, y, "second", at=[3, 4], **how)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("design", DESIGNS)
def test_neither_the_order_of_rows_nor_their_labels_change_an_estimate(design, paired):
    rng, fields = np.random.default_rng([list(DESIGNS).index(design), paired]), DESIGNS[design]
    table = long_table(rng)
    expected = interval(table, [0, 1], fields, paired)
    assert np.all(expected.estimate != 0)

    names = {c: np.array([f"{c} {i}" for i in rng.permutation(N_UNITS)]) for c in LABELS}
    relabelled = table.assign(**{c: names[c][table[c]] for c in LABELS})
    found = [interval(relabelled, list(names["group"][:2]), fields, paired)]
    if design != "series":
        for rearranged in (table.sample(frac=1, random_state=rng), table.sort_values("value")):
            found.append(interval(rearranged, [0, 1], fields, paired))
            # Units are numbered by what they hold, so even the resamples stay the same.
            assert_allclose(found[-1].standard_error, expected.standard_error, rtol=1e-9)
    for band in found:
        assert_allclose(band.estimate, expected.estimate, rtol=1e-9)
        assert_allclose(band.effective_sizes, expected.effective_sizes, rtol=1e-9)
        assert (band.design, band.n_units) == (expected.design, expected.n_units)
