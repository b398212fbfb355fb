"""`order_test` of one sample against a model: reading the model, and refusing what has no curve."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _options
from .._data import Inputs, read, read_lifetimes
from .._data.sample import given_name
from .._messages import keyword
from .._options import Options
from .._resampling.engine import Outcome
from .._results.fit import Fit
from .._statistics.lifetimes.any_order import FixedModel, OrderAgainstModel
from .._statistics.two_sample.checks import read_between
from .._statistics.two_sample.curves.base import WHOLE, Range, digest
from ..families import Distribution, Family
from ..families._builtin import resolve
from ..orders import CurveOrder, Ignores, Mgf, Order, ShareOrder, Words
from ..orders._lookup import is_built_in
from .fit import read_for
from .lifetimes import fitted_model_plan, fixed_model_plan
from .plan import Plan

_FIELDS = "event", "entry"
_NULLS = "x<=y", "x>=y", "x<=model", "x>=model"
# No member of these families has a moment generating function. SciPy's lognormal is among them,
# because with a small shape its tail looks light as far as floats can follow it.
_HEAVY = "lognormal", "lognorm", "loglogistic", "lomax", "singh_maddala", "pareto"


class Fixed(NamedTuple):
    name: str
    functions: FixedModel
    mean: Callable[[], float]
    lowest: float


def is_model(y: object) -> bool:
    """Whether the second argument of `order_test` is a model, and not a sample."""
    return isinstance(y, str | Family | Distribution | Fit) or (
        hasattr(type(y), "cdf") and hasattr(type(y), "support")
    )


def plan_against_model(
    order: Order,
    x: object,
    model: object,
    options: Options,
    null: str,
    norm: float,
    method: str | None,
    between: object,
    truncation: float | None,
    for_two_samples: dict[str, object],
) -> Plan[Outcome, Any]:
    for_two_samples = for_two_samples | {"target": options.get("target", "both") != "both"}
    for name, value in for_two_samples.items():
        if value:
            raise ValueError(keyword(name) + " is for two samples, and not for a model")
    procedure = OrderAgainstModel(
        order=order,
        norm=norm,
        method=method or "calibrated",
        reverse=">" in _options.choice("null", null, _NULLS),
        between=_read_range(order, between),
        version=_version(order),
    )
    plan: Plan[Outcome, Any]
    if isinstance(model, str | Family):
        family = resolve(model)
        _require_light_family(order, family.name)
        data = read_for(family, x, options, None, truncation, supported_fields=_FIELDS)
        words = _words(order, f"fitted {family.name} model", procedure.reverse)
        plan = fitted_model_plan(data, replace(procedure, family=family), family, words)
    else:
        fixed = _read_fixed(model)
        data = _read_sample(x, options, truncation, fixed)
        _require_curve(procedure, fixed)
        signed = fixed.lowest < 0 or any((s.values[0] + s.origin < 0).any() for _, s in data.stacks)
        procedure = replace(procedure, fixed=fixed.functions, signed=bool(signed))
        plan = fixed_model_plan(data, procedure, _words(order, fixed.name, procedure.reverse))
    if order.ignores is Ignores.SCALE:
        why = "against a model, this order needs values of 0 or more"
        data.require_none(lambda values, _: values < 0, "negative value", why)
    return plan


def _words(order: Order, model: str, reverse: bool) -> Words:
    """Adapt the order's sentences, in which {0} is the smaller under H0, to a model."""
    smaller, larger = ("the {1}", "{0}") if reverse else ("{0}", "the {1}")

    def filled(sentence: str) -> str:
        return larger.join(part.replace("{0}", smaller) for part in sentence.split("{1}"))

    words = order.words
    return words._replace(
        title=words.title + ", against a model",
        hypothesis=filled(words.hypothesis),
        evidence=filled(words.evidence),
        at_means=words.at_means and (words.at_means[0], filled(words.at_means[1])),
        x_label=words.x_label.replace("pooled", "model"),
        y_label=words.y_label.replace("pooled data", "model"),
        steps=None,
        model=model,
    )


def _read_range(order: Order, between: object) -> Range:
    low, high = ends = read_between(between)
    first, last = WHOLE
    if isinstance(order, ShareOrder | Mgf):
        first, last = 0, order.t_max if isinstance(order, Mgf) else 1
    if isinstance(order, CurveOrder):
        first, last = 0, np.size(order.curve(np.ones(2), np.full(2, 0.5))) - 1
    is_inside = all(first <= end <= last for end in ends if math.isfinite(end))
    if ends != WHOLE and not (is_inside and max(low, first) < min(high, last)):
        within = f", within {first:g} to {last:g}" if math.isfinite(first) else ""
        raise ValueError(keyword("between") + f" must run from low to high{within}; got {between}")
    return ends


