"""What a user of the package can see: its names, its flags and its seeded numbers.

`record.json` holds these for release 0.1.0. It is a record of the release, not evidence that the
numbers are right. To write it again, run this file with that release installed.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import warnings
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

import jaxorder as jo
from jaxorder._cli.commands import execute, program

RECORD = Path(__file__).with_name("record.json")
SEED, N_RESAMPLES, N_KEPT = 7, 99, 5


def moments(values, weights):
    return jnp.stack([weights @ values, weights @ jnp.abs(values - weights @ values)])


_rng = np.random.default_rng(2026)
X, Y, Z = (
    np.ceil(20 * scale * _rng.weibull(shape, size)) / 20
    for scale, shape, size in ((1.6, 0.8, 23), (1.0, 2.0, 17), (1.3, 1.2, 11))
)
PARTNER = np.ceil(10 * X + 10 * _rng.weibull(2.0, 23)) / 20
CENSORED = np.arange(23) % 4 != 1
# No resample of these ends in a censored time.
CENSORED_EARLY = CENSORED | (np.quantile(X, 0.4) < X)
TWO, PAIRS, ONE, GROUPS = (X, Y), (X, PARTNER), (X,), ([Y, X, Z],)

# The stem of a call's name, its arguments and its keywords.
CALLS = {
    "icx": ("icx", TWO, {}),
    "icx pooled": ("icx", TWO, {"method": "pooled", "norm": 1}),
    "ttt": ("ttt", TWO, {}),
    "ttt contact": ("ttt", PAIRS, {"method": "contact", "norm": 2, "paired": True}),
    "excess wealth": ("excess_wealth", TWO, {}),
    "excess wealth contact": (
        "excess_wealth",
        TWO,
        {"method": "contact", "scaled": True, "norm": 1},
    ),
    "dominance": ("dominance", TWO, {}),
    "dominance second": ("dominance", TWO, {"order": 2, "null": "x>=y"}),
    "dominance contact": ("dominance", PAIRS, {"method": "contact", "norm": 3, "paired": True}),
    "dominance selective": ("dominance", TWO, {"method": "selective", "order": 3}),
    "dominance delta": ("dominance", TWO, {"method": "delta", "order": 2, "norm": 1.5}),
    "dominance subsampling": ("dominance", TWO, {"method": "subsampling", "order": 2}),
    "lorenz": ("lorenz", TWO, {}),
    "mgf": ("mgf", TWO, {}),
    "order": ("order", (moments, *TWO), {}),
    "almost dominance": ("almost_dominance", TWO, {}),
    "almost dominance second": ("almost_dominance", PAIRS, {"order": 2, "paired": True}),
    "maximality": ("maximality", GROUPS, {}),
    "nbue": ("nbue", ONE, {}),
    "nbue exponential": ("nbue", ONE, {"method": "exponential", "null": "nwue", "norm": 1}),
    "nbue censored": ("nbue", ONE, {"event": CENSORED}),
    "nbue censored early": ("nbue", ONE, {"event": CENSORED_EARLY}),
    "nbue censored exponential": ("nbue", ONE, {"event": CENSORED_EARLY, "method": "exponential"}),
    "hnbue": ("hnbue", ONE, {}),
    "shortfall": ("shortfall", ONE, {}),
    "shortfall weibull": ("shortfall", ONE, {"family": "weibull", "event": CENSORED_EARLY}),
    "shortfall truncated": ("shortfall", ONE, {"truncation": 0.05, "scaled": False}),
    "tail": ("tail", TWO, {"alternative": "x>y"}),
    "tail exact": ("tail", (X[:3], Y[:4]), {"alternative": "x>y"}),
    "tail asymptotic": ("tail", TWO, {"alternative": "x>y", "method": "asymptotic"}),
    "umbrella": ("umbrella", GROUPS, {}),
    "umbrella bootstrap": ("umbrella", GROUPS, {"method": "bootstrap", "peak": 1}),
    "mack wolfe": ("mack_wolfe", GROUPS, {}),
    "mack wolfe asymptotic": ("mack_wolfe", GROUPS, {"method": "asymptotic", "peak": 1}),
    "jonckheere": ("jonckheere", GROUPS, {}),
    "jonckheere asymptotic": ("jonckheere", GROUPS, {"method": "asymptotic"}),
}
PATHS = "jax", "numpy", "functional"

_STUDY = {"n_replications": 20, "n_resamples": N_RESAMPLES, "rng": SEED}
_SHIFTED = [stats.expon(scale=2), stats.expon()]
OTHERS = {
    "compare": partial(jo.compare, {"a": X, "b": Y, "c": Z}, rng=SEED, n_resamples=199),
    "fit": partial(jo.fit, X, "weibull", event=CENSORED),
    "fit numpy": partial(jo.fit, X, "weibull", event=CENSORED, backend="numpy"),
    "power": partial(jo.power, jo.icx_test, _SHIFTED, [20, 15], **_STUDY),
    "power pilot": partial(jo.power, jo.icx_test, [X, Y], [20, 15], **_STUDY),
    "power ranks": partial(jo.power, jo.tail_test, _SHIFTED[::-1], 20, **_STUDY),
    "power curve": partial(jo.power_curve, jo.icx_test, _SHIFTED, [15, 30], **_STUDY),
    "sample size": partial(jo.sample_size, jo.icx_test, _SHIFTED, **_STUDY),
}

_DATA = Path(jo.__file__).parent / "datasets"
_WAGES = f"{_DATA}/wages.csv", "--value", "wage", "--by", "union", "--x", "yes", "--y", "no"
_HOURS = f"{_DATA}/air_conditioning.csv", "--value", "hours"
_DOSES = f"{_DATA}/tooth_growth.csv", "--value", "length", "--by", "dose"
COMMANDS = (
    dict.fromkeys(["icx", "ttt", "excess-wealth", "dominance", "lorenz", "mgf"], _WAGES)
    | dict.fromkeys(["tail", "almost-dominance"], _WAGES)
    | dict.fromkeys(["nbue", "hnbue", "shortfall"], _HOURS)
    | dict.fromkeys(["umbrella", "mack-wolfe", "jonckheere", "maximality", "compare"], _DOSES)
    | {"fit": (*_HOURS, "--family", "weibull")}
)


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _default(value):
    return value.__name__ if inspect.isfunction(value) else repr(value)


def _members(thing):
    found = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {name: signature(m) if inspect.isroutine(m) else None for name, m in found.items()}


def names():
    def describe(thing):
        if inspect.ismodule(thing):
            return {name: describe(getattr(thing, name)) for name in thing.__all__}
        return signature(thing) if inspect.isroutine(thing) else _members(thing)

    return describe(jo)


def flags():
    return {
        name: {
            spelling: [parameter.required, list(getattr(parameter.type, "choices", ()))]
            for parameter in command.params
            for spelling in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in program.commands.items()
    }


def command(name):
    resampling = [] if name == "fit" else ["--seed", str(SEED), "--n-resamples", "199"]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert execute([name, *COMMANDS[name], *resampling, "--backend", "numpy", "--json"]) == 0
    return _without_prose(json.loads(output.getvalue()))


def _without_prose(value, key=None):
    """Long arrays are cut short, and sentences are free to improve."""
    if isinstance(value, dict):
        return {k: _without_prose(v, k) for k, v in value.items()}
    if isinstance(value, list):
        return [_without_prose(item) for item in value[:N_KEPT]]
    return None if key in ("hypothesis", "x_label", "y_label") else value


def _described(result):
    fields = {f.name for f in dataclasses.fields(result) if not f.name.startswith("_")}
    attributes = sorted(fields | {name for name in dir(result) if not name.startswith("_")})
    values = _without_prose(result.to_dict(full=True))
    return {"attributes": dict.fromkeys(attributes), "values": values}


def call(name, path):
    stem, arguments, options = CALLS[name]
    is_test = stem != "almost_dominance"
    if path != "functional":
        test = getattr(jo, f"{stem}_test" if is_test else stem)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result = test(*arguments, **options, rng=SEED, n_resamples=N_RESAMPLES, backend=path)
        return _described(result)
    if options.get("method") == "asymptotic":
        return None
    pvalue = getattr(jo.functional, f"{stem}_pvalue" if is_test else "violation_ratio_bound")
    statistic = getattr(jo.functional, f"{stem}_statistic" if is_test else "violation_ratio")
    own = {k: v for k, v in options.items() if k in inspect.signature(statistic).parameters}

    def both(key):
        p = pvalue(key, *arguments, **options, n_resamples=N_RESAMPLES)
        return {"statistic": statistic(*arguments, **own), "pvalue": p}

    with jax.enable_x64(True):
        return jax.tree.map(float, jax.jit(both)(jax.random.key(SEED)))


def other(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return _described(OTHERS[name]())


if __name__ == "__main__":
    record = {"names": names(), "flags": flags()}
    record |= {f"command {name}": command(name) for name in COMMANDS}
    record |= {f"{name}, {path}": call(name, path) for name in CALLS for path in PATHS}
    record |= {name: other(name) for name in OTHERS}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
