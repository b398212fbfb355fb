"""A call sorts each sample once, however many orders and directions it covers."""

import sys

import numpy as np
import pytest

import jaxorder as jo


@pytest.fixture
def sorts(monkeypatch):
    """The lengths of the arrays that `_statistics` sorts. Merging a few runs does not count."""
    lengths = []

    def counting(sort):
        def counted(array, *args, **kwargs):
            if sys._getframe(1).f_globals["__name__"].startswith("jaxorder._statistics"):
                values = np.ravel(array[-1] if isinstance(array, list) else array)
                if np.count_nonzero(values[1:] < values[:-1]) > 2:
                    lengths.append(len(values))
            return sort(array, *args, **kwargs)

        return counted

    for name in ("sort", "argsort", "lexsort", "unique"):
        monkeypatch.setattr(np, name, counting(getattr(np, name)))
    return lengths


def samples(*sizes):
    rng = np.random.default_rng(0)
    return [rng.exponential(size=size) for size in sizes]


def test_relate_sorts_each_sample_once(sorts):
    related = jo.relate(*samples(40, 50), rng=0)
    assert sorted(sorts) == [40, 50]
    assert related.summaries  # They are a computation of their own, with sorts of their own.
    sorts.clear()
    related.to_dict(full=True)
    assert sorts == []


def test_maximality_sorts_each_group_once(sorts):
    jo.maximality_test(samples(40, 50, 60), rng=0).to_dict(full=True)
    assert sorted(sorts) == [40, 50, 60]
