"""The reference against slow programs that copy the definitions, by quadrature."""

from itertools import pairwise
from math import factorial

import numpy as np
import pytest
from scipy import integrate, optimize

import jaxorder as jo
from jaxorder import reference

pytestmark = pytest.mark.xdist_group("definitions")

RNG = np.random.default_rng(0)
X, Y = np.round(RNG.gamma(4, 0.5, 7), 1), np.round(RNG.exponential(2.2, 5), 1) + 0.1
K = np.sqrt(35 / 12)
NORMS = [np.inf, 1, 2, 2.5]


def norm_of(function, knots, r):
    pieces = list(pairwise(knots))
    if r == np.inf:
        options = {"method": "bounded", "options": {"xatol": 1e-12}}
        tops = [
            -optimize.minimize_scalar(lambda t: -function(t), bounds=p, **options).fun
            for p in pieces
        ]
        return max(0, *tops, *map(function, knots))
    power = lambda t: max(function(t), 0) ** r  # noqa: E731
    return sum(integrate.quad(power, *p, epsabs=1e-13, limit=200)[0] for p in pieces) ** (1 / r)


def ttt(x, p):
    knots = [0, *(np.mean(np.minimum(x, value)) for value in np.sort(x))]
    return np.interp(p, np.linspace(0, 1, len(x) + 1), knots)


def lorenz(x, p):
    return np.interp(
        p, np.linspace(0, 1, len(x) + 1), np.append(0, np.cumsum(np.sort(x)) / x.sum())
    )


def lower_moment(x, t, order):
    return np.mean((t >= x) * (t - x) ** (order - 1)) / factorial(order - 1)


VALUES = np.unique([*X, *Y])
SHARES = np.unique([*np.linspace(0, 1, 8), *np.linspace(0, 1, 6)])


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shift", [0, -1])
def test_icx(norm, shift):
    x, y = Y + shift, X + shift
    knots = np.unique([*(VALUES + shift), min(0, VALUES[0] + shift)])
    excess = lambda t: np.mean(np.maximum(x - t, 0)) - np.mean(np.maximum(y - t, 0))  # noqa: E731
    expected = K * norm_of(excess, knots, norm)
    assert expected > 0
    assert reference.icx_statistic(x, y, norm=norm) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("swap", [False, True])
def test_dominance(order, norm, swap):
    x, y = (Y, X) if swap else (X, Y)

    def excess(t, s=order):
        return lower_moment(y, t, s) - lower_moment(x, t, s)

    span = np.ptp(VALUES)
    parts = [norm_of(excess, VALUES, norm)]
    for s in range(2, order):
        height = max(excess(VALUES[-1], s), 0) * span ** (order - s) / factorial(order - s)
        parts.append(height * span ** (1 / norm))
    statistic = reference.dominance_statistic(x, y, order=order, norm=norm)
    assert statistic == pytest.approx(K * np.linalg.norm(parts, norm), rel=1e-7, abs=1e-12)


@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_third_order_dominance_needs_the_means_in_order():
    x, y = np.array([0.0, 10.0]), np.array([4.5, 4.5])  # y has less risk, but a lower mean
    assert all(lower_moment(y, t, 3) <= lower_moment(x, t, 3) for t in np.linspace(0, 10, 101))
    assert jo.dominance_test(x, y, order=3, n_resamples=9).statistic == pytest.approx(0.5 * 10)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(
    ("statistic", "excess", "start"),
    [
        (lambda **k: reference.ttt_statistic(X, Y, **k), lambda p: ttt(X, p) - ttt(Y, p), 0.2),
        (
            lambda **k: reference.excess_wealth_statistic(Y, X, **k),
            lambda p: Y.mean() - ttt(Y, p) - X.mean() + ttt(X, p),
            0.2,
        ),
        (
            lambda **k: reference.excess_wealth_statistic(Y, X, scaled=True, **k),
            lambda p: ttt(X, p) / X.mean() - ttt(Y, p) / Y.mean(),
            0.2,
        ),
        (
            lambda **k: reference.lorenz_statistic(Y, X, **k),
            lambda p: lorenz(X, p) - lorenz(Y, p),
            0,
        ),
    ],
    ids=["ttt", "excess wealth", "scaled excess wealth", "lorenz"],
)
def test_orders_on_probabilities(statistic, excess, start, norm):
    expected = K * norm_of(excess, SHARES[start <= SHARES], norm)
    assert expected > 0
    assert statistic(norm=norm) == pytest.approx(expected, rel=1e-8)


def test_mgf():
    pooled, t = np.append(X, Y), np.linspace(0, 2, 11)[:, None]
    x, y, both = (np.exp(t * s / pooled.std()).mean(axis=1) for s in (Y, X, pooled))
    expected = K * np.max((x - y) / both)
    assert reference.mgf_statistic(Y, X, t_max=2, grid=10) == pytest.approx(expected)


def test_mgf_does_not_overflow():
    result = jo.mgf_test(Y * 1e300, X * 1e300, t_max=1e4, n_resamples=9)
    assert result.statistic == pytest.approx(K * 12 / 5)  # only the largest value is left


@pytest.mark.parametrize("order", [1, 2])
def test_violation_ratio(order):
    def curve(x, p):
        return np.quantile(x, p, method="inverted_cdf") if order == 1 else x.mean() * lorenz(x, p)

    above = norm_of(lambda p: curve(X, p) - curve(Y, p), SHARES, 2) ** 2
    below = norm_of(lambda p: curve(Y, p) - curve(X, p), SHARES, 2) ** 2
    assert reference.violation_ratio(X, Y, order=order) == pytest.approx(above / (above + below))


def test_a_high_norm_nears_the_supremum_without_underflow():
    high, top = (jo.icx_test(Y * 1e-3, X * 1e-3, norm=r, n_resamples=9) for r in (1e6, np.inf))
    assert high.statistic == pytest.approx(top.statistic, rel=1e-4)


def test_a_users_order_can_restate_a_built_in_one():
    def stop_loss(values, weights):
        return jo.functional.stop_loss(values, VALUES, weights=weights)

    own = jo.order_test(stop_loss, Y, X, n_resamples=99, rng=0)
    assert own.statistic == pytest.approx(reference.icx_statistic(Y, X))
    with pytest.raises(ValueError, match="same points"):
        jo.order_test(lambda values, weights: values, X, Y)


def test_a_transform_that_reads_a_changed_variable_is_not_stale():
    def stop_loss(values, weights):
        return jo.functional.stop_loss(values, points, weights=weights)

    for points in (np.array([2.0, 3.0]), np.array([4.0, 5.0])):
        expected = K * np.max(reference.stop_loss(Y, points) - reference.stop_loss(X, points))
        assert jo.order_test(stop_loss, Y, X, n_resamples=9).statistic == pytest.approx(
            max(expected, 0)
        )
        assert float(jo.functional.order_statistic(stop_loss, Y, X)) == pytest.approx(
            max(expected, 0), rel=1e-5
        )
