"""Where a fit looks: the coordinates of each family's parameters, and the points it starts from.

A likelihood may rise towards a limit of the family, as the Lomax's does towards the exponential.
In these coordinates every such limit lies at the end of a straight valley, which Newton's method
follows without leaving the floats. Where there can be several maxima, a start lies near each limit.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ... import families
from ...families import Family
from ...families._numerics import reach

Params = dict[str, Array]

# A failure at the very origin gives the Lomax and the generalised Pareto an endless spike at scale
# 0. Their scale then stays above this share of the next failure, so a rare tie does not rule a fit.
_SPIKE = 1e-8


class Landmarks(NamedTuple):
    """Summaries of the data that scale the coordinates. Times run from 0 or from the threshold."""

    centre: Array  # the mean of the log times
    spread: Array  # the standard deviation of the log times
    first: Array  # the first failure past the origin
    last: Array  # the last time that a row is known to have reached
    fails_at_origin: Array


class Parameterisation:
    """A map between parameters and the unconstrained `point` that Newton's method moves.

    The default takes logarithms of positive parameters, so the search is the same in any units.
    """

    hazard_factor: str | None = None  # a parameter that multiplies the hazard
    from_threshold = False  # whether the origin is the truncation, or else 0

    def __init__(self, family: Family) -> None:
        self.family = family
        self.free = family.parameters  # those that the search moves

    @property
    def unitless(self) -> bool:
        return not self.family.unconstrained

    def anchors(self, threshold: Array | None, first_failure: Array) -> Params:
        """The parameters that are read off the data, with no search."""
        return {}

    def initial(self, marks: Landmarks) -> Params:
        start = self.family.initial(marks.centre, marks.spread)
        return {name: jnp.asarray(start[name], marks.centre.dtype) for name in self.free}

    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        """Return further starts. `late` says that there is truncation or delayed entry.

        Nothing is known of a user's family, so each parameter is moved both ways, then all at once.
        """
        start, size = self.initial(marks), len(self.free)
        moves = jnp.eye(size, dtype=marks.centre.dtype)
        moves = jnp.concatenate([moves, moves.sum(0, keepdims=True)])
        return [self.moved(start, length * move) for move in moves for length in (-4, 4)]

    def point(self, params: Params, marks: Landmarks) -> Array:
        ratios = params | ({"scale": params["scale"] / marks.last} if self._has_scale else {})
        signed = self.family.unconstrained
        return jnp.stack([ratios[p] if p in signed else jnp.log(ratios[p]) for p in self.free])

    def params(self, point: Array, marks: Landmarks) -> Params:
        units = {name: 0 if name in self.family.unconstrained else 1 for name in self.free}
        return self.moved(units | ({"scale": marks.last} if self._has_scale else {}), point)

    def moved(self, params: dict, move: Array) -> Params:
        """Add `move`, of shape (free,), to the logs of positive parameters and to signed ones."""
        signed = self.family.unconstrained
        return params | {
            name: params[name] + move[i] if name in signed else params[name] * jnp.exp(move[i])
            for i, name in enumerate(self.free)
        }

    @property
    def _has_scale(self) -> bool:
        return "scale" in self.free and "scale" not in self.family.unconstrained


class _OneMaximum(Parameterisation):
    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        return []


class _ParetoCoordinates(_OneMaximum):
    """The likelihood rises with the scale up to the first failure, unless a threshold fixes it."""

    hazard_factor = "shape"

    def __init__(self, family: Family) -> None:
        self.family, self.free = family, ("shape",)

    def anchors(self, threshold: Array | None, first_failure: Array) -> Params:
        if threshold is None:
            return {"scale": first_failure}
        return {"scale": jnp.where(threshold > 0, threshold, first_failure)}


class _LocationScale(_OneMaximum):
    """For families of z = shape * log(x / scale): log(shape), and z at a time among the data.

    Under truncation the shape may go to 0, and the scale far faster, towards a Pareto tail. A
    floor under the shape moves the last scale that a float can hold to the end of that valley.
    """

    def _pivot(self, marks: Landmarks) -> Array:
        return marks.centre

    def point(self, params: Params, marks: Landmarks) -> Array:
        shape = params["shape"]
        z = shape * (self._pivot(marks) - jnp.log(params["scale"]))
        return jnp.stack([jnp.log(jnp.maximum(shape - self._floor(z), shape / 100)), z])

    def params(self, point: Array, marks: Landmarks) -> Params:
        shape = jnp.exp(point[0]) + self._floor(point[1])
        return {"shape": shape, "scale": jnp.exp(self._pivot(marks) - point[1] / shape)}

    @staticmethod
    def _floor(z: Array) -> Array:
        return jnp.sqrt(1 + z * z) / reach(z.dtype)


class _LognormalCoordinates(_LocationScale):
    """The lognormal's shape is a reciprocal steepness, and arcsinh(z) straightens its valley."""

    def point(self, params: Params, marks: Landmarks) -> Array:
        steepness, z = super().point(params | {"shape": 1 / params["shape"]}, marks)
        return jnp.stack([steepness, jnp.arcsinh(z)])

    def params(self, point: Array, marks: Landmarks) -> Params:
        params = super().params(jnp.stack([point[0], jnp.sinh(point[1])]), marks)
        return params | {"shape": 1 / params["shape"]}


