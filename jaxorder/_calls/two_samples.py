"""The one direction rule of the two-sample orders."""

from collections.abc import Callable
from typing import Any, Literal

from .. import _options
from .._kernels.comparison import Comparison
from .._options import Options
from .._results.result import Result
from .._samples import read_two
from ..reference._base import Reference
from .plan import Plan, Words

Null = Literal["x<=y", "x>=y"]


def plan_two(
    x: Any,
    y: Any,
    null: Null,
    options: Options,
    procedure: Comparison,
    reference: Callable[..., Reference],
    words: Words,
) -> Plan[Result]:
    """Kernels test "x<=y", so "x>=y" swaps the samples."""
    swap = _options.is_second("null", null, ("x<=y", "x>=y"))
    data = read_two(x, y, options, swap=swap, paired=procedure.paired)
    formula = "x >= y" if swap else "x <= y"
    return Plan(
        data, procedure, reference, words._replace(hypothesis=f"{words.hypothesis} ({formula})")
    )
