"""Samples to plot, and ways to read a drawing. The NumPy backend spares these tests compiling."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import jaxorder as jo

QUICK = {"backend": "numpy", "n_resamples": 39, "rng": 0}

# Evenly spaced quantiles: X is clearly the largest, Y the most unequal and Z the least spread out.
X = stats.gamma(4).ppf((np.arange(30) + 0.5) / 30)
Y = stats.expon().ppf((np.arange(45) + 0.5) / 45)
Z = stats.gamma(9, scale=0.15).ppf((np.arange(20) + 0.5) / 20)
SEEN = np.arange(30) % 5 != 2
GROUPS = {"a": X, "b": Y, "c": Z}


class TopTotal(jo.orders.ShareOrder):
    def curve(self, q):
        return q.mean - q.integral


def drawn(result, count=1):
    axes = Figure().subplots(1, count)
    result.plot(axes)
    return axes


def lines(ax):
    return {line.get_label(): np.array(line.get_data(), float) for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
