"""What exporters leave unsaid, known from the shape of their headers."""

import re

from wearlab.read.options import CHOICES
from wearlab.read.table.cells import folded, is_number
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, unit_of
from wearlab.read.table.sheet import Sheet

# A sensor and its columns' name without the axis; another column that marks the exporter; the unit.
_UNITS = [
    (ACCELERATION, "gf|gforce", ".*", "g"),  # Physics Toolbox
    (ACCELERATION, "a", "gfx|at", "m/s^2"),
    (GYROSCOPE, "w", ".*", "rad/s"),
    (ACCELERATION, "useracceleration", ".*", "g"),  # Apple's Core Motion
    (GYROSCOPE, "rotationrate", ".*", "rad/s"),
    (ACCELERATION, "", "secondselapsed", "m/s^2"),  # Sensor Logger
    (GYROSCOPE, "", "secondselapsed", "rad/s"),
    (ACCELERATION, "freeacc", ".*", "m/s^2"),  # Xsens
    (GYROSCOPE, "gyr", "packetcounter", "rad/s"),
]
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?)"
_RATE = re.compile(
    rf"(?<!\d){_NUMBER} ?(k?)(?:hz|sps|samples ?(?:/|per) ?s)"
    rf"|(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate(?:_hz)?|\bfrequency|\bfs|\bodr)"
    rf"(?: ?[(\[]hz[)\]])?[\s\"',;:=|]+{_NUMBER}(?![\d.]| ?[a-z]|,\d)"
)
_INTERVAL = re.compile(rf"sampl\w{{1,3}}[ _]?(?:interval|period)\W{{1,9}}{_NUMBER} ?(m?)s")
_STATED_UNIT = re.compile(r"(?:^\W*|acc\w*[ _])units?[\s\"',;:=|]+([^\s\"',;|]+)")
_OTHER_RATE = re.compile(r"cut|pass|filter|bandwidth|lpf|hpf|baud|heart|mains|notch|cpu|clock")


def conventional_unit(sheet: Sheet, kind: str, stem: str) -> str:
    """Return the unit that a known exporter writes such columns in, or nothing."""
    names = [heading.letters for heading in sheet.headings]
    if (kind, stem) == (GYROSCOPE, "gyr") and _is_movella_dot(sheet, names):
        return "deg/s"
    for sensor, stems, marker, unit in _UNITS:
        is_marked = any(re.fullmatch(marker, name) for name in names)
        if sensor == kind and re.fullmatch(stems, stem) and is_marked:
            return unit
    return ""


def conventional_tick_s(name: str, step: float) -> float | None:
    """Return the length of a known exporter's clock tick, given its column and usual step."""
    if name != "sampletimefine":
        return None
    return 1e-6 if step > 2000 else 1e-4  # Movella DOT, or Xsens MT


def stated_rate(sheet: Sheet) -> float | None:
    """Return the sampling rate if the preamble gives just one, or one for the accelerometer."""
    rates, of_accelerometer = set(), set()
    for line in _preamble(sheet):
        if (match := _INTERVAL.search(line)) and (length := float(match[1].replace(",", "."))):
            rates.add((1000 if match[2] else 1) / length)
        since = 0
        for match in _RATE.finditer(line):
            before, since = line[since : match.start()][-30:], match.end()
            if not _OTHER_RATE.search(before):
                rate = float((match[1] or match[3]).replace(",", ".")) * (1000 if match[2] else 1)
                rates.add(rate)
                if "acc" in before:
                    of_accelerometer.add(rate)
    chosen = (of_accelerometer or rates) - {0.0}
    return chosen.pop() if len(chosen) == 1 else None


def stated_acceleration_unit(sheet: Sheet) -> str:
    """Return the unit of acceleration if the preamble gives just one, or nothing."""
    matches = (_STATED_UNIT.search(line) for line in _preamble(sheet))
    units = {unit_of(match[1]) for match in matches if match} & set(CHOICES["acceleration_unit"])
    return units.pop() if len(units) == 1 else ""


def _preamble(sheet: Sheet) -> list[str]:
    return [folded(line[:500]) for line in sheet.preamble.split("\n")]


def _is_movella_dot(sheet: Sheet, names: list[str]) -> bool:
    if "sampletimefine" not in names or not sheet.holds(names.index("sampletimefine"), is_number):
        return False
    first, second, *_ = (*sheet.sample_numbers(names.index("sampletimefine")), 0)
    return conventional_tick_s("sampletimefine", second - first) == 1e-6
