"""What a channel's label and unit say about it."""

import re
from collections import defaultdict
from collections.abc import Sequence

LIMB_LEAD = r"(?:ML|D)?(?:I|II|III)|aV[RLF]"
CHEST_LEAD = r"V[1-9]|V[3-6]R|MCL[1-6]"
NOT_ELECTRIC = (
    r"press\w*|[ai]?bp|nibp|art|cvp|pap|mmhg|resp\w*|s[pa]o2|co2|pleth|temp\w*|force|imp|impedance|stim\w*|"
    r"mark\w*|trig\w*|events?|status|sync|annotations?|wct|gnd|eeg|emg|eog"
)
NAMED_KINDS = {
    "other": NOT_ELECTRIC,
    "virtual": r"virt|virtuals?|vegm",
    "body": r"bspm?|body|torso|vest",
    "unipolar": r"uni|unip|unipolar|unipole",
    "bipolar": r"bi|bip|bipolar|bipole",
    "ecg": r"e[ck]g",
}
POLE_PAIR = re.compile(r"(?:\d|\b[dp])\s*[-–,/]\s*[a-z]*\s*\d|\d\s*-\s*[dp]\b", re.IGNORECASE)
CATHETER_END = re.compile(
    r"(?:abl|map|his|hbe|hra|ra|rva?|cs)[\s_-]*(?:d|m|p|ds|md|px|dist\w*|mid|prox\w*)|hra|his|hbe|rva|[pd]cs",
    re.IGNORECASE,
)
RUN_TOGETHER_POLES = {f"{pole}{pole + 1}" for pole in range(1, 20)} | {"90"}
VOLTAGE_UNITS_MV = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "μ": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}

MS_PER_TIME_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1e3),
    **dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), 1.0),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-3),
    **dict.fromkeys(("min", "minute", "minutes"), 6e4),
}
MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001, "μm": 0.001}
OTHER_UNITS = ("mmhg", "kpa", "%", "ohm", "ω", "bpm", "°c", "g")
UNCALIBRATED_UNITS = ("hh:mm:ss.mmm", "hh:mm:ss", "sample", "samples", "a.u.", "au", "adu", "counts")
PERSONAL = re.compile(
    r"(?:patient|subject|pat|mrn|dob|birth|date of birth|surname|(?:first|last|full).?name)(?:[\W_].*|id|name|date)?"
    r"|id|age|sex",
    re.IGNORECASE,
)


def infer_kinds(labels: Sequence[str], default: str = "unipolar") -> list[str]:
    """The kind of each channel from its label; `default` where the label does not tell."""
    series: dict[str, set[str]] = defaultdict(set)
    for label in labels:
        stem, number = _stem_and_number(label)
        series[stem].add(number)
    return [_kind(label.strip(), series) or default for label in labels]


def millivolts_per(unit: str) -> float | None:
    """What one of this unit is in mV, or None if it is no voltage."""
    found = re.fullmatch(r"(\w*?)\s?(?:v|volts?)", unit.strip().casefold())
    return VOLTAGE_UNITS_MV.get(found[1]) if found else None


def is_personal(name: str) -> bool:
    """Whether a column or variable of this name describes the patient, and so must not be passed on."""
    return bool(PERSONAL.fullmatch(name.strip()))


def is_unit(text: str) -> bool:
    unit = text.strip("()[] ").casefold()
    known = (*MS_PER_TIME_UNIT, *MM_PER_UNIT, *OTHER_UNITS, *UNCALIBRATED_UNITS)
    return unit in known or millivolts_per(unit) is not None


def split_unit(title: str) -> tuple[str, str]:
    """A column's name and unit, from "II (mV)", "II [mV]", "II/mV", "II_mV" or "II in mV". The unit may be ""."""
    title = " ".join(title.replace("Âµ", "µ").replace("Î¼", "µ").replace("（", "(").replace("）", ")").split())
    found = re.fullmatch(r"(.{0,200}?)[ ,]*[(\[](?:in )?([^()\[\]]+)[)\]]", title)
    if found is None:
        found = re.fullmatch(r"(.{1,200}?)(?: in | ?/ ?|, |[ _.])([^\W\d_]+)", title)
        # "HIS m" and "RV V" are labels.
        if found and len(found[2]) == 1 and found[2] != "s" and not re.fullmatch(r"(?i)[xyz].m|.*[/_] ?v", title):
            found = None
    return (found[1], found[2].strip()) if found and is_unit(found[2]) else (title, "")


def _stem_and_number(label: str) -> tuple[str, str]:
    name = label.strip().lower()
    stem = name.rstrip("0123456789")
    return stem.rstrip(" _"), name[len(stem) :]


def _kind(label: str, series: dict[str, set[str]]) -> str | None:
    words = re.findall(r"s[pa]o2|co2|[a-z]+", label.lower())
    for kind, pattern in NAMED_KINDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    lead = re.sub(r"(?i)^lead[\s_-]*", "", label)
    # V1 is no chest lead where the series goes on to V10.
    long_series = any(len(number) > 1 for number in series.get("v", ()))
    if re.fullmatch(LIMB_LEAD, lead, re.IGNORECASE) or (re.fullmatch(CHEST_LEAD, lead, re.I) and not long_series):
        return "ecg"
    if POLE_PAIR.search(label) or CATHETER_END.fullmatch(label):
        return "bipolar"
    # CS12 is poles 1 and 2, unless there is also a CS11.
    stem, _ = _stem_and_number(label)
    if stem and series[stem] <= RUN_TOGETHER_POLES and (len(series[stem]) > 1 or stem in ("cs", "abl", "map", "his")):
        return "bipolar"
    return None
