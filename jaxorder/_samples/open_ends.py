"""Intervals of which one end is missing, which is how R writes an open end.

Such a row is a survivor or an early failure, and not a gap in the data. Leaving these rows out
biases a fit badly, so no message advises it, and "omit" warns of it.
"""

import numpy as np

from .columns import Column

ADVICE = (
    "write 0 as the lower end of a failure before the first inspection, inf as the upper end where "
    "there was no failure, and equal ends for a failure at a known time"
)


def find(lower: Column, upper: Column, event: Column | None) -> np.ndarray:
    """The rows that have a time at one end of their interval, and a gap at the other."""
    # A time that is marked as censored needs no upper end.
    needs_upper = True if event is None else event.values != 0
    has_upper = ~upper.missing & np.isfinite(upper.values.astype(float))
    return np.where(lower.missing, has_upper, upper.missing & needs_upper)


def omission(rows: str) -> str:
    """The warning for dropping the `rows`, which is a phrase that counts them."""
    return (
        f"left out {rows} with one end of the interval missing. If those ends are open, the fit is "
        f"biased without them; {ADVICE}"
    )
