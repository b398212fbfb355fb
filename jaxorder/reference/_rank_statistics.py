"""The statistics of the rank tests."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._options import choice, is_second, whole
from ._ranks import MackWolfe, Tail, Umbrella


def tail_statistic(
    x: ArrayLike,
    y: ArrayLike,
    *,
    alternative: str = "x<y",
    statistic: str = "TS",
    max_dimension: int = 10,
) -> float:
    """The statistic of `jaxorder.tail_test`.

    Args:
        x: A vector.
        y: Another.
        alternative: "x<y" or "x>y".
        statistic: "TS" or "T1S1".
        max_dimension: The most Legendre components to use.

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(tail_statistic([1, 2, 3], [4, 5, 6], max_dimension=1)), 3)
        4.5
    """
    groups = (y, x) if is_second("alternative", alternative, ("x<y", "x>y")) else (x, y)
    kind = choice("statistic", statistic, ("TS", "T1S1"))
    return Tail(*groups, statistic=kind, max_dimension=max_dimension).statistic


def umbrella_statistic(
    groups: Sequence[ArrayLike], *, peak: int | None = None, shape: str = "peak"
) -> float:
    """The statistic of `jaxorder.umbrella_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(umbrella_statistic([[1, 2], [3, 4]])), 3)
        2.0
    """
    return Umbrella(*groups, **_shaped(groups, peak, shape)).statistic


def mack_wolfe_statistic(
    groups: Sequence[ArrayLike], *, peak: int | None = None, shape: str = "peak"
) -> float:
    """The statistic of `jaxorder.mack_wolfe_test`.

    Args:
        groups: The samples in order, each a vector.
        peak: The position of the group with the most extreme values. None estimates it.
        shape: "peak" or "valley".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(mack_wolfe_statistic([[1, 2], [3, 4]], peak=1)), 3)
        1.549
    """
    return MackWolfe(*groups, **_shaped(groups, peak, shape)).statistic


def jonckheere_statistic(groups: Sequence[ArrayLike], *, alternative: str = "increasing") -> float:
    """The statistic of `jaxorder.jonckheere_test`.

    Args:
        groups: The samples in order, each a vector.
        alternative: "increasing", "decreasing" or "two-sided".

    Returns:
        The statistic.

    Raises:
        ValueError: If an option is wrong.

    Example:
        >>> round(float(jonckheere_statistic([[1, 2], [3, 4]])), 3)
        1.549
    """
    rising = MackWolfe(*groups, peak=len(groups) - 1).statistic
    statistics = {"increasing": rising, "decreasing": -rising, "two-sided": abs(rising)}
    return statistics[choice("alternative", alternative, list(statistics))]


def _shaped(groups: Sequence[ArrayLike], peak: int | None, shape: str) -> dict:
    return {
        "peak": None if peak is None else whole("peak", peak, 0, len(groups) - 1),
        "reverse": is_second("shape", shape, ("peak", "valley")),
    }
