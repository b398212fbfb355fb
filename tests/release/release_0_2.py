"""The calls whose results `record_0_2.json` holds: what is new in release 0.2.0.

The calibrated two-sample method and `relate` are recorded by their keys, without their numbers,
which were wrong. So was the `pvalue_error` of `confirm`, which the record holds as null.
Every case runs in NumPy, and each kind of program runs once in JAX, because compiling is slow.
"""

from functools import partial

import jax
import numpy as np
from release_0_1 import CENSORED_EARLY, GROUPS, ONE, PAIRS, TWO, X, Y
from release_probe import DATA, N_RESAMPLES, SEED, call, command, keys_only, other, without_prose
from scipy import stats

import jaxorder as jo
from jaxorder import Sample, functional

RECORD = "record_0_2.json"

_rng = np.random.default_rng(2027)
ROW = np.arange(48)
A, B = np.ceil(100 * _rng.weibull([[1.2], [1.8]], (2, 48)) * [[1.5], [1.0]]) / 100
WEIGHTS = _rng.uniform(1, 3, (2, 48))
COUNTS = _rng.integers(1, 6, (2, 48))
EVENTS = _rng.random((2, 48)) < 0.8
ENTRIES = np.where(ROW % 3 == 0, np.stack([A, B]) / 4, 0)
# Both groups have rows in every stratum and in every cluster.
STRATA, CLUSTERS = ROW % 2, ROW % 24
# Rao and Wu's (1988) rescaled bootstrap of the clusters, whose replicates centre on the weights.
_draws = _rng.multinomial(23, np.full(24, 1 / 24), N_RESAMPLES).T * 24 / 23
REPLICATES = WEIGHTS[:, :, None] * _draws[CLUSTERS]
SERIES = np.stack([A + np.roll(A, 1), B + np.roll(B, 1)])


def _two(values=(A, B), shared=None, **fields):
    return tuple(
        Sample(values[i], **(shared or {}), **{name: rows[i] for name, rows in fields.items()})
        for i in range(2)
    )


DESIGNS = {
    "counts": _two(counts=COUNTS),
    "weights": _two(weights=WEIGHTS),
    "strata": _two(shared={"strata": STRATA}, weights=WEIGHTS),
    "clusters": _two(shared={"clusters": CLUSTERS}),
    "survey": _two(shared={"strata": STRATA, "clusters": CLUSTERS}, weights=WEIGHTS),
    "replicates": _two(weights=WEIGHTS, replicates=REPLICATES),
    "tasks": _two(shared={"tasks": ROW % 4}),
    "task matrix": _two((A.reshape(4, 12), B.reshape(4, 12)), {"tasks": True}),
    "serial": _two(SERIES, {"serial": True}),
    "serial blocks": _two(SERIES, {"serial": 3}),
    "censored": _two(event=EVENTS),
    "truncated": _two(event=EVENTS, entry=ENTRIES),
}
PAIRED = {"paired": True}
RANGE, SHARES = {"between": (0.4, 1.4)}, {"between": (0.2, 0.8)}
CALIBRATED, MULTIPLIER = {"method": "calibrated"}, {"method": "multiplier"}
STEMS = "dominance", "icx", "mgf", "ttt", "excess_wealth", "lorenz"
ORDERS = "first", "second", "third", "icx", "ttt", "excess_wealth", "lorenz", "generalised_lorenz"
LIFETIMES = {"event": CENSORED_EARLY}

