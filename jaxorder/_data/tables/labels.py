"""A column of labels: which cells are one group, which are missing, and the groups' order.

Groups follow the column's categories, or else their meaning: numbers, amounts with units, dates,
versions or a well-known scale of words, with a control first. `natural_order` has examples.
"""

import datetime
import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._messages import quoted, rows_phrase, some
from ..columns import Column, coded, counted, first_of_each
from . import frames
from .frames import Coded, MissingCode, Reading, TableColumn, is_missing, key_of, objects, text_of
from .numerals import is_number, number_or_key, numeral, values_of

BY_CATEGORY = "the category's order"

CONTROLS = {"control", "controls", "ctrl", "ctl", "placebo", "vehicle", "sham", "untreated"}
# Beside doses, a label that holds one of these is the control, as "Vehicle (0.1% DMSO)" is.
CONTROL_WORDS = CONTROLS - {"control group"} | {"dmso", "saline", "pbs", "solvent", "blank", "mock"}

# Commas separate the steps of a scale, and slashes the synonyms for one step.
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
_VERSION = re.compile(r"(\D*)(\d+(?:\.(?:0|[1-9]\d*))*)")
_CODED = re.compile(r"\(?(\d{1,3}) ?[-.:=)] ?[^\W\d]")
_YEAR_FIRST = re.compile(r"\d{4}\D[\d\WqQwWT]*")
# The most by which the minor numbers of versions differ, where 3.10 might also be a decimal.
_MINOR_SPAN = 20


class Group(NamedTuple):
    key: Hashable  # the group's commonest cell
    positions: np.ndarray


class Grouping(NamedTuple):
    groups: dict[str, Group]  # by their labels as text, in order
    order_source: str


def grouping(column: TableColumn, typed: Sequence[object], reading: Reading) -> Grouping:
    """Split a column's rows into ordered groups. A label in `typed` is never taken as missing."""
    codes, missing, cells, _ = column.distinct()
    cells = _told_apart(cells)
    named = set(map(text_of, typed))
    present, which = coded(codes[~missing])
    first, counts = np.flatnonzero(~missing)[first_of_each(which, len(present))], np.bincount(which)
    seen = [i for i in np.argsort(first) if _is_label(cells[present[i]], named)]
    distinct = TableColumn(
        column.name, objects([cells[i] for i in present[seen]]), column.rows[first[seen]]
    )
    labels, numbers = _spellings(distinct, counts[seen].tolist(), named, reading)
    keys: dict[str, Hashable] = {}
    for i in np.argsort(-counts[seen], kind="stable"):
        keys.setdefault(labels[i], distinct.cells[i])
    order, source = _order(column, dict(zip(distinct.cells, labels, strict=True)), numbers, reading)
    if source == reading.unsorted and not typed and (strays := among_amounts(order)):
        reading.warn(
            f"in the column {quoted(column.name)}, {some(map(quoted, strays))} has no place among "
            f"the amounts, so the groups stand {source}: {some(map(quoted, order))}; if their "
            f"order matters, list them in {reading.order_keyword}"
        )
    rank = {label: i for i, label in enumerate(order)}
    group_of = np.full(len(cells), -1)
    group_of[present[seen]] = [rank[label] for label in labels]
    # A narrow type is sorted by radix.
    groups = np.where(missing, -1, group_of[codes]).astype(np.min_scalar_type(-len(order) - 1))
    ends = np.cumsum(np.bincount(groups + 1, minlength=len(order) + 1))
    unlabelled, *positions = np.split(np.argsort(groups, kind="stable"), ends[:-1])
    if not order:
        raise ValueError(f"the column {quoted(column.name)} is empty")
    leave_out(column, unlabelled, reading, as_label=True)
    are_initials = all(re.fullmatch("[A-Z]{2}", label) for label in order)
    count = list(map(text_of, column.cells[unlabelled])).count("NA") if are_initials else 0
    if count and reading.missing is None:  # NA is also Namibia, and North America.
        reading.warn(
            f"in the column {quoted(column.name)}, took 'NA' in {counted(count, 'row')} for "
            f"missing; if it is a group, list the groups in {reading.order_keyword}"
        )
    pairs = zip(order, positions, strict=True)
    return Grouping({label: Group(keys[label], at) for label, at in pairs}, source)


