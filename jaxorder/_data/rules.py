"""Which fields a call takes, which go together, and what the samples of a call must share."""

from collections.abc import Collection

import numpy as np

from .._messages import calls, keyword, warn
from .rows import LABELS, SampleRows
from .sample import Fields

DESIGNS = ("weights", "strata", "clusters", "replicates", "tasks", "serial")

_RANKINGS = calls("maximality_test", "compare", "band", "confirm", "describe", "relate")
_ORDERS = "the two-sample order tests, " + calls("almost_dominance") + ", " + _RANKINGS
_DOMINANCE = calls("dominance_test") + "; and with the orders first, second and third, " + _RANKINGS
_SUPPORTING_CALLS = dict.fromkeys(DESIGNS, _ORDERS) | {
    "weights": _ORDERS + ", fit",
    "clusters": _ORDERS + ", fit",
    "upper": "fit",
    "covariates": "the two-sample order tests, and for two samples "
    + calls("almost_dominance", "band", "confirm", "relate", "describe"),
    "event": calls("nbue_test", "hnbue_test", "shortfall_test", "fit") + ", " + _DOMINANCE,
    "entry": calls("shortfall_test", "fit") + ", " + _DOMINANCE,
}
_MEANINGS = {
    "event": " (censored times)",
    "upper": " (left- or interval-censored times, such as non-detects written as <0.25; elsewhere "
    "only right censoring is handled)",
}
_CONTRADICTIONS = {
    "covariates": (
        ("replicates", "tasks", "serial", "entry"),
        "the balancing weights are refitted for rows, strata and clusters, watched from time 0",
    ),
    "serial": (
        ("weights", "strata", "clusters", "replicates", "tasks", "counts", "event", "entry"),
        "a series is resampled in blocks of single, complete observations",
    ),
    "tasks": (("weights", "strata"), "tasks weigh equally, and are their own strata"),
    "replicates": (
        ("strata", "clusters", "tasks"),
        "replicate weights already hold the design, so give one or the other",
    ),
}


def require_consistent(samples: list[SampleRows], supported_fields: Collection[str]) -> None:
    """Refuse fields that the call does not support, that conflict, or that a sample lacks."""
    having = {field: [s.argument for s in samples if field in s] for field in Fields._fields}
    for field, supporting in _SUPPORTING_CALLS.items():
        if having[field] and field not in supported_fields:
            raise ValueError(
                having[field][0]
                + f" has {field}{_MEANINGS.get(field, '')}, which this call cannot honour. Each of "
                f"these takes {field}: " + supporting
            )
    refuse_contradictions([field for field, arguments in having.items() if arguments])
    for field in ("strata", "clusters", "replicates", "tasks", "covariates"):
        require_all_or_none(samples, field)
    if having["covariates"] and len(samples) != 2:
        raise ValueError(
            "covariates balance two samples against each other, but this call has "
            f"{len(samples)}. Each of these takes covariates: " + _SUPPORTING_CALLS["covariates"]
        )
    if having["replicates"] and len({s["replicates"].shape[-1] for s in samples}) > 1:
        found = " and ".join(f"{s.argument} has {s['replicates'].shape[-1]}" for s in samples)
        raise ValueError(f"the samples need the same number of replicates; {found}")


def refuse_contradictions(fields: Collection[str]) -> None:
    for field, (others, why) in _CONTRADICTIONS.items():
        for other in others:
            if field in fields and other in fields:
                raise ValueError(f"{field} and {other} contradict each other: {why}")


def require_all_or_none(samples: list[SampleRows], field: str) -> None:
    having, lacking = ([s.argument for s in samples if (field in s) == b] for b in (True, False))
    if having and lacking:
        raise ValueError(
            having[0]
            + f" has {field} and "
            + lacking[0]
            + f" has none; give {field} for every sample, or for none"
        )


def refuse_covariates_of_pairs(samples: list[SampleRows]) -> None:
    if any("covariates" in sample for sample in samples):
        raise ValueError(
            "covariates and "
            + keyword("paired", True)
            + " contradict each other: pairs are matched already, so give one or the other"
        )


def drop_unused_pairs(samples: list[SampleRows], supported_fields: Collection[str]) -> None:
    """Remove the labels of pairs in an unpaired call, and object if there are several samples."""
    having = [rows.argument for rows in samples if rows.columns.pop("pairs", None) is not None]
    if not having or len(samples) == 1:
        return
    # The calls that support every design take pairs too.
    if not set(DESIGNS) <= set(supported_fields):
        raise ValueError(
            having[0]
            + " has pairs, which this call cannot honour. Each of these takes pairs: "
            + _ORDERS
        )
    warn(
        having[0]
        + " has pairs, but the samples are taken as independent; pass "
        + keyword("paired", True)
    )


def require_same_design(samples: list[SampleRows]) -> None:
    """Refuse paired samples that differ in their counts or in a field of the design."""
    first, *others = samples
    for other in others:
        for field in ("counts", *DESIGNS):
            if (field in first or field in other) and not _is_same(field, first, other):
                raise ValueError(
                    first.argument
                    + " and "
                    + other.argument
                    + f" are paired row by row, so they need the same {field}"
                )


def _is_same(field: str, first: SampleRows, other: SampleRows) -> bool:
    """Whether two paired samples agree in `field`, on the kept rows where both have a value."""
    if field not in first or field not in other:
        return False
    if field == "serial":
        return str(first.serial) == str(other.serial)  # NaN too
    ours, theirs = first[field], other[field]
    if field in LABELS:
        position = {label: i for i, label in enumerate(first.columns[field].labels)}
        recoded = np.array([position.get(label, -1) for label in other.columns[field].labels])
        theirs = recoded[theirs]
    differs = (ours != theirs).any((-1,) if field == "replicates" else ())
    known = ~first.columns[field].missing & ~other.columns[field].missing
    return not np.any(differs & known & (first.keep | other.keep))
