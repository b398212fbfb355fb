"""One command from start to end: read the samples, call the library, show the result."""

import dataclasses
import inspect
import json
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

import jaxorder

from .._phrases import some
from . import samples
from .messages import Refusal, flag_of, reworded, say
from .request import Request


def run(name: str, given: dict[str, Any]) -> None:
    """Run the call `name`. `given` has all the flags of its subcommand, with None if unset."""
    keywords = {key: value for key, value in given.items() if value is not None}
    as_json, figure = keywords.pop("json", False), keywords.pop("plot", None)
    about_data = keywords.keys() & {field.name for field in dataclasses.fields(Request)}
    request = Request(**{key: keywords.pop(key) for key in about_data})
    if figure:
        _require_place_for(figure)
    try:
        data = _read(name, given, request)
        keywords |= data.keywords
        if "seed" in keywords:
            keywords["rng"] = keywords.pop("seed")
        if name == "compare":
            keywords["test"] = _pair_test(keywords.pop("test", "dominance"), keywords)
        result = _call(getattr(jaxorder, name), data, keywords)
    except MemoryError:
        raise Refusal("there is not enough memory for these data") from None
    if as_json:
        click.echo(json.dumps(_strict(result.to_dict()), indent=2, allow_nan=False))
    else:
        click.echo(f"{result}\n{data.description}".rstrip())
    if figure:
        _save(result, figure)


def _read(name: str, given: dict[str, Any], request: Request) -> samples.Data:
    try:
        if "groups" in given:
            return samples.groups(request, short_names=name == "compare")  # they head a table
        return samples.two(request) if "x" in given else samples.one(request)
    except ValueError as error:  # already in terms of flags
        raise Refusal(str(error)) from None


def _call(call: Callable, data: samples.Data, keywords: dict[str, Any]) -> Any:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            result = call(*data.arguments, **keywords)
        except (ValueError, TypeError) as error:
            raise Refusal(reworded(str(error), data.names)) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say("warning", reworded(message, data.names))
    return result


def _pair_test(command: str, keywords: dict[str, Any]) -> Callable:
    test = getattr(jaxorder, f"{command.replace('-', '_')}_test")
    if unknown := sorted(keywords.keys() - inspect.signature(test).parameters.keys() - {"alpha"}):
        raise click.UsageError(f"--test {command} takes no {some(map(flag_of, unknown))}")
    return test


def _strict(value: Any) -> Any:
    """JSON has no such numbers, so NaN becomes null and an infinity "inf" or "-inf"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _require_place_for(figure: Path) -> None:
    """Checked first, as the test may take long."""
    from matplotlib.backend_bases import FigureCanvasBase

    endings = [f".{ending}" for ending in FigureCanvasBase.get_supported_filetypes()]
    if figure.suffix.lower() not in endings:
        raise click.UsageError(f"--plot needs a file name that ends in one of {some(endings)}")
    if not figure.parent.is_dir():
        raise click.UsageError(f"--plot cannot save in {figure.parent}, which is not a folder")


def _save(result: Any, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")  # no window
    with warnings.catch_warnings(record=True) as caught:
        figure = np.ravel(result.plot())[0].figure
        try:
            figure.savefig(path, dpi=150, bbox_inches="tight")
        except (OSError, RuntimeError, ValueError) as error:
            raise Refusal(f"--plot cannot save {path}: {error}") from None
        finally:
            pyplot.close(figure)
    if caught:  # a font that lacks a script warns for each letter
        say("warning", f"in the figure: {caught[0].message}")