# The stem of a call's name, its arguments and its keywords.
CALLS = {
    **{f"dominance {k}": ("dominance", v, {}) for k, v in DESIGNS.items()},
    **{f"icx {k}": ("icx", v, {}) for k, v in DESIGNS.items() if v[0].event is None},
    **{f"band {k}": ("band", v, RANGE) for k, v in DESIGNS.items()},
    **{f"confirm {k}": ("confirm", v, RANGE) for k, v in DESIGNS.items()},
    **{f"lorenz {k}": ("lorenz", DESIGNS[k], {}) for k in ("counts", "survey", "serial")},
    **{f"dominance paired {k}": ("dominance", DESIGNS[k], PAIRED) for k in ("tasks", "serial")},
    **{f"{stem} multiplier": (stem, TWO, MULTIPLIER) for stem in STEMS[:3]},
    **{f"{stem} contact method": (stem, TWO, {"method": "contact"}) for stem in STEMS},
    **{f"order {order}": ("order", (order, *TWO), {}) for order in ORDERS},
    **{f"band {order}": ("band", (*TWO, order), {}) for order in ORDERS},
    **{f"confirm {order}": ("confirm", (*TWO, order), {"alternative": "x>y"}) for order in ORDERS},
    "order object": ("order", (jo.orders.Dominance(4), *TWO), {"norm": 2}),
    "order scaled": ("order", (jo.orders.ExcessWealth(scaled=True), *TWO), {}),
    "order mgf": ("order", (jo.orders.Mgf(t_max=0.5, grid=8), *TWO), {}),
    "dominance between": ("dominance", TWO, RANGE),
    "dominance open end": ("dominance", TWO, {"between": (1, None), "order": 2}),
    "dominance horizon": ("dominance", DESIGNS["censored"], {"between": (None, 1.2)}),
    "dominance multiplier paired": ("dominance", PAIRS, MULTIPLIER | PAIRED),
    "icx between": ("icx", TWO, RANGE),
    "icx paired": ("icx", PAIRS, PAIRED),
    "ttt between": ("ttt", TWO, SHARES),
    "lorenz negative": ("lorenz", (X - 0.2, Y - 0.2), {}),
    "band at": ("band", TWO, {"at": [0.5, 1.0], "confidence": 0.9}),
    "band paired": ("band", PAIRS, PAIRED),
    "band lorenz survey": ("band", (*DESIGNS["survey"], "lorenz"), {"at": 0.5}),
    "confirm paired": ("confirm", PAIRS, PAIRED),
    "almost dominance weights": ("almost_dominance", DESIGNS["weights"], {}),
    "maximality between": ("maximality", GROUPS, RANGE),
    "maximality survey": ("maximality", (list(DESIGNS["survey"]),), {}),
    "jonckheere two-sided": ("jonckheere", GROUPS, {"alternative": "two-sided"}),
    "nbue calibrated": ("nbue", ONE, CALIBRATED),
    "nbue calibrated censored": ("nbue", ONE, CALIBRATED | LIFETIMES | {"null": "nwue"}),
    "nbue counts": ("nbue", DESIGNS["counts"][:1], {}),
    "hnbue calibrated": ("hnbue", ONE, CALIBRATED),
    "shortfall calibrated": ("shortfall", ONE, CALIBRATED),
    "shortfall calibrated weibull": ("shortfall", ONE, CALIBRATED | {"family": "weibull"}),
    "shortfall entry": ("shortfall", (A,), {"entry": ENTRIES[0], "event": EVENTS[0]}),
}
ON_JAX = [
    *(f"dominance {k}" for k in ("counts", "survey", "replicates", "tasks", "serial", "truncated")),
    *("dominance multiplier", "icx between", "order generalised_lorenz", "band first"),
    *("confirm survey", "nbue calibrated", "shortfall calibrated"),
]
IN_FUNCTIONAL = ["dominance multiplier", "icx between", "order generalised_lorenz"]
IN_FUNCTIONAL += ["nbue calibrated"]

KEYS_ONLY = {
    "dominance calibrated": ("dominance", TWO, CALIBRATED),
    "relate": ("relate", TWO, {"orders": ["first"], "alpha": 0.1}),
}


def _keys(case, *arguments):
    return keys_only(case(*arguments))


def _traced(function, *arguments, **options):
    """The arrays that a function of `functional` returns under `jit`, in float64."""
    with jax.enable_x64(True):
        result = jax.jit(partial(function, **options))(*arguments)
    result = result._asdict() if isinstance(result, tuple) else result
    return without_prose(jax.tree.map(lambda array: array.tolist(), result))


def _seeded(function, *arguments, **options):
    def with_key(*arrays):
        return function(jax.random.key(SEED), *arrays, **options, n_resamples=N_RESAMPLES)

    return _traced(with_key, *arguments)


FUNCTIONAL = {
    "band": partial(_seeded, functional.band, *TWO, at=[0.5, 1.0]),
    "confirm": partial(_seeded, functional.confirm_pvalue, *TWO, **RANGE),
    "weights": partial(_seeded, functional.dominance_pvalue, A, B, weights=tuple(WEIGHTS)),
    "tail value at risk": partial(_traced, functional.tail_value_at_risk, X, np.array([0.5, 0.9])),
    "fit entry": partial(_traced, functional.fit, A, family="weibull", entry=ENTRIES[0]),
}

FITS = {
    "entry": (A, "weibull", {"entry": ENTRIES[0], "event": EVENTS[0]}),
    "intervals": (np.floor(2 * A) / 2, "weibull", {"upper": np.floor(2 * A) / 2 + 0.5}),
    "counts": (A, "gamma", {"counts": COUNTS[0]}),
    "survey": (A, "lognormal", {"weights": WEIGHTS[0], "clusters": CLUSTERS}),
    "pareto": (np.exp(A), "pareto", {"truncation": 1.0}),
    "generalised pareto": (np.exp(A), "generalised_pareto", {"truncation": 1.0}),
}


