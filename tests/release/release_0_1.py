"""The calls whose results `record.json` holds for release 0.1.0."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from release_probe import DATA, N_RESAMPLES, SEED, call, command, other
from scipy import stats

import jaxorder as jo

RECORD = "record.json"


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

_WAGES = f"{DATA}/wages.csv", "--value", "wage", "--by", "union", "--x", "yes", "--y", "no"
_HOURS = f"{DATA}/air_conditioning.csv", "--value", "hours"
_DOSES = f"{DATA}/tooth_growth.csv", "--value", "length", "--by", "dose"
COMMANDS = (
    dict.fromkeys(["icx", "ttt", "excess-wealth", "dominance", "lorenz", "mgf"], _WAGES)
    | dict.fromkeys(["tail", "almost-dominance"], _WAGES)
    | dict.fromkeys(["nbue", "hnbue", "shortfall"], _HOURS)
    | dict.fromkeys(["umbrella", "mack-wolfe", "jonckheere", "maximality", "compare"], _DOSES)
    | {"fit": (*_HOURS, "--family", "weibull")}
)
_RESAMPLING = dict.fromkeys(COMMANDS, ("--seed", str(SEED), "--n-resamples", "199")) | {"fit": ()}

CASES = (
    {f"command {k}": partial(command, k, *v, *_RESAMPLING[k]) for k, v in COMMANDS.items()}
    | {f"{k}, {path}": partial(call, *v, path) for k, v in CALLS.items() for path in PATHS}
    | {k: partial(other, v) for k, v in OTHERS.items()}
)
