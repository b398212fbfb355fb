"""The subcommands: each is one call of the library, and a list of flags."""

from functools import partial

import click

from .. import orders
from . import flags
from .flags import (
    BETWEEN,
    CENSORING,
    DESIGNS,
    GROUPS,
    NORM,
    ONE_SAMPLE,
    PAIRED,
    TWO_SAMPLES,
    choice,
    flag,
    method,
)
from .program import add, execute, program

__all__ = ["execute", "program"]

_ORDERS = [name.replace("_", "-") for name in orders.names()]
_METHODS = "bootstrap", "calibrated", "multiplier", "contact", "selective", "delta", "subsampling"
_NAMED_ORDER = choice("order", "The order whose curves are compared.", *_ORDERS)

_two = partial(
    add, "Two samples: which is ahead, where, and by how much", takes=DESIGNS + CENSORING
)
_test = partial(add, "Two samples: test one order")
_lifetimes = partial(add, "One sample of lifetimes or losses")
_groups = partial(add, "Several groups")


def _order_test(name: str, question: str, *own: click.Option, first: tuple[str, ...] = ()) -> None:
    """`first` are the order's own methods, of which the first is its default."""
    order = getattr(orders, name.replace("-", "_"), orders.first)
    takes = DESIGNS + (CENSORING if isinstance(order, orders.Dominance) else ())
    null = choice("null", "The hypothesis to test; put it in quotes.", "x<=y", "x>=y")
    shared = null, BETWEEN, NORM, PAIRED, method(*first, *_METHODS), flags.BLOCK_SIZE
    _test(name, question, *TWO_SAMPLES, *own, *shared, takes=takes)


_two(
    "relate",
    "Is x better, riskier or more unequal than y? Start here.",
    *TWO_SAMPLES,
    flag(
        "orders",
        f"Any of {', '.join(_ORDERS)}.  [default: first, second, icx and lorenz, where they apply]",
        type=lambda text: [_NAMED_ORDER.type(n.replace("_", "-")) for n in flags.items(text)],
        metavar="A,B,...",
    ),
    flag("alpha", "The chance of a false finding, for each order.  [default: 0.05]", type=float),
    BETWEEN,
    PAIRED,
    n_resamples=999,
)
_two(
    "band",
    "Where do x and y differ, and by how much?",
    *TWO_SAMPLES,
    _NAMED_ORDER,
    flag("confidence", "The band's level.  [default: 0.95]", type=float),
    BETWEEN,
    flags.points("at", "Points in place of a range. One gives an ordinary confidence interval."),
    PAIRED,
)
_two(
    "confirm",
    "Is there evidence for an order, over a range?",
    *TWO_SAMPLES,
    _NAMED_ORDER,
    choice("alternative", "What is to be confirmed; put it in quotes.", "x<y", "x>y"),
    BETWEEN,
    PAIRED,
)
_two(
    "almost-dominance",
    "How nearly does y dominate x?",
    *TWO_SAMPLES,
    flags.DEGREE,
    PAIRED,
    flag("confidence", "The level of the upper bound.  [default: 0.95]", type=float),
    takes=DESIGNS,
)

_order_test("dominance", "Is y at least as good as x?", flags.DEGREE)
_order_test("icx", "Is x no larger or riskier than y?", first=("switched", "pooled"))
_order_test("ttt", "Is y at least as long-lived as x?")
_order_test("excess-wealth", "Is x no more spread out to the right than y?", flags.SCALED)
_order_test("lorenz", "Is x no more unequal than y?")
_order_test(
    "mgf",
    "Is the exponential premium of x no higher than y's?",
    flags.T_MAX,
    flag("grid", "The number of equal steps of t.  [default: 16]", type=int),
)
for _name in _ORDERS:
    if _name not in program.commands:  # an order needs no entry above
        _order_test(_name, f"{getattr(orders, _name.replace('-', '_')).words.title}.")
