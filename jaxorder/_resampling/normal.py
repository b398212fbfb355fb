"""The normal quantile of a 32-bit uniform variate, by algorithm AS 241 (Wichura 1988).

It agrees with `ndtri` to about 1e-15, and takes one logarithm instead of two. It leaves out the
algorithm's far tail, below 1.4e-11, which no such variate reaches.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array

# The coefficients of the rational approximations, from the highest power down.
# fmt: off
_CENTRE_NUMERATOR = (
    2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
    13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
)
_CENTRE_DENOMINATOR = (
    5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
    5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
)
_TAIL_NUMERATOR = (
    0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
    3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
)
_TAIL_DENOMINATOR = (
    1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
    0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
)
# fmt: on


def quantile(uniform: Array) -> Array:
    """Return the standard normal quantiles of probabilities from 2^-33 to 1 - 2^-33."""
    offset = uniform - 0.5
    is_central = jnp.abs(offset) <= 0.425
    centre = 0.180625 - offset * offset
    tail = jnp.sqrt(-jnp.log(jnp.minimum(uniform, 1 - uniform))) - 1.6
    numerator = jnp.where(
        is_central,
        offset * _polynomial(_CENTRE_NUMERATOR, centre),
        jnp.sign(offset) * _polynomial(_TAIL_NUMERATOR, tail),
    )
    return numerator / jnp.where(
        is_central, _polynomial(_CENTRE_DENOMINATOR, centre), _polynomial(_TAIL_DENOMINATOR, tail)
    )


def _polynomial(coefficients: tuple[float, ...], x: Array) -> Array:
    first, second, *others = coefficients
    return reduce(lambda total, coefficient: total * x + coefficient, others, first * x + second)
