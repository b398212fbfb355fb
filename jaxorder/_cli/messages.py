"""What goes to standard error: refusals, notes, and the library's messages in terms of flags."""

import re
from collections.abc import Mapping

import click

from .._phrases import quoted

FORMATS = "delimited text, a workbook, Parquet, Arrow, JSON, or a Stata, SPSS or SAS file"

_KEYWORDS = (
    "n_resamples|block_size|max_dimension|t_max|norm|grid|orders?|alpha|confidence|truncation|"
    "between|at(?= must)|given"
)


class Refusal(click.ClickException):
    """Input that gives no result."""


def say(kind: str, message: str) -> None:
    click.echo(f"{kind}: {' '.join(message.split())}", err=True)


def note(message: str) -> None:
    say("note", message)


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def with_flags(text: str) -> str:
    """With flags for the keywords that a printed result may name."""
    text = re.sub(r'\bmethod="(\w+)"', r"--method \1", text)
    return re.sub(r"\bbetween=\((\S+), (\S+?)\)", _as_range, text)


def reworded(message: str, names: Mapping[str, str]) -> str:
    """A message of the library, with flags for its keywords and `names` for x and y.

    >>> reworded('x has ties; use method="permutation"', {"x": "hours"})
    "'hours' has ties; use --method permutation"
    """
    message = with_flags(message)
    message = re.sub(r'\b([a-z_]+)="?([\w.+-]+)"?', lambda m: f"{flag_of(m[1])} {m[2]}", message)
    message = re.sub(rf"^({_KEYWORDS})\b|\b(event|method|serial)(?= must)", _as_flag, message)
    message = re.sub(r"groups\[(.*?)\]", r"\1", message)
    message = re.sub(r"\b([a-z_]+)_test\b", lambda m: m[1].replace("_", "-"), message)
    message = message.replace("almost_dominance", "almost-dominance")
    message = message.replace("math.inf", "inf").replace("the result's n_failed", "--json")
    subject = r"\b[xy](?= (?:has|is|did|must) )"
    return re.sub(subject, lambda m: quoted(names[m[0]]) if m[0] in names else m[0], message)


def _as_flag(match: re.Match[str]) -> str:
    return flag_of(match[0])


def _as_range(match: re.Match[str]) -> str:
    ends = (end.removesuffix(".0") for end in match.groups())
    return "--between " + ",".join(end.replace("None", "none") for end in ends)
