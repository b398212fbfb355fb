"""The plots of `band`, `confirm` and `relate`, and of two censored samples."""

import numpy as np
import pytest
from drawing import QUICK, SEEN, X, Y, drawn, legend, lines
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxorder as jo

NARROW = stats.norm.ppf((np.arange(200) + 0.5) / 200)
WIDE = jo.Sample(4 * NARROW, name="wide", weights=1 + np.arange(200) % 2)
ARMS = jo.samples(jo.datasets.lung_cancer(), "days", by="treatment", event="died")


def test_a_band_is_drawn_with_its_ranges():
    band = jo.band(NARROW, WIDE, **QUICK)
    ax = drawn(band)
    shown = lines(ax)
    assert_array_equal(shown["estimate"][:, ::2], [band.points, band.estimate])
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(edges) == {*band.lower, *band.upper}
    marked = [
        (*ends[:2], side) for side in ("x>y", "x<y") for ends in shown[side][0].reshape(-1, 3)
    ]
    assert sorted(marked) == band.ranges
    assert legend(ax) == ["95% confidence band", "x is higher", "wide is higher"]
    assert ax.get_ylabel() == "distribution function:\nwide \N{MINUS SIGN} x"


def test_chosen_points_get_intervals_and_no_line_between_them():
    band = jo.band(NARROW, WIDE, at=[2, 0, -2], **QUICK)
    ax = drawn(band)
    ends = np.array(ax.collections[0].get_segments())[..., 1]
    assert_array_equal(ends.T, [band.lower, band.upper])
    assert [lines(ax)[side][0].tolist() for side in ("x>y", "x<y")] == [[-2], [2]]


@pytest.mark.parametrize(("alternative", "verdict"), [("x>y", "Confirmed"), ("x<y", "Not conf")])
def test_the_smallest_t_ratio_drawn_is_the_statistic(alternative, verdict):
    result = jo.confirm(X, Y, alternative=alternative, between=(1, 4), **QUICK)
    ax = drawn(result, 2)[1]
    assert np.nanmin(lines(ax)["t-ratio"][1]) == result.statistic
    assert ax.lines[-1].get_xydata().tolist() == [[result.statistic_location, result.statistic]]
    assert ax.get_title().startswith(verdict)


def test_relate_has_a_panel_that_names_each_finding():
    found = jo.relate(NARROW, WIDE, ["first", "excess_wealth"], **QUICK | {"n_resamples": 59})
    main, *panels = drawn(found, 3)
    line = lines(main)["x"]
    t, share = line[:, np.diff(line[0], append=np.inf) > 0]  # the top of each step
    assert_allclose(share, stats.ecdf(NARROW).cdf.evaluate(t), atol=1e-12)
    titles = [ax.get_title() for ax in panels]
    assert titles[0] == "first: the curves cross"
    assert titles[1].startswith("excess_wealth: wide is more spread out\n(confirmed from 0.05 to")


def at_risk(ax):
    """Each row's name, with its numbers."""
    texts = [text.get_text() for text in ax.texts[1:]]
    return {row[0]: row[1:].astype(int).tolist() for row in np.reshape(texts, (2, -1))}


@pytest.mark.parametrize(
    "call",
    [
        lambda: jo.dominance_test(ARMS[1], ARMS[2], null="x>=y", **QUICK),
        lambda: jo.dominance_test(ARMS[1], ARMS[2], order=2, between=(50, 365), **QUICK),
        lambda: jo.relate(ARMS[1], ARMS[2], "second", **QUICK),
    ],
    ids=["first order", "second order in a range", "relate"],
)
def test_censored_samples_show_kaplan_meier_and_the_numbers_at_risk(call):
    result = call()
    ax = drawn(result)
    for arm in ARMS.values():
        days, died = np.asarray(arm.values), np.asarray(arm.event, bool)
        line = lines(ax)[arm.name]
        t, share = line[:, np.diff(line[0], append=np.inf) > 0]  # the foot of each step
        expected = stats.ecdf(stats.CensoredData.right_censored(days, ~died)).sf.evaluate(t)
        assert_allclose(share, expected, atol=1e-12)
        assert t[-1] == result.horizon
        assert at_risk(ax)[arm.name] == [np.sum(days >= tick) for tick in ax.get_xticks()]


def test_a_survival_plot_zooms_in_on_rare_failures():
    rare = [jo.Sample(np.minimum(t, 9), event=t < 9) for t in (np.arange(200), np.arange(200) + 4)]
    assert 0.9 < drawn(jo.dominance_test(*rare, **QUICK)).get_ylim()[0] < 1 - 9 / 200


def test_one_sample_is_drawn_with_a_band_that_runs_to_the_frame_where_it_is_unbounded():
    band = jo.band(X, None, "quantile", **QUICK)
    ax = drawn(band)
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.upper[-1] == np.inf and edges.max() == ax.get_ylim()[1]


def test_nobody_is_at_risk_before_entry():
    late = jo.Sample(X, event=SEEN, entry=np.where(np.arange(30) % 2, X / 2, 0))
    ax = drawn(jo.dominance_test(late, Y, **QUICK))
    counts = [np.sum(((late.entry < t) | (late.entry == 0)) & (t <= X)) for t in ax.get_xticks()]
    assert at_risk(ax)["x"] == counts


LEVELS = (np.arange(200) + 0.5) / 200
HEAVY = stats.pareto(1).ppf(LEVELS)


@pytest.mark.parametrize(
    ("x", "order", "scale"),
    [
        (HEAVY, 1, "log"),
        (HEAVY, 3, "log"),  # whose curves have a grid among their points
        (np.maximum(HEAVY - 2, 0), 1, "symlog"),
        (stats.cauchy.ppf(LEVELS), 1, "symlog"),
        (HEAVY + 1e9, 1, "linear"),
        (stats.expon.ppf(LEVELS), 1, "linear"),
    ],
)
def test_a_heavy_tail_gets_a_log_axis_that_hides_nothing(x, order, scale):
    axes = drawn(jo.dominance_test(x, x[::2], order=order, **QUICK), 3)
    assert [ax.get_xscale() for ax in axes] == [scale, scale, "linear"]
    low, high = axes[0].get_xlim()
    assert low < x.min() and x.max() < high


def test_log_axes_can_be_asked_for_and_refused():
    heavy, light = (jo.icx_test(x, Y, **QUICK) for x in (HEAVY, X))
    assert heavy.plot(Figure().subplots(), log=False).get_xscale() == "linear"
    assert light.plot(Figure().subplots(), log=True).get_xscale() == "log"
    assert drawn(jo.almost_dominance(HEAVY, Y, **QUICK)).get_yscale() == "log"
    with pytest.raises(ValueError, match="no axis of values"):
        jo.compare({"x": X, "y": Y}, **QUICK).plot(log=True)
