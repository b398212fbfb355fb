"""Words whose order is common knowledge.

The order that labels have by their meaning.
"""

import re
from collections.abc import Sequence
from typing import Any

from .frames import key_of
from .numerals import numeral

CONTROLS = {"control", "controls", "ctrl", "ctl", "placebo", "vehicle", "sham", "untreated"}
CONTROLS |= {"baseline", "none", "control group"}
# Beside doses, a label that holds one of these is the control, as "Vehicle (0.1% DMSO)" is.
CONTROL_WORDS = CONTROLS - {"control group"} | {"dmso", "saline", "pbs", "solvent", "blank", "mock"}
CONTROL_WORDS |= {
    "veh",
    "water",
    "unexposed",
    "naive",
    "kontrolle",
    "témoin",
    "controle",
    "contrôle",
}

# Commas part the steps, and slashes the words for one step.
_SCALES = {
    "from low to high": [
        "none/no/zero, lowest, very low, lower, low/lo, medium low/lower middle,"
        "medium/med/mid/middle/moderate/intermediate/normal/average, medium high/upper middle,"
        "high/hi, higher/upper, very high, highest",
        "none/absent, minimal/trace, slight, mild/light/minor/weak, moderate/medium, marked,"
        "severe/heavy/major/strong, very severe, extreme/critical",
        "xs/tiny, s/small/short, m/medium, l/large/big/long, xl/extra large/very large, xxl",
        "very poor/very bad, poor/bad, fair/average, good, very good, excellent",
        "never, rarely/seldom, occasionally, sometimes, often/frequently, very often,"
        "usually, always",
        "cold, cool, warm, hot",
        "slow, medium, fast",
        "easy, medium, hard",
        "young, middle/middle aged, old, elderly",
    ],
    "by agreement": [
        f"strongly {no}/very {no}, {no}, somewhat {no}, slightly {no},"
        f"neutral/undecided/neither/neither {yes} nor {no}/neither {no} nor {yes},"
        f"slightly {yes}, somewhat {yes}, {yes}, strongly {yes}/very {yes}"
        for no, yes in (
            ("disagree", "agree"),
            ("dissatisfied", "satisfied"),
            ("unsatisfied", "satisfied"),
            ("unlikely", "likely"),
        )
    ],
    "by the calendar": [
        "january/jan, february/feb, march/mar, april/apr, may, june/jun, july/jul, august/aug,"
        "september/sep/sept, october/oct, november/nov, december/dec",
        "monday/mon, tuesday/tue/tues, wednesday/wed, thursday/thu/thur/thurs, friday/fri,"
        "saturday/sat, sunday/sun",
    ],
    "in time": ["before/pre/early, during/mid/middle, after/post/late, follow up/followup"],
    "by number": [
        "i, ii, iii, iv, v, vi, vii, viii, ix, x",
        "zero, one/first, two/second, three/third, four/fourth, five/fifth, six/sixth",
    ],
}
SCALES = [
    (source, {w.strip(): i for i, step in enumerate(scale.split(",")) for w in step.split("/")})
    for source, scales in _SCALES.items()
    for scale in scales
]
IN_A_YEAR = next(scale for _, scale in SCALES if "jan" in scale) | {
    f"q{quarter + 1}": 3 * quarter for quarter in range(4)
}

_DAY = 86400
_UNITS: dict[str, dict[str, float]] = {
    "mass": {"ng": 1e-9, "μg ug mcg": 1e-6, "mg": 1e-3, "g": 1, "kg": 1e3},
    "volume": {"μl ul": 1e-6, "ml": 1e-3, "dl": 0.1, "l": 1},
    "length or molarity": {"nm": 1e-9, "μm um": 1e-6, "mm": 1e-3, "cm": 1e-2, "km": 1e3},
    "bytes": {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12},
    "time": {
        "ms": 1e-3,
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": _DAY,
        "wk wks week weeks": 7 * _DAY,
        "mo month months": 365.25 / 12 * _DAY,
        "y yr yrs year years": 365.25 * _DAY,
    },
    "": {"k": 1e3, "million": 1e6, "st nd rd th": 1},
}
# What each word measures, and its size.
UNITS = {
    word: (kind, size)
    for kind, sizes in _UNITS.items()
    for words, size in sizes.items()
    for word in words.split()
}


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
