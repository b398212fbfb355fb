"""The many things that a user may pass as groups."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any


def named_groups(groups: Any, options: Any = None) -> tuple[dict[Hashable, Any], bool]:
    """The samples by key, in order, and whether the keys are the user's own."""
    if hasattr(groups, "columns") and hasattr(groups, "shape"):
        if len(set(groups.columns)) < len(groups.columns):
            raise ValueError("groups has two columns with the same name")
        return {name: groups[name] for name in groups.columns}, True
    if isinstance(groups, Mapping):
        return dict(groups), True
    if hasattr(groups, "ngroups"):  # a pandas groupby
        return dict(iter(groups)), True
    if isinstance(groups, str | Set) or not isinstance(groups, Iterable):
        raise TypeError(
            f"groups must be a sequence or an ordered mapping of samples; got {groups!r:.60}"
        )
    if options and options.get("axis") == 0:
        groups = groups.T
    return dict(enumerate(groups)), False


def is_series_of_samples(given: Any) -> bool:
    is_series = hasattr(given, "iloc") and given.ndim == 1 and given.dtype == object
    return is_series and any(
        hasattr(c, "__len__") and not isinstance(c, str) for c in given.iloc[:1]
    )
