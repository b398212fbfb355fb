"""What holds of every fit, on samples small enough for likelihoods to have odd shapes."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxorder as jo

pytestmark = pytest.mark.xdist_group("fit")

SHAPES, SCALES = np.geomspace(0.05, 50, 13), np.geomspace(1e-3, 1e3, 19)
# SciPy's twin of each family, and the grid of its shapes.
TWINS = {
    "exponential": (stats.expon, []),
    "weibull": (stats.weibull_min, [SHAPES]),
    "gamma": (stats.gamma, [SHAPES]),
    "lognormal": (stats.lognorm, [SHAPES]),
    "loglogistic": (stats.fisk, [SHAPES[:-3]]),
    "lomax": (stats.lomax, [SHAPES]),
    "singh_maddala": (stats.burr12, [SHAPES, SHAPES]),
    "pareto": (stats.pareto, [SHAPES]),
    "generalised_pareto": (stats.genpareto, [np.linspace(-0.9, 5, 25)]),
}

hundredths = st.lists(st.integers(-300, 300), min_size=4, max_size=12, unique=True)


def best_on_a_grid(family, x, event, truncation):
    twin, shapes = TWINS[family]
    scales = [truncation] if family == "pareto" and truncation else np.median(x) * SCALES
    *shapes, scale = (axis.reshape(-1, 1) for axis in np.meshgrid(*shapes, scales))
    location = truncation if family == "generalised_pareto" and truncation else 0
    members = twin(*shapes, loc=location, scale=scale)
    with np.errstate(all="ignore"):
        seen = members.logsf(truncation or 0)
        totals = np.sum(np.where(event, members.logpdf(x), members.logsf(x)) - seen, axis=1)
    return totals[np.isfinite(totals) & (seen[:, 0] > -20)].max()  # beyond, SciPy loses digits


@pytest.mark.parametrize("kind", ["plain", "censored", "truncated"])
@pytest.mark.parametrize("family", TWINS)
@settings(max_examples=6, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(logs=hundredths, unit=st.sampled_from([1, 1e-6, 1e6]))
def test_a_fit_is_finite_and_unbeaten_on_both_backends(family, kind, logs, unit):
    x = unit * np.exp(np.array(logs) / 100)
    event = np.arange(len(x)) % 3 != 1 if kind == "censored" else np.ones(len(x), bool)
    truncation = 0.9 * x.min() if kind == "truncated" else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* did not converge")
        fast, plain = (
            jo.fit(x, family, event=event, truncation=truncation, backend=backend)
            for backend in ("jax", "numpy")
        )
    assert np.isfinite([fast.log_likelihood, plain.log_likelihood]).all()
    assert fast.converged == plain.converged
    if fast.converged:
        assert fast.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
        assert best_on_a_grid(family, x, event, truncation) <= fast.log_likelihood + 1e-8
