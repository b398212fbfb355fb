"""Values from brute-force programs, from R (NSM3 and survival) and from the papers."""

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo
from jaxorder._statistics.pvalues import TailApproximation

both_backends = pytest.mark.parametrize("backend", ["jax", "numpy"])


def printed(text):
    """Equal to within one unit of the last digit given."""
    return pytest.approx(
        float(text), abs=10.0 ** -len(text.partition(".")[2]) if "." in text else 0
    )


def grouped(data, value, by):
    return {key: data[value][data[by] == key] for key in dict.fromkeys(data[by].tolist())}


WAGES = grouped(jo.datasets.wages(), "wage", "union")
SCORES = grouped(jo.datasets.intelligence(), "score", "age")
TEETH = grouped(jo.datasets.tooth_growth(), "length", "dose")
FANS, LUNG = jo.datasets.generator_fans(), jo.datasets.lung_cancer()


@both_backends
@pytest.mark.parametrize(
    ("test", "options", "value"),
    [
        (jo.icx_test, {}, "19.19277708"),
        (jo.icx_test, {"norm": 1}, "163.93179"),
        (jo.icx_test, {"null": "x>=y"}, "0.3806753124"),
        (jo.icx_test, {"null": "x>=y", "norm": 1}, "4.969952"),
        (jo.ttt_test, {}, "26.43767506"),
        (jo.ttt_test, {"norm": 1}, "20.50620"),
        (jo.excess_wealth_test, {}, "20.79081821"),
        (jo.excess_wealth_test, {"norm": 1}, "1.033854"),
        (jo.dominance_test, {}, "2.911031610"),
        (jo.dominance_test, {"order": 2}, "19.57345240"),
        (jo.tail_test, {}, "0"),
        (jo.tail_test, {"alternative": "x>y"}, "28.04861873"),
    ],
)
def test_wages(test, options, value, backend):
    result = test(WAGES["yes"], WAGES["no"], n_resamples=9, rng=0, backend=backend, **options)
    assert result.statistic == printed(value)


@pytest.mark.xdist_group("intelligence")
@both_backends
def test_umbrella_at_each_peak(backend):
    for peak, value in enumerate(["4.303315", "7.100469", "9.036961", "6.239807", "2.044075"]):
        result = jo.umbrella_test(list(SCORES.values()), peak=peak, n_resamples=9, backend=backend)
        assert result.statistic == printed(value)
    assert jo.umbrella_test(SCORES, n_resamples=9, backend=backend).peak == list(SCORES)[2]


@pytest.mark.xdist_group("intelligence")
@pytest.mark.parametrize(
    ("method", "peak", "pvalue"),
    [
        ("bootstrap", 2, 0.026),
        ("bootstrap", None, 0.050),
        ("permutation", 2, 0.044),
        ("permutation", None, 0.083),
    ],
)
@pytest.mark.filterwarnings("ignore:a bootstrap of")
def test_umbrella_pvalues(method, peak, pvalue):
    result = jo.umbrella_test(SCORES, peak=peak, method=method, n_resamples=99_999, rng=0)
    # The expected values are simulated too, with an error of up to 0.002.
    assert result.pvalue == pytest.approx(pvalue, abs=0.005)


@both_backends
def test_mack_wolfe(backend):
    result = jo.mack_wolfe_test(SCORES, peak=2, n_resamples=9, backend=backend)
    assert (result.count, result.statistic) == (45, printed("2.3533936"))


def test_mack_wolfe_pvalue_is_near_the_exact_one():
    result = jo.mack_wolfe_test(SCORES, peak=2, n_resamples=10**6, rng=0)
    assert result.pvalue == pytest.approx(0.0086209, abs=4 * result.pvalue_error)


@both_backends
def test_jonckheere(backend):
    result = jo.jonckheere_test(TEETH, method="asymptotic", backend=backend)
    assert (result.count, result.statistic) == (1104, printed("6.840414782"))
    assert result.pvalue == pytest.approx(stats.norm.sf(result.statistic), rel=1e-9, abs=0)


@both_backends
@pytest.mark.parametrize(
    ("times", "event", "family", "log_likelihood", "params"),
    [
        (FANS["hours"], FANS["failed"], "weibull", -135.1527199, [1.05844585, 26296.84517]),
        (FANS["hours"], FANS["failed"], "exponential", -135.1772225, None),
        (FANS["hours"], FANS["failed"], "lognormal", -134.5496482, None),
        (FANS["hours"], FANS["failed"], "loglogistic", -135.0083734, None),
        (LUNG["days"], LUNG["died"], "weibull", -748.091214, [0.8520847803, 120.6803889]),
    ],
)
def test_fits_match_r(times, event, family, log_likelihood, params, backend):
    fit = jo.fit(times, family, event=event, backend=backend)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-6)
    assert params is None or list(fit.params.values()) == pytest.approx(params, rel=1e-6)


@pytest.mark.parametrize("module", [jo.functional, jo.reference])
@pytest.mark.parametrize(
    ("times", "event", "mean"),
    [(FANS["hours"], FANS["failed"], "9509.073257"), (LUNG["days"], LUNG["died"], "132.7767903")],
)
def test_kaplan_meier_means(module, times, event, mean, x64):
    t = np.append(0, np.unique(times))
    assert float(module.kaplan_meier(times, t[:-1], event=event) @ np.diff(t)) == printed(mean)


@pytest.mark.parametrize(
    ("statistic", "points", "table"),
    [
        ("TS", [4.6043, 3.7096, 3.1799, 3.6721], [0.9581, 0.9569, 0.9522, 0.9563]),
        ("T1S1", [4.4450, 3.8715, 3.3123, 3.8088], [0.9525, 0.9554, 0.9518, 0.9544]),
    ],
)
def test_tables_2_and_3_of_albers_kallenberg_and_martini(statistic, points, table):
    for size, x, entry in zip((50, 100, 200, 100), points, table, strict=True):
        assert round(1 - TailApproximation(statistic, size).pvalue(x), 4) == entry


def test_first_order_dominance_is_the_one_sided_kolmogorov_smirnov_statistic():
    x, y = WAGES["yes"], WAGES["no"]
    scale = np.sqrt(len(x) * len(y) / (len(x) + len(y)))
    for null, alternative in (("x<=y", "less"), ("x>=y", "greater")):
        result = jo.dominance_test(x, y, null=null, n_resamples=9)
        expected = stats.ks_2samp(x, y, alternative=alternative)
        assert result.statistic == pytest.approx(scale * expected.statistic)
        assert result.statistic_location == pytest.approx(expected.statistic_location)
