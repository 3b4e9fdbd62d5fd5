"""What a column's name says: its sensor, its axis and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from wearlab.read.table.cells import folded

ACCELERATION, GYROSCOPE, ORIENTATION = "acceleration", "gyroscope", "orientation"
MAGNETOMETER, GRAVITY, OTHER, UNNAMED = "magnetometer", "gravity", "other", "unnamed"
ANGLES = ("alpha", "beta", "gamma")

_UNITS = {
    "m/s^2": r"m/?\(?s(ec)?(\^|\*\*|.)?-?2\)?|m/s/s|m_s_?2|m[.*\u00b7]s\^?-2|mps2|mss",
    "mm/s^2": r"mm/s(\^|.)?2|mm/s/s",
    "cm/s^2": r"cm/s(\^|.)?2|cm/s/s",
    "ft/s^2": r"ft/s(ec)?(\^|.)?2|ft/s/s",
    "mg": r"mg|milli-?g",
    "g": r"g|g'?s|g-?force|gn",
    "deg/s": r"(deg(ree)?s?|grad|d|.?\u00b0|o)(/|_|_?per_?)s(ec(ond)?)?|dps|degs|degps",
    "mdeg/s": r"mdps|m(deg|\u00b0)/s",
    "rad/s": r"rad(ian)?s?(/|_|_?per_?)s(ec(ond)?)?|rads|radps|rad[.*\u00b7]?s\^?-1",
    "deg": r"deg(ree)?s?|.?\u00b0",
    "rad": r"rad(ians?)?",
    "counts": r"counts?|lsb|adc|raw|bits?|no_?units",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
    "us": r".?[u\u03bc]s|[u\u03bc]secs?|micros|microseconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "s": r"s|secs?|seconds?",
    "min": r"minutes|\(mins?\)",  # without brackets, min is the least
    "h": r"hours|\(h(rs?)?\)",
    "mT": r"mt",
    "nT": r"nt",
    "uT": r".?[u\u03bc]t|micro-?t(esla)?",
    "gauss": r"gauss",
    "mgauss": r"mgauss",
    "other": r"[mck]?m|m/s|km/h|m?v|[hk]?pa|a\.u\.|lux|px|n([.*]?mm?)?",
}
_UNIT_PATTERNS = {unit: re.compile(pattern) for unit, pattern in _UNITS.items()}
_BRACKETS = re.compile(r"[(\[{](.*)[)\]}]")
_SUFFIX = re.compile(r"[\s_,/-]+(?:in[\s_]+)?")
_AXIS = re.compile("[xyz]")
_ANGLE = re.compile("|".join(ANGLES))
# As in gait analysis.
_BODY_AXIS = re.compile("(.*(?:acc(?:el(?:eration)?)?|gyro?))(v|vt|si|is|ml|ap|pa)")
_KIND_OF_UNIT = {
    **dict.fromkeys(("m/s^2", "mm/s^2", "cm/s^2", "ft/s^2", "g", "mg"), ACCELERATION),
    **dict.fromkeys(("deg/s", "rad/s", "mdeg/s"), GYROSCOPE),
    **dict.fromkeys(("uT", "mT", "nT", "gauss", "mgauss"), MAGNETOMETER),
    **dict.fromkeys(("deg", "rad", "other"), OTHER),
}
# In order: the first that matches a name decides.
_KIND_OF_NAME = {
    OTHER: r"magnitude|quat|euler|bias|drift|accura|jerk|angularacc|veli"
    r"|(?<!angular)(?<!ang)velocity|pos|gaze|marker|heading|offset|std|variance|^q$"
    r"|moment|torque|rotationvector",
    MAGNETOMETER: r"magn|mag(?![a-z])|^mag|compass|^[mb]$",
    GRAVITY: r"^(?!.*((incl|excl)(uding)?|with(out)?|no|plus|minus)grav|.*free)"
    r".*(grav|schwerkraft)",
    GYROSCOPE: r"gyr|giro|angular|angvel|rotationrate|rotrate|omega|drehrate|^[gw]$",
    ACCELERATION: r"acc|acel|beschleun|versnel|gforce|^(gf|a|la|lin|linear)$",
}
_NEUTRAL = re.compile("(axis|values?|val|raw|sensor|imu|data|samples?)*")
_OF_ANGLES = re.compile("^.?$|orient|gyr|rot|angle|euler|attitude|device|motion|sensor")
_GRAVITY_FREE = re.compile(r"lin|user|free|body|dynamic|earth|without|nograv|^la$")


@dataclass(frozen=True)
class Heading:
    """A column's name in lower case, and apart from it the unit that it gives, if any."""

    words: str
    unit: str

    @classmethod
    @lru_cache(maxsize=4096)
    def of(cls, name: str) -> Self:
        """Parse a name such as `Accel X (m/s²)`, `acc_x_g` or `Time since start in ms`."""
        text = folded(name)[:200]
        if brackets := _BRACKETS.search(text):
            outside = f"{text[: brackets.start()]} {text[brackets.end() :]}".strip()
            inner = (brackets[1], *re.split(r"[()\[\],;]", brackets[1]), *brackets[1].split())
            unit = next(filter(None, map(unit_of, (*inner, f"({brackets[1]})"))), "")
            axis = re.match(r"[xyz]\b", brackets[1])
            return cls(f"{outside} {axis[0]}" if axis else outside, unit or cls.of(outside).unit)
        is_axis = _BODY_AXIS.fullmatch(cls(text, "").letters)  # acc_v is not in volts
        for cut in () if is_axis else _SUFFIX.finditer(text):
            if cut.start() and (unit := unit_of(text[cut.end() :])):
                return cls(text[: cut.start()], unit)
        return cls(text, "")

    @property
    def letters(self) -> str:
        """The name without spaces and punctuation."""
        return re.sub(r"[\W_]", "", self.words)


