import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy.special import ndtri

from jaxorder._resampling import normal


def test_the_quantile_is_exact_for_every_size_of_uniform_variate(x64):
    lower = np.geomspace(2.0**-33, 0.5, 2000)
    uniform = np.concatenate([lower, 1 - lower])
    assert_allclose(jax.jit(normal.quantile)(uniform), ndtri(uniform), rtol=3e-15)
