"""Tests of stochastic orders: is this distribution riskier, longer-lived, more unequal or better?

>>> import jaxorder as jo
>>> jo.icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0).pvalue < 0.05
True
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.3.0"

if _typing.TYPE_CHECKING:
    from . import datasets, families, functional, orders, reference, summaries
    from ._api.bands import band, confirm
    from ._api.describe import describe
    from ._api.fit import fit
    from ._api.lifetimes import hnbue_test, nbue_test, shortfall_test
    from ._api.many_groups import rank
    from ._api.monitor import Monitor
    from ._api.order_tests import (
        dominance_test,
        excess_wealth_test,
        icx_test,
        lorenz_test,
        mgf_test,
        order_test,
        ttt_test,
    )
    from ._api.power.curves import power_curve, sample_size
    from ._api.power.study import power
    from ._api.rankings import almost_dominance, compare, maximality_test
    from ._api.ranks import jonckheere_test, mack_wolfe_test, tail_test, umbrella_test
    from ._api.relate import relate
    from ._data.sample import Sample
    from ._data.tables.samples import samples
    from ._results.fit import Fit
    from ._results.result import Result

__all__ = [
    "Fit",
    "Monitor",
    "Result",
    "Sample",
    "almost_dominance",
    "band",
    "compare",
    "confirm",
    "datasets",
    "describe",
    "dominance_test",
    "excess_wealth_test",
    "families",
    "fit",
    "functional",
    "hnbue_test",
    "icx_test",
    "jonckheere_test",
    "lorenz_test",
    "mack_wolfe_test",
    "maximality_test",
    "mgf_test",
    "nbue_test",
    "order_test",
    "orders",
    "power",
    "power_curve",
    "rank",
    "reference",
    "relate",
    "sample_size",
    "samples",
    "shortfall_test",
    "summaries",
    "tail_test",
    "ttt_test",
    "umbrella_test",
]

# Names load on first use, so that the command line's help does not wait for JAX.
_HOMES = {
    "Fit": "_results.fit",
    "Monitor": "_api.monitor",
    "Result": "_results.result",
    "Sample": "_data.sample",
    "almost_dominance": "_api.rankings",
    "band": "_api.bands",
    "compare": "_api.rankings",
    "confirm": "_api.bands",
    "describe": "_api.describe",
    "dominance_test": "_api.order_tests",
    "excess_wealth_test": "_api.order_tests",
    "fit": "_api.fit",
    "hnbue_test": "_api.lifetimes",
    "icx_test": "_api.order_tests",
    "jonckheere_test": "_api.ranks",
    "lorenz_test": "_api.order_tests",
    "mack_wolfe_test": "_api.ranks",
    "maximality_test": "_api.rankings",
    "mgf_test": "_api.order_tests",
    "nbue_test": "_api.lifetimes",
    "order_test": "_api.order_tests",
    "power": "_api.power.study",
    "power_curve": "_api.power.curves",
    "rank": "_api.many_groups",
    "relate": "_api.relate",
    "sample_size": "_api.power.curves",
    "samples": "_data.tables.samples",
    "shortfall_test": "_api.lifetimes",
    "tail_test": "_api.ranks",
    "ttt_test": "_api.order_tests",
    "umbrella_test": "_api.ranks",
}


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'jaxorder' has no attribute {name!r}")
    if name in _HOMES:
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]
    return _importlib.import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
