"""The result of a maximum likelihood fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _options
from .._data.sample import Fields
from .._messages import keyword
from .._resampling.settings import Rng, Settings
from .._statistics.lifetimes import fitting
from .._statistics.lifetimes.profile import Hypothesis
from ..families import Distribution, Family, generalised_pareto, pareto
from .fit_limits import FittedData, likelihood_limits, why_not
from .interval import Interval
from .report import Batched, Report, View, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .plots.figure import Layout

Method = Literal["wald", "likelihood", "calibrated"]
Side = Literal["both", "lower", "upper"]

_FEW_FAILURES = 30
_N_RESAMPLES = 1999


class _IntervalSpec(NamedTuple):
    """The checked keywords of `Fit.quantile` and `Fit.survival`."""

    confidence: float
    given: float
    method: str
    side: str
    settings: Settings | None  # for the simulations of "calibrated"

    @property
    def tails(self) -> tuple[float, float]:
        """The chances that the lower and the upper limit may miss. An open end has 0."""
        alpha = 1 - self.confidence
        return {"both": (alpha / 2, alpha / 2), "lower": (alpha, 0), "upper": (0, alpha)}[self.side]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Report):
    """A fitted family.

    Attributes:
        family: Its name.
        params: The estimates, by name.
        standard_errors: From the observed information, or the sandwich if there are weights or
            clusters; NaN unless `converged`.
        log_likelihood: At `params`. Sampling weights enter it scaled to a mean of 1.
        aic: 2 * the number of estimated parameters - 2 * `log_likelihood`.
        converged: False if no maximum was found, or the likelihood is higher towards a limit.
        size: The number of observations.
        n_censored: How many of them have no exact time of failure.
        truncation: The threshold below which nothing could be seen, or None.

    Examples:
        >>> from jaxorder import datasets, fit
        >>> fans = datasets.generator_fans()
        >>> life = fit(fans["hours"], "weibull", event=fans["failed"])
        >>> life.quantile(0.1)
        Quantile of the weibull fit to x
        With 12 failures this may cover too rarely; use method="calibrated".
        p    estimate  95% interval        standard error
        0.1  3137.24   1686.21 to 5836.93  994
    """

    _shared = ("family", "truncation", "_family", "_name")
    _headline = ("log_likelihood", "aic", "converged")

    family: str
    params: Mapping[str, Batched[float]]
    standard_errors: Mapping[str, Batched[float]]
    log_likelihood: Batched[float]
    aic: Batched[float]
    converged: Batched[bool]
    size: Batched[int]
    n_censored: Batched[int]
    truncation: float | None
    _family: Family
    _name: str
    _covariance: np.ndarray  # (..., k, k), with the positive parameters on the log scale
    _times: np.ndarray
    _fields: Fields

    @property
    def distribution(self) -> Distribution:
        """The fitted member of the family. It has `quantile`, `survival` and `mean`, and `power`
        can draw from it. Truncation and entry are no part of it, but both Paretos start at the
        threshold."""
        if self._parts is not None:
            raise ValueError("this fit holds several data sets; choose one, as fit[0].distribution")
        return self._family(**{name: float(value) for name, value in self._all_params.items()})

    def quantile(
        self,
        p: ArrayLike,
        *,
        confidence: float = 0.95,
        given: float = 0.0,
        method: Method = "wald",
        side: Side = "both",
        n_resamples: int = _N_RESAMPLES,
        rng: Rng = None,
    ) -> Interval:
        """The time by which a share p has failed: `quantile(0.1)` is the 10% life.

        After truncation or delayed entry the share is still one of the whole distribution, seen or
        not, unless `given` says otherwise. Both Paretos start at the threshold, and so are
        conditional on it.

        Args:
            p: A share strictly between 0 and 1, or an array of them.
            confidence: The interval's.
            given: Count only those that have outlasted this time, such as the truncation.
            method: "wald" is the delta method on the logarithm of the time, and is too short with
                few failures. "likelihood" is the profile-likelihood interval. "calibrated" takes
                that interval's critical values from simulations of the fitted model, censored as
                the data were (Jeng and Meeker 2000). It is exact for a log-location-scale family,
                such as the Weibull or lognormal, if the data are complete or stop at a set failure.
            side: "lower" or "upper" gives that one bound, and leaves the other end open.
            n_resamples: The number of simulations, for "calibrated".
            rng: A seed, a NumPy generator or a JAX key, for "calibrated".

        Returns:
            An `Interval`, with `estimate`, `lower`, `upper` and `standard_error`.

        Raises:
            ValueError: If p or `confidence` is not strictly between 0 and 1. Only "wald" takes
                weights, clusters or a Pareto without `truncation`, and "calibrated" refuses
                `upper`.

        Examples:
            >>> from jaxorder import datasets, fit
            >>> fans = datasets.generator_fans()
            >>> life = fit(fans["hours"], "weibull", event=fans["failed"])
            >>> [round(hours) for hours in life.quantile(0.1)]
            [3137, 1686, 5837]
            >>> [round(hours) for hours in life.quantile(0.1, method="likelihood")]
            [3137, 1420, 5662]
        """
        p = np.array(p, float)
        if (bad := p[~((p > 0) & (p < 1))]).size:
            raise ValueError(
                keyword("p") + f" must be strictly between 0 and 1, as 0.1 for 10%; got {bad[0]:g}"
            )
        how = self._read(confidence, given, method, side, n_resamples, rng)
        numbers = self._on_log_scale(fitting.quantile, p, how, how.tails)
        return self._interval("Quantile", "p", p, how, *numbers)

    def survival(
        self,
        t: ArrayLike,
        *,
        confidence: float = 0.95,
        given: float = 0.0,
        method: Method = "wald",
        side: Side = "both",
        n_resamples: int = _N_RESAMPLES,
        rng: Rng = None,
    ) -> Interval:
        """The share that outlasts the time t.

        Args:
            t: A time, or an array of them.
            confidence: The interval's.
            given: Count only those that have outlasted this time, such as the truncation.
            method: As in `quantile`. "wald" is the delta method on log(-log survival), so it stays
                within 0 and 1.
            side: "lower" or "upper" gives that one bound, and leaves the other end at 1 or 0.
            n_resamples: The number of simulations, for "calibrated".
            rng: A seed, a NumPy generator or a JAX key, for "calibrated".

        Returns:
            An `Interval`, with `estimate`, `lower`, `upper` and `standard_error`.

        Raises:
            ValueError: If t is negative or not finite, if `confidence` is not between 0 and 1, or
                if the method does not suit the data, as in `quantile`.

        Examples:
            >>> from jaxorder import datasets, fit
            >>> fans = datasets.generator_fans()
            >>> life = fit(fans["hours"], "weibull", event=fans["failed"])
            >>> [round(share, 2) for share in life.survival(8000)]
            [0.75, 0.6, 0.85]
        """
        t = np.array(t, float)
        if (bad := t[~((t >= 0) & (t < np.inf))]).size:
            raise ValueError(keyword("t") + f" must be a finite time, 0 or more; got {bad[0]:g}")
        how = self._read(confidence, given, method, side, n_resamples, rng)
        *hazards, error = self._on_log_scale(fitting.cumulative_hazard, t, how, how.tails[::-1])
        share, upper, lower = (np.exp(-hazard) for hazard in hazards)
        numbers = share, lower, upper, share * error
        return self._interval("Survival", "t", t, how, *numbers)

    def plot(
        self,
        ax: "Axes | Iterable[Axes] | None" = None,
        *,
        log: bool | None = None,
        kind: Literal["survival", "probability"] = "survival",
    ) -> "Axes":
        """Draw the fit against the Kaplan-Meier curve, or Turnbull's if there are intervals.

        Args:
            ax: Matplotlib axes to draw on. By default, a new figure.
            log: Whether the time axis is logarithmic. By default it is for a heavy tail.
            kind: "survival", or "probability" for the family's own axes, on which the fit is a
                straight line, with its pointwise 95% intervals.

        Returns:
            The axes.

        Raises:
            ValueError: If the fit holds several data sets, or `log` is false for "probability".

        Examples:
            >>> from matplotlib.figure import Figure
            >>> from jaxorder import datasets, fit
            >>> fans = datasets.generator_fans()
            >>> life = fit(fans["hours"], "weibull", event=fans["failed"])
            >>> life.plot(Figure().subplots(), kind="probability").get_ylabel()
            'share failed'
        """
        if not _options.is_second("kind", kind, ("survival", "probability")):
            return self._plot(self._layout, ax, log)
        if log is not None and not _options.flag("log", log):
            raise ValueError("the time axis of a probability plot is always logarithmic")
        return self._plot(lambda: self._layout(on_paper=True), ax, None)

    def _layout(self, on_paper: bool = False) -> "Layout":
        from .plots import fit

        return fit.layout(self, on_paper)

    @property
    def _all_params(self) -> dict[str, Batched[float]]:
        """The estimates, plus the threshold as the location of a truncated generalised Pareto."""
        if self._family is generalised_pareto and self.truncation:
            return {**self.params, "location": self.truncation}
        return dict(self.params)

    def _read(
        self, confidence: float, given: float, method: str, side: str, n_resamples: int, rng: Rng
    ) -> _IntervalSpec:
        method = _options.choice("method", method, get_args(Method))
        for fit in self._data_sets if method != "wald" else ():
            if reason := why_not(method, self._family, fit._data):
                raise ValueError(keyword("method", method) + " " + reason)
        settings = None
        if method == "calibrated":
            options: _options.Options = {"n_resamples": n_resamples, "rng": rng}
            settings = Settings.read(options, np.shape(self.converged))
        elif rng is not None or n_resamples != _N_RESAMPLES:
            unused = keyword("n_resamples" if rng is None else "rng")
            raise ValueError(unused + " goes with " + keyword("method", "calibrated"))
        return _IntervalSpec(
            _options.probability("confidence", confidence),
            _options.positive("given", given, or_zero=True),
            method,
            _options.choice("side", side, get_args(Side)),
            settings,
        )

    def _on_log_scale(
        self,
        quantity: fitting.Quantity,
        at: np.ndarray,
        how: _IntervalSpec,
        tails: tuple[float, float],
    ) -> list[np.ndarray]:
        """Find the confidence limits of a positive quantity, which may miss with these chances.

        Return the estimate, the lower and upper limits and the delta method's standard error, each
        of shape (*batch, *at.shape).
        """
        given = how.given
        if at.size == 0:
            raise ValueError("there are no points to estimate at; give one or more")
        shape = np.shape(self.converged)
        params = {k: np.broadcast_to(v, shape).ravel() for k, v in self._all_params.items()}
        covariance = self._covariance.reshape(-1, *self._covariance.shape[-2:])
        value, error = fitting.with_error(
            quantity, self._family, params, covariance, at.ravel(), given
        )
        if np.isnan(value[np.ravel(self.converged)]).any():
            raise ValueError("in the fitted model nothing outlasts " + keyword("given", given))
        with np.errstate(all="ignore"):
            # Outside the support the answer is certain.
            error = np.where((value > 0) & (value < np.inf), error, 0 * covariance[:, :1, 0])
            relative = error / np.where(value > 0, value, 1)
            below, above = (-NormalDist().inv_cdf(tail or 0.5) * relative for tail in tails)
            ends = np.stack([value / np.exp(below), value * np.exp(above)])
        if how.method != "wald":
            points, ages = np.broadcast_to(at.ravel(), value.shape), np.full(value.shape, given)
            if quantity is fitting.quantile:
                fitted, moving = Hypothesis(value, -np.log1p(-points), ages), "time"
            else:
                fitted, moving = Hypothesis(points, value, ages), "hazard"
            fits = [fit._data for fit in self._data_sets]
            found = likelihood_limits(
                self._family, fits, fitted, moving, relative, tails, how.settings
            )
            ends = np.where(relative > 0, found, ends)
        for end, tail, open_end in zip(ends, tails, (0, np.inf), strict=True):
            end[~np.isnan(error) & (tail == 0)] = open_end
        return [a.reshape(shape + at.shape) for a in (value, *ends, error)]

    def _interval(
        self,
        noun: str,
        argument: str,
        at: np.ndarray,
        how: _IntervalSpec,
        *numbers: np.ndarray,
    ) -> Interval:
        title = f"{noun} of the {self.family} fit to {self._name}"
        given = max(how.given, self._model_start)
        estimate, lower, upper, error = numbers
        return Interval(
            estimate=estimate,
            lower=lower,
            upper=upper,
            standard_error=error,
            confidence=how.confidence,
            at=at,
            _title=title + (f", given survival to {given:g}" if given else ""),
            _argument=argument,
            _notes=(*self._extrapolation_notes(given), *self._method_notes(how)),
        )

    def _method_notes(self, how: _IntervalSpec) -> list[str]:
        notes = [f"One-sided: only the {how.side} bound is estimated."] * (how.side != "both")
        if how.settings is not None:
            simulations = f"{how.settings.n_resamples:,} simulations; seed {how.settings.seed}"
            return [*notes, f"Profile likelihood, calibrated by {simulations}."]
        if how.method == "likelihood":
            notes.append("Profile likelihood.")
        fewest = min(self._data_sets, key=lambda fit: fit._n_failures)
        if (count := fewest._n_failures) < _FEW_FAILURES:
            better = ("calibrated", "likelihood") if how.method == "wald" else ("calibrated",)
            for method in [m for m in better if not why_not(m, self._family, fewest._data)][:1]:
                fault = f"With {count} failure{'s' * (count > 1)} this may cover too rarely; use "
                notes.append(fault + keyword("method", method) + ".")
        return notes

    @property
    def _data_sets(self) -> list["Fit"]:
        return [self] if self._parts is None else list(self._parts.flat)

    @property
    def _data(self) -> FittedData:
        params = {name: float(value) for name, value in self._all_params.items()}
        return FittedData(self._times, self._fields, self.truncation, params)

    @property
    def _n_failures(self) -> int:
        """The failures of one data set, whether their times are exact or lie in intervals."""
        event, upper, counts = self._fields.event, self._fields.upper, self._fields.counts
        failed = np.ones(len(self._times), bool) if event is None else event
        failed = failed if upper is None else upper < np.inf
        return int(failed.sum() if counts is None else counts[failed].sum())

    @property
    def _start(self) -> float:
        """The truncation or first entry, before which nothing was seen. A batch has its latest."""
        if self._parts is not None:
            return max(part._start for part in self._parts.flat)
        entry = self._fields.entry
        return max(self.truncation or 0.0, 0.0 if entry is None else float(entry.min()))

    @property
    def _model_start(self) -> float:
        """The time on which the model is conditional: 0, but a Pareto starts where the data do."""
        if self._family in (pareto, generalised_pareto) and self.truncation:
            return self.truncation
        return self._start if self._family is pareto and self._parts is None else 0.0

    def _extrapolation_notes(self, given: float) -> tuple[str, ...]:
        """Warn if an estimate, conditional on survival to `given`, covers unobservable times."""
        if given >= (start := self._start) or (self._family is pareto and not self.truncation):
            return ()
        scope = "This includes" if given else "Unconditional: this includes"
        return (
            f"{scope} the values below {start:g}, which could not be seen and are extrapolated.",
            f"For those that reach {start:g}, set given to {start:g}.",
        )

    def _view(self) -> View:
        table = [["parameter", "estimate", "standard error"]]
        table += [[k, number(v), f"{self.standard_errors[k]:.3g}"] for k, v in self.params.items()]
        footer = f"log-likelihood {self.log_likelihood:.7g}; AIC {self.aic:.7g}; n = {self.size}"
        footer += f", {self.n_censored} censored" if self.n_censored else ""
        footer += "; delayed entry" if self._fields.entry is not None else ""
        footer += f"; truncated at {self.truncation:g}" if self.truncation else ""
        lines = [f"Maximum likelihood for {self._name}.", *self._notes()]
        return View(f"Fit of the {self.family} family", lines, table, footer)

    def _notes(self) -> list[str]:
        notes = [] if self.converged else ["NOT CONVERGED: these values are not a maximum."]
        if self._family is pareto:
            source = "threshold, and is not estimated" if self.truncation else "first failure"
            notes.append(f"The scale is the {source}.")
        if self._start and not self._model_start:
            notes.append(f"The model includes the values below {self._start:g}, which were unseen.")
        if self._family is generalised_pareto and self.truncation:
            notes.append("The model is of the excess over the threshold.")
        if self._family is generalised_pareto and self.converged and self.params["shape"] <= -0.5:
            notes.append("At a shape of -0.5 or less, the standard errors cannot be trusted.")
        design = ["weights"] if self._fields.weights is not None else []
        if self._fields.clusters is not None:
            design.append(f"{len(np.unique(self._fields.clusters)):,} clusters")
        if design:
            notes.append(f"Sandwich standard errors, for the {' and '.join(design)}.")
            notes.append("The AIC takes the rows for a simple random sample.")
        return notes