def _fit(name, backend):
    values, family, options = FITS[name]
    return other(jo.fit, values, family, **options, backend=backend)


def _interval(method, at, **options):
    fit = jo.fit(X, "weibull", **LIFETIMES, backend="numpy")
    return other(getattr(fit, method), at, **options)


TABLE = {
    "value": np.r_[A, B],
    "dose": np.repeat(["10 mg", "5 mg"], 48),
    "weight": WEIGHTS.ravel(),
    "stratum": np.tile(STRATA, 2),
    "cluster": np.tile(CLUSTERS, 2),
    "status": np.where(EVENTS.ravel(), "F", "S"),
}


def _from_table(**columns):
    groups = jo.samples(TABLE, "value", by="dose", **columns)
    return {"labels": list(groups), "test": call("dominance", groups.values(), {}, "numpy")}


def _dataset(name):
    columns = getattr(jo.datasets, name)()
    return {k: {"size": len(v), "first": v[:5].tolist()} for k, v in columns.items()}


_NUMPY = {"rng": SEED, "n_resamples": N_RESAMPLES, "backend": "numpy"}
_STUDY = [stats.expon(scale=2), stats.expon()], [20, 15]
_EARLY = {"n_replications": 20, "n_resamples": 199, "stop_early": True, "rng": SEED}
OTHERS = {
    "fit quantile": partial(_interval, "quantile", [0.1, 0.5], confidence=0.9),
    "fit survival": partial(_interval, "survival", 2.0, given=0.5),
    "samples survey": partial(_from_table, weights="weight", strata="stratum", clusters="cluster"),
    "samples censored": partial(_from_table, event="status", failed="F", order=["10 mg", "5 mg"]),
    "seed for each data set": partial(
        other, jo.icx_test, np.stack([A, B]), np.stack([B, A]), **_NUMPY | {"rng": [1, 2]}
    ),
    "power stop early": partial(other, jo.power, jo.icx_test, *_STUDY, **_EARLY),
}
DATASETS = "inpatients", "schools_clustered", "schools_stratified", "turbine_cracks"

_SEEDED = f"--seed {SEED} --n-resamples {N_RESAMPLES}"
_TEETH = f"tooth_growth --value length --by supplement --x OJ --y VC {_SEEDED}"
_SCHOOLS = f"--value score --by award --x yes --y no --weights weight {_SEEDED}"
_LUNGS = f"lung_cancer --value days --by treatment --x 1 --y 2 --event died {_SEEDED}"
# The subcommand, the data set and the flags.
COMMANDS = {
    **{name: f"{name} {_TEETH}" for name in ("first", "second", "third", "generalised-lorenz")},
    "band": f"band {_TEETH} --at 15 --confidence 0.9",
    "confirm": f"confirm {_TEETH} --order second --alternative x>y --between 10,25",
    "multiplier": f"icx {_TEETH} --method multiplier",
    "tasks": f"dominance {_TEETH} --tasks dose",
    "strata": f"dominance schools_stratified {_SCHOOLS} --strata school_type",
    "clusters": f"icx schools_clustered {_SCHOOLS} --clusters district",
    "censored": f"dominance {_LUNGS} --between none,200",
    "hnbue calibrated": f"hnbue air_conditioning --value hours --method calibrated {_SEEDED}",
    "fit entry": "fit inpatients --value exit_age --entry entry_age --event died --family weibull",
    "fit intervals": "fit turbine_cracks --value sound_at --upper cracked_by --counts parts "
    "--family weibull --quantile 0.1 --survival 1000",
}


def _command(line):
    name, dataset, *flags = line.split()
    return command(name, f"{DATA}/{dataset}.csv", *flags)


CASES = {
    **{f"{k}, numpy": partial(call, *v, "numpy") for k, v in CALLS.items()},
    **{f"{k}, jax": partial(call, *CALLS[k], "jax") for k in ON_JAX},
    **{f"{k}, functional": partial(call, *CALLS[k], "functional") for k in IN_FUNCTIONAL},
    **{f"{k}, functional": case for k, case in FUNCTIONAL.items()},
    **{f"{k}, keys": partial(_keys, call, *v, "numpy") for k, v in KEYS_ONLY.items()},
    **{f"fit {k}, numpy": partial(_fit, k, "numpy") for k in FITS},
    "fit intervals, jax": partial(_fit, "intervals", "jax"),
    **OTHERS,
    **{f"dataset {name}": partial(_dataset, name) for name in DATASETS},
    **{f"command {k}": partial(_command, line) for k, line in COMMANDS.items()},
    "command relate, keys": partial(_keys, _command, f"relate {_TEETH} --orders first --alpha 0.1"),
}
