"""What the lines above a table say of its rate, its unit and its start."""

import re

from wearlab.read.options import CHOICES
from wearlab.read.table.cells import folded
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import unit_of
from wearlab.read.table.sheet import Sheet

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?)"
_RATE = re.compile(
    rf"(?<!\d){_NUMBER} ?(k?)(?:hz|sps|samples ?(?:/|per) ?s)"
    rf"|(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate(?:_hz)?|\bfrequency|\bfs|\bodr)"
    rf"(?: ?[(\[]hz[)\]])?[\s\"',;:=|]+{_NUMBER}(?![\d.]| ?[a-z]|,\d)"
)
_INTERVAL = re.compile(rf"sampl\w{{1,3}}[ _]?(?:interval|period)\W{{1,9}}{_NUMBER} ?(m?)s")
_STATED_UNIT = re.compile(r"(?:^\W*|acc\w*[ _])units?[\s\"',;:=|]+([^\s\"',;|]+)")
_START = re.compile(
    r"\W*(?:recording )?start(?:ed)?[ _]?(?:time|date|at)?[\s\"',;:=|]+(.*?)[\s\"',;|]*$"
)
_OTHER_RATE = re.compile(r"cut|pass|filter|bandwidth|lpf|hpf|baud|heart|mains|notch|cpu|clock")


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


def stated_start(sheet: Sheet) -> str:
    """Return the date and time that the preamble gives as the start, or nothing."""
    matches = (_START.match(line) for line in _preamble(sheet))
    texts = sorted((m[1] for m in matches if m and is_moment(m[1])), key=lambda text: ":" in text)
    return (
        " ".join(texts[:1] if texts and ":" in texts[0] else texts[:2])
        if ":" in "".join(texts)
        else ""
    )


def _preamble(sheet: Sheet) -> list[str]:
    return [folded(line[:500]) for line in sheet.preamble.split("\n")]
