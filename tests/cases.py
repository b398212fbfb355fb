"""Every call, with its options and data, for the tests that all of them must pass."""

import inspect
from dataclasses import dataclass, field, replace
from functools import partial

import jax.numpy as jnp
import numpy as np

import jaxorder as jo

SIZES = (23, 17, 11)
N_RESAMPLES = 99


def moments(values, weights):
    centred = values - weights @ values
    return jnp.stack([weights @ values, weights @ jnp.abs(centred)])


@dataclass(frozen=True)
class Case:
    name: str
    n_samples: int
    options: dict = field(default_factory=dict)
    censored: bool = False
    before: tuple = ()
    ranks: bool = False
    any_sign: bool = False  # defined for negative values
    shift_free: bool = False
    agreement: float = 1e-9  # between the backends

    def __str__(self):
        words = [f"{k}={v}" for k, v in self.options.items()] + ["censored"] * self.censored
        return "-".join([self.name, *words])

    def with_options(self, **options):
        return replace(self, options=self.options | options)

    @property
    def call(self):
        return partial(getattr(jo, self.public_name), *self.before)

    @property
    def public_name(self):
        return self.name if self.name == "almost_dominance" else f"{self.name}_test"

    @property
    def paired(self):
        return self.options.get("paired", False)

    def samples(self, seed=0):
        """Lifetimes that break each null a little, so that no statistic is 0."""
        rng = np.random.default_rng(seed)
        sizes = [SIZES[0]] * self.n_samples if self.paired else SIZES[: self.n_samples]
        if self.ranks:
            return [rng.gamma(2 + i, size=n) for i, n in enumerate(sizes)]
        shapes = (0.8, 2.0, 1.2) if self.name != "dominance" else (2.0, 0.8)
        scales = (1.6, 1.0, 1.3) if self.name != "dominance" else (1.3, 1.0)
        return [
            s * rng.weibull(a, n) + 0.01 for n, a, s in zip(sizes, shapes, scales, strict=False)
        ]

    def event(self, size):
        return {"event": np.arange(size) % 4 != 1} if self.censored else {}

    def arguments(self, samples):
        return [samples] if self.n_samples > 2 else samples

    def run(self, samples, **options):
        event = self.event(np.shape(samples[0])[-1])
        options = {"rng": 7, "n_resamples": N_RESAMPLES} | event | self.options | options
        return self.call(*self.arguments(samples), **options)

    def function(self, kind, module=None):
        """The statistic or the p-value as a function of the samples, with the options it takes."""
        special = {"statistic": "violation_ratio", "pvalue": "violation_ratio_bound"}
        name = special[kind] if self.name == "almost_dominance" else f"{self.name}_{kind}"
        function = getattr(module or jo.functional, name)
        takes = inspect.signature(function).parameters
        options = {k: v for k, v in self.options.items() if k in takes}

        def of(samples, *key, **more):
            event = self.event(len(samples[0]))
            return function(
                *key, *self.before, *self.arguments(samples), **options, **event, **more
            )

        return of


def outputs(result):
    """The statistic, the p-value and the resampled values, or what stands for them."""
    if hasattr(result, "violation_ratio"):
        return result.violation_ratio, result.upper_bound, result.bootstrap_distribution
    return result.statistic, result.pvalue, result.null_distribution


ICX = Case("icx", 2, any_sign=True, shift_free=True)
TTT = Case("ttt", 2, shift_free=True)
EXCESS_WEALTH = Case("excess_wealth", 2, any_sign=True, shift_free=True)
DOMINANCE = Case("dominance", 2, {"order": 2}, any_sign=True, shift_free=True)
NBUE = Case("nbue", 1)
CENSORED = replace(NBUE, censored=True)
SHORTFALL = Case("shortfall", 1, {"family": "weibull"}, censored=True, agreement=1e-5)
TAIL = Case("tail", 2, ranks=True, any_sign=True, shift_free=True)
UMBRELLA, MACK_WOLFE, JONCKHEERE = (
    replace(TAIL, name=name, n_samples=3) for name in ("umbrella", "mack_wolfe", "jonckheere")
)
ALMOST = Case("almost_dominance", 2, any_sign=True, shift_free=True)

# One for each call. A new test joins here, and so passes the whole contract.
CALLS = [
    ICX,
    TTT,
    EXCESS_WEALTH,
    DOMINANCE,
    Case("lorenz", 2),
    Case("mgf", 2, any_sign=True, shift_free=True),
    Case("order", 2, before=(moments,), any_sign=True),
    ALMOST,
    Case("maximality", 3, any_sign=True, shift_free=True),
    NBUE,
    CENSORED,
    Case("hnbue", 1),
    SHORTFALL,
    TAIL,
    UMBRELLA,
    MACK_WOLFE,
    JONCKHEERE,
]

# Other options. Those of the two-sample orders are crossed in `orders/combinations.py`.
VARIANTS = [
    ICX.with_options(norm=2.5, null="x>=y", method="pooled"),
    TTT.with_options(norm=2, paired=True, method="contact"),
    DOMINANCE.with_options(order=4, norm=2, method="subsampling"),
    ALMOST.with_options(order=2, paired=True),
    NBUE.with_options(null="nwue", norm=1, method="exponential"),
    CENSORED.with_options(method="exponential", grid=50),
    Case("shortfall", 1, {"null": "x>=model"}),
    TAIL.with_options(statistic="T1S1", alternative="x>y", max_dimension=4),
    UMBRELLA.with_options(method="bootstrap", shape="valley", peak=1),
    MACK_WOLFE.with_options(shape="valley", peak=1),
]
