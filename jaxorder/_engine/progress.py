"""A progress bar that shows itself on long work, in a terminal or a notebook."""

import sys
import threading
import time
from collections.abc import Callable

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_WIDTH = 30

Advance = Callable[[int], None]  # told of each lot of finished resamples


class Progress:
    """`wanted` is True for always, False for never, and None for when someone is waiting."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._enabled = total > 0 and (watched if wanted is None else wanted)
        self._stays = bool(wanted)
        self._total, self._done, self._drawn = total, 0.0, 0
        self._started = time.monotonic()
        self._next_draw = self._started + (0 if wanted else _QUIET_SECONDS)
        self._lock = threading.Lock()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._enabled and self._stays:
            self._draw()
            sys.stderr.write("\n")
        elif self._drawn:
            sys.stderr.write("\r" + " " * self._drawn + "\r")

    def advance(self, amount: float) -> None:
        if self._enabled:
            with self._lock:
                self._done += amount
                if time.monotonic() >= self._next_draw:
                    self._draw()

    def _draw(self) -> None:
        now, share = time.monotonic(), min(self._done / self._total, 1)
        line = f"[{'#' * round(_WIDTH * share):{_WIDTH}}] {share:4.0%}"
        if 0 < share < 1:
            line += f"  {(now - self._started) * (1 - share) / share:.0f} s left"
        sys.stderr.write(f"\r{line:{self._drawn}}")
        sys.stderr.flush()
        self._drawn, self._next_draw = max(self._drawn, len(line)), now + _REDRAW_SECONDS
