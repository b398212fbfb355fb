"""The plots show what the results hold."""

import dataclasses
import io
import math
import subprocess
import sys
from functools import cache
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from drawing import GROUPS, QUICK, SEEN, TopTotal, X, Y, Z, drawn, legend, lines
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import jaxorder as jo

STUDY = QUICK | {"n_replications": 8}
AWKWARD = ["$5 to $10", "<b>", "$", r"a\b \$ $\nothing$", "_hidden"]

# Each kind of result, with its number of panels.
KINDS = {
    "order": (lambda: jo.icx_test(X, Y, **QUICK), 3),
    "one point": (lambda: jo.order_test(lambda v, w: v @ w, X, Y, **QUICK), 3),
    "constant": (lambda: jo.dominance_test([1] * 5, [1] * 5, **QUICK), 3),
    "shortfall": (lambda: jo.shortfall_test(X, event=SEEN, **QUICK), 3),
    "maximality": (lambda: jo.maximality_test(GROUPS, **QUICK), 3),
    "tail": (lambda: jo.tail_test(Z, Y, **QUICK), 3),
    "umbrella": (lambda: jo.umbrella_test(GROUPS, **QUICK), 3),
    "asymptotic": (lambda: jo.jonckheere_test(GROUPS, method="asymptotic", **QUICK), 2),
    "almost": (lambda: jo.almost_dominance(Z, Y, **QUICK), 3),
    "compare": (lambda: jo.compare(GROUPS, alpha=0.2, **QUICK), 1),
    "band": (lambda: jo.band(X, Y, "lorenz", **QUICK), 1),
    "interval": (lambda: jo.band(X, Y, at=2, **QUICK), 1),
    "confirm": (lambda: jo.confirm(Y, X, TopTotal(), **QUICK), 2),
    "relate": (lambda: jo.relate(X, Y, ["first", "ttt", "lorenz"], **QUICK), 4),
    "fit": (lambda: jo.fit(X, "weibull", event=SEEN, backend="numpy"), 1),
    "power": (lambda: jo.power(jo.icx_test, [X, Y], 10, **STUDY), 1),
    "curve": (lambda: jo.power_curve(jo.icx_test, [X, Y], [20, 5, 10], **STUDY), 1),
    "size": (lambda: jo.sample_size(jo.icx_test, [X, Y], **STUDY), 1),
}


@cache
def example(kind):
    return KINDS[kind][0]()


