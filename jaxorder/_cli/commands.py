"""The program and its subcommands, each of which is one public function and a list of flags."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from .. import __version__, orders
from . import flags
from .flags import BETWEEN, CENSORING, DESIGNS, NORM, PAIRED, TWO_SAMPLES, choice, flag, method
from .messages import FORMATS, say

_ABOUT = "Tests of stochastic orders: is this sample riskier, longer-lived, more unequal or better?"
_FILE_HELP = f"FILE is {FORMATS}. It may be compressed, or - for standard input."
_EXAMPLES = """\b
Examples:
  jaxorder relate wages.csv --value wage --by union --plot wages.png
  jaxorder band wages.csv --value wage --by union --at 5
  jaxorder ttt trial.xlsx --x before --y after --paired
  jaxorder fit fans.csv --value hours --event failed --family weibull
  jaxorder umbrella scores.csv --value score --by age --json
"""
_END_OF_RANGE = re.compile(r"-?(\.?\d.*|inf)|none", re.IGNORECASE)
_ORDERS = [name.replace("_", "-") for name in orders.names()]
_METHODS = "bootstrap", "calibrated", "multiplier", "contact", "selective", "delta", "subsampling"
_NAMED_ORDER = choice("order", "The order whose curves are compared.", *_ORDERS)


def _write(formatter: click.HelpFormatter, rows: Sequence[tuple[str, tuple[str, str]]]) -> None:
    """Write (section title, help entry) pairs, grouped by section."""
    for title in dict.fromkeys(title for title, _ in rows):
        with formatter.section(title):
            formatter.write_dl([row for section, row in rows if section == title])


class _Program(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands = [c for c in self.commands.values() if isinstance(c, _Command)]
        _write(formatter, [(c.section, (str(c.name), str(c.short_help))) for c in commands])


class _Command(click.Command):
    section: str

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        records = [(flags.section_of(option), option.get_help_record(ctx)) for option in options]
        _write(formatter, [(title, record) for title, record in records if record])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Accept `--between 5 10` as well as `--between 5,10`."""
        for i in reversed(range(1, len(args) - 1)):
            ends = args[i : i + 2]
            if args[i - 1] == "--between" and all(map(_END_OF_RANGE.fullmatch, ends)):
                args[i : i + 2] = [",".join(ends)] if "," not in ends[0] else ends
        return super().parse_args(ctx, args)


program = _Program(
    help=_ABOUT,
    epilog=_EXAMPLES,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "token_normalize_func": lambda word: word.replace("_", "-"),  # names as Python has them
    },
)
click.version_option(__version__, message="jaxorder %(version)s")(program)


