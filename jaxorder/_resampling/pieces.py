"""Exact norms of the positive part of a piecewise polynomial.

A piece is the list of its coefficients, lowest first, in a variable s that runs from 0 to 1: the
line from 2 down to -1 is [2, -3]. A `Curve` gives the piece at each row of a sweep, and every
coefficient has the axes (rows, lanes).
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .lanes import Lanes
from .loops import fori_loop
from .sweep import Max, Output, Rows, Run, Sum

Piece = list[Array]
Curve = Callable[[Run], Piece]

# A root off by d moves a maximum or an integral by d squared, so this reaches full precision.
_BISECTIONS = 28
_FRACTIONAL_NODES = 40


def positive_norm(
    lanes: Lanes, curve: Curve, widths: Array, n_rows: Array, norm: float, both_ways: bool = False
) -> Array:
    """The L^norm norm of the curve's positive part. A piece of width 0 is left out.

    The shape is (1, lanes). With `both_ways`, a second row has the norm of the negative part.
    """

    def over_pieces(output: Callable[[Run, Piece, int], Output]) -> Array:
        def step(run: Run) -> list[Output]:
            piece = curve(run)
            sides = [piece, [-c for c in piece]] if both_ways else [piece]
            return [output(run, side, i) for i, side in enumerate(sides)]

        return jnp.concatenate(lanes.sweep(step, n_rows, len(widths)))

    def integral(scales: Array | None) -> Array:
        def term(run: Run, piece: Piece, side: int) -> Sum:
            if scales is not None:
                piece = [coefficient * scales[side][None] for coefficient in piece]
                # A piece that is left out may pass the maximum, and its power overflow.
                tame = (run.at(widths) > 0) | (_maximum(piece) < 1 + 1 / norm)
                piece = [jnp.where(tame, coefficient, 0) for coefficient in piece]
            return Sum(run.at(widths) * integral_of_positive_part(piece, norm))

        total = over_pieces(term)
        return total if norm == 1 else _positive_power(total, 1 / norm)

    if norm in (1, 2):
        return integral(None)
    top = over_pieces(lambda run, piece, _: Max(jnp.where(run.at(widths) > 0, _maximum(piece), 0)))
    if norm == math.inf:
        return top
    # High powers would underflow, unless the curve is first scaled to a maximum of 1.
    top = lax.stop_gradient(jnp.where(top == 0, 1, top))
    return top * integral(1 / top)


def value_at(piece: Piece, s: Array | float) -> Array:
    return reduce(lambda total, coefficient: total * s + coefficient, reversed(piece))


def line_through(run: Run, knots: Array) -> Piece:
    """The straight piece from this row of `knots` to the next."""
    start = run.lookup(knots, run.row)
    return [start, run.lookup(knots, run.row + 1) - start]


def part_of(piece: Piece, start: Array, span: Array) -> Piece:
    """Reparameterise the stretch from `start` to `start + span` to [0, 1], by Taylor's formula."""
    part = []
    for degree in range(len(piece)):
        part.append(value_at(piece, start) * (span**degree / math.factorial(degree)))
        piece = _derivative(piece)
    return part


def stored(lanes: Lanes, curve: Curve, n_rows: Array, capacity: int) -> Piece:
    """The coefficients of every piece, each as (rows, lanes)."""
    return lanes.sweep(lambda run: [Rows(c) for c in curve(run)], n_rows, capacity)


def replay(pieces: Piece) -> Curve:
    return lambda run: [run.at(coefficient) for coefficient in pieces]


def less(curve: Curve, pieces: Piece) -> Curve:
    """Subtract stored pieces from a curve."""
    return lambda run: [new - run.at(old) for new, old in zip(curve(run), pieces, strict=True)]


def _maximum(piece: Piece) -> Array:
    if len(piece) == 1:
        return piece[0]
    candidates = [value_at(piece, s) for s in _roots(_derivative(piece))]
    return reduce(jnp.maximum, [piece[0], value_at(piece, 1.0), *candidates])


