"""The order that labels have by their meaning."""

import re
from collections.abc import Sequence
from typing import Any

from .cells import key_of
from .numerals import numeral
from .scales import CONTROL_WORDS, CONTROLS, IN_A_YEAR, SCALES, UNITS

_NUMBER = re.compile(r"((?:(?<![\w)%])[-\u2212])?(?:\d+(?:[.,]\d+)*|(?<!\w)\.\d+)(?:e[-+]?\d+)?)")
_BELOW = re.compile(r"[<≤]|\b(under|below|up to|(less|fewer)( than)?|younger)\b")
_ABOVE = re.compile(r">(?!=)|^(over|above|more than)\b")
_BETWEEN = re.compile(r"[-\u2013\u2014,]|\bto\b")
_WORD = re.compile(r"[^\W\d_]+|[%$€£¥]")
_WORDS_OF_BOUNDS = {"under", "below", "up", "to", "less", "fewer", "than", "over", "above", "more"}
_WORDS_OF_BOUNDS |= {"and", "or", "plus", "older", "younger"}
_VERSION = re.compile(r"(\D*)(\d+(?:\.(?:0|[1-9]\d*))*)")
_CODED = re.compile(r"\(?(\d{1,3}) ?[-.:=)] ?[^\W\d]")
_YEAR_FIRST = re.compile(r"\d{4}\D[\d\WqQwWT]*")
# The most by which the minor numbers of versions differ, where 3.10 might also be a decimal.
_MINOR_SPAN = 20


def natural_order(labels: Sequence[str]) -> tuple[list[str], str] | None:
    """The labels in order and where that comes from, or None if they have none.

    >>> natural_order(["10 mg", "placebo", "500 ug", "5 mg"])
    (['placebo', '500 ug', '5 mg', '10 mg'], 'control first, then by number')
    >>> natural_order(["High dose", "Low dose"])
    (['Low dose', 'High dose'], 'from low to high')
    """
    if found := _by_meaning(labels):
        return found
    controls = list(filter(_names_a_control, labels))
    doses = [label for label in labels if label not in controls]
    is_one_dose = len(doses) == 1 and _is_amount(doses[0])
    if not (is_one_dose or (len(doses) > 1 and _by_meaning(doses))):
        controls = [label for label in labels if _words(label) in CONTROLS]
    others = [label for label in labels if label not in controls]
    if not controls or not others:
        return None
    if len(others) > 1 and (found := _by_meaning(others)):
        return controls + found[0], f"control first, then {found[1]}"
    return controls + others, "control first"


def among_amounts(labels: Sequence[str]) -> list[str]:
    """Return the one or two labels that keep amounts, such as doses, from having an order.

    >>> among_amounts(["10 mg", "Positive control", "1 mg", "placebo"])
    ['Positive control']
    """
    amounts = list(filter(_is_amount, labels))
    others = [label for label in labels if label not in amounts and not _names_a_control(label)]
    return others if len(others) <= 2 <= len(amounts) and _amounts(amounts) else []


def _is_amount(label: str) -> bool:
    return bool(re.match(r"\W*\d", label) or (_has_unit(label) and _NUMBER.search(label)))


def _has_unit(label: str) -> bool:
    return not UNITS.keys().isdisjoint(_WORD.findall(key_of(label)))


def _names_a_control(label: str) -> bool:
    """A positive control has the effect, and "5 mg in saline" is a dose."""
    words = set(_words(label).split())
    is_dose = _has_unit(label) and re.search("[1-9]", label)
    is_positive = words & {"positive", "pos", "active"} or "+" in label
    is_untreated = re.fullmatch(r"(no|not|non) (treat|drug|dose|expos)\w*", _words(label))
    return bool(words & CONTROL_WORDS or is_untreated) and not is_dose and not is_positive


def versions(labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """The parts of each label, if they are versions and not decimals, as 3.9 beside 3.10 shows."""
    matches = [match for label in labels if (match := _VERSION.fullmatch(label))]
    if len(matches) < len(labels) or len({key_of(match[1]) for match in matches}) != 1:
        return None
    parts = [tuple(map(int, match[2].split("."))) for match in matches]
    if key_of(matches[0][1]) in ("v", "version"):
        return parts
    if any(len(part) > 2 and max(part[1:]) < 100 for part in parts):  # not 1.250.000
        return parts
    for major in {part[0] for part in parts if part[1:] in ((10,), (20,))} - {0}:
        minors = [part[1] for part in parts if part[0] == major and len(part) > 1]
        if 0 < min(filter(None, minors)) < 10 and max(minors) - min(minors) <= _MINOR_SPAN:
            return parts
    return None


def _by_meaning(labels: Sequence[str]) -> tuple[list[str], str] | None:
    candidates: list[tuple[Any, str]] = [
        (versions(labels), "by version"),
        (_amounts(labels), "by number"),
        (_dates(labels), "by date"),
        (_codes(labels), "by number"),
    ]
    words = [_words(label).split() for label in labels]
    common = set(words[0]).intersection(*words)
    for ignored in (set(), common):  # such as "dose" in "low dose"
        steps = [" ".join(word for word in own if word not in ignored) for own in words]
        for source, scale in SCALES:
            if scale.keys() >= set(steps):
                candidates.append(([scale[step] for step in steps], source))
    for keys, source in candidates:
        if keys and len(set(keys)) == len(labels):
            return [label for _, label in sorted(zip(keys, labels, strict=True))], source
    return None


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", key_of(label)))


def _dates(labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """With the year first, or after a month or a quarter. 01/02/2024 has two readings."""
    if all(map(_YEAR_FIRST.fullmatch, labels)):
        return [tuple(map(int, re.findall(r"\d+", label))) for label in labels]
    parts = [_words(label).partition(" ") for label in labels]
    if all(step in IN_A_YEAR and re.fullmatch(r"\d{4}", year) for step, _, year in parts):
        return [(int(year), IN_A_YEAR[step]) for step, _, year in parts]
    return None


def _codes(labels: Sequence[str]) -> list[int] | None:
    """As in "2 - medium"."""
    codes = [int(match[1]) for label in labels if (match := _CODED.match(label))]
    return codes if len(codes) == len(labels) else None


def _amounts(labels: Sequence[str]) -> list[tuple[float, int]] | None:
    """Where each label starts, if all are amounts or ranges of one thing, such as <20 or 5 mg."""
    starts, kinds, has_bare = [], set(), False
    for label in map(key_of, labels):
        before, *rest = _NUMBER.split(label)
        is_range = len(rest) == 4 and _BETWEEN.search(rest[1] + rest[2][0])
        if not (len(rest) == 2 or is_range) or not (number := numeral(rest[0])):
            return None
        words = [w for w in _WORD.findall(_NUMBER.sub(" ", label)) if w not in _WORDS_OF_BOUNDS]
        size = next((UNITS[word][1] for word in words if word in UNITS), 1)
        start = (number.comma if number.point is None else number.point) or 0
        side = -1 if not is_range and _BELOW.search(label) else int(bool(_ABOVE.search(before)))
        starts.append((start * size, side))
        kind = frozenset(UNITS[w][0] if w in UNITS else w.removesuffix("s") for w in words) - {""}
        if kind:
            kinds.add((kind, size))
        has_bare |= bool(start) and not kind
    is_one_unit = len(kinds) <= 1
    return starts if is_one_unit or (len({k for k, _ in kinds}) == 1 and not has_bare) else None
