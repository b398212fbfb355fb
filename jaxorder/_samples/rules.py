"""Which fields a call takes, which go together, and what the samples of a call must share."""

from collections.abc import Collection

import numpy as np

from .data_sets import Fields
from .rows import LABELS, Rows, require_aligned

DESIGNS = ("weights", "strata", "clusters", "replicates", "tasks", "serial")

_RANKINGS = "maximality_test, compare, band, confirm, relate"
_ORDERS = f"the two-sample order tests, almost_dominance, {_RANKINGS}"
_DOMINANCE = f"dominance_test; and with the orders first, second and third, {_RANKINGS}"
_TAKERS = dict.fromkeys(DESIGNS, _ORDERS) | {
    "weights": f"{_ORDERS}, fit",
    "clusters": f"{_ORDERS}, fit",
    "event": f"nbue_test, shortfall_test, fit, {_DOMINANCE}",
    "entry": f"shortfall_test, fit, {_DOMINANCE}",
    "upper": "fit",
}
_MEANINGS = {
    "event": " (censored times)",
    "upper": " (left- or interval-censored times; elsewhere only right censoring is handled)",
}
_CONTRADICTIONS = {
    "serial": (
        ("weights", "strata", "clusters", "replicates", "tasks", "counts", "event", "entry"),
        "a series is resampled in blocks of single, complete observations",
    ),
    "tasks": (("weights", "strata", "clusters"), "tasks weigh equally, and are their own strata"),
    "replicates": (
        ("strata", "clusters", "tasks"),
        "replicate weights already hold the design, so give one or the other",
    ),
}


def require_consistent(samples: list[Rows], honours: Collection[str]) -> None:
    having = {field: [s.argument for s in samples if field in s] for field in Fields._fields}
    for field, takers in _TAKERS.items():
        if having[field] and field not in honours:
            raise ValueError(
                f"{having[field][0]} has {field}{_MEANINGS.get(field, '')}, which this call cannot "
                f"honour. Each of these takes {field}: {takers}"
            )
    for field, (others, why) in _CONTRADICTIONS.items():
        for other in others:
            if having[field] and having[other]:
                raise ValueError(f"{field} and {other} contradict each other: {why}")
    for field in ("strata", "clusters", "replicates", "tasks"):
        if having[field] and (lacking := [s.argument for s in samples if field not in s]):
            raise ValueError(
                f"{having[field][0]} has {field} and {lacking[0]} has none; give {field} for "
                "every sample, or for none"
            )
    if having["replicates"] and len({s["replicates"].shape[-1] for s in samples}) > 1:
        found = " and ".join(f"{s.argument} has {s['replicates'].shape[-1]}" for s in samples)
        raise ValueError(f"the samples need the same number of replicates; {found}")


def require_pairs(samples: list[Rows]) -> None:
    """Require that the rows of paired samples line up."""
    first, *others = samples
    for other in others:
        names = first.argument, other.argument
        given = first.sample.values, other.sample.values
        require_aligned(names, given, (first.columns["values"], other.columns["values"]))
        kept = first.sample._rows, other.sample._rows
        if kept[0] is not None and kept[1] is not None and not np.array_equal(*kept):  # type: ignore[arg-type]
            raise ValueError(
                f"{names[0]} and {names[1]} are paired row by row, but lost different rows of "
                'their table; pass nan_policy="omit" to the test instead of to samples'
            )


def require_same_design(samples: list[Rows]) -> None:
    """Of paired samples."""
    first, *others = samples
    for other in others:
        for field in ("counts", *DESIGNS):
            if (field in first or field in other) and not _is_same(field, first, other):
                raise ValueError(
                    f"{first.argument} and {other.argument} are paired row by row, so they need "
                    f"the same {field}"
                )


def _is_same(field: str, first: Rows, other: Rows) -> bool:
    if field not in first or field not in other:
        return False
    if field == "serial":
        return str(first.serial) == str(other.serial)  # NaN too
    ours, theirs = first[field], other[field]
    if field in LABELS:
        position = {label: i for i, label in enumerate(first.columns[field].labels)}
        theirs = np.array([position.get(label, -1) for label in other.columns[field].labels])[
            theirs
        ]
    differs = (ours != theirs).any((-1,) if field == "replicates" else ())
    known = ~first.columns[field].missing & ~other.columns[field].missing
    return not np.any(differs & known & (first.keep | other.keep))