_test(
    "tail",
    "Is y shifted above x, perhaps only in the upper tail?",
    *TWO_SAMPLES,
    choice("alternative", "The shift to look for; put it in quotes.", "x<y", "x>y"),
    choice("statistic", "TS is the closer to Wilcoxon's test.", "TS", "T1S1"),
    flag("max_dimension", "The most components to use.  [default: 10]", type=int),
    method("permutation", "asymptotic"),
)

_lifetimes(
    "fit",
    "Which member of a family fits these lifetimes best?",
    *ONE_SAMPLE,
    flags.TRUNCATION,
    click.Option(
        ["--family"],
        help="The model.",
        type=click.Choice(flags.FAMILIES, case_sensitive=False),
        required=True,
    ),
    flags.points("quantile", "Also give the time by which this share fails: 0.1 for the 10% life."),
    flags.points("survival", "Also give the share that outlasts this time."),
    flag("given", "For both, count only those that have outlasted this time.", type=float),
    flag("confidence", "The level of their intervals.  [default: 0.95]", type=float),
    choice("kind", "What --plot draws.", "survival", "probability"),
    takes=("weights", "clusters", *CENSORING, "upper"),
    n_resamples=None,
)
_lifetimes(
    "nbue",
    "Is a new item at least as good as a used one?",
    *ONE_SAMPLE,
    NORM,
    method("bootstrap", "exponential", "calibrated"),
    flags.GRID,
    choice("null", "New better, or worse, than used in expectation.", "nbue", "nwue"),
    takes=("event",),
)
_lifetimes(
    "hnbue",
    "Are lifetimes no more variable than exponential ones?",
    *ONE_SAMPLE,
    NORM,
    method("bootstrap", "calibrated"),
    choice("null", "No more, or no less, variable.", "hnbue", "hnwue"),
)
_lifetimes(
    "shortfall",
    "Is the right tail no heavier than a fitted model's?",
    *ONE_SAMPLE,
    flags.TRUNCATION,
    NORM,
    method("bootstrap", "calibrated"),
    flags.GRID,
    choice("family", "The model.", *flags.FAMILIES),
    choice("null", "The hypothesis to test; put it in quotes.", "x<=model", "x>=model"),
    click.Option(
        ["--scaled/--no-scaled"],
        default=None,
        help="Divide each curve by its mean.  [default: scaled]",
    ),
    takes=CENSORING,
)

_groups(
    "compare",
    "Which groups dominate which?",
    *GROUPS,
    choice("test", "The test of each pair.", "dominance", *_ORDERS),
    flag("alpha", "The largest chance of any false rejection.  [default: 0.05]", type=float),
    flag("method", "A method of that test, such as calibrated.", metavar="NAME"),
    *(flags.DEGREE, BETWEEN, NORM, PAIRED, flags.BLOCK_SIZE, flags.SCALED, flags.T_MAX, flags.GRID),
    takes=DESIGNS + CENSORING,
)
_groups(
    "maximality",
    "Does any group dominate another?",
    *GROUPS,
    *(flags.DEGREE, BETWEEN, NORM, PAIRED, method(*_METHODS), flags.BLOCK_SIZE),
    takes=DESIGNS + CENSORING,
)
_groups(
    "jonckheere",
    "Do the groups rise, or fall, from first to last?",
    *GROUPS,
    method("permutation", "asymptotic"),
    choice("alternative", "The trend to look for.", "increasing", "decreasing", "two-sided"),
)
_groups(
    "umbrella",
    "Do the distributions rise to a peak and then fall?",
    *GROUPS,
    *(flags.PEAK, flags.SHAPE, method("permutation", "bootstrap")),
)
_groups(
    "mack-wolfe",
    "Do the ranks rise to a peak and then fall?",
    *GROUPS,
    *(flags.PEAK, flags.SHAPE, method("permutation", "asymptotic")),
)
