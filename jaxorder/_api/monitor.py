"""`Monitor`: a test of two streams that may be read at any time, and its stored state.

It runs in NumPy, since updates come in all sizes and none should wait for a compiler.
"""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from .. import _options
from .._data import columns
from .._data.sample import as_sample, fields_given
from .._messages import argument_named, keyword
from .._results.report import View
from .._statistics.betting import N_THRESHOLDS, WARM_UP, Bets, Game, log_e_values, play
from ..orders import Order, first

FORMAT_VERSION = 1
MOST_WAITING = 1_000_000  # values of one stream that have no partner yet
_FORMAT = "jaxorder.Monitor"
_PAIRS_AT_ONCE = 1024  # so that a long update stays in cache


class _State(NamedTuple):
    """All that a monitor remembers. An update replaces it whole, or not at all."""

    x: np.ndarray  # the values that wait, for a partner or for the end of the warm-up
    y: np.ndarray
    thresholds: np.ndarray  # (thresholds,), or empty during the warm-up
    against: np.ndarray  # (3, thresholds): the `Bets` against the null
    within: np.ndarray  # likewise, the bets that it fails by less than the margin
    within_peaks: np.ndarray  # (thresholds,): their highest log wealth so far
    peak: float = 0.0  # the highest log e-value so far
    n_used: int = 0  # the pairs that no longer wait
    rejected_at: int = 0  # the number of the pair that decided, or 0
    cleared_at: int = 0


