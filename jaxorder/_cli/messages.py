"""What goes to standard error: refusals, notes, and the library's messages in terms of flags."""

from collections.abc import Mapping

import click

from .._messages import Message, Term, Value, quoted

FORMATS = "delimited text, a workbook, Parquet, Arrow, JSON, or a Stata, SPSS or SAS file"
# The keywords whose flags have another name. The last two are those of a fit's methods.
_FLAGS = {"rng": "seed", "p": "quantile", "t": "survival"}


class Refusal(click.ClickException):
    """Input that gives no result."""


def say(kind: str, message: str) -> None:
    click.echo(f"{kind}: {' '.join(message.split())}", err=True)


def note(message: str) -> None:
    say("note", message)


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def spelled(message: str | BaseException, names: Mapping[str, str]) -> str:
    """Say a message, an error or a warning of the library in terms of the command line.

    `names` are the user's names for the call's arguments.

    >>> from jaxorder._messages import argument_named, keyword
    >>> message = argument_named("x") + " has ties; use " + keyword("method", "exact")
    >>> spelled(message, {"x": "pre_test"})
    "'pre_test' has ties; use --method exact"
    """
    if isinstance(message, BaseException) and len(message.args) == 1:
        message = message.args[0]
    if not isinstance(message, Message):
        return str(message)
    return "".join(_term(p, names) if isinstance(p, Term) else p for p in message.parts)


def _term(term: Term, names: Mapping[str, str]) -> str:
    match term.kind:
        case "keyword":
            flag = flag_of(_FLAGS.get(term.name, term.name))
            has_value = term.value is not None and term.value is not True
            return f"{flag} {_as_typed(term.value)}" if has_value else flag
        case "argument":
            return quoted(names[term.name]) if term.name in names else term.name
        case "call":
            return term.name.removesuffix("_test").replace("_", "-")
        case "field":
            return f"{term.name} in --json"
        case "constant":
            return term.name


def _as_typed(value: Value) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return "none" if value is None else value if isinstance(value, str) else f"{value:.12g}"