def chosen(
    column: TableColumn, typed: Sequence[object], found: Grouping, reading: Reading
) -> Grouping:
    """Select the groups that the user `typed`, in that order, or all if none are listed."""
    if not typed:
        return found
    where = f"the column {quoted(column.name)}"
    codes = {float(g.key): label for label, g in found.groups.items() if isinstance(g.key, Coded)}
    labels = [matching(name, list(found.groups), where, codes) for name in typed]
    if len(set(labels)) < len(labels):
        raise ValueError(f"the group {quoted(max(labels, key=labels.count))} is given twice")
    if others := [label for label in found.groups if label not in labels]:
        at = np.sort(np.concatenate([found.groups[label].positions for label in others]))
        listed = some(map(quoted, others), 5)
        reading.note(f"left out {rows_phrase(column.rows[at])} with {column.name} = {listed}")
    return Grouping({label: found.groups[label] for label in labels}, "as given")


def matching(typed: object, labels: Sequence[str], where: str, codes: Mapping | None = None) -> str:
    """Return the label that `typed` means. `codes` maps numeric codes to their value labels."""
    for form in (text_of, key_of, number_or_key):
        if found := [label for label in labels if form(label) == form(typed)]:
            return found[0]
    if codes and number_or_key(typed) in codes:
        return codes[number_or_key(typed)]
    raise ValueError(f"{where} has no group {quoted(typed)}; it has {some(map(quoted, labels))}")


def identifiers(column: TableColumn) -> Column:
    """Code strata, clusters, tasks or pairs. Letter case matters, as these labels may be codes."""
    found = column.distinct()
    if column.cells.dtype.kind in "biuf":
        return found
    is_gap = np.array([is_missing(cell) for cell in found.labels])
    labels = [_identifier(cell) if isinstance(cell, str) else cell for cell in found.labels]
    return Column(found.values, found.missing | is_gap[found.values], labels)


def leave_out(
    column: TableColumn, at: np.ndarray, reading: Reading, as_label: bool = False
) -> None:
    """Refuse the missing cells at these positions, unless the user lets their rows be dropped."""
    if not len(at):
        return
    cells = column.take(at).as_written().cells
    rows, cell = rows_phrase(column.rows[at]), cells[0]
    if reading.omit:
        words = Counter(text_of(cell) for cell in cells if isinstance(cell, str))
        listed = some((f"{n:,} with {quoted(word)}" for word, n in words.items() if word), 5)
        subject = f"{rows} with no value for {quoted(column.name)}"
        return reading.note(f"left out {subject}{listed and ': '}{listed}")
    is_word = not frames.is_blank(text_of(cell))
    what = f"{quoted(cell)} is missing" if is_word else "the cell is empty or holds an error"
    message = (
        f"{column.place(at[0])}: {what}{f', in {rows}' if len(at) > 1 else ''}; fill it in, or "
        f"leave such rows out with {reading.setting('nan_policy', 'omit')}"
    )
    if as_label and is_word and not (isinstance(cell, MissingCode) and reading.missing):
        message += f". If it is a group, list the groups in {reading.order_keyword}"
    raise ValueError(message)


def _told_apart(cells: Sequence[Hashable]) -> Sequence[Hashable]:
    """Add its code to each value label that another of these distinct cells shares."""
    if not any(isinstance(cell, Coded) for cell in cells):
        return cells
    uses = Counter(map(number_or_key, cells))
    return [
        frames.labelled(cell, f"{cell} ({text_of(float(cell))})")
        if isinstance(cell, Coded) and uses[number_or_key(cell)] > 1
        else cell
        for cell in cells
    ]


def _is_label(cell: object, named: set[str]) -> bool:
    return text_of(cell) in named or not is_missing(cell)


def _identifier(cell: str) -> Hashable:
    """Turn plain digits into an integer, so that "7" matches 7 but "007" does not."""
    text = text_of(cell)
    is_whole = text.isascii() and text.isdigit() and len(text) < 19 and str(int(text)) == text
    return int(text) if is_whole else text


def _spellings(
    distinct: TableColumn, counts: list[int], named: set[str], reading: Reading
) -> tuple[list[str], dict[str, Any]]:
    """Return each distinct cell's group label, and each label's value if all are numbers.

    1 and 1.0 are one group, and so are Low and low, unless both are `named` by the user. A group
    takes its commonest spelling, by the cells' `counts`.
    """
    texts = [text_of(cell) for cell in distinct.cells]
    if any(isinstance(cell, str) for cell in distinct.cells) and versions(texts):
        return texts, {}
    is_numeric = all(map(is_number, texts))
    keys = values_of(distinct, reading) if is_numeric else list(map(number_or_key, texts))
    typed = Counter(map(number_or_key, named))
    usual: dict[Hashable, str] = {}
    for i in sorted(range(len(texts)), key=counts.__getitem__, reverse=True):
        usual.setdefault(keys[i], texts[i])
    labels, changed = [], {}
    for cell, text, key in zip(distinct.cells, texts, keys, strict=True):
        if typed[number_or_key(text)] > 1:
            labels.append(text)
            continue
        labels.append(text_of(key) if is_numeric and not isinstance(cell, Coded) else usual[key])
        if text == usual[key]:
            continue
        # 0.50 is 0.5, but 3.10 may well follow 3.9.
        if not isinstance(key, str) and key * 4 % 1 and text.rstrip("0") == usual[key].rstrip("0"):  # type: ignore[operator]
            raise distinct.refusal(
                cell,
                f"{quoted(text)} and {quoted(usual[key])} are one number but may be two groups; "
                f"spell them alike, or list both in {reading.order_keyword}",
            )
        if not is_numeric or text.rstrip("0.,") != usual[key].rstrip("0.,"):
            changed[text] = usual[key]
    if changed:
        pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changed.items())
        reading.caution(
            f"in the column {quoted(distinct.name)}, read {some(pairs, 5)}; to keep them apart, "
            f"list both in {reading.order_keyword}"
        )
    return labels, dict(zip(labels, keys, strict=True)) if is_numeric else {}


