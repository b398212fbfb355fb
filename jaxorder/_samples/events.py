"""What an event code means."""

from typing import Any

import numpy as np

from . import columns
from .columns import Column


def column(argument: str, given: Any) -> Column:
    return columns.numbers_in(argument, given)


def require_binary(codes: np.ndarray, keep: np.ndarray) -> None:
    if np.any((codes != 0) & (codes != 1) & keep):
        found = np.unique(np.broadcast_to(codes, keep.shape)[keep]).tolist()
        advice = ". With R's coding, 1 for censored and 2 for failed, pass event == 2"
        raise ValueError(
            "event must be 1 or True where the failure was seen, and 0 or False where it was "
            f"censored; it holds {', '.join(f'{code:g}' for code in found[:5])}"
            + (advice if set(found) <= {1, 2} else "")
        )
