"""method="calibrated" draws from the boundary of H0, and records the draws as the data were."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxorder as jo
from jaxorder.reference._base import Stream
from jaxorder.reference._recording import Lives, Recorder

LIVES = np.random.default_rng(1).exponential(size=2000)
ROUNDINGS = {
    "up": np.ceil,
    "down": np.floor,
    "nearest": np.round,
    "middle": lambda steps: np.floor(steps) + 0.5,
}


def rounded(times, how="up", step=0.25):
    return ROUNDINGS[how](times / step) * step


def drawn_like(times, event=None, entry=None):
    lives = Lives(times, np.ones(len(times), bool) if event is None else event, entry).sorted()
    return Recorder(lives, None, rounds=True).draw_exponential(Stream(0, 0))


@pytest.mark.parametrize("how", ROUNDINGS)
def test_draws_are_rounded_as_the_data_are(how):
    x = rounded(LIVES, how)
    drawn = drawn_like(x).times
    assert_allclose(np.unique(drawn)[:8], np.unique(x)[:8])
    # The first step is half as long where times go to the nearest one.
    first = stats.expon.cdf(0.125 if how == "nearest" else 0.25)
    assert stats.binomtest(np.sum(drawn == drawn[0]), len(x), first).pvalue > 1e-3


def test_draws_are_rounded_onto_their_deductibles_if_claims_are():
    deductibles = np.resize([5.0, 6.0], len(LIVES))
    drawn = drawn_like(deductibles + rounded(LIVES, "down"), entry=deductibles).times
    # Draws have the mean of the times, about 6.5, and only half of the rows can be seen at 5.
    assert stats.binomtest(np.sum(drawn == 5), 1000, 1 - np.exp(-0.25 / 6.5)).pvalue > 1e-3


def test_one_tie_is_no_rounding():
    assert len(np.unique(drawn_like(np.append(LIVES, LIVES[0])).times)) == len(LIVES) + 1


def test_draws_are_stopped_as_the_data_are():
    drawn = drawn_like(np.minimum(LIVES, 0.7), LIVES <= 0.7)
    assert np.all(drawn.event == (drawn.times < 0.7))
    assert drawn.times.max() == 0.7
    assert stats.binomtest(drawn.event.sum(), len(LIVES), stats.expon.cdf(0.7)).pvalue > 1e-3


def stopped_at_failure(lives, number, withdrawn=np.inf):
    """Type II censoring. Units may also be `withdrawn` before the stop."""
    stop = np.sort(np.where(lives <= withdrawn, lives, np.inf))[number - 1]
    ends = np.minimum(withdrawn, stop)
    return np.minimum(lives, ends), lives <= ends


@pytest.mark.parametrize("withdrawn", [np.inf, LIVES[50:100]])
@pytest.mark.parametrize("entry", [None, np.zeros(50)])
def test_draws_stop_at_the_failure_that_stopped_the_data(withdrawn, entry):
    times, event = stopped_at_failure(LIVES[:50], 10, withdrawn)
    drawn = drawn_like(times, event, entry)
    assert drawn.event.sum() == 10
    assert drawn.times.max() == drawn.times[drawn.event].max() != times.max()


def test_a_rounded_failure_at_a_fixed_stop_did_not_stop_the_test():
    lives = rounded(LIVES[:200])
    assert np.any(lives == 1)
    drawn = drawn_like(np.minimum(lives, 1), lives <= 1)
    assert np.all(drawn.times[~drawn.event] == 1) and drawn.event.sum() != np.sum(lives <= 1)


@pytest.mark.parametrize("withdrawn", [np.inf, LIVES[60:120]])
def test_every_path_stops_at_a_set_failure(withdrawn):
    times, event = stopped_at_failure(LIVES[:60], 10, withdrawn)
    options = {"event": event, "null": "nwue", "method": "calibrated", "n_resamples": 99}
    fast, plain = (jo.nbue_test(times, rng=0, backend=b, **options) for b in ("jax", "numpy"))
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)
    assert "stop at failure number 10" in str(fast)
    with jax.enable_x64(True):
        traced = jo.functional.nbue_pvalue(jax.random.key(0), times, **options)
    assert traced.item() == pytest.approx(fast.pvalue)


@pytest.mark.optimised
def test_the_level_holds_for_a_test_stopped_at_a_set_failure():
    def draw(rng, size):
        times, event = stopped_at_failure(rng.exponential(size=size), 10)
        return jo.Sample(times, event=event)

    effort = {"n_replications": 2000, "n_resamples": 39, "rng": 0}
    study = jo.power(jo.nbue_test, draw, 50, null="nwue", method="calibrated", **effort)
    assert 0.035 <= study.power <= 0.065


def test_draws_are_censored_as_the_data_are():
    ends = np.random.default_rng(2).exponential(2, len(LIVES))
    drawn = drawn_like(np.minimum(LIVES, ends), ends >= LIVES)
    assert np.isin(drawn.times[~drawn.event], ends).all()
    assert stats.binomtest(drawn.event.sum(), len(LIVES), 2 / 3).pvalue > 1e-3
    assert stats.kstest(drawn.times, stats.expon(scale=2 / 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("how", [None, *ROUNDINGS])
@pytest.mark.parametrize(
    ("test", "null", "censored"),
    [(jo.nbue_test, "nwue", False), (jo.nbue_test, "nwue", True), (jo.hnbue_test, "hnwue", False)],
)
def test_the_backends_agree_in_any_units(test, null, censored, how):
    x = LIVES[:60] if how is None else rounded(LIVES[:60], how)
    event = {"event": (np.arange(60) % 4 > 0) & (x < 2)} if censored else {}
    options = {"null": null, "method": "calibrated", "n_resamples": 99, "rng": 0, **event}
    plain = test(x, backend="numpy", **options)
    for unit in (1e-9, 1e9):
        fast = test(x * unit, **options)
        assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)
        assert fast.pvalue == plain.pvalue


@pytest.mark.parametrize(
    ("test", "null", "stop"),
    [(jo.nbue_test, "nwue", np.inf), (jo.nbue_test, "nwue", 1), (jo.hnbue_test, "hnwue", np.inf)],
)
@pytest.mark.optimised
def test_the_level_holds_for_rounded_lifetimes(test, null, stop):
    def draw(rng, size):
        lives = rounded(rng.exponential(size=size), step=0.125)
        return jo.Sample(np.minimum(lives, stop), event=lives <= stop)

    effort = {"n_replications": 2000, "n_resamples": 39, "rng": 0}
    assert (
        0.035 <= jo.power(test, draw, 50, null=null, method="calibrated", **effort).power <= 0.065
    )


def test_the_exponential_method_is_exact():
    effort = {"n_replications": 2000, "n_resamples": 199, "rng": 0}
    study = jo.power(jo.nbue_test, stats.expon(), 25, method="exponential", **effort)
    assert 0.035 <= study.power <= 0.065


def advice(test, x, **options):
    lines = str(test(x, n_resamples=1, rng=0, backend="numpy", **options)).splitlines()
    return [line for line in lines if 'method="calibrated"' in line]


@pytest.mark.parametrize(
    ("test", "x", "options", "direction"),
    [
        (jo.nbue_test, LIVES[:50], {}, "too large"),
        (jo.hnbue_test, LIVES[:50], {"null": "hnwue"}, "too small"),
        (jo.nbue_test, rounded(LIVES[:100]), {"method": "exponential"}, "too large"),
        (jo.nbue_test, rounded(LIVES[:100], "middle"), {"method": "exponential"}, "too small"),
        (jo.hnbue_test, rounded(LIVES[:100], "down", 0.125), {}, "too small"),
        (jo.hnbue_test, rounded(LIVES[:100], "down", 0.125), {"null": "hnwue"}, "too large"),
        (jo.shortfall_test, LIVES[:50], {"family": "weibull"}, "too large"),
        (
            jo.nbue_test,
            rounded(LIVES[:100]),
            {"null": "nwue", "method": "exponential"},
            "too small",
        ),
    ],
)
def test_a_method_that_is_off_says_which_way_in_one_line(test, x, options, direction):
    (line,) = advice(test, x, **options)
    assert direction in line
    assert not advice(test, x, **options | {"method": "calibrated"})


def test_an_exact_test_gets_no_advice():
    assert not advice(jo.nbue_test, LIVES[:50], method="exponential")
