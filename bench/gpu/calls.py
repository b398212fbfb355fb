"""Calls that between them use every procedure, estimator and design."""

from typing import Any

import numpy as np

import jaxorder as jo

from ..speed.worker import names


def _both(fields: str) -> str:
    return f"Sample(x, {fields}), Sample(y, {fields})"


CALLS = [
    "icx_test(x, y)",
    "icx_test(*stack(16))",
    "ttt_test(x, y, norm=2, paired=True)",
    'mgf_test(x, y, method="multiplier")',
    'dominance_test(x, y, order=2, method="calibrated")',
    'lorenz_test(x, y, method="calibrated")',
    'dominance_test(Sample(x, event=event), y, method="calibrated")',
    'dominance_test(x, y, order=2, method="subsampling")',
    'order_test(moments, x[:200], y[:200], method="calibrated")',
    f"lorenz_test({_both('weights=weights, clusters=clusters')})",
    f'dominance_test({_both("serial=5")}, method="contact")',
    f'icx_test({_both("replicates=replicates")}, method="selective")',
    f"dominance_test({_both('replicates=replicates, replicate_scale=0.0125')})",
    f"dominance_test({_both('covariates=covariates')}).balance.n_lost_category",
    f'excess_wealth_test({_both("counts=100 + clusters")}, method="delta")',
    f"icx_test({_both('counts=100 + clusters')})",
    f'icx_test({_both("counts=100 + clusters")}, method="multiplier")',
    f'icx_test({_both("counts=100 + clusters")}, method="calibrated", cells=None)',
    "lorenz_test(x, y, cells=256)",
    "icx_test(x, y, cells=256)",
    'dominance_test(x, y, cells=256, method="calibrated")',
    f"dominance_test({_both('clusters=clusters % 30')}, cells=256)",
    "almost_dominance(x, y)",
    "band(x, y)",
    "describe(x, y)",
    "relate(x, y)",
    "rank(groups(6))",
    "compare(groups(6), order=2, adjust='max-t')",
    "nbue_test(x)",
    'hnbue_test(x, method="calibrated")',
    "nbue_test(x, event=event)",
    'shortfall_test(x, "weibull", event=event)',
    'order_test("second", x, families.gamma)',
    "tail_test(x, y)",
    "tail_test(x[:6], y[:6])",
    "mack_wolfe_test(groups(4).round(1))",
    "umbrella_test(groups(4))",
    "umbrella_test(groups(12))",
    'umbrella_test(groups(12), method="bootstrap")',
]
# A fit compiles programs of its own, outside the engine.
FIT = 'fit(x, "weibull", event=event)'
INTERVAL = 'quantile(0.1, method="calibrated", n_resamples=99, rng=0)'


def _moments(values: Any, weights: Any) -> Any:
    return weights @ values[:, None] ** np.arange(1, 3)[None]


def namespace(size: int, **options: object) -> dict[str, Any]:
    """What the calls mention, for samples of this size. The functions all get the `options`."""
    known, rng = names(size), np.random.default_rng(0)
    own = {
        "moments": _moments,
        "replicates": rng.exponential(size=(size, 80)),
        "covariates": {"age": rng.normal(size=size), "rare": np.arange(size) < 8},
    }

    def with_options(name: str) -> Any:
        given = {k: v for k, v in options.items() if name != "fit" or k in ("dtype", "backend")}
        return lambda *data, **more: getattr(jo, name)(*data, **given | more)

    return known | own | {name: with_options(name) for name in map(_called, [*CALLS, FIT])}


def _called(call: str) -> str:
    return call.partition("(")[0]
