"""The subcommands: each is one call of the library, and a list of flags."""

from collections.abc import Sequence
from typing import Any

import click

from .. import __version__
from . import flags
from .flags import (
    CENSORING,
    DESIGNS,
    GROUPS,
    NORM,
    NULL,
    ONE_SAMPLE,
    PAIRED,
    TWO_SAMPLES,
    choice,
    flag,
    method,
)
from .messages import FORMATS, say

_FILE_HELP = f"FILE is {FORMATS}. It may be compressed, or - for standard input."
_EXAMPLES = """\b
Examples:
  jaxorder icx wages.csv --value wage --by union --x yes --y no
  jaxorder ttt trial.xlsx --x before --y after --paired
  jaxorder nbue fans.csv --value hours --event failed --plot fans.png
  jaxorder umbrella scores.csv --value score --by age --json
"""
_PAIR_TESTS = ("dominance", "icx", "ttt", "excess-wealth", "lorenz", "mgf")
_DOMINANCE_METHODS = ("bootstrap", "contact", "selective", "delta", "subsampling")


@click.group(epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="jaxorder %(version)s")
def program() -> None:
    """Tests of stochastic orders: is this sample riskier, longer-lived, more unequal or better?"""


def execute(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status. Unlike click's own, an error takes one line."""
    try:
        return program.main(arguments or ["--help"], "jaxorder", standalone_mode=False) or 0
    except click.ClickException as error:
        say("error", error.format_message())
        return error.exit_code
    except click.Abort:
        return 130


class _Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """In sections, as most of the flags are the same for every command."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(flags.section_of(option), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _add(
    name: str, question: str, *own: click.Option, takes: Sequence[str] = (), is_test: bool = True
) -> None:
    """`takes` are the fields of a sample that the call honours."""
    call = name.replace("-", "_") + ("_test" if is_test else "")

    def callback(**given: Any) -> None:
        from .run import run

        run(call, given)

    file = click.Argument(["file"], type=click.Path(exists=True, dir_okay=False, allow_dash=True))
    resampling = () if name == "fit" else flags.RESAMPLING
    shared = [*resampling, flags.BACKEND, *flags.fields(takes), *flags.FILE, *flags.OUTPUT]
    help = f"{question}\n\n{_FILE_HELP}"
    program.add_command(
        _Command(
            name, callback=callback, params=[file, *own, *shared], help=help, short_help=question
        )
    )


_add(
    "icx",
    "Is x no larger or riskier than y?",
    *TWO_SAMPLES,
    NULL,
    NORM,
    method("switched", "pooled"),
    takes=DESIGNS,
)
_add(
    "ttt",
    "Is y at least as long-lived as x?",
    *TWO_SAMPLES,
    NULL,
    NORM,
    PAIRED,
    method("bootstrap", "contact"),
    takes=DESIGNS,
)
_add(
    "excess-wealth",
    "Is x no more spread out to the right than y?",
    *TWO_SAMPLES,
    NULL,
    NORM,
    PAIRED,
    method("bootstrap", "contact"),
    flags.SCALED,
    takes=DESIGNS,
)
_add(
    "dominance",
    "Is y at least as good as x?",
    *TWO_SAMPLES,
    flags.ORDER,
    NULL,
    NORM,
    PAIRED,
    method(*_DOMINANCE_METHODS),
    flags.BLOCK_SIZE,
    takes=DESIGNS + CENSORING,
)
_add("lorenz", "Is x no more unequal than y?", *TWO_SAMPLES, NULL, NORM, PAIRED, takes=DESIGNS)
_add(
    "mgf",
    "Is the exponential premium of x no higher than y's?",
    *TWO_SAMPLES,
    NULL,
    NORM,
    PAIRED,
    flags.T_MAX,
    flags.MGF_GRID,
    takes=DESIGNS,
)
_add(
    "tail",
    "Is y shifted above x, perhaps only in the upper tail?",
    *TWO_SAMPLES,
    choice("alternative", "The shift to look for; put it in quotes.", "x<y", "x>y"),
    choice("statistic", "TS is the closer to Wilcoxon's test.", "TS", "T1S1"),
    flag("max_dimension", "The most components to use.  [default: 10]", type=int),
    method("permutation", "asymptotic"),
)
_add(
    "almost-dominance",
    "How nearly does y dominate x?",
    *TWO_SAMPLES,
    flags.ORDER,
    PAIRED,
    flag("confidence", "The level of the upper bound.  [default: 0.95]", type=float),
    takes=DESIGNS,
    is_test=False,
)
_add(
    "nbue",
    "Is a new item at least as good as a used one?",
    *ONE_SAMPLE,
    NORM,
    method("bootstrap", "exponential"),
    flags.GRID,
    choice("null", "New better, or worse, than used in expectation.", "nbue", "nwue"),
    takes=("event",),
)
_add(
    "hnbue",
    "Are lifetimes no more variable than exponential ones?",
    *ONE_SAMPLE,
    NORM,
    choice("null", "No more, or no less, variable.", "hnbue", "hnwue"),
    takes=("event",),
)
_add(
    "shortfall",
    "Is the right tail no heavier than a fitted model's?",
    *ONE_SAMPLE,
    flags.TRUNCATION,
    NORM,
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
_add(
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
    takes=("weights", "clusters", *CENSORING, "upper"),
    is_test=False,
)
_add(
    "umbrella",
    "Do the distributions rise to a peak and then fall?",
    *GROUPS,
    flags.PEAK,
    flags.SHAPE,
    method("permutation", "bootstrap"),
)
_add(
    "mack-wolfe",
    "Do the ranks rise to a peak and then fall?",
    *GROUPS,
    flags.PEAK,
    flags.SHAPE,
    method("permutation", "asymptotic"),
)
_add(
    "jonckheere",
    "Do the groups rise, or fall, from first to last?",
    *GROUPS,
    method("permutation", "asymptotic"),
    choice("alternative", "The trend to look for.", "increasing", "decreasing", "two-sided"),
)
_add(
    "maximality",
    "Does any group dominate another?",
    *GROUPS,
    flags.ORDER,
    NORM,
    PAIRED,
    method(*_DOMINANCE_METHODS),
    flags.BLOCK_SIZE,
    takes=DESIGNS + CENSORING,
)
_add(
    "compare",
    "Which groups dominate which?",
    *GROUPS,
    choice("test", "The test of each pair.", *_PAIR_TESTS),
    flag("alpha", "The largest chance of any false rejection.  [default: 0.05]", type=float),
    flag("method", "A method of that test.", metavar="NAME"),
    flags.ORDER,
    NORM,
    PAIRED,
    flags.BLOCK_SIZE,
    flags.SCALED,
    flags.T_MAX,
    flags.GRID,
    takes=DESIGNS + CENSORING,
    is_test=False,
)
