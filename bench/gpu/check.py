"""Check JAX's default device against the NumPy reference, and time it.

Both backends draw the same resamples, so every resampled statistic is compared, or the intervals
that are made of them. This fails if any differs by more than the tolerance.
"""

import argparse
import sys
import time
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxorder as jo
from jaxorder._resampling import engine
from jaxorder._results.bands import Band
from jaxorder._results.description import Description
from jaxorder._results.relations import Relations

from ..report import table
from ..speed.figures import duration
from .calls import CALLS, FIT, namespace

_N_COMPARED = 99  # resamples; the reference takes them one at a time
# A model is fitted by a different optimiser in each backend, which sets the tolerance of float64.
# In float32 the calibrated method counts two scales within 0.5% as tied, which sets the other.
_TOLERANCES = {"float64": 1e-5, "float32": 6e-3}


def reported(result: object) -> list[np.ndarray]:
    """The numbers of a result whose programs also return what it ignores; else an empty list.

    The backends differ in that: a summary may lack a constant, and a band reads no statistic from
    its run of permutations.
    """
    if isinstance(result, jo.Fit):
        return [np.array(list(result.params.values()))]
    if isinstance(result, Band):
        return [np.array([result.estimate, result.standard_error, result.lower, result.upper])]
    if isinstance(result, Description):
        each = [*result.x.values(), *result.y.values(), *result.difference.values()]
        return [np.array([[*interval, interval.standard_error] for interval in each])]
    if isinstance(result, Relations):
        tests = [test for both in result.results.values() for test in both.values()]
        parts = [*result.bands.values(), result.summaries]
        return [np.append(test.null_distribution, test.statistic) for test in tests] + [
            array for part in parts for array in reported(part)
        ]
    return []


def numbers(call: str, known: dict[str, Any]) -> list[np.ndarray]:
    """What the call reports, or each program's statistics as (data sets, 1 + resamples, ...)."""
    found, start = [], engine.start

    def noting(*arguments: Any) -> Any:
        finish = start(*arguments)

        def finish_and_note() -> engine.Outcome:
            outcome = finish()
            found.append(np.concatenate([outcome.statistic[:, None], outcome.null], axis=1))
            return outcome

        return finish_and_note

    with mock.patch.object(engine, "start", noting):
        result = eval(call, known)
    return reported(result) or found


def difference(found: np.ndarray, expected: np.ndarray) -> float:
    """The largest difference over the largest value. Missing values must be in the same places."""
    is_finite = np.isfinite(expected)
    if not np.array_equal(is_finite, np.isfinite(found)):
        return np.inf
    found, expected = found[is_finite], expected[is_finite]
    return np.abs(found - expected).max() / (np.abs(expected).max() or 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the calls that hold one of these")
    parser.add_argument("--dtype", choices=list(_TOLERANCES), default="float64")
    parser.add_argument("--size", type=int, default=1000, help="rows in each sample")
    parser.add_argument("--resamples", type=int, default=9999, help="in the timed calls")
    given = parser.parse_args()
    calls = [c for c in (*CALLS, FIT) if not given.words or any(w in c for w in given.words)]
    if not calls:
        parser.error("no call holds any of these words")
    tolerance, wrong = _TOLERANCES[given.dtype], []
    timed = namespace(given.size, rng=0, n_resamples=given.resamples, dtype=given.dtype)
    on_device, in_numpy = (
        namespace(given.size, rng=0, n_resamples=_N_COMPARED, **options)
        for options in ({"dtype": given.dtype}, {"backend": "numpy"})
    )

    def seconds(call: str) -> float:
        start = time.perf_counter()
        eval(call, timed)
        return time.perf_counter() - start

    def row(call: str) -> list[str]:
        first, warm = seconds(call), min(seconds(call), seconds(call))
        pairs = zip(numbers(call, on_device), numbers(call, in_numpy), strict=True)
        # A count that rounds the other way changes all later draws, so only the data's own
        # statistic can be compared.
        kept = np.s_[:, 0] if given.dtype == "float32" and "counts=" in call else ...
        largest = max(difference(found[kept], expected[kept]) for found, expected in pairs)
        if largest > tolerance:
            wrong.append(call)
        return [f"`{call}`", f"{largest:.0e}", duration(first), duration(warm)]

    devices = ", ".join(device.device_kind for device in jax.devices())
    print(f"{devices}; jax {jax.__version__}; {given.dtype}; {given.size:,} rows in each sample")
    print(f"{_N_COMPARED} resamples compared, and {given.resamples:,} timed\n")
    table(["Call", "Relative difference from NumPy", "First call", "Warm call"], map(row, calls))
    if wrong:
        sys.exit(f"These differ from NumPy by more than {tolerance:g}:\n" + "\n".join(wrong))
    print(f"All {len(calls)} calls agree with NumPy to {tolerance:g}.")


if __name__ == "__main__":
    main()
