"""The program that holds the subcommands: its help, its errors and how a subcommand is added."""

import re
from collections.abc import Sequence
from typing import Any

import click

from .. import __version__
from . import flags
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


def _write(formatter: click.HelpFormatter, rows: Sequence[tuple[str, tuple[str, str]]]) -> None:
    """Each row has the title of its section first."""
    for title in dict.fromkeys(title for title, _ in rows):
        with formatter.section(title):
            formatter.write_dl([row for own, row in rows if own == title])


class _Program(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands: Any = self.commands.values()
        _write(formatter, [(c.section, (c.name, c.short_help)) for c in commands])


class _Command(click.Command):
    section: str

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        records = [(flags.section_of(option), option.get_help_record(ctx)) for option in options]
        _write(formatter, [(title, record) for title, record in records if record])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """The ends of a range may be parted by a space too."""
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
    *own: click.Option,
    takes: Sequence[str] = (),
    n_resamples: int | None = 9999,
) -> None:
    """`takes` are the fields of a sample that the call honours."""

    def callback(**given: Any) -> None:
        from .run import run

        run(name.replace("-", "_"), given)

    file = click.Argument(["file"], type=click.Path(exists=True, dir_okay=False, allow_dash=True))
    resampling = flags.resampling(n_resamples) if n_resamples else ()
    shared = [*resampling, flags.BACKEND, *flags.fields(takes), *flags.FILE, *flags.OUTPUT]
    help = f"{question}\n\n{_FILE_HELP}"
    command = _Command(name, None, callback, [file, *own, *shared], help, short_help=question)
    command.section = section
    program.add_command(command)
