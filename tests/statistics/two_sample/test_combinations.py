"""Order, estimator, design and calibration, with each member beside each other at least once."""

import numpy as np
import pytest
from combinations import ALL, ORDERS, Combination, is_valid, pairwise
from numpy.testing import assert_allclose

from jaxorder._resampling import tasks
from jaxorder._resampling.sweep import Form

pytestmark = pytest.mark.usefixtures("strict")

COMBINATIONS = list(pairwise())


def each(combinations):
    # One worker takes all of a combination, and so compiles its program once.
    marked = [
        pytest.param(c, id=str(c), marks=pytest.mark.xdist_group(str(c))) for c in combinations
    ]
    return pytest.mark.parametrize("combination", marked)


def assert_same(actual, expected, tolerance=1e-9):
    assert actual.pvalue == expected.pvalue
    assert actual.statistic == pytest.approx(expected.statistic, rel=tolerance, abs=tolerance)
    assert_allclose(actual.null_distribution, expected.null_distribution, tolerance, tolerance)


@each(COMBINATIONS)
@pytest.mark.parametrize("rounded", [False, True], ids=["distinct", "tied"])
def test_backends_agree_on_every_resample(combination, rounded):
    samples = combination.samples(rounded=rounded)
    for null in ("x<=y", "x>=y"):
        result = combination.run(samples, null=null)
        assert_same(result, combination.run(samples, null=null, backend="numpy"))
        if result.statistic > 0 and np.ptp(result.null_distribution) > 0:
            return
    pytest.fail("these data put neither null to the test")


@each(COMBINATIONS)
@pytest.mark.parametrize("unit", [2.0**-30, 1e9])
def test_units_do_not_change_the_pvalue(combination, unit):
    scaled = combination.run(combination.samples(unit=unit), unit)
    assert scaled.pvalue == combination.run(combination.samples()).pvalue


def _once_each(combinations):
    """The two forms differ in the sweep's primitives, which each design and curve use alike."""
    seen = set()
    for c in combinations:
        kind = next(k for k, own in ORDERS.items() if any(c.order is o for o, _ in own))
        uses = {
            (c.collection, c.method == "calibrated"),
            (kind, c.method == "calibrated"),
            c.method,
        }
        if not uses <= seen:
            seen |= uses
            yield c


@each(_once_each(COMBINATIONS))
def test_the_accelerator_form_gives_the_same_resamples(combination, monkeypatch):
    samples = combination.samples(rounded=True)
    on_cpu = combination.run(samples)
    monkeypatch.setattr(tasks, "form_for", lambda device: Form.ARRAY)
    assert_same(combination.run(samples, batch=16), on_cpu)


def test_every_other_combination_is_refused_with_its_reason():
    refused = [choice for choice in ALL if not is_valid(*choice)]
    assert len(refused) > 100
    for kind, collection, method in refused:
        one = Combination(ORDERS[kind][0][0], collection, method, paired=collection == "pairs")
        with pytest.raises(ValueError, match=f'method="{method}" [a-z ]+|cannot honour'):
            one.run(one.samples())