def execute(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status. Unlike click's own, an error takes one line."""
    try:
        return program.main(arguments or ["--help"], "jaxorder", standalone_mode=False) or 0
    except click.ClickException as error:
        say("error", error.format_message())
        return error.exit_code
    except click.Abort:
        return 130


def add(
    section: str,
    name: str,
    question: str,
    *options: click.Option,
    takes: Sequence[str] = (),
    n_resamples: int | None = 9999,
) -> None:
    """Add a subcommand. `takes` lists the fields of a sample that its function supports."""

    def callback(**given: object) -> None:
        from .run import run

        run(name.replace("-", "_"), given)

    file = click.Argument(["file"], type=click.Path(exists=True, dir_okay=False, allow_dash=True))
    resampling = flags.resampling(n_resamples) if n_resamples else ()
    if all(option in options for option in (*TWO_SAMPLES, PAIRED)):
        takes, options = (*takes, "covariates"), (*options, flags.TARGET)
    shared = [*resampling, flags.BACKEND, *flags.fields(takes), *flags.FILE, *flags.OUTPUT]
    help = f"{question}\n\n{_FILE_HELP}"
    command = _Command(name, None, callback, [file, *options, *shared], help, short_help=question)
    command.section = section
    program.add_command(command)


_two = partial(
    add, "Two samples: which is ahead, where, and by how much", takes=DESIGNS + CENSORING
)
_test = partial(add, "Two samples: test one order")
_lifetimes = partial(add, "One sample of lifetimes or losses")
_groups = partial(add, "Several groups")


def _order_test(
    name: str, question: str, *options: click.Option, first: tuple[str, ...] = ()
) -> None:
    """Add the test of an order. `first` lists methods peculiar to it, the default first."""
    order = getattr(orders, name.replace("-", "_"), orders.first)
    takes = DESIGNS + (CENSORING if isinstance(order, orders.Dominance) else ())
    null = choice("null", "The hypothesis to test; put it in quotes.", "x<=y", "x>=y")
    shared = (
        null,
        BETWEEN,
        NORM,
        PAIRED,
        method(*dict.fromkeys((*first, *_METHODS))),
        flags.BLOCK_SIZE,
    )
    _test(name, question, *TWO_SAMPLES, *options, *shared, flags.CELLS, takes=takes)


_two(
    "relate",
    "Is x higher, riskier or more unequal than y? Start here.",
    *TWO_SAMPLES,
    flag(
        "orders",
        f"Any of {', '.join(_ORDERS)}.  [default: first, second, icx and lorenz, where they apply]",
        type=lambda text: [_NAMED_ORDER.type(n.replace("_", "-")) for n in flags.items(text)],
        metavar="A,B,...",
    ),
    flag("alpha", "The chance of a false finding, for each order.  [default: 0.05]", type=float),
    flag("better", "Lets the text say which is better.", type=click.Choice(["higher", "lower"])),
    BETWEEN,
    PAIRED,
    flags.CELLS,
    n_resamples=999,
)
_two(
    "describe",
    "By how much? Each group's mean, median or other figures, and their differences.",
    *TWO_SAMPLES,
    flag(
        "summaries",
        "Any of mean, median, a percentile such as p90, iqm, gini, superiority, tail_mean(P), "
        "share_below(T), poverty_gap(T), layer(LOW,HIGH), survival(T) and restricted_mean(T); put "
        "brackets in quotes.  [default: mean, median, p10, p90 and superiority; for censored "
        "times, median and restricted_mean]",
        type=lambda text: re.split(r",(?![^(]*\))", text),
        metavar="A,B,...",
    ),
    flag("confidence", "The level of each interval.  [default: 0.95]", type=float),
    PAIRED,
    flags.CELLS,
)
_two(
    "band",
    "Where do x and y differ, and by how much? With --value alone, one curve.",
    *TWO_SAMPLES,
    _NAMED_ORDER,
    flag("confidence", "The band's level.  [default: 0.95]", type=float),
    BETWEEN,
    flags.points("at", "Points in place of a range. One gives an ordinary confidence interval."),
    flags.CELLS,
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
    flags.CELLS,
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
_order_test("quantile", "Is no quantile of x above that of y?", first=("calibrated",))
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
    flag("dimension", "Use just this many components, and do not choose.", type=int),
    method("permutation", "asymptotic"),
)


def _add_monitor() -> None:
    """Add the one subcommand that takes plain streams, and so has no flags for a design."""

    def callback(**given: object) -> int:
        from .monitor import run

        return run(given)

    question = "Can this experiment stop now? It may be asked at any time."
    help = (
        f"{question}\n\nFILE is {FORMATS}; or - for delimited text on standard input, which is "
        "read as it comes until there is a decision. The exit status is 0 if cleared, 3 if "
        "rejected and 4 if undecided."
    )
    options = [
        click.Argument(["file"], type=click.Path(exists=True, dir_okay=False, allow_dash=True)),
        *TWO_SAMPLES,
        choice("order", "The order to watch.", "first", "second", "icx"),
        choice("null", "The hypothesis to test; put it in quotes.", "x<=y", "x>=y"),
        flag("alpha", "The chance of ever deciding wrongly.  [default: 0.05]", type=float),
        flag("margin", "A difference too small to matter; needed to be cleared.", type=float),
        flag(
            "between",
            "The range of the thresholds. second needs the lowest possible value as LOW, and icx "
            "the highest as HIGH.",
            type=BETWEEN.type,
            metavar="LOW,HIGH",
        ),
        flag(
            "state",
            "A JSON file to go on from, if it exists, and to save to. FILE then has new rows only.",
            type=click.Path(dir_okay=False, path_type=Path),
        ),
        *flags.FILE,
        *(option for option in flags.OUTPUT if option.name == "json"),
    ]
    command = _Command("monitor", None, callback, options, help, short_help=question)
    command.section = "Two streams"
    program.add_command(command)


_add_monitor()

_lifetimes(
    "fit",
    "Which member of a family fits these lifetimes best?",
    *flags.ONE_SAMPLE,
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
    choice(
        "method",
        "How the intervals are found. calibrated holds their level with few failures.",
        *("wald", "likelihood", "calibrated"),
    ),
    choice("side", "An interval, or one bound.", "both", "lower", "upper"),
    *flags.resampling(1999),
    choice("kind", "What --plot draws.", "survival", "probability"),
    takes=("weights", "clusters", *CENSORING, "upper"),
    n_resamples=None,
)
_lifetimes(
    "nbue",
    "Is a new item at least as good as a used one?",
    *flags.ONE_SAMPLE,
    NORM,
    method("bootstrap", "exponential", "calibrated"),
    flags.GRID,
    choice("null", "New better, or worse, than used in expectation.", "nbue", "nwue"),
    takes=("event",),
)
_lifetimes(
    "hnbue",
    "Are lifetimes no more variable than exponential ones?",
    *flags.ONE_SAMPLE,
    NORM,
    method("bootstrap", "calibrated"),
    choice("null", "No more, or no less, variable.", "hnbue", "hnwue"),
    takes=("event",),
)
_lifetimes(
    "model",
    "Is the sample no larger than a model, in any order?",
    *flags.ONE_SAMPLE,
    _NAMED_ORDER,
    choice("family", "The model.", *flags.FAMILIES),
    flag(
        "params",
        "Fix the model, as in shape=2,scale=100.  [default: fitted]",
        type=flags.parameters,
        metavar="NAME=VALUE,...",
    ),
    choice("null", "The hypothesis to test; put it in quotes.", "x<=model", "x>=model"),
    *(flags.TRUNCATION, BETWEEN, NORM, flags.T_MAX, method("calibrated", "bootstrap")),
    takes=CENSORING,
)
_lifetimes(
    "shortfall",
    "Is the right tail no heavier than a fitted model's?",
    *flags.ONE_SAMPLE,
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
    *flags.GROUPS,
    choice("test", "The test of each pair.", "dominance", *_ORDERS),
    flag("alpha", "The largest chance of any false rejection.  [default: 0.05]", type=float),
    choice(
        "adjust", "max-t shares one set of resamples, which suits many groups.", "holm", "max-t"
    ),
    flag(
        "better",
        "Whether higher or lower values are better.",
        type=click.Choice(["higher", "lower"]),
    ),
    flag("method", "A method of that test, such as calibrated.", metavar="NAME"),
    *(flags.DEGREE, BETWEEN, NORM, PAIRED, flags.BLOCK_SIZE, flags.SCALED, flags.T_MAX, flags.GRID),
    flags.CELLS,
    takes=DESIGNS + CENSORING,
)
_groups(
    "rank",
    "Which groups could be the best?",
    *flags.GROUPS,
    flag(
        "summary", "The figure to rank by, such as median or iqm.  [default: mean]", metavar="NAME"
    ),
    choice("better", "Which end is rank 1.", "higher", "lower"),
    flag(
        "confidence", "The chance that all the ranges of ranks hold.  [default: 0.95]", type=float
    ),
    PAIRED,
    flags.CELLS,
    takes=("weights", "strata", "clusters", "tasks"),
    n_resamples=1999,
)
_groups(
    "maximality",
    "Does any group dominate another?",
    *flags.GROUPS,
    *(flags.DEGREE, BETWEEN, NORM, PAIRED, method(*_METHODS), flags.BLOCK_SIZE, flags.CELLS),
    takes=DESIGNS + CENSORING,
)
_groups(
    "jonckheere",
    "Do the groups rise, or fall, from first to last?",
    *flags.GROUPS,
    method("permutation", "asymptotic"),
    choice("alternative", "The trend to look for.", "increasing", "decreasing", "two-sided"),
)
_groups(
    "umbrella",
    "Do the distributions rise to a peak and then fall?",
    *flags.GROUPS,
    *(flags.PEAK, flags.SHAPE, method("permutation", "bootstrap")),
)
_groups(
    "mack-wolfe",
    "Do the ranks rise to a peak and then fall?",
    *flags.GROUPS,
    *(flags.PEAK, flags.SHAPE, method("permutation", "asymptotic")),
)
