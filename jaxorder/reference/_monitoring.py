"""The e-process of two streams, one threshold and one pair at a time."""

import numpy as np
from numpy.typing import ArrayLike


def e_process(
    order: str,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: str = "x<=y",
    margin: float | None = None,
    between: tuple[float | None, float | None] | None = None,
) -> np.ndarray:
    """The evidence against an order after each pair.

    The arguments are those of `jaxorder.functional.e_process`.

    Returns:
        The e-values, of shape (pairs,).

    Example:
        >>> e_process("first", [1] * 22, [0] * 22)[-3:].tolist()
        [1.0, 1.0, 1.25]
    """
    pairs = np.array([x, y] if null == "x<=y" else [y, x], float).T
    low, high = between or (None, None)
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    shares = (np.arange(32) + 0.5) / 32
    thresholds = np.clip(np.quantile(pairs[:20], shares, method="inverted_cdf"), low, high)
    wealth = np.ones((len(pairs), 32))
    for j, z in enumerate(thresholds):
        if order == "second" and z > low:
            scores = -np.maximum(z - pairs, 0) / (z - low)
        elif order == "icx" and z < high:
            scores = np.maximum(pairs - z, 0) / (high - z)
        elif order == "icx" or (order == "first" and j % 2 == 0 and z > low):
            scores = 1.0 * (pairs >= z)
        else:
            scores = 1.0 * (pairs > z)
        payoffs = scores[:, 0] - scores[:, 1]
        payoffs = payoffs if margin is None else (margin - payoffs) / (1 + margin)
        total = squares = 0.0
        for i, payoff in enumerate(payoffs[20:].tolist(), start=20):
            wealth[i, j] = wealth[i - 1, j] * (1 + min(max(total / (squares + 1), 0), 0.5) * payoff)
            total, squares = total + payoff, squares + payoff**2
    return wealth.mean(axis=1) if margin is None else np.maximum.accumulate(wealth).min(axis=1)
