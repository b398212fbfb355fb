"""The command `monitor`, which reads a pipe as it comes, and tells its verdict by exit status."""

import csv
import itertools
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .._api.monitor import Monitor
from .._data.tables.frames import key_of
from .._data.tables.numerals import number_or_key
from .._messages import quoted, some
from . import samples
from .messages import Refusal, flag_of, say, spelled
from .readers.request import Request

CLEARED, REJECTED, UNDECIDED = 0, 3, 4  # 1 and 2 are errors, as for every command
_OPTIONS = "order", "null", "alpha", "margin", "between"


def run(given: dict[str, Any]) -> int:
    """Run the command and return its exit status. `given` has all its flags, None if unset."""
    keywords = {key: value for key, value in given.items() if value is not None}
    as_json, path = keywords.pop("json", False), keywords.pop("state", None)
    options = {name: keywords.pop(name) for name in _OPTIONS if name in keywords}
    request = Request(**keywords, paired="by" not in keywords)
    if len(request.chosen) < 2 or (request.value is None) != (request.by is None):
        raise click.UsageError("pass --x and --y: two columns, or two groups of --value and --by")
    if request.file == "-":
        for name in keywords.keys() - {"file", "x", "y", "value", "by"}:
            raise click.UsageError(f"{flag_of(name)} is for a file; a pipe holds plain numbers")
    if path and not path.parent.is_dir():
        raise click.UsageError(f"--state cannot save in {path.parent}, which is not a folder")
    names = {"x": str(request.x), "y": str(request.y)}
    try:
        monitor = _restored(path, options) if path and path.exists() else Monitor(**options)
        if request.file == "-":
            _follow(monitor, request, names)
        else:
            monitor.update(*samples.two(request, is_symmetric=False).arguments)
    except ValueError as error:
        raise Refusal(spelled(error, names)) from None
    stored = json.dumps(monitor.to_dict(), allow_nan=False)
    if path:
        _save(stored, path)
    click.echo(stored if as_json else f"{monitor}\nx is {names['x']}; y is {names['y']}")
    return REJECTED if monitor.rejected else CLEARED if monitor.cleared else UNDECIDED


def _restored(path: Path, options: dict[str, Any]) -> Monitor:
    """Load a monitor, and refuse flags that would change its test midway."""
    try:
        monitor = Monitor.from_dict(json.loads(path.read_bytes()))
    except (OSError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise Refusal(f"--state {path} is damaged, or cannot be read: {error}") from None
    kept = monitor.to_dict()["options"]
    asked = Monitor(**kept | options).to_dict()["options"]
    for name in (name for name in options if asked[name] != kept[name]):
        raise Refusal(
            f"{flag_of(name)} cannot change once a monitor has started, and {path} has {kept[name]}"
        )
    return monitor


def _save(text: str, path: Path) -> None:
    """Replace the file in one step, so that an interruption leaves the old state whole."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise Refusal(f"--state cannot save {path}: {error.strerror}") from None


def _follow(monitor: Monitor, request: Request, names: dict[str, str]) -> None:
    """Update the monitor with each row of standard input, until it decides or the input ends."""
    rows = _arrivals(request)
    while not (monitor.rejected or monitor.cleared) and (arrival := next(rows, None)):
        try:
            monitor.update(**arrival[1])
        except ValueError as error:
            raise Refusal(f"line {arrival[0]}: {spelled(error, names)}") from None


def _arrivals(request: Request) -> Iterator[tuple[int, dict[str, float]]]:
    """Yield the number of each line of delimited text, and its values by stream."""
    header = sys.stdin.readline().removeprefix("\ufeff")
    if not header.strip():
        raise Refusal("the input must start with a line of column names")
    rows = csv.reader(
        itertools.chain([header], sys.stdin), delimiter=max(",\t;|", key=header.count)
    )
    columns = next(rows)

    def position(name: object) -> int:
        found = [i for i, column in enumerate(columns) if key_of(column) == key_of(name)]
        if len(found) != 1:
            listed = some(map(quoted, columns))
            raise Refusal(f"the input needs one column named {quoted(name)}; it has {listed}")
        return found[0]

    streams = {"x": request.x, "y": request.y}
    if number_or_key(request.x) == number_or_key(request.y):
        raise Refusal(f"{quoted(request.x)} is given twice")
    at = {stream: position(request.value or name) for stream, name in streams.items()}
    by = None if request.by is None else position(request.by)
    unseen = dict(streams) if request.by else {}
    for cells in filter(None, rows):
        if len(cells) != len(columns):
            raise Refusal(f"line {rows.line_num} has {len(cells)} cells, and not {len(columns)}")
        values = {}
        for stream, name in streams.items():
            if by is None or number_or_key(cells[by]) == number_or_key(name):
                values[stream] = _number(cells[at[stream]], rows.line_num)
                unseen.pop(stream, None)
        yield rows.line_num, values
    for name in unseen.values():
        say("warning", f"no row of the input has the group {quoted(name)}")


def _number(cell: str, line: int) -> float:
    try:
        number = float(cell)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Refusal(f"line {line}: {quoted(cell)} is not a plain, finite number")
    return number
