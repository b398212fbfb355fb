"""Many groups: how often the ranges of ranks miss, and how often max-t rejects a true null."""

from collections.abc import Callable

import numpy as np

import jaxorder as jo

from .report import table

_RUNS, _RESAMPLES, _GROUPS = 1000, 399, 10
Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def _rows(kind: str, size: int) -> Draw:
    return lambda rng, lead: getattr(rng, kind)(size=(*lead, size))


def _prompts(rng: np.random.Generator, lead: tuple[int, int]) -> np.ndarray:
    difficulty = rng.normal(size=(1, lead[1], 200))
    return 1.0 * (rng.logistic(size=(*lead, 200)) + 1 > 2 * difficulty)


def _in_clusters(rng: np.random.Generator, lead: tuple[int, int]) -> np.ndarray:
    return rng.normal(size=(*lead, 60)) + rng.normal(size=(*lead, 15)).repeat(4, axis=-1)


def _on_tasks(rng: np.random.Generator, lead: tuple[int, int]) -> np.ndarray:
    return rng.normal(size=(*lead, 60)) + np.arange(12).repeat(5) / 4


_ON_CELLS = "lognormal, 1000 on 64 cells"
_SEEDS = np.arange(15).repeat(4)
_WEIGHTS = np.random.default_rng(0).lognormal(0, 0.7, 100)
# Each has its data, the fields of group i, and whether the groups are paired.
_DESIGNS: dict[str, tuple[Draw, Callable[[int], dict], bool]] = {
    "normal, 25": (_rows("normal", 25), lambda i: {}, False),
    "lognormal, 100": (_rows("lognormal", 100), lambda i: {}, False),
    "weighted, 100": (_rows("exponential", 100), lambda i: {"weights": _WEIGHTS}, False),
    "right or wrong on 200 prompts": (_prompts, lambda i: {}, True),
    "15 clusters of 4": (_in_clusters, lambda i: {"clusters": _SEEDS + 15 * i}, False),
    _ON_CELLS: (_rows("lognormal", 1000), lambda i: {}, False),
    "12 tasks, 5 runs": (_on_tasks, lambda i: {"tasks": np.arange(12).repeat(5)}, False),
}


def _covered(design: str, by: str, shifts: np.ndarray) -> str:
    draw, fields, paired = _DESIGNS[design]
    values = draw(np.random.default_rng(1), (_GROUPS, _RUNS)) + shifts[:, None, None]
    groups = [jo.Sample(one, **fields(i)) for i, one in enumerate(values)]
    cells = 64 if design == _ON_CELLS else None
    found = jo.rank(
        groups, by, paired=paired, cells=cells, n_resamples=_RESAMPLES, rng=range(_RUNS)
    )
    low, high = np.array([ranges.tolist() for ranges in found.ranks.values()]).transpose(2, 1, 0)
    # A range must hold every rank that a tied group shares.
    best, worst = 1 + (shifts > shifts[:, None]).sum(1), (shifts >= shifts[:, None]).sum(1)
    return f"{100 * ((low <= best) & (high >= worst)).all(axis=1).mean():.1f}"


def _rejected(design: str, order: str) -> str:
    draw, fields, paired = _DESIGNS[design]
    count, runs = 0, _RUNS // 2
    for seed, values in enumerate(draw(np.random.default_rng(2), (_GROUPS, runs)).swapaxes(0, 1)):
        groups = [jo.Sample(one, **fields(i)) for i, one in enumerate(values)]
        found = jo.compare(groups, order, adjust="max-t", paired=paired, n_resamples=199, rng=seed)
        count += found.adjusted_pvalues.min() <= 0.05
    return f"{100 * count / runs:.1f}"


def ranks() -> None:
    tied, two_tiers = np.zeros(_GROUPS), np.arange(_GROUPS) // 5 * 2.0
    cases = {"mean, all tied": ("mean", tied), "mean, two tiers": ("mean", two_tiers)}
    cases |= {"iqm, all tied": ("iqm", tied)}
    rows = ([design, *(_covered(design, *case) for case in cases.values())] for design in _DESIGNS)
    table(["`rank` covers all 10 ranks", *cases], rows)


def max_t() -> None:
    cases = [("normal, 25", "first"), ("normal, 25", "second"), ("15 clusters of 4", "first")]
    cases += [("lognormal, 100", order) for order in ("first", "icx", "lorenz")]
    table(["10 equal groups", "Order", "Any rejection"], ([*c, _rejected(*c)] for c in cases))
