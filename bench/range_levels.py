"""The error rate of the confirmed range, and the coverage of one-sample and quantile bands."""

from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np
from scipy import stats

import jaxorder as jo

from .columns import HEAVY, LONG, RESAMPLES, TIED, cell, order_test, shown
from .report import table

REPLICATIONS = 1000


def _generator(label: object) -> tuple[np.random.Generator, dict[str, Any]]:
    """Return a generator for the data, and options that give each data set a seed of its own."""
    rng = np.random.default_rng(crc32(repr(label).encode()))
    seeds = rng.integers(2**62, size=REPLICATIONS)
    return rng, {"rng": seeds, "n_resamples": RESAMPLES, "progress": False}


def _covers(hits: list[Any]) -> str:
    share = 100 * np.mean(hits)
    return f"{share:.1f}" if 92 <= share <= 98 else f"**{share:.1f}**"


def ranges() -> None:
    """y is at least as large as x. In each case the curves are equal outside an open stretch."""

    def bulge(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
        u = rng.uniform(size=size)
        return np.where(abs(u - 0.5) < 0.3, 0.8 - 0.6 * ((0.8 - u) / 0.6) ** 6, u)

    def drawn(law: Any) -> Callable:
        return lambda rng, size: law.rvs(size, random_state=rng)

    def below(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
        """Uniform, but with the values above 0.3 moved up."""
        u = rng.uniform(size=size)
        return u + 0.6 * (u > 0.3)

    flat, nowhere = drawn(stats.uniform()), (0, 0)
    cases = {
        "first, F = G": ("first", drawn(LONG), drawn(LONG), nowhere),
        "first, equal in both tails": ("first", flat, bulge, (0.2, 0.8)),
        "second, F = G, heavy": ("second", drawn(HEAVY), drawn(HEAVY), nowhere),
        "second, equal in the lower tail": ("second", flat, below, (0.3, np.inf)),
        "lorenz, F = G": ("lorenz", drawn(LONG), drawn(LONG), nowhere),
    }

    def errors(label: str, sizes: tuple[int, int]) -> str:
        order, *draws, (low, high) = cases[label]
        rng, options = _generator((label, sizes))
        x, y = (draw(rng, (REPLICATIONS, n)) for draw, n in zip(draws, sizes, strict=True))
        related = jo.relate(x, y, order, **options)
        confirmed = jo.confirm(x, y, order, **options)

        def is_wrong(found: tuple[float, float] | None, is_right_way: bool = True) -> bool:
            return found is not None and not (is_right_way and low < found[0] <= found[1] < high)

        ways = related.relations[order] == "is dominated"
        of_relate = [
            is_wrong(related[i].confirmed_ranges[order], way) for i, way in enumerate(ways)
        ]
        of_confirm = [
            is_wrong(one.between if one.pvalue <= 0.05 else one._confirmed_range)
            for one in (confirmed[i] for i in range(REPLICATIONS))
        ]
        return f"{shown(np.mean(of_relate))}; {shown(np.mean(of_confirm))}"

    sizes = [(100, 40)]
    table(
        ["A wrong range: `relate`; `confirm`", *(f"{m}, {n}" for m, n in sizes)],
        ([label, *(errors(label, n) for n in sizes)] for label in cases),
    )


def one_sample_bands() -> None:
    def coverage(order: str, kind: str, size: int) -> str:
        rng, options = _generator((order, kind, size))
        law = {"ties": TIED, "heavy": stats.lognorm(1)}.get(kind, LONG)
        shape, fields = (REPLICATIONS, size), {}
        z = rng.normal(size=shape)
        if kind == "clusters of 5":
            z = (z + rng.normal(size=(REPLICATIONS, size // 5)).repeat(5, axis=1)) / 2**0.5
            fields = {"clusters": np.arange(size) // 5, "weights": rng.uniform(1, 3, shape)}
        x = law.ppf(stats.norm.cdf(z))
        if kind == "censored":
            end = rng.exponential(2, shape)
            x, fields = np.minimum(x, end), {"event": x <= end}
        curves = {
            "first": law.sf if kind == "censored" else law.cdf,
            "quantile": law.ppf,
            "lorenz": lambda p: (
                stats.norm.cdf(stats.norm.ppf(p) - 1)
                if kind == "heavy"
                else p + (1 - p) * np.log1p(-p)
            ),
        }
        found = jo.band(jo.Sample(x, **fields), None, order, **options)
        each = (found[i] for i in range(REPLICATIONS))
        return _covers([_holds(band, curves[order](band.points)) for band in each])

    rows = [("first", kind) for kind in ("exponential", "ties", "censored", "clusters of 5")]
    rows += [("quantile", kind) for kind in ("exponential", "ties", "censored")]
    rows += [("lorenz", kind) for kind in ("exponential", "heavy", "clusters of 5")]
    table(
        ["95% band of one sample covers", "100"],
        ([", ".join(row), *(coverage(*row, size) for size in (100,))] for row in rows),
    )


def _holds(band: Any, truth: np.ndarray) -> bool:
    return bool(np.all((band.lower <= truth + 1e-9) & (truth - 1e-9 <= band.upper)))


def quantile_order() -> None:
    def coverage(laws: Any, sizes: tuple[int, int], label: str) -> str:
        rng, options = _generator(label)
        x, y = (
            f.rvs((REPLICATIONS, n), random_state=rng) for f, n in zip(laws, sizes, strict=True)
        )
        found = jo.band(x, y, "quantile", **options)
        each = (found[i] for i in range(REPLICATIONS))
        return _covers([_holds(b, laws[0].ppf(b.points) - laws[1].ppf(b.points)) for b in each])

    def row(label: str, law: Any, other: Any, sizes: tuple[int, int]) -> list[str]:
        tests = order_test("quantile"), order_test("quantile", method="bootstrap")
        levels = [cell(label, t, [law] * 2, sizes, n_replications=REPLICATIONS) for t in tests]
        covered = [coverage(laws, sizes, label) for laws in ((law, law), (law, other))]
        return [label, *levels, *covered]

    cases = [
        ("exponential 100, 100", LONG, stats.gamma(2, scale=0.8), (100, 100)),
        ("heavy 100, 25", HEAVY, stats.lognorm(1), (100, 25)),
        ("ties 100, 100", stats.poisson(3), stats.poisson(4), (100, 100)),
    ]
    heads = "calibrated rejects", "bootstrap rejects", "band covers, F = G", "band covers, F != G"
    table(['The order `"quantile"`', *heads], (row(*case) for case in cases))