class Monitor:
    """A test of two streams that may be read after every update, and stopped at any time.

    The streams are paired in order of arrival, and the pairs must be independent of each other.
    The first 20 choose 32 thresholds, at which the later ones are compared. The result does not
    depend on how the streams are cut into updates, and memory does not grow with the pairs.

    Args:
        order: "first", "second" or "icx".
        null: "x<=y" raises the alarm if x is the larger, and "x>=y" if it is the smaller.
        alpha: The largest chance that a true null is ever rejected, and of a false clearance.
        margin: A failure of the null that is too small to matter, between 0 and 1. For "first" it
            is a difference in the share above a threshold. For "second" and "icx" it is one in the
            mean shortfall or excess, over the threshold's distance from the bound.
        between: The range of the thresholds. "second" needs the lowest possible value as its
            lower end, and "icx" the highest as its upper end.

    Raises:
        ValueError: For another order, a missing bound, or a keyword out of range.

    Example:
        >>> from jaxorder import Monitor
        >>> canary = Monitor("first", margin=0.05)
        >>> canary.update([12, 15, 11] * 20, [10, 12, 9] * 20).rejected
        True
        >>> canary.n_pairs, canary.cleared
        (60, False)
    """

    def __init__(
        self,
        order: str | Order = "first",
        *,
        null: Literal["x<=y", "x>=y"] = "x<=y",
        alpha: float = 0.05,
        margin: float | None = None,
        between: tuple[float | None, float | None] | None = None,
    ) -> None:
        self._game = Game.read(order, between, margin)
        self._null = _options.choice("null", null, ("x<=y", "x>=y"))
        self._alpha = _options.probability("alpha", alpha)
        empty, bets = np.zeros(0), np.zeros((len(Bets._fields), N_THRESHOLDS))
        self._state = _State(empty, empty, empty, bets, bets, bets[0])

    @property
    def pvalue(self) -> float:
        """The p-value so far, which is valid at any time and never rises."""
        return math.exp(-self._state.peak)

    @property
    def rejected(self) -> bool:
        """Whether the p-value has reached `alpha`."""
        return self._state.rejected_at > 0

    @property
    def cleared(self) -> bool:
        """Whether the null has been shown to fail by less than `margin` at every threshold.

        It is False without a margin. A real but small difference may be both rejected and cleared.
        """
        return self._state.cleared_at > 0

    @property
    def n_pairs(self) -> int:
        """The pairs so far, with the 20 that chose the thresholds."""
        return self._state.n_used + min(len(self._state.x), len(self._state.y))

    def update(self, x: object = (), y: object = ()) -> Self:
        """Add the next values of either stream, or of both.

        Args:
            x: A number, or a vector of them in order of arrival.
            y: The same for the other stream. Up to a million values may wait for a partner.

        Returns:
            The monitor itself.

        Raises:
            ValueError: For a value that is missing, infinite or past the bound, or if too many
                would wait. The monitor then stays as it was.

        Example:
            >>> Monitor().update([3, 1, 4], 2).update(y=7).n_pairs
            2
        """
        state, game = self._state, self._game
        x, y = np.append(state.x, self._read("x", x)), np.append(state.y, self._read("y", y))
        if (surplus := abs(len(x) - len(y))) > MOST_WAITING:
            raise ValueError(
                f"{surplus:,} values of "
                + argument_named("x" if len(x) > len(y) else "y")
                + f" would wait for a partner, and at most {MOST_WAITING:,} can; pass a random "
                "sample of the busier stream"
            )
        start, n_pairs = 0, min(len(x), len(y))
        if not state.n_used:
            if n_pairs < WARM_UP:
                self._state = state._replace(x=x, y=y)
                return self
            start, state = WARM_UP, state._replace(thresholds=game.thresholds(x, y), n_used=WARM_UP)
        for at in range(start, n_pairs, _PAIRS_AT_ONCE):
            block = slice(at, min(at + _PAIRS_AT_ONCE, n_pairs))
            state = self._advanced(state, *_options.oriented(self._null, x[block], y[block]))
        self._state = state._replace(x=x[n_pairs:].copy(), y=y[n_pairs:].copy())
        return self

    def _read(self, name: str, given: object) -> np.ndarray:
        """Check the new values of one stream, and return them as floats of shape (values,)."""
        argument, sample = argument_named(name), as_sample(given, name)
        for field in fields_given(sample):
            raise ValueError(argument + f" has {field}, which a monitor cannot honour")
        is_one = np.isscalar(sample.values) or getattr(sample.values, "ndim", None) == 0
        column = columns.numbers_in(name, [sample.values] if is_one else sample.values)
        if column.is_duration:
            raise ValueError(argument + " holds durations; convert them to numbers, in one unit")
        if column.values.ndim != 1:
            raise ValueError(
                argument + f" must be a vector; got the shape {column.values.shape}. For many "
                "metrics, use a monitor for each, or functional.e_process"
            )
        values = column.values.astype(float)
        for is_bad, what in (
            (column.missing, "a missing value"),
            (np.isinf(values), "an infinite value"),
            (self._game.is_past_bound(values), "a value past the bound in " + keyword("between")),
        ):
            if is_bad.any():
                place = columns.position(f"row {is_bad.argmax()}")
                raise ValueError(argument + " has " + what + f", in {place}; nothing was added")
        return values

    def _advanced(self, state: _State, smaller: np.ndarray, larger: np.ndarray) -> _State:
        """Bet on some pairs. The null has the first stream as the smaller."""

        def first_decisive(log_e: np.ndarray) -> int:
            is_enough = log_e >= -math.log(self._alpha)
            return state.n_used + 1 + int(is_enough.argmax()) if is_enough.any() else 0

        differences = self._game.differences(state.thresholds, smaller, larger)
        bets, log_wealth = play(Bets(*state.against), differences)
        log_e = log_e_values(log_wealth)
        new = state._replace(
            against=np.array(bets),
            peak=max(state.peak, float(log_e.max())),
            n_used=state.n_used + len(smaller),
            rejected_at=state.rejected_at or first_decisive(log_e),
        )
        if self._game.margin is None:
            return new
        bets, log_wealth = play(Bets(*state.within), self._game.shortfalls(differences))
        peaks = np.maximum(np.maximum.accumulate(log_wealth), state.within_peaks)
        return new._replace(
            within=np.array(bets),
            within_peaks=peaks[-1].copy(),
            cleared_at=state.cleared_at or first_decisive(peaks.min(axis=1)),
        )

    def to_dict(self) -> dict[str, Any]:
        """The monitor as plain values that strict JSON can hold, for `Monitor.from_dict`.

        Returns:
            A dict of the result so far, the `options` and the `state`, with the format's version
            and a checksum.

        Example:
            >>> Monitor().update([1, 2], [3, 4]).to_dict()["n_pairs"]
            2
        """
        game = self._game
        options = {"order": game.order.name, "null": self._null, "alpha": self._alpha}
        ends = [None if math.isinf(end) else end + 0.0 for end in game.between]
        options |= {"margin": game.margin, "between": ends}
        # Adding 0 turns -0.0, which some stores of JSON do not keep, into 0.0.
        state = {name: np.add(part, 0).tolist() for name, part in self._state._asdict().items()}
        return {
            "format": _FORMAT,
            "version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("pvalue", "rejected", "cleared", "n_pairs")},
            "options": options,
            "state": state,
            "checksum": f"{zlib.crc32(json.dumps([options, state], sort_keys=True).encode()):08x}",
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Restore a monitor, which goes on exactly as if it had never been stored.

        Args:
            stored: What `to_dict` returned, perhaps by way of JSON.

        Returns:
            The monitor.

        Raises:
            ValueError: If `stored` is no monitor's state, is damaged, or is in a later format.

        Example:
            >>> import json
            >>> text = json.dumps(Monitor().update([1, 2], [3, 4]).to_dict())
            >>> Monitor.from_dict(json.loads(text)).n_pairs
            2
        """
        if not isinstance(stored, Mapping) or stored.get("format") != _FORMAT:
            raise ValueError(f"this is not the stored state of a monitor: {stored!r:.60}")
        version = stored.get("version")
        if isinstance(version, int | float) and version > FORMAT_VERSION:
            raise ValueError(
                f"the monitor was stored in format {version}, and this release of jaxorder reads "
                f"up to format {FORMAT_VERSION}; upgrade jaxorder"
            )
        try:
            monitor = cls(**stored["options"])
            parts: dict[str, Any] = {}
            for name, blank in monitor._state._asdict().items():
                part, is_array = stored["state"][name], isinstance(blank, np.ndarray)
                parts[name] = np.array(part, float) if is_array else type(blank)(part)
            monitor._state = _State(**parts)
            if version == FORMAT_VERSION and monitor.to_dict()["checksum"] == stored["checksum"]:
                return monitor
            fault = "its content does not match its version and checksum"
        except KeyError as error:
            fault = f"it lacks {error}"
        except (TypeError, ValueError, OverflowError) as error:
            fault = str(error)
        raise ValueError(f"the stored monitor is damaged: {fault}")

    def __repr__(self) -> str:
        state, game = self._state, self._game
        smaller, larger = _options.oriented(self._null, "x", "y")
        lines = [f"H0: {game.order.words.hypothesis.format(smaller, larger)}."]
        if self.rejected:
            lines.append(f"Rejected at pair {state.rejected_at:,}.")
        if self.cleared:
            unit = (
                "in the share above it" if game.order == first else "of its distance to the bound"
            )
            lines.append(
                f"Cleared at pair {state.cleared_at:,}: at each threshold from "
                f"{state.thresholds[0]:.6g} to {state.thresholds[-1]:.6g}, {smaller} is ahead by "
                f"less than {game.margin:g} {unit}."
            )
        if not (self.rejected or self.cleared):
            warming = f" The first {WARM_UP} pairs only choose the thresholds."
            lines.append("Undecided so far." + warming * (self.n_pairs <= WARM_UP))
        pvalue = f"= {self.pvalue:.3g}" if self.pvalue > 1e-300 else "< 1e-300"
        footer = f"p {pvalue} after {columns.counted(self.n_pairs, 'pair')}; alpha {self._alpha:g}"
        if surplus := len(state.x) - len(state.y):
            waiting = columns.counted(abs(surplus), "value")
            footer += f"; {waiting} of {'x' if surplus > 0 else 'y'} without a partner"
        return str(View(f"{game.order.words.title}, valid at any time", lines, footer=footer))
