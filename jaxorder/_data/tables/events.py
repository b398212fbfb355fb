"""What an event code means, and what the name of its column says."""

import re
from collections.abc import Callable, Hashable

import numpy as np

from ..._messages import quoted, some, warn
from .. import columns
from ..columns import Column
from ..sample import given_name
from .frames import Coded, Reading, TableColumn, is_missing, key_of
from .numerals import number_or_key

_YES = ["yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "sim", "verdadero"]
_NO = ["no", "n", "false", "nein", "falsch", "non", "faux", "não", "falso"]
_FAILED = ["failed", "failure", "fail", "dead", "died", "death", "deceased", "event"]
_CENSORED = ["censored", "suspended", "suspension", "alive", "living", "running", "survived"]
_ANSWERS = dict.fromkeys([1, *_YES], True) | dict.fromkeys([0, *_NO], False)
_OUTCOMES = dict.fromkeys(_FAILED, True) | dict.fromkeys(_CENSORED, False)

# Patterns for a column's name. "surv" is left out, since 1 is a death in "survival_status".
_NAMES_FAILURE = re.compile(r"fail|dead|died|death|deceased|event|relapse|churn")
_NAMES_CENSORING = re.compile(
    r"censored|cnsr|suspen|alive|survive[ds]|surviv(or|ing)|runout|zensiert|censur[aé]|"
    r"\b(living|running|working|functioning|operational|in service|ongoing|active|retained|"
    r"intact|ok)\b"
)
_NEGATION = re.compile(r"\b(no|not|non|never)\b|\b(un|not|non)(?=censor|fail)|free\b")
# These are in use both ways, or name what is a failure in one study and censors in another.
_EITHER_WAY = re.compile(
    r"\b[rl]?cens(?!us)|\bsurvival$|\bfree\b|healthy|withdr|\blost\b|drop ?out"
)


def column(argument: str, given: object) -> Column:
    """Read a call's events, as numbers or words. `require_binary` checks the numbers later."""
    array, masked = columns.array_of(argument, given, keep_types=True)
    name = given_name(given) or ""
    if array.dtype.kind in "UT" or (array.dtype.kind == "O" and str in set(map(type, array.flat))):
        flat = np.where(masked, None, array).ravel()  # type: ignore[call-overload]
        found = read(TableColumn(name or argument, flat, np.arange(array.size)), Reading())
        return found.rearranged(lambda part: part.reshape(array.shape))
    if name and _says_failure(name) is False:  # only a warning, as ~flags keeps the name of flags
        warn(
            f"event is true for a failure, and the name {quoted(name)} suggests the opposite; if "
            "so, flip it, or use samples(..., censored=...). If it is right, rename it"
        )
    return columns.numbers_in(argument, np.ma.array(array, mask=masked) if masked.any() else array)


def require_binary(
    codes: np.ndarray, keep: np.ndarray, first_of: Callable[[np.ndarray], str]
) -> None:
    if (is_other := (codes != 0) & (codes != 1) & keep).any():
        found = np.unique(np.broadcast_to(codes, keep.shape)[keep]).tolist()
        advice = ". With R's coding, 1 for censored and 2 for failed, pass event == 2"
        raise ValueError(
            "event must be 1 or True where the failure was seen, and 0 or False where it was "
            f"censored; it holds {', '.join(f'{code:g}' for code in found[:5])}"
            + (advice if set(found) <= {1, 2} else "")
            + f". The first other code is in {first_of(is_other)}"
        )


def read(column: TableColumn, reading: Reading, marks_censoring: bool = False) -> Column:
    """Flag the observed failures. With `marks_censoring`, a yes in the column means censored."""
    codes, missing, cells, _ = column.distinct()
    is_gap = np.array([is_missing(cell) for cell in cells])
    present = [cell for cell, gap in zip(cells, is_gap, strict=True) if not gap]
    if reading.failed:
        meanings = _as_told(column, present, reading)
    else:
        meanings = _by_convention(column, present, reading, marks_censoring)
    seen = np.array([meanings.get(cell, False) for cell in cells])
    return Column(seen[codes], missing | is_gap[codes])


def _keys(cell: object) -> list[Hashable]:
    """Return the keys that a cell matches: its text or number, and the code behind a label."""
    if isinstance(cell, bool | np.bool_):
        return [key_of(cell), int(cell)]
    return [number_or_key(cell), *([float(cell)] if isinstance(cell, Coded) else [])]


def _as_told(column: TableColumn, cells: list[Hashable], reading: Reading) -> dict[Hashable, bool]:
    """Map each distinct cell to whether it is among the user's codes for a failure."""
    meanings = dict.fromkeys(cells, False)
    for code in reading.failed:
        found = [cell for cell in cells if set(_keys(code)) & set(_keys(cell))]
        if not found:
            raise ValueError(
                f"the column {quoted(column.name)} has no {quoted(code)}, which "
                f"{reading.setting('failed', code)} names; it has {some(map(quoted, cells))}"
            )
        meanings |= dict.fromkeys(found, True)
    others = {_keys(cell)[0]: cell for cell, failed in meanings.items() if not failed}
    if len(others) > 1:
        listed = some(map(quoted, others.values()))
        reading.caution(f"in the column {quoted(column.name)}, read all of {listed} as censored")
    return meanings


def _by_convention(
    column: TableColumn, cells: list[Hashable], reading: Reading, marks_censoring: bool
) -> dict[Hashable, bool]:
    """Map each distinct cell to whether it means a failure, by the usual words and codes."""
    answers = dict(_ANSWERS)
    if "t" in map(key_of, cells):  # without T, F may as well stand for a failure
        answers["f"] = False
    codes: dict[Hashable, bool] = {key: yes != marks_censoring for key, yes in answers.items()}
    codes.update(_OUTCOMES.items())
    # CDISC's ADaM has 0 for an event, and a positive integer for each reason for censoring.
    if "cnsr" in key_of(column.name):
        reasons = (key for cell in cells for key in _keys(cell) if isinstance(key, int | float))
        codes |= {reason: codes[1] for reason in reasons if reason > 1 and reason % 1 == 0}
    keys = {cell: next((key for key in _keys(cell) if key in codes), None) for cell in cells}
    for cell in (cell for cell, key in keys.items() if key is None):
        is_r = set(map(number_or_key, cells)) <= {1, 2}
        told = reading.setting(
            "failed", 2 if is_r else "F" if "f" in map(key_of, cells) else "CODE"
        )
        if marks_censoring:
            told = f"{reading.setting('event', column.name)} and {told}"
        raise column.refusal(
            cell,
            f"{quoted(cell)} is not an event such as 1, 0, yes or no"
            + ("; R codes a failure as 2 and a censored time as 1" if is_r else "")
            + f"; name the code of a failure, among {some(map(quoted, cells), 5)}, with {told}",
        )
    if not _OUTCOMES.keys() & keys.values():
        _check_name(column.name, reading, marks_censoring)
    return {cell: codes[key] for cell, key in keys.items()}


def _check_name(name: str, reading: Reading, marks_censoring: bool) -> None:
    """Refuse or warn if the column's name suggests that a yes means the opposite."""
    used, other = ("censored", "event") if marks_censoring else ("event", "censored")
    if (says_failure := _says_failure(name)) is marks_censoring:
        meaning = "a censored time" if marks_censoring else "a failure"
        otherwise = "" if marks_censoring else f", or if not, add {reading.setting('failed', 1)}"
        raise ValueError(
            f"{reading.setting(used, name)} takes 1 or yes for {meaning}, and the name suggests "
            f"the opposite; if so, pass {reading.setting(other, name)} instead{otherwise}"
        )
    if not marks_censoring and says_failure is None and _EITHER_WAY.search(_spaced(name)):
        reading.caution(
            f"read 1, yes and true in {quoted(name)} as failures; if they mark censored times, "
            f"pass {reading.setting(other, name)} instead"
        )


def _says_failure(name: str) -> bool | None:
    """Whether a yes in a column of this name is a failure; None if the name does not tell."""
    words = _spaced(name)
    failure, censoring = (bool(kind.search(words)) for kind in (_NAMES_FAILURE, _NAMES_CENSORING))
    return None if failure == censoring else failure != bool(_NEGATION.search(words))


def _spaced(name: str) -> str:
    """Split a name such as "isDead_1" into lower-case words."""
    return " ".join(re.findall(r"[^\W\d_]+", key_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))
