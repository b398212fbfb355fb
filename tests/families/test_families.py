import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from jaxorder import families
from jaxorder.families import _numerics

pytestmark = pytest.mark.usefixtures("x64")


class Gompertz(families.Family):
    parameters = ("shape", "scale")

    def log_density(self, x, shape, scale):
        return jnp.log(shape / scale) + x / scale + self.log_survival(x, shape, scale)

    def log_survival(self, x, shape, scale):
        return -shape * jnp.expm1(x / scale)


# Each family with three members, as columns: a hard one at each end and an ordinary one.
MEMBERS = [
    (families.exponential, stats.expon, {}),
    (families.weibull, stats.weibull_min, {"shape": [0.25, 1.7, 30]}),
    (families.gamma, stats.gamma, {"shape": [0.1, 1.0, 400]}),
    (families.lognormal, stats.lognorm, {"shape": [0.05, 0.8, 2.5]}),
    (families.loglogistic, stats.fisk, {"shape": [1.2, 3, 20]}),
    (families.lomax, stats.lomax, {"shape": [1.1, 3, 200]}),
    (families.singh_maddala, stats.burr12, {"shape": [1.5, 0.6, 8], "tail": [0.8, 9, 2]}),
    (families.pareto, stats.pareto, {"shape": [1.1, 3, 200]}),
    (families.generalised_pareto, stats.genpareto, {"shape": [-0.4, 0, 0.9]}),
    (Gompertz(), stats.gompertz, {"shape": [0.01, 1, 20]}),
]
each_family = pytest.mark.parametrize(
    ("family", "scipy", "shapes"), MEMBERS, ids=[m[0].name for m in MEMBERS]
)
P = np.array([[1e-4], [0.3], [0.9], [0.9999]])
SCALES = np.array([1e-3, 2.0, 1e5])


@each_family
def test_agrees_with_scipy_and_with_quadrature(family, scipy, shapes):
    params = {name: np.array(values, float) for name, values in shapes.items()} | {"scale": SCALES}
    frozen = scipy(*shapes.values(), scale=SCALES)
    x = frozen.ppf(P)
    assert_allclose(family.quantile(P, **params), x, rtol=1e-9)
    assert_allclose(family.density(x, **params), frozen.pdf(x), rtol=1e-9)
    assert_allclose(family.survival(x, **params), frozen.sf(x), rtol=1e-9)

    def below(i, end):
        one = scipy(*(values[i] for values in shapes.values()), scale=SCALES[i])
        cuts = np.linspace(np.log(end) - 40, np.log(end), 400)
        cuts = np.union1d(cuts, np.log(min(SCALES[i], end)))  # the Pareto has a corner there
        area = integrate.tanhsinh(lambda y: one.sf(np.exp(y)) * np.exp(y), cuts[:-1], cuts[1:])
        return area.integral.sum()

    ttt = np.array([[below(i, end) for i, end in enumerate(row)] for row in x])
    mean = ttt[-1] + family.stop_loss(x, **params)[-1] if scipy is stats.gompertz else frozen.mean()
    assert_allclose(family.ttt(P, **params), ttt, rtol=1e-8)
    assert_allclose(family.stop_loss(x, **params) / mean, 1 - ttt / mean, atol=1e-8)
    ends = np.array([[0.0], [1.0], [-0.5], [1.5]])
    assert_allclose(
        family.ttt(ends, **params), [frozen.ppf(0), mean, *[mean * np.nan] * 2], rtol=1e-8
    )
    outside = np.array([[0.0], [-1.0], [np.inf], [-2.0]])
    assert_allclose(family.stop_loss(outside, **params), np.maximum(mean - outside, 0), rtol=1e-8)


@each_family
def test_gradients_in_the_parameters(family, scipy, shapes):
    params = {name: float(values[1]) for name, values in shapes.items()} | {"scale": 2.0}

    def total(params):
        return family.stop_loss(1.5, **params) + family.ttt(0.6, **params)

    both = jax.jit(jax.value_and_grad(total))
    for name, slope in jax.device_get(both(params)[1]).items():
        ahead, behind = (float(both(params | {name: params[name] + h})[0]) for h in (1e-6, -1e-6))
        assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


def test_the_sampler_draws_from_the_family():
    draws = families.weibull.sample(jax.random.key(0), 5000, shape=0.7, scale=3.0)
    assert stats.kstest(draws, stats.weibull_min(0.7, scale=3).cdf).pvalue > 1e-3


def test_a_member_answers_as_scipy_does():
    member = families.generalised_pareto(shape=-0.25, scale=2, location=5)
    frozen, p = stats.genpareto(-0.25, loc=5, scale=2), [0, 0.3, 1]
    assert_allclose(member.quantile(p), frozen.ppf(p))
    assert_allclose(member.survival([1, 6, 14]), frozen.sf([1, 6, 14]))
    assert member.mean() == pytest.approx(frozen.mean())
    with pytest.raises(ValueError, match=r"as 0\.1 for 10%; got 10"):
        member.quantile(10)


def test_a_heavy_tail_has_no_mean_but_a_finite_ttt():
    assert families.loglogistic.mean(shape=0.9, scale=1.0) == np.inf
    assert families.lomax.mean(shape=1.0, scale=1.0) == np.inf
    assert families.lomax.ttt(0.5, shape=1.0, scale=1.0) == pytest.approx(np.log(2))


def test_the_numerics_function_and_its_second_derivative_in_the_shape():
    a = np.array([0.01, 0.5, 1, 2, 37.5, 1e4])[:, None]
    x = special.gammainccinv(a, [1 - 1e-3, 0.5, 0.01, 1e-30])
    assert_allclose(np.exp(_numerics.log_upper(a, x)), special.gammaincc(a, x), rtol=1e-9)
    ahead, here, behind = np.log(special.gammaincc(1 + np.array([1e-3, 0, -1e-3]), 6.0))
    second = jax.grad(jax.grad(lambda a: _numerics.log_upper(a, jnp.float64(6))))(1.0)
    assert second == pytest.approx((ahead - 2 * here + behind) / 1e-6, rel=1e-5)


def test_wrong_parameters_are_named():
    with pytest.raises(TypeError, match="weibull takes the parameters shape, scale; got shape"):
        families.weibull.mean(shape=2.0)
    with pytest.raises(ValueError, match="weibull cannot have scale=-1"):
        families.weibull(shape=2, scale=-1)
