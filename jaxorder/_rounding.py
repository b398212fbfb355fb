"""Numbers in sentences, rounded so that a printed range or bound claims no more than is known."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

import numpy as np

UP, DOWN, NEAREST = ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN

# A number with no more significant digits than this was typed or recorded so, and is kept whole.
_TYPED_DIGITS = 8
_DOUBLE_DIGITS = 17


def figure(value: float, rounding: str = NEAREST, digits: int = 6, *, commas: bool = False) -> str:
    """Round to `digits` significant digits, but keep short decimals and every whole digit.

    >>> figure(1826.25, DOWN, 3), figure(2 / 3, DOWN, 3), figure(1e7 / 3, UP, 3, commas=True)
    ('1826.25', '0.666', '3,333,334')
    """
    if not math.isfinite(value):
        return str(value)
    number = _as_typed(float(value) + 0.0)
    if len(number.as_tuple().digits) > _TYPED_DIGITS:
        whole_digits = number.adjusted() + 1
        kept = max(digits, whole_digits) if whole_digits <= _DOUBLE_DIGITS else digits
        number = number.quantize(Decimal(1).scaleb(whole_digits - kept), rounding).normalize()
    notation = "f" if -5 <= number.adjusted() < _DOUBLE_DIGITS else "e"
    return format(number, "," * commas + notation)


def inward(
    ranges: list[tuple[float, float]], digits: int = 6, *, commas: bool = False
) -> list[tuple[str, str]]:
    """Round the ends of each range towards each other, with enough digits to keep them in order.

    >>> inward([(1 / 3, 2 / 3)], 3), inward([(1 / 3, 1 / 3 + 1e-4)], 3)
    ([('0.334', '0.666')], [('0.33334', '0.33343')])
    """
    signs = np.sign(np.diff(np.ravel(ranges)))
    for kept in range(digits, _DOUBLE_DIGITS + 1):
        texts = [
            (figure(low, UP, kept, commas=commas), figure(high, DOWN, kept, commas=commas))
            if low < high
            else (figure(low, NEAREST, max(kept, 6), commas=commas),) * 2
            for low, high in ranges
        ]
        printed = [float(text.replace(",", "")) for ends in texts for text in ends]
        if np.array_equal(np.sign(np.diff(printed)), signs):
            break
    return texts


def _as_typed(value: float) -> Decimal:
    """The short decimal that `value` stands for in single or double precision, if there is one."""
    short = f"{value:.{_TYPED_DIGITS}g}"
    if math.isclose(value, float(short), rel_tol=1e-15):
        return Decimal(short).normalize()
    with np.errstate(over="ignore"):
        # Single precision keeps any six decimal digits.
        is_single = not value.is_integer() and float(np.float32(f"{value:.6g}")) == value
    return Decimal(f"{value:.6g}" if is_single else repr(value)).normalize()
