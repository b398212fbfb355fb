"""Words whose order is common knowledge."""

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