def integral_of_positive_part(piece: Piece, power: float) -> Array:
    """Integrate max(piece, 0)^power over [0, 1], by quadrature between the roots."""
    if len(piece) == 1:
        return _positive_power(piece[0], power)
    if len(piece) == 2:
        return _integral_of_line(piece[0], piece[0] + piece[1], power)
    rule = _gauss_legendre(len(piece) - 1, power)
    nodes, weights = (jnp.asarray(array, piece[0].dtype)[:, None, None] for array in rule)
    spread = [coefficient[None] for coefficient in piece]
    cuts = [jnp.zeros_like(piece[0]), *_roots(piece), jnp.ones_like(piece[0])]
    total = jnp.zeros_like(piece[0])
    for start, end in pairwise(cuts):
        values = value_at(spread, start[None] + (end - start)[None] * nodes)
        total += (end - start) * jnp.sum(weights * _positive_power(values, power), axis=0)
    return total


def _integral_of_line(a: Array, b: Array, power: float) -> Array:
    """Integrate max(line, 0)^power over [0, 1], for the line from `a` to `b`.

    The textbook (b^(r+1) - a^(r+1)) / ((r + 1)(b - a)) is rearranged to avoid cancellation at a =
    b.
    """
    high, low = jnp.maximum(jnp.maximum(a, b), 0), jnp.minimum(a, b)
    positive_share = jnp.where(low < 0, high / jnp.where(low < 0, high - low, 1), 1)
    low = jnp.maximum(low, 0)
    if power == 1:
        return positive_share * (high + low) / 2
    if power == 2:
        return positive_share * (high * high + high * low + low * low) / 3
    drop = (high - low) / jnp.where(high > 0, high, 1)
    inside = (drop > 0) & (drop < 1)
    safe = jnp.where(inside, drop, 0.5)
    mean = -jnp.expm1((power + 1) * jnp.log1p(-safe)) / safe / (power + 1)
    at_ends = jnp.where(drop > 0, 1 / (power + 1), 1 - power * drop / 2)
    return positive_share * _positive_power(high, power) * jnp.where(inside, mean, at_ends)


def _gauss_legendre(degree: int, power: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights on [0, 1], exact for a small whole power of a polynomial."""
    whole = power == int(power) and degree * power < 2 * _FRACTIONAL_NODES
    count = int(degree * power) // 2 + 1 if whole else _FRACTIONAL_NODES
    nodes, weights = np.polynomial.legendre.leggauss(count)
    s, weights = (nodes + 1) / 2, weights / 2
    if whole:
        return s, weights
    # A fractional power is not smooth at a root; this substitution flattens both ends.
    return s * s * (3 - 2 * s), weights * 6 * s * (1 - s)


def _positive_power(value: Array, power: float) -> Array:
    """The positive part to a power, with derivative 0 at 0. NaN stays NaN."""
    if power in (1, 2):
        return jnp.maximum(value, 0) ** int(power)
    return jnp.where(value <= 0, 0, jnp.where(value <= 0, 1, value) ** power)


def _derivative(piece: Piece) -> Piece:
    return [degree * coefficient for degree, coefficient in enumerate(piece)][1:]


def _roots(piece: Piece) -> list[Array]:
    """Sorted points of [0, 1], one for each degree, that include every change of sign there.

    They carry no derivative: neither a maximum nor an integral moves with them, to first order.
    """
    piece = [lax.stop_gradient(coefficient) for coefficient in piece]
    if len(piece) == 1:
        return []
    if len(piece) == 2:
        return [_clipped_ratio(-piece[0], piece[1])]
    if len(piece) == 3:
        c, b, a = piece
        q = -(b + jnp.copysign(jnp.sqrt(jnp.maximum(b * b - 4 * a * c, 0)), b)) / 2
        first, second = _clipped_ratio(q, a), _clipped_ratio(c, q)
        return [jnp.minimum(first, second), jnp.maximum(first, second)]
    turns = [jnp.zeros_like(piece[0]), *_roots(_derivative(piece)), jnp.ones_like(piece[0])]
    return list(_bisect([c[None] for c in piece], jnp.stack(turns[:-1]), jnp.stack(turns[1:])))


def _clipped_ratio(numerator: Array, denominator: Array) -> Array:
    return jnp.clip(numerator / jnp.where(denominator == 0, 1, denominator), 0, 1)


def _bisect(piece: Piece, start: Array, end: Array) -> Array:
    """Find a root of the piece in each bracket from `start` to `end`, on which it is monotone."""
    starts_positive = value_at(piece, start) > 0

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, length = bracket[0], bracket[1] / 2
        beyond = (value_at(piece, low + length) > 0) == starts_positive
        return jnp.where(beyond, low + length, low), length

    return fori_loop(_BISECTIONS, halve, (start, end - start))[0]
