"""What goes to standard error: refusals, notes, and the library's messages in terms of flags."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import click

_SHOWN = 20
_KEYWORDS = "n_resamples|block_size|max_dimension|t_max|norm|grid|order|alpha|confidence|truncation"


class Refusal(click.ClickException):
    """Input that gives no result."""


def say(kind: str, message: str) -> None:
    click.echo(f"{kind}: {' '.join(message.split())}", err=True)


def note(message: str) -> None:
    say("note", message)


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def some(items: Iterable[str], limit: int = _SHOWN) -> str:
    shown = list(islice(items, limit + 1))
    return ", ".join(shown[:limit]) + (", ..." if len(shown) > limit else "")


def rows_phrase(rows: Sequence[int]) -> str:
    """
    >>> rows_phrase([7]), rows_phrase([2, 3, 5, 8])
    ('row 7', '4 rows (2, 3, 5, ...)')
    """
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows ({some(map(str, rows), 3)})"


def reworded(message: str, names: Mapping[str, str]) -> str:
    """A message of the library, with flags for its keywords and `names` for x and y.

    >>> reworded('x has ties; use method="permutation"', {"x": "hours"})
    "'hours' has ties; use --method permutation"
    """
    message = re.sub(r'\b([a-z_]+)="?([\w.+-]+)"?', lambda m: f"{flag_of(m[1])} {m[2]}", message)
    message = re.sub(rf"^({_KEYWORDS})\b|\b(event|method)(?= must)", _as_flag, message)
    message = re.sub(r"groups\[(.*?)\]", r"\1", message)
    message = message.replace("math.inf", "inf").replace("the result's n_failed", "--json")
    subject = r"\b[xy](?= (?:has|is|did|must) )"
    return re.sub(subject, lambda m: quoted(names[m[0]]) if m[0] in names else m[0], message)


def _as_flag(match: re.Match[str]) -> str:
    return flag_of(match[0])
