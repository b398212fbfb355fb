"""The data, the orders and the cells that the tables of error rates share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from scipy import stats

import jaxorder as jo
from jaxorder._statistics.two_sample.methods import Unsound

from .rates import rate

# With 199 resamples, a p-value of at most 0.05 has probability 0.05 exactly for an exact test.
RESAMPLES = 199
REPLICATIONS = 2000
CLEARLY_LIBERAL = 0.07

LONG, LIGHT, HEAVY = stats.expon(), stats.uniform(), stats.lognorm(1.5)
TIED = stats.randint(1, 6)
SETTINGS = {
    "25": (LONG, 25, 25),
    "100": (LONG, 100, 100),
    "1000": (LONG, 1000, 1000),
    "100, 25": (LONG, 100, 25),
    "25, 100": (LONG, 25, 100),
    "light": (LIGHT, 100, 100),
    "heavy": (HEAVY, 100, 100),
    "ties": (TIED, 100, 100),
}


def mean_and_square(values: Any, weights: Any) -> Any:
    return jnp.stack([weights @ values, weights @ values**2])


ORDERS: dict[str, Any] = {name: name for name in jo.orders.names()} | {
    "scaled excess wealth": jo.orders.ExcessWealth(scaled=True),
    "a user's: two moments": mean_and_square,
}


def order_test(name: str, **options: Any) -> Callable:
    return partial(jo.order_test, ORDERS[name], **options)


def shown(value: float) -> str:
    return f"**{100 * value:.1f}**" if value > CLEARLY_LIBERAL else f"{100 * value:.1f}"


def simulated(label: object, test: Callable, design: Any, sizes: Any, **options: Any) -> float:
    options = {"n_replications": REPLICATIONS, "n_resamples": RESAMPLES} | options
    return rate(label, test, design, sizes, **options)


def cell(label: object, test: Callable, design: Any, sizes: Any, **options: Any) -> str:
    try:
        return shown(simulated(label, test, design, sizes, **options))
    except Unsound:
        return "refused"