def _order(
    column: TableColumn, label_of: dict[Any, str], numbers: dict[str, float], reading: Reading
) -> tuple[list[str], str]:
    """Return the labels in order, and the order's source. `label_of` maps cells to labels."""
    labels = list(dict.fromkeys(label_of.values()))
    listed = list(dict.fromkeys(label_of[cell] for cell in column.categories if cell in label_of))
    if len(listed) == len(labels):
        return listed, BY_CATEGORY
    if numbers:
        return sorted(labels, key=numbers.__getitem__), "by number"
    kinds = set(map(type, label_of))
    if Coded in kinds and kinds <= {Coded, float, int, np.float32}:
        return list(dict.fromkeys(label_of[cell] for cell in sorted(label_of))), BY_CATEGORY
    ordered = bool | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
    if len(kinds) == 1 and issubclass(kinds.pop(), ordered):
        return list(dict.fromkeys(label_of[cell] for cell in sorted(label_of))), "by value"
    return natural_order(labels) or (labels, reading.unsorted)


CONTROLS |= {"baseline", "none", "control group"}
CONTROL_WORDS |= {"veh", "water", "unexposed", "naive"}
CONTROL_WORDS |= {"kontrolle", "témoin", "controle", "contrôle"}
_WORDS_OF_BOUNDS |= {"and", "or", "plus", "older", "younger"}


def natural_order(labels: Sequence[str]) -> tuple[list[str], str] | None:
    """Return the labels in the order of their meaning, and the rule used; None if none applies.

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
    """Whether the label names an untreated control, unlike "positive" or "5 mg in saline"."""
    words = set(_words(label).split())
    is_dose = _has_unit(label) and re.search("[1-9]", label)
    is_positive = words & {"positive", "pos", "active"} or "+" in label
    is_untreated = re.fullmatch(r"(no|not|non) (treat|drug|dose|expos)\w*", _words(label))
    return bool(words & CONTROL_WORDS or is_untreated) and not is_dose and not is_positive


def versions(labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """Parse labels as versions, if they cannot be decimals, as with 3.9 beside 3.10; else None."""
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
    """Sort by the first rule that gives every label a distinct key, and name that rule."""
    candidates: list[tuple[Sequence | None, str]] = [
        (versions(labels), "by version"),
        (_amounts(labels), "by number"),
        (_dates(labels), "by date"),
        (_codes(labels), "by number"),
    ]
    words = [_words(label).split() for label in labels]
    common = set(words[0]).intersection(*words)
    for ignored in (set(), common):  # such as "dose" in "low dose"
        steps = [" ".join(word for word in phrase if word not in ignored) for phrase in words]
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
    """Return sort keys for dates such as 2024-02 or Q1 2024. 01/02/2024 is ambiguous: None."""
    if all(map(_YEAR_FIRST.fullmatch, labels)):
        return [tuple(map(int, re.findall(r"\d+", label))) for label in labels]
    parts = [_words(label).partition(" ") for label in labels]
    if all(step in IN_A_YEAR and re.fullmatch(r"\d{4}", year) for step, _, year in parts):
        return [(int(year), IN_A_YEAR[step]) for step, _, year in parts]
    return None


def _codes(labels: Sequence[str]) -> list[int] | None:
    """Return the leading numbers if all labels are like "2 - medium", or else None."""
    codes = [int(match[1]) for label in labels if (match := _CODED.match(label))]
    return codes if len(codes) == len(labels) else None


def _amounts(labels: Sequence[str]) -> list[tuple[float, int]] | None:
    """Return sort keys if all labels are amounts or ranges of one kind, such as <20 or 5 mg.

    A key is the first number in base units, and -1, 0 or 1 for below, at or above that number.
    """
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