def shaded_area(ax):
    x, y = ax.collections[0].get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def rendered_text(ax):
    """Mathematics would come out in pieces, or fail to parse."""
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.BytesIO(), format="svg")
    return [node.text for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_draws_labelled_panels_and_changes_no_setting(kind):
    settings = mpl.rcParams.copy()
    main = example(kind).plot()
    main.figure.canvas.draw()
    assert main is main.figure.axes[0]
    assert len(main.figure.axes) == KINDS[kind][1]
    for ax in main.figure.axes:
        assert ax.has_data() and ax.get_title() and ax.get_xlabel() and ax.get_ylabel()
    assert mpl.rcParams == settings


@pytest.mark.parametrize("count", [1, 2, 4])
def test_given_axes_are_filled_in_order(count):
    axes = Figure().subplots(2, 2)
    given = {1: axes[0, 0], 2: list(axes[0]), 4: axes}[count]
    assert example("order").plot(given) is axes[0, 0]
    assert [ax.has_data() for ax in axes.flat] == [i < min(count, 3) for i in range(4)]
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("ax", [[], "left", 3, Figure()])
def test_other_things_are_refused_as_axes(ax):
    with pytest.raises(TypeError, match="ax must be a matplotlib Axes"):
        example("order").plot(ax)


def test_plots_and_results_load_without_each_other():
    for loaded, absent in [
        ("_results.plots.bands", "jaxorder._results.result"),
        ("_results.relations", "matplotlib"),
    ]:
        code = f"import sys, jaxorder.{loaded}; print({absent!r} in sys.modules)"
        run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert run.stdout.split() == ["False"], run.stderr


def test_lorenz_curves_have_the_line_of_equality():
    p, height = lines(drawn(jo.lorenz_test(X, Y, **QUICK)))["equality"]
    assert (p[0], p[-1], height.tolist()) == (0, 1, p.tolist())
    assert "equality" not in lines(drawn(example("order")))


def test_without_matplotlib_the_error_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import jaxorder._results.plots"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stderr.splitlines()[-1].startswith("ImportError")
    assert 'pip install ".[plot]"' in run.stderr


@pytest.mark.parametrize("test", [jo.icx_test, jo.dominance_test, jo.ttt_test])
@pytest.mark.parametrize("null", ["x<=y", "x>=y"])
def test_the_shaded_area_is_the_integral_of_the_violation(test, null):
    result = test([0, 1, 2, 9] * 2, [2, 3, 4, 5, 6], null=null, norm=1, **QUICK)
    main, difference = drawn(result, 2)
    area = result.statistic / math.sqrt(8 * 5 / 13)
    assert shaded_area(difference) == pytest.approx(area)
    assert (shaded_area(main) if "violation" in legend(main) else 0) == pytest.approx(area)


def test_quantile_steps_keep_their_value_before_a_point():
    ax = drawn(jo.almost_dominance([1, 2, 9] * 2, [0, 5] * 3, **QUICK))
    assert shaded_area(ax) == pytest.approx(1 / 3 + 2 / 6 + 4 / 3)


def test_long_curves_are_thinned_and_keep_their_extremes():
    points = np.linspace(0, 1, 2_000_000)
    gap = np.sin(50 * points)
    gap[[123_457, 1_234_567]] = 7, -5
    values = {"x": points + gap, "y": points}
    result = example("order")
    curves = dataclasses.replace(result.curves, points=points, values=values, violation=gap)
    main, difference = map(lines, drawn(dataclasses.replace(result, curves=curves), 2))
    at, shown = difference["violation"]
    assert main["x"].shape[1] < 10_000
    assert (at[0], at[-1], shown.min(), shown.max()) == (0, 1, -5, 7)
    assert at[shown.argmax()] == points[123_457]


def test_data_far_from_zero_fill_the_axis():
    low, high = drawn(jo.icx_test(X + 1.7e9, Y + 1.7e9, **QUICK)).get_xlim()
    assert 1.7e9 - 1 < low < high < 1.7e9 + 2 * X.max()
    assert drawn(example("order")).get_xlim()[0] <= 0


def test_the_null_panel_marks_the_statistic_and_the_critical_value():
    for kind in ("order", "asymptotic"):
        result = example(kind)
        marks = [line.get_xdata()[0] for line in drawn(result, KINDS[kind][1])[-1].lines]
        assert marks == [result.statistic, result.critical_value(0.05)]


@pytest.mark.parametrize("failed", [10, 39])
def test_failed_resamples_are_counted_and_not_drawn(failed):
    null = np.where(np.arange(39) < failed, np.inf, example("order").null_distribution)
    ax = drawn(dataclasses.replace(example("order"), null_distribution=null, n_failed=failed), 3)[2]
    assert f"{failed} failed" in ax.get_title()
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1 - failed / 39)
    assert "5% critical value" not in legend(ax)


def test_the_histogram_holds_every_resample():
    result = jo.dominance_test(X, Y, order=2, **QUICK | {"n_resamples": 199})
    shares, edges, _ = drawn(result, 3)[2].patches[0].get_data()
    assert shares.sum() == pytest.approx(1)
    assert edges[-1] == result.null_distribution.max()


def test_the_shift_function_and_the_restricted_curves_are_the_results_own():
    p, shift = drawn(example("tail"), 2)[1].lines[-1].get_data()
    np.testing.assert_array_equal(shift, example("tail").shift(p))
    shown = lines(drawn(example("umbrella"), 2)[1])
    for name, values in example("umbrella").restricted.values.items():
        np.testing.assert_array_equal(shown[name][1, 2::2], values)


