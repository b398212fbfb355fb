"""Groups as users pass them (sequences, mappings, frames, a groupby), and their order."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._messages import quoted, some, warn
from .._options import Options
from .columns import is_null
from .sample import Sample
from .tables import frames
from .tables.frames import key_of, text_of
from .tables.labels import BY_CATEGORY, natural_order

_BY_ALPHABET = "by alphabet"
_NAMES_OF_LABELS = {"group", "dose", "arm", "label", "class", "level"}
_NAMES_OF_EITHER = {"treatment", "condition"}  # a column of labels, or the sample beside a control


class Groups(dict):
    """Samples by label, in order. `order_source` says where the order comes from."""

    def __init__(self, samples: Mapping | Iterable = (), order_source: str = "as given") -> None:
        super().__init__(samples)
        self.order_source = order_source


def named_groups(
    groups: Any, options: Options | None = None, ordered: bool = False
) -> tuple[Groups, bool]:
    """Return the samples by key, in order, and whether the user supplied the keys.

    `options` has the call's axis and nan_policy. `ordered` says that the order matters.
    """
    options = options or {}
    if isinstance(groups, Groups):  # its labels and their order are settled
        return groups, True
    if isinstance(groups, Mapping):
        samples = Groups(groups)
        # A dict may be a table of columns too, but it is seldom one, so it takes more to suspect.
        _check_wide({key: s for key, s in samples.items() if _may_be_labels(key, s)})
    elif hasattr(type(groups), "ngroups"):  # a pandas groupby
        samples = _keyed(list(iter(groups)), groups.size().index, groups.sort)
    elif is_series_of_samples(groups) and type(groups.index).__name__ != "RangeIndex":
        samples = _keyed(list(groups.items()), groups.index, True)
    elif (names := frames.column_names(groups)) is not None:
        if len(set(names)) < len(names):
            raise ValueError("groups has two columns with the same name")
        samples = Groups({name: groups[name] for name in names}, "as the columns stand")
        _check_wide(samples)
    elif type(groups).__name__ in ("GroupBy", "TableGroupBy"):  # of polars and Arrow
        raise TypeError("this grouping has no order; pass samples(table, value, by=...) as groups")
    elif isinstance(groups, str | Set) or not isinstance(groups, Iterable):
        raise TypeError(
            f"groups must be a sequence or an ordered mapping of samples; got {groups!r:.60}"
        )
    else:
        by_column = is_matrix(groups) and options.get("axis") in (0, -2)
        return Groups(enumerate(groups.T if by_column else groups)), False  # type: ignore[attr-defined]
    _drop_unlabelled(samples, options.get("nan_policy") == "omit", ordered)
    if ordered:
        _check_order(samples)
    return samples, True


def is_matrix(given: object) -> bool:
    return getattr(given, "ndim", None) == 2 and frames.column_names(given) is None


def is_series_of_samples(given: Any) -> bool:
    is_series = hasattr(given, "iloc") and given.ndim == 1 and given.dtype.kind == "O"
    return is_series and any(
        isinstance(c, Sized) and not isinstance(c, str) for c in given.iloc[:1]
    )


def _keyed(items: list[tuple[Hashable, object]], index: Any, is_sorted: bool) -> Groups:
    """Collect the groups of a pandas object, and infer from `index` how pandas ordered them."""
    samples = Groups(items)
    if len(samples) < len(items):
        raise ValueError("groups has two samples with the same label")
    keys = [key for key in samples if not is_null(key)]
    categories = [label for label in frames.categories_of(index) if label in samples]
    if not is_sorted:
        samples.order_source = "as first seen"
    elif keys == categories:
        samples.order_source = BY_CATEGORY
    elif _is_alphabetical(_bare(keys)):
        samples.order_source = _BY_ALPHABET
    elif index.dtype.kind in "iuf" and keys == sorted(keys):
        samples.order_source = "by number"
    return samples


def _drop_unlabelled(samples: Groups, omit: bool, ordered: bool) -> None:
    """Drop, refuse or warn of missing labels. A leading None may mean no treatment, and stays."""
    for i, (key, label) in enumerate(zip(list(samples), _bare(samples), strict=True)):
        if not is_null(label) or (key is None and i == 0):
            continue
        problem = f'groups has a missing label ({key!r}); pass nan_policy="omit" to drop its rows'
        if omit:
            del samples[key]
        elif ordered and key is not None:
            raise ValueError(problem)
        else:
            warn(f"{problem}, which now make a group of their own")


def _bare(keys: Iterable[Hashable]) -> list[Hashable]:
    """Unwrap the tuples of one label that grouping by a list of one column makes."""
    return [key[0] if isinstance(key, tuple) and len(key) == 1 else key for key in keys]


def _is_alphabetical(keys: Sequence[Hashable]) -> bool:
    texts = [key for key in keys if isinstance(key, str)]
    return bool(texts) and keys in (sorted(texts), sorted(texts, key=str.casefold))


def _check_order(samples: Groups) -> None:
    """Warn if the groups seem to be in alphabetical order by accident."""
    keys = _bare(samples)
    is_chosen = samples.order_source not in (_BY_ALPHABET, "as given", "as the columns stand")
    if is_chosen or not _is_alphabetical(keys):
        return
    texts = list(map(text_of, keys))
    meant, source = natural_order(texts) or (None, "")
    if meant == texts:
        return
    # Two groups either way round, or names with no order, may be typed so on purpose.
    if samples.order_source == _BY_ALPHABET or (meant and meant != texts[::-1]):
        hint = f"their meaning ({source}) gives {some(meant)}; " if meant else ""
        warn(
            f"the groups are tested in alphabetical order: {some(texts)}; {hint}to set their "
            "order, use samples(table, value, by=..., order=[...])"
        )


def _may_be_labels(name: Hashable, column: object) -> bool:
    is_text = isinstance(column, np.ndarray) and column.dtype.kind in "UT"
    is_named = isinstance(name, str) and name.casefold() in _NAMES_OF_LABELS
    return is_text or (is_named and not isinstance(column, Sample))


def _check_wide(samples: Mapping[Hashable, ArrayLike]) -> None:
    """Refuse or warn if a column holds group labels, so that a long table was read as wide."""
    try:
        arrays = {name: np.asarray(column) for name, column in samples.items()}
        n_distinct = {name: len(set(array.tolist())) for name, array in arrays.items()}
    except (TypeError, ValueError):
        return  # the reader will say what is wrong
    most = max(n_distinct.values(), default=0)
    for name, array in arrays.items():
        advice = f"if it gives the group of each row, pass samples(table, value, by={name!r})"
        if array.dtype.kind in "OUT" and any(isinstance(cell, str) for cell in array):
            raise ValueError(
                f"groups[{name!r}] must hold real numbers, but it holds text; {advice}"
            )
        repeats = 2 <= n_distinct[name] <= len(array) / 2
        is_coarse = (
            most >= 2 * n_distinct[name] and most > min(len(array) / 2, 20) >= n_distinct[name]
        )
        if repeats and (is_coarse or key_of(name) in _NAMES_OF_LABELS | _NAMES_OF_EITHER):
            warn(
                f"each column of groups is tested as a sample, but {quoted(name)} has only "
                f"{n_distinct[name]} distinct values; {advice}"
            )
            return
