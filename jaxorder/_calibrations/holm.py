"""Holm's (1979) step-down control of the family-wise error rate."""

from .._arrays import AnyArray, namespace
from .._sweep.arrange import running_max


def holm(pvalues: AnyArray) -> AnyArray:
    xp = namespace(pvalues)
    order = xp.argsort(pvalues)
    scaled = pvalues[order] * xp.arange(len(order), 0, -1, dtype=pvalues.dtype)
    return xp.minimum(running_max(scaled[None, :])[0], 1)[xp.argsort(order)]
