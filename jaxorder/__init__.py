"""Tests of stochastic orders: is this distribution riskier, longer-lived, more unequal or better?

>>> import jaxorder as jo
>>> jo.icx_test([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], rng=0).pvalue < 0.05
True
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.2.0"

if _typing.TYPE_CHECKING:
    from . import datasets, families, functional, orders, reference
    from ._calls.ageing import hnbue_test, nbue_test
    from ._calls.almost import almost_dominance
    from ._calls.band import band, confirm
    from ._calls.compare import compare
    from ._calls.dominance import dominance_test
    from ._calls.fit import fit
    from ._calls.icx import icx_test
    from ._calls.lorenz import lorenz_test
    from ._calls.maximality import maximality_test
    from ._calls.mgf import mgf_test
    from ._calls.order import order_test
    from ._calls.relate import relate
    from ._calls.shortfall import shortfall_test
    from ._calls.tail import tail_test
    from ._calls.ttt import excess_wealth_test, ttt_test
    from ._calls.umbrella import jonckheere_test, mack_wolfe_test, umbrella_test
    from ._power.curves import power_curve, sample_size
    from ._power.study import power
    from ._results.fit import Fit
    from ._results.result import Result
    from ._samples.sample import Sample
    from ._samples.table import samples

__all__ = [
    "Fit",
    "Result",
    "Sample",
    "almost_dominance",
    "band",
    "compare",
    "confirm",
    "datasets",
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
    "reference",
    "relate",
    "sample_size",
    "samples",
    "shortfall_test",
    "tail_test",
    "ttt_test",
    "umbrella_test",
]

# Names load on first use, so that the command line's help does not wait for JAX.
_HOMES = {
    "Fit": "_results.fit",
    "Result": "_results.result",
    "Sample": "_samples.sample",
    "almost_dominance": "_calls.almost",
    "band": "_calls.band",
    "compare": "_calls.compare",
    "confirm": "_calls.band",
    "dominance_test": "_calls.dominance",
    "excess_wealth_test": "_calls.ttt",
    "fit": "_calls.fit",
    "hnbue_test": "_calls.ageing",
    "icx_test": "_calls.icx",
    "jonckheere_test": "_calls.umbrella",
    "lorenz_test": "_calls.lorenz",
    "mack_wolfe_test": "_calls.umbrella",
    "maximality_test": "_calls.maximality",
    "mgf_test": "_calls.mgf",
    "nbue_test": "_calls.ageing",
    "order_test": "_calls.order",
    "power": "_power.study",
    "power_curve": "_power.curves",
    "relate": "_calls.relate",
    "sample_size": "_power.curves",
    "samples": "_samples.table",
    "shortfall_test": "_calls.shortfall",
    "tail_test": "_calls.tail",
    "ttt_test": "_calls.ttt",
    "umbrella_test": "_calls.umbrella",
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