@dataclass(frozen=True)
class Triplet:
    """Three columns that differ only in their axis; `stem` is the rest of their name."""

    columns: tuple[int, ...]
    stem: str = ""
    unit: str = ""
    of_angles: bool = False

    @property
    def kind(self) -> str:
        """Which sensor the name and the unit speak for."""
        named, by_unit = kind_of(self.stem), _KIND_OF_UNIT.get(self.unit)
        if self.of_angles:
            is_rate = by_unit == GYROSCOPE or "rate" in self.stem
            is_angle = self.unit in ("deg", "rad") or _OF_ANGLES.search(self.stem)
            return GYROSCOPE if is_rate else ORIENTATION if is_angle else OTHER
        if self.unit in ("s", "ms", "us", "ns") and re.search("time(series|stamp)?$", self.stem):
            return OTHER  # a clock for each axis
        is_odd = by_unit in (OTHER, MAGNETOMETER) and len(self.stem) > 1
        if named in (OTHER, GRAVITY) or (named and is_odd):
            return named
        if named == MAGNETOMETER and (len(self.stem) > 1 or self.unit in ("g", "mg")):
            return named  # G and mG are gauss here
        return by_unit or named or (UNNAMED if _NEUTRAL.fullmatch(self.stem) else OTHER)


def unit_of(text: str) -> str:
    """Return the usual spelling of a unit, or nothing if `text` is none."""
    text = text.replace(" ", "")
    return next((unit for unit, each in _UNIT_PATTERNS.items() if each.fullmatch(text)), "")


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds a unit and nothing else."""
    return bool(unit_of(folded(cell)) or unit_of(folded(cell).strip("()[]* ")))


def kind_of(name: str) -> str:
    """Return the sensor that a lower-case name speaks of, or nothing."""
    return next((kind for kind, each in _KIND_OF_NAME.items() if re.search(each, name)), "")


def is_gravity_free(name: str) -> bool:
    """Tell whether a lower-case name says that gravity has been taken out."""
    return bool(_GRAVITY_FREE.search(name))


def find_triplets(headings: list[Heading]) -> list[Triplet]:
    """Return the triplets from left to right, each with its columns in the order x, y, z."""
    groups: dict[tuple[str, str, str, bool, int], dict[str, int]] = {}
    for column, heading in enumerate(headings):
        name = heading.letters
        for match in (*_AXIS.finditer(name), *_ANGLE.finditer(name)):
            key = (name[: match.start()], name[match.end() :], heading.unit, len(match[0]) > 1)
            repeat = 0
            while match[0] in groups.get((*key, repeat), ()):
                repeat += 1
            groups.setdefault((*key, repeat), {})[match[0]] = column
    triplets, names = [], {heading.letters for heading in headings}
    for (before, after, unit, of_angles, _), axes in groups.items():
        are_bands = of_angles and f"{before}theta{after}" in names  # of an EEG
        is_quaternion = not (before or after or unit) and "w" in names
        if len(axes) == 3 and not (are_bands or is_quaternion):
            triplet = Triplet(tuple(axes[a] for a in sorted(axes)), before + after, unit, of_angles)
            if of_angles and triplet.kind == GYROSCOPE:  # browsers' rates about x, y and z
                triplet = Triplet(triplet.columns, "rotationrate", unit or "deg/s")
            triplets.append(triplet)
    return sorted(triplets + _along_the_body(headings), key=lambda triplet: min(triplet.columns))


def _along_the_body(headings: list[Heading]) -> list[Triplet]:
    """Return the triplets such as `AccV, AccML, AccAP`, in the order of their columns."""
    groups: dict[tuple[str, str], list[int]] = {}
    for column, heading in enumerate(headings):
        if match := _BODY_AXIS.fullmatch(heading.letters):
            groups.setdefault((match[1], heading.unit), []).append(column)
    return [Triplet(tuple(columns), *key) for key, columns in groups.items() if len(columns) == 3]
