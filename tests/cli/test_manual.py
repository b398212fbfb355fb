"""Each command that the manual shows prints the right answer to its question, and no warning."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxorder as jo

MANUAL = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
EXAMPLES = {
    f"{command} {file}": (command, f"{file}.csv", flags)
    for command, file, flags in re.findall(r"`jaxorder (\S+) (\S+)\.csv (.*?)`", MANUAL)
}
WAGES = jo.datasets.wages()


def wages(column, label):
    return np.asarray(WAGES["wage"])[np.asarray(WAGES[column]) == label]


def median(values):
    return np.quantile(values, 0.5, method="inverted_cdf")


def describe_wages(found):
    assert (found["x"]["median"]["estimate"], found["y"]["median"]["estimate"]) == (7, 10)
    # The Gini coefficients are R's.
    assert found["difference"]["gini"]["estimate"] == pytest.approx(0.3043706476 - 0.2256492254)


def band_wages(found):
    union, others = (np.mean(wages("union", label) <= 5) for label in ("yes", "no"))
    assert found["estimate"] == pytest.approx([union - others])
    assert found["lower"][0] < union - others < found["upper"][0] < 0


def confirm_wages(found):
    assert found["names"] == ["union = no", "union = yes"]
    assert found["between"] == [4, 10] and found["pvalue"] < 0.05


def relate_lung_cancer(found):
    assert found["horizon"] == 365 and found["sizes"] == [69, 68]
    assert found["summaries"]["x"]["median"]["estimate"] == 103  # as R's survfit gives
    assert found["relations"] == {"first": "no evidence", "second": "no evidence"}


def relate_schools_stratified(found):
    schools = {name: np.asarray(c) for name, c in jo.datasets.schools_stratified().items()}
    rows = schools["award"] == found["names"][0].removeprefix("award = ")
    mean = np.average(schools["score"][rows], weights=schools["weight"][rows])
    assert found["summaries"]["x"]["mean"]["estimate"] == pytest.approx(mean)
    assert "3 strata" in found["design"]


def compare_wages(found):
    management, services = map(found["keys"].index, ("management", "services"))
    assert found["relations"][management][services] == "dominates"


def rank_wages(found):
    medians = {label: median(wages("occupation", label)) for label in found["estimates"]}
    assert {label: one["estimate"] for label, one in found["estimates"].items()} == medians
    assert max(medians, key=medians.get) in found["best"] and "services" not in found["best"]


def jonckheere_tooth_growth(found):
    teeth = jo.datasets.tooth_growth()
    # With ties allowed for, the statistic is the z score of Kendall's tau.
    expected = stats.norm.isf(stats.kendalltau(teeth["dose"], teeth["length"]).pvalue / 2)
    assert found["statistic"] == pytest.approx(expected) and found["pvalue"] <= 0.05


def weibull(censored):
    shape, _, scale = stats.weibull_min.fit(censored, 2, floc=0, scale=5000)
    return stats.weibull_min(shape, scale=scale)


def fit_generator_fans(found):
    fans = jo.datasets.generator_fans()
    data = stats.CensoredData.right_censored(fans["hours"], ~np.asarray(fans["failed"], bool))
    assert found["quantile"]["estimate"] == pytest.approx([weibull(data).ppf(0.1)], rel=1e-4)


def fit_turbine_cracks(found):
    cracks = jo.datasets.turbine_cracks()
    low, high = (np.repeat(cracks[end], cracks["parts"]) for end in ("sound_at", "cracked_by"))
    data = stats.CensoredData.interval_censored(low, high)
    assert found["survival"]["estimate"] == pytest.approx([weibull(data).sf(1000)], rel=1e-4)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_answers_its_question(cli, data, example):
    command, file, flags = EXAMPLES[example]
    # Holm's rule needs 600 resamples of each of 30 tests, so the level is raised to spare them.
    more = {"compare": ["--alpha", "0.9", "--n-resamples", "39"], "fit": []}
    found = cli.result(command, data / file, flags, *more.get(command, ["--n-resamples", "99"]))
    assert cli.notes == ""
    globals()[example.replace(" ", "_")](found)
