"""The e-process of `Monitor`, for whole streams."""

from typing import Literal

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .. import _options
from .._statistics.betting import WARM_UP, Bets, Game, log_e_values, play
from ..orders import Order
from ._arrays import beside, floats, require_vector
from ._meshes import on_any_mesh


@on_any_mesh
def e_process(
    order: str | Order,
    x: ArrayLike,
    y: ArrayLike,
    *,
    null: Literal["x<=y", "x>=y"] = "x<=y",
    margin: float | None = None,
    between: tuple[float | None, float | None] | None = None,
) -> Array:
    """The evidence against an order after each pair of two streams, as `Monitor` gathers it.

    The null is rejected at level alpha once any e-value reaches 1 / alpha, so 1 over their running
    maximum is a p-value at any time. Memory grows with the pairs alone, and not with the
    thresholds, so `vmap` can take thousands of metrics.

    Args:
        order: "first", "second" or "icx".
        x: The first stream, of shape (pairs,), in order of arrival.
        y: The second stream, of the same shape.
        null: "x<=y" or "x>=y".
        margin: If given, return instead the evidence that the null fails by less than this at
            every threshold. `Monitor.cleared` holds once that reaches 1 / alpha.
        between: The range of the thresholds. "second" needs the lowest possible value as its
            lower end, and "icx" the highest as its upper end.

    Returns:
        The e-values, of shape (pairs,). The first 20 are 1. They are NaN from the first value on
        that is not finite or is past the bound.

    Raises:
        ValueError: For another order, a missing bound, or shapes that differ.

    Example:
        >>> import jax
        >>> from jaxorder import functional
        >>> x, y = jax.random.normal(jax.random.key(0), (2, 3, 500))
        >>> x = x.at[0].add(1.0)
        >>> e_values = jax.vmap(lambda x, y: functional.e_process("first", x, y))(x, y)
        >>> (e_values.max(axis=1) >= 20).tolist()
        [True, False, False]
    """
    game, (x, y) = Game.read(order, between, margin), floats(x, y)
    require_vector("x", x)
    x, y = _options.oriented(null, x, beside("y", y, x, x.dtype))
    both = jnp.stack([x, y])
    is_spoilt = lax.cummax((~jnp.isfinite(both) | game.is_past_bound(both)).any(0).astype(int)) > 0
    if len(x) <= WARM_UP:
        return jnp.where(is_spoilt, jnp.nan, jnp.ones_like(x))
    thresholds = game.thresholds(x, y)

    def step(state: tuple[Bets, Array], pair: Array) -> tuple[tuple[Bets, Array], Array]:
        payoffs = game.differences(thresholds, pair[:1], pair[1:])
        bets, _ = play(state[0], payoffs if margin is None else game.shortfalls(payoffs))
        peaks = jnp.maximum(state[1], bets.log_wealth)
        return (bets, peaks), log_e_values(bets.log_wealth) if margin is None else peaks.min()

    zeros = jnp.zeros_like(thresholds)
    _, logs = lax.scan(step, (Bets(zeros, zeros, zeros), zeros), both.T[WARM_UP:])
    return jnp.where(is_spoilt, jnp.nan, jnp.exp(jnp.pad(logs, (WARM_UP, 0))))
