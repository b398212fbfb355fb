"""One command from start to end: read the samples, call the library, show the result."""

import dataclasses
import inspect
import json
import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np

import jaxorder

from .._messages import some
from .._results.report import Report
from . import samples
from .messages import Refusal, flag_of, say, spelled
from .readers.request import Request

T = TypeVar("T")

_INTERVALS = "quantile", "survival"
_OF_INTERVALS = "confidence", "given", "method", "side", "n_resamples", "seed"


def run(name: str, given: dict[str, Any]) -> None:
    """Run a subcommand. `given` has all of its flags, with None if unset."""
    keywords = {key: value for key, value in given.items() if value is not None}
    as_json, figure = keywords.pop("json", False), keywords.pop("plot", None)
    if keywords.get("cells") == "none":
        keywords["cells"] = None
    if "pairs" in keywords and "paired" in given:
        keywords["paired"] = True
    request = Request(**_pop(keywords, *(field.name for field in dataclasses.fields(Request))))
    fit_flags = _pop_fit_flags(keywords, figure) if name == "fit" else {}
    if figure and name == "describe":
        raise click.UsageError("describe has no figure; relate --plot draws the two distributions")
    if figure:
        _require_place_for(figure)
    try:
        data = _read(name, given, request)
        keywords |= data.keywords
        if "seed" in keywords:
            keywords["rng"] = keywords.pop("seed")
        if name == "compare":
            keywords["test"] = _pair_test(keywords.pop("test", "dominance"), keywords)
        if name == "rank":  # --by names the column of groups
            keywords["by"] = keywords.pop("summary", "mean")
        result = _call(_public_function(name), data, keywords)
        intervals = _intervals(result, fit_flags)
    except MemoryError:
        raise Refusal("there is not enough memory for these data") from None
    if as_json:
        fields = result.to_dict() | {key: found.to_dict() for key, found in intervals.items()}
        click.echo(json.dumps(_strict(fields), indent=2, allow_nan=False))
    else:
        text = "\n\n".join(_text(shown, data) for shown in (result, *intervals.values()))
        click.echo(f"{text}\n{data.description}".rstrip())
    if figure:
        _save(partial(result.plot, **_pop(fit_flags, "kind")), figure)


def _text(result: object, data: samples.Data) -> str:
    if not isinstance(result, Report):
        return str(result)
    view = result._shown()
    # The description of the data gives the order of the groups too.
    lines = (line for line in view.lines if not line.startswith("Order of the groups "))
    return str(view._replace(lines=[spelled(line, data.names) for line in lines]))


def _pop(keywords: dict[str, T], *names: str) -> dict[str, T]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def _pop_fit_flags(keywords: dict[str, T], figure: Path | None) -> dict[str, T]:
    """Remove and return the flags meant for a fit's methods, refusing any without effect."""
    fit_flags = _pop(keywords, *_INTERVALS, *_OF_INTERVALS, "kind")
    if "kind" in fit_flags and not figure:
        raise click.UsageError("--kind says what --plot draws; give that too")
    if (idle := sorted(fit_flags.keys() - {"kind"})) and fit_flags.keys().isdisjoint(_INTERVALS):
        raise click.UsageError(f"flags such as {flag_of(idle[0])} go with --quantile or --survival")
    return fit_flags


def _intervals(fit: object, asked: dict[str, object]) -> dict[str, Report]:
    """Compute the confidence intervals that --quantile and --survival ask of a fit."""
    found, how = {}, _pop(asked, *_OF_INTERVALS)
    if "seed" in how:
        how["rng"] = how.pop("seed")
    for method, points in _pop(asked, *_INTERVALS).items():
        try:
            found[method] = getattr(fit, method)(points, **how)
        except ValueError as error:
            raise Refusal(spelled(error, {})) from None
    return found


def _against_model(
    x: object,
    order: str = "first",
    family: str = "exponential",
    params: dict[str, float] | None = None,
    t_max: float | None = None,
    **keywords: Any,
) -> Report:
    if t_max is not None and order != "mgf":
        raise click.UsageError("--t-max goes with --order mgf")
    model = family if params is None else getattr(jaxorder.families, family)(**params)
    chosen = order if t_max is None else jaxorder.orders.Mgf(t_max)
    return jaxorder.order_test(chosen, x, model, **keywords)


def _public_function(name: str) -> Callable:
    if name == "model":
        return _against_model
    for public in (name, f"{name}_test"):
        if public in jaxorder.__all__:
            return getattr(jaxorder, public)
    return partial(jaxorder.order_test, name)


def _read(name: str, given: dict[str, Any], request: Request) -> samples.Data:
    try:
        if "groups" in given:
            return samples.groups(request, short_names=name in ("compare", "rank"))
        if name == "describe" and request.value and not (request.by or request.chosen):
            return samples.one(request)
        if name == "band" and request.value and not (request.by or request.chosen):
            if request.paired:
                raise click.UsageError("--paired needs two samples")
            data = samples.one(request)
            return data._replace(arguments=(*data.arguments, None))
        if "x" in given:
            return samples.two(request, is_symmetric=name in ("relate", "describe", "band"))
        return samples.one(request)
    except ValueError as error:  # already in terms of flags
        raise Refusal(str(error)) from None


def _call(call: Callable, data: samples.Data, keywords: dict[str, object]) -> Any:
    """Call the library, and report its errors and warnings in terms of flags."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            result = call(*data.arguments, **keywords)
        except (ValueError, TypeError) as error:
            raise Refusal(spelled(error, data.names)) from None
    for message in dict.fromkeys(spelled(warning.message, data.names) for warning in caught):
        say("warning", message)
    return result


def _pair_test(command: str, keywords: dict[str, object]) -> Callable:
    """Return the test that `compare` applies to each pair, if it takes all the given flags."""
    test = _public_function(command.replace("-", "_"))
    if unknown := sorted(
        keywords.keys() - inspect.signature(test).parameters.keys() - {"alpha", "adjust", "better"}
    ):
        raise click.UsageError(f"--test {command} takes no {some(map(flag_of, unknown))}")
    return test


def _strict(value: object) -> object:
    """Replace NaN by null and infinities by "inf" or "-inf", since JSON has neither."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _require_place_for(figure: Path) -> None:
    """Refuse a path where no figure can be saved, before a long test is run in vain."""
    from matplotlib.backend_bases import FigureCanvasBase

    endings = [f".{ending}" for ending in FigureCanvasBase.get_supported_filetypes()]
    if figure.suffix.lower() not in endings:
        raise click.UsageError(f"--plot needs a file name that ends in one of {some(endings)}")
    if not figure.parent.is_dir():
        raise click.UsageError(f"--plot cannot save in {figure.parent}, which is not a folder")


def _save(plot: Callable, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")  # no window
    with warnings.catch_warnings(record=True) as caught:
        figure = np.ravel(plot())[0].figure
        try:
            figure.savefig(path, dpi=150, bbox_inches="tight")
        except (OSError, RuntimeError, ValueError) as error:
            raise Refusal(f"--plot cannot save {path}: {error}") from None
        finally:
            pyplot.close(figure)
    if caught:  # a font that lacks a script warns for each letter
        say("warning", f"in the figure: {caught[0].message}")