class _LoglogisticCoordinates(_LocationScale):
    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        if not late:
            return []  # the likelihood is then concave in (shape, z)
        shape = 1 / marks.spread
        towards_pareto = {"shape": shape, "scale": marks.first * jnp.exp(-6 / shape)}
        return [towards_pareto, {"shape": 4 * shape, "scale": marks.last}]


class _SinghMaddalaCoordinates(_LocationScale):
    """The limits are the Weibull as `tail` grows, and a Pareto as `shape` grows."""

    hazard_factor = "tail"

    def _pivot(self, marks: Landmarks) -> Array:
        return jnp.log(marks.first)

    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        def start(steepness: float, time: Array, z: float) -> Params:
            shape = steepness / marks.spread
            scale = time * jnp.exp(-z / shape)
            return {"shape": shape, "tail": jnp.ones_like(shape), "scale": scale}

        first, last = marks.first, marks.last
        return [start(1, last, -4), start(5, first, -2), start(1000, first, 6)]

    def point(self, params: Params, marks: Landmarks) -> Array:
        return jnp.append(super().point(params, marks), jnp.log(params["tail"]))

    def params(self, point: Array, marks: Landmarks) -> Params:
        return super().params(point, marks) | {"tail": jnp.exp(point[2])}


class _LomaxCoordinates(Parameterisation):
    """The limits are the exponential as the scale grows, and under truncation the Pareto."""

    hazard_factor = "shape"

    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        scales = 100 * marks.last, marks.last, marks.first, _least_start(marks)
        return [{"shape": jnp.ones_like(scale), "scale": scale} for scale in scales]

    def point(self, params: Params, marks: Landmarks) -> Array:
        return super().point(params | {"scale": _above_spike(params["scale"], marks)}, marks)

    def params(self, point: Array, marks: Landmarks) -> Params:
        params = super().params(point, marks)
        return params | {"scale": params["scale"] + _spike(marks)}


class _GeneralisedParetoCoordinates(Parameterisation):
    """The coordinates are the log scale of the excess over the last time, and a logit scale.

    They cover exactly the shapes above -1 whose support holds the data. Below -1 the likelihood is
    unbounded, and at -1 the distribution is uniform.
    """

    from_threshold = True
    unitless = True

    def anchors(self, threshold: Array | None, first_failure: Array) -> Params:
        return {} if threshold is None else {"location": threshold}

    def initial(self, marks: Landmarks) -> Params:
        return {"shape": marks.spread / 4, "scale": jnp.exp(marks.centre)}

    def other_starts(self, marks: Landmarks, late: bool) -> list[Params]:
        bounded = [(jnp.full_like(marks.last, -s), marks.last) for s in (0.4, 0.999)]
        heavy = [
            (1 + marks.centre - jnp.log(scale), scale)
            for scale in (jnp.minimum(marks.first, jnp.exp(marks.centre)), _least_start(marks))
        ]
        return [{"shape": shape, "scale": scale} for shape, scale in bounded + heavy]

    def point(self, params: Params, marks: Landmarks) -> Array:
        scale = _above_spike(params["scale"], marks) / marks.last
        at_last = jnp.maximum(scale + params["shape"], scale / 1000)
        room = jnp.maximum(1 + at_last - scale, scale / 1000)
        return jnp.log(jnp.stack([at_last, scale / room]))

    def params(self, point: Array, marks: Landmarks) -> Params:
        at_last, least = jnp.exp(point[0]), _spike(marks) / marks.last
        scale = least + (1 + at_last - least) * jnp.exp(jax.nn.log_sigmoid(point[1]))
        return {"shape": at_last - scale, "scale": scale * marks.last}


def _spike(marks: Landmarks) -> Array:
    """Return the floor under the scale, which is 0 unless a failure lies at the origin."""
    return jnp.where(marks.fails_at_origin, _SPIKE * marks.first, 0)


def _above_spike(scale: Array, marks: Landmarks) -> Array:
    return jnp.maximum(scale - _spike(marks), scale / 100)


def _least_start(marks: Landmarks) -> Array:
    """Return the smallest scale from which a search starts."""
    return jnp.where(marks.fails_at_origin, 2 * _spike(marks), marks.first / 1000)


_BY_FAMILY: dict[Family, type[Parameterisation]] = {
    families.exponential: _OneMaximum,
    families.weibull: _LocationScale,
    families.gamma: _OneMaximum,
    families.lognormal: _LognormalCoordinates,
    families.loglogistic: _LoglogisticCoordinates,
    families.lomax: _LomaxCoordinates,
    families.singh_maddala: _SinghMaddalaCoordinates,
    families.pareto: _ParetoCoordinates,
    families.generalised_pareto: _GeneralisedParetoCoordinates,
}


def parameterisation_of(family: Family) -> Parameterisation:
    return _BY_FAMILY.get(family, Parameterisation)(family)
