"""The orders, the ways to collect data and the methods, and a small set that pairs them all."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxorder as jo
from jaxorder import orders

N_RESAMPLES = 9


@jax.jit  # or the NumPy backend would run it one operation at a time
def moments(values, weights):
    return jnp.stack([weights @ values, weights @ jnp.abs(values - weights @ values)])


class TopMean(orders.ShareOrder):
    def curve(self, q):
        return q.mean - q.integral


# By kind. Each has a range on its own axis.
ORDERS = {
    "values": [
        (orders.first, (0.4, 1.5)),
        (orders.second, (0.35, None)),
        (orders.third, (None, 1.35)),  # within the follow-up of the censored samples
    ],
    "icx": [(orders.icx, (0.05, 1.25))],
    "shares": [
        (orders.ttt, (0.21, 0.9)),
        (orders.lorenz, (None, 0.43)),
        (orders.excess_wealth, (0.52, None)),
        (orders.generalised_lorenz, (0.11, 0.97)),
        (orders.ExcessWealth(scaled=True), (0.33, 0.81)),
        (TopMean(), (0.13, 0.77)),
    ],
    "rates": [(orders.Mgf(grid=4), (0.3, 0.8))],
    "points": [(moments, (0.5, None))],
}
METHODS = (
    *("bootstrap", "contact", "selective", "delta", "subsampling"),
    *("multiplier", "calibrated", "switched", "pooled"),
)


def _some_fail(rng, n):
    return (rng.random(n) < 0.7) | (np.arange(n) < 2)


# The fields of sample i, of n rows with these values.
COLLECTIONS = {
    "rows": lambda rng, n, i, v: {},
    "pairs": lambda rng, n, i, v: {},
    "counts": lambda rng, n, i, v: {"counts": np.resize([300, 2, 41, 170, 9], n)},
    "weights": lambda rng, n, i, v: {"weights": rng.uniform(0.3, 3, n)},
    "own clusters": lambda rng, n, i, v: {"clusters": np.arange(n) % 7 + 7 * i},
    "survey": lambda rng, n, i, v: {
        "weights": rng.uniform(0.3, 3, n),
        "clusters": np.arange(n) % 14,
        "strata": np.arange(n) % 2,
    },
    "replicates": lambda rng, n, i, v: {"replicates": rng.poisson(1.0, (n, 20))},
    "tasks": lambda rng, n, i, v: {"tasks": np.arange(n) % 4},
    "seeds": lambda rng, n, i, v: {"tasks": np.arange(n) % 4, "clusters": np.arange(n) % 7 + 7 * i},
    "series": lambda rng, n, i, v: {"serial": 3},
    "censored": lambda rng, n, i, v: {"event": _some_fail(rng, n)},
    "late entry": lambda rng, n, i, v: {
        "event": _some_fail(rng, n),
        "entry": np.where(np.arange(n) % 3 == 2, np.floor(5 * v) / 10, 0),
    },
}


class Combination(NamedTuple):
    order: object
    collection: str
    method: str
    norm: float = np.inf
    between: tuple | None = None
    paired: bool = False

    def __str__(self):
        name = getattr(self.order, "name", "function")
        words = name, self.collection, self.method, f"L{self.norm:g}"
        return "-".join([*words, *["between"] * bool(self.between), *["paired"] * self.paired])

    def samples(self, seed=0, unit=1.0, rounded=False):
        """Lifetimes whose curves cross, so that no statistic is 0."""
        rng, drawn = np.random.default_rng(seed), []
        shapes = (23, 0.9, 1.9), (23 if self.paired else 17, 3.0, 1.0)
        for i, (n, shape, scale) in enumerate(shapes):
            values = scale * rng.weibull(shape, n) + 0.01
            values = np.ceil(10 * values) / 10 if rounded else values
            own = np.random.default_rng([seed, 0 if self.paired else i])
            fields = COLLECTIONS[self.collection](own, n, i * (not self.paired), values)
            fields |= {"entry": unit * fields["entry"]} if "entry" in fields else {}
            drawn.append(jo.Sample(unit * values, **fields))
        return drawn

    def run(self, samples, unit=1.0, **options):
        between = self.between
        if between and getattr(self.order, "degree", None):
            between = [end and unit * end for end in between]
        own = {"method": self.method, "norm": self.norm, "between": between, "paired": self.paired}
        own |= {"rng": 7, "n_resamples": N_RESAMPLES}
        return jo.order_test(self.order, *samples, **own | options)


def is_valid(kind, collection, method):
    if collection in ("censored", "late entry") and kind != "values":
        return False
    plain = collection in ("rows", "pairs", "counts")
    return {
        "subsampling": collection in ("rows", "pairs", "series"),
        "multiplier": plain and kind in ("values", "icx", "rates"),
        "calibrated": collection not in ("survey", "replicates", "tasks", "seeds", "series"),
        "switched": collection in ("rows", "counts") and kind == "icx",
        "pooled": collection in ("rows", "counts") and kind == "icx",
    }.get(method, True)


ALL = list(itertools.product(ORDERS, COLLECTIONS, METHODS))


def _pairs(choice):
    """The refinements of the bootstrap draw as it does, and icx is one more order on values."""
    kind, collection, method = choice
    drawn_as = "bootstrap" if method in ("contact", "selective", "delta") else method
    family = "values" if kind == "icx" else kind
    weighs = collection if collection in ("rows", "pairs", "censored", "counts") else "unequal"
    return {(kind, method), (collection, drawn_as), (family, weighs, drawn_as == "calibrated")}


def pairwise():
    """Greedily. Orders of one kind, norms and ranges take turns."""
    valid = [choice for choice in ALL if is_valid(*choice)]
    left = set().union(*map(_pairs, valid))
    turns = {kind: itertools.cycle(own) for kind, own in ORDERS.items()}
    for i in itertools.count():
        kind, collection, method = best = max(valid, key=lambda c: len(_pairs(c) & left))
        if not _pairs(best) & left:
            return
        left -= _pairs(best)
        (order, between), norm = next(turns[kind]), (np.inf, 1, np.inf, 2, 2.5)[i % 5]
        yield Combination(
            order, collection, method, norm, between if i % 4 == 1 else None, collection == "pairs"
        )