def _version(order: Order) -> str | None:
    if is_built_in(order) or not isinstance(order, CurveOrder):
        return None
    return digest(order.curve, *np.ones((2, 8)))


def _read_sample(x: object, options: Options, truncation: float | None, fixed: Fixed) -> Inputs:
    """A fixed model may take negative values, unless the data are truncated or enter late."""
    if truncation is None and getattr(x, "entry", None) is None:
        return read({"x": x}, options, supported_fields=_FIELDS, names=(given_name(x) or "x",))
    if fixed.lowest < 0 and not truncation:
        raise ValueError("with " + keyword("entry") + ", the model cannot take negative values")
    data = read_lifetimes(x, options, None, truncation, supported_fields=_FIELDS)
    for _, samples in data.stacks:
        entry = samples.fields_of(0).entry
        start = max(truncation or 0.0, 0.0 if entry is None else float(entry.max()))
        if not fixed.functions.log_survival(np.array(start)) > -20:
            raise ValueError(f"in the {fixed.name} next to nothing outlasts {start:g}")
    return data


def _read_fixed(model: Any) -> Fixed:
    """Read one of our distributions, a frozen SciPy distribution, or a SciPy random variable."""
    if isinstance(model, Fit):
        raise TypeError(
            "a fit is no model to test against: pass its family if it was fitted to these data, "
            "so that every resample is refitted, or else its distribution"
        )
    if isinstance(model, Distribution):
        family, params = model.family, model.params

        def quantile(odds: np.ndarray) -> np.ndarray:
            levels = -np.logaddexp(0, odds)
            return np.asarray(model._evaluate(family.inverse_log_survival, levels))

        def log_survival(t: np.ndarray) -> np.ndarray:
            with np.errstate(divide="ignore"):
                return np.log(model.survival(t))

        functions = FixedModel(log_survival, _monotone(quantile))
        return Fixed(_name(family.name, (), params), functions, model.mean, 0.0)

    is_frozen = hasattr(model, "dist")
    if hasattr(model, "freeze"):
        raise TypeError(
            f"give SciPy's {model.name} its parameters, as in {model.name}(...); to fit them, pass "
            'a family of jaxorder, such as "weibull"'
        )
    if (is_frozen and hasattr(model.dist, "pmf")) or "Discrete" in str(type(model).__mro__):
        raise ValueError("the model must be a continuous distribution")
    lowest, highest = model.support()
    if np.ndim(lowest) or not lowest < highest:
        raise ValueError("the model must be one distribution, with valid parameters")
    names = ("ppf", "isf", "logsf") if is_frozen else ("icdf", "iccdf", "logccdf")
    from_below, from_above, log_tail = (getattr(model, name) for name in names)

    def from_nearer_end(odds: np.ndarray) -> np.ndarray:
        values, share = np.empty(odds.shape), np.exp(-np.logaddexp(0, np.abs(odds)))
        values[odds < 0], values[odds >= 0] = (
            from_below(share[odds < 0]),
            from_above(share[odds >= 0]),
        )
        return values

    name = _name(model.dist.name, model.args, model.kwds) if is_frozen else f"{model} model"
    return Fixed(name, FixedModel(log_tail, _monotone(from_nearer_end)), model.mean, lowest)


def _monotone(quantile: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """Where a quantile function fails in a far tail, repeat the nearest value that it can give."""

    def mended(odds: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = quantile(odds)
        is_known = np.isfinite(values)
        if not is_known[np.abs(odds) < 10].all():
            raise ValueError("the model's quantiles are not all finite")
        return values if is_known.all() else np.interp(odds, odds[is_known], values[is_known])

    return mended


def _name(family: str, args: tuple, params: Any) -> str:
    values = [f"{value:g}" for value in args] + [f"{k}={v:g}" for k, v in params.items()]
    return f"{family}({', '.join(values)}) model"


def _require_light_family(order: Order, name: str) -> None:
    if isinstance(order, Mgf) and (family := name.split("(")[0]) in _HEAVY:
        raise ValueError(f"the {family} model has no moment generating function; use the order icx")


def _require_curve(procedure: OrderAgainstModel, fixed: Fixed) -> None:
    order = procedure.order
    _require_light_family(order, fixed.name)
    if fixed.lowest < 0 and (order.ignores is Ignores.SCALE or not order.takes_negatives):
        raise ValueError(f"this order is for values of 0 or more, but the {fixed.name} has others")
    sums_lower_tail = fixed.lowest == -math.inf and order.words.steps is None
    if (procedure.needs_finite_mean or sums_lower_tail) and not np.isfinite(fixed.mean()):
        raise ValueError(f"the {fixed.name} has no finite mean, and so no curve in this order")