@pytest.mark.parametrize("start", [None, 2.0])
def test_a_fit_and_kaplan_meier_are_conditional_on_the_truncation(start):
    kept = np.greater_equal(X, start or 0)
    times, seen = X[kept], SEEN[kept]
    fit = jo.fit(times, "weibull", event=seen, truncation=start, backend="numpy")
    ax = drawn(fit)
    t, model = lines(ax)["fitted weibull"]
    weibull = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    np.testing.assert_allclose(model, weibull.sf(t) / weibull.sf(start or 0))
    t, steps = ax.lines[0].get_data()
    assert (t[0], steps[0]) == (start or 0, 1)
    product_limit = stats.ecdf(stats.CensoredData.right_censored(times, ~seen)).sf
    np.testing.assert_allclose(steps[::2], product_limit.evaluate(t[::2]))


def test_a_probability_plot_is_on_weibull_paper():
    fit = example("fit")
    ax = fit.plot(Figure().subplots(), kind="probability")
    shares = np.array([0.02, 0.1, 0.5, 0.9])
    heights = ax.yaxis.get_transform().transform(shares)
    paper = np.log(fit.params["scale"]) + np.log(-np.log1p(-shares)) / fit.params["shape"]
    np.testing.assert_allclose(heights, paper, atol=1e-4)
    assert ax.get_xscale() == "log"
    assert ax.lines[0].get_xydata()[0].tolist() == pytest.approx([X[0], 0.5 / 30])


def test_fits_can_share_axes():
    ax = drawn(example("fit"))
    jo.fit(X, "exponential", event=SEEN, backend="numpy").plot(ax)
    assert legend(ax) == ["Kaplan-Meier", "censored", "fitted weibull", "fitted exponential"]
    assert len({line.get_color() for line in ax.lines if "fitted" in line.get_label()}) == 2


def test_the_matrix_has_a_symbol_for_each_relation_in_rank_order():
    table = example("compare")
    ax = drawn(table)
    shown = np.full((3, 3), "", object)
    for line in ax.lines:
        columns, rows = line.get_data()
        shown[rows, columns] = line.get_label()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["a", "c", "b"] == [label.get_text() for label in ax.get_xticklabels()]
    assert "dominates" in table.relations
    assert shown.tolist() == [[table.relation(row, column) for column in names] for row in names]
    assert len({line.get_marker() for line in ax.lines}) == 4


def test_power_plots_show_the_studies():
    study, curve, size = map(example, ["power", "curve", "size"])
    levels, power = drawn(study).lines[0].get_data()
    assert power[levels <= study.alpha].max() == study.power
    shown = drawn(curve).lines[0].get_xydata().tolist()
    assert shown == sorted([sum(study.sizes), study.power] for study in curve.studies)
    assert drawn(size).lines[-1].get_xydata().tolist() == [[sum(size.sizes), size.power]]


def test_many_groups_differ_in_style():
    ax = drawn(jo.jonckheere_test([Z + i for i in range(14)], **QUICK))
    assert len({(line.get_color(), str(line._unscaled_dash_pattern)) for line in ax.lines}) == 14


def test_labels_stay_text_in_legends_and_ticks():
    groups = {name: Z[:6] + i for i, name in enumerate(AWKWARD)}
    assert set(AWKWARD) <= set(rendered_text(drawn(jo.umbrella_test(groups, **QUICK))))
    ticks = rendered_text(drawn(jo.compare(groups, alpha=0.9, **QUICK)))
    assert [ticks.count(name) for name in AWKWARD] == [2] * len(AWKWARD)


@pytest.mark.parametrize("name", AWKWARD)
def test_labels_stay_text_in_titles_and_on_axes(name):
    x = pd.Series(X, name=name)
    shown = rendered_text(jo.icx_test(x, pd.Series(Y, name="$y"), **QUICK).plot())
    assert f"{name} \N{MINUS SIGN} $y" in shown
    assert f"H0: {name} is no larger or riskier than $y" in " ".join(shown)
    assert name in rendered_text(drawn(dataclasses.replace(example("fit"), _name=name)))
