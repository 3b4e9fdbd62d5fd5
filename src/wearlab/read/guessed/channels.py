"""Channels other than motion, such as a heart rate, by their names."""

import re
from collections.abc import Collection

from wearlab.read.guessed.sites import place_in, site_in, slug, words_of
from wearlab.read.said.located import IN_HEADER, Located
from wearlab.read.table.cells import is_missing, is_number
from wearlab.read.table.sheet import Sheet

_NAMES = {
    "heart_rate": r"hr|heart ?rate|pulse(?: ?rate)?|bpm",
    "pressure": r"(?:air |baro\w* )?press(?:ure)?|baro(?:meter)?",
    "temperature": r"temp(?:erature)?",
    "eda": r"eda|(?:gsr )?(?:skin )?conductance|gsr(?! range| skin)",
    "emg": r"s?emg",
    "ecg": r"e[ck]g",
    "ppg": r"ppg|bvp",
    "respiration": r"resp(?:iration)?|breathing(?: rate)?",
    "spo2": r"sp ?o2",
    "light": r"light|lux|illuminance",
    "humidity": r"humidity",
}
_CHANNEL = re.compile(
    rf"\b(?:{'|'.join(f'(?P<{kind}>{names})' for kind, names in _NAMES.items())})(?![a-z])"
)
_NO_SIGNAL = re.compile(
    r"time|stamp|label|class|status|flag|valid|accura|confid|quality|\bid\b|zone"
)
_UNIT = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")


def channel_in(name: str) -> tuple[str, str]:
    """Return the channel that a name speaks of and the rest of the name, or nothing twice."""
    text = " ".join(words_of(name))
    if _NO_SIGNAL.search(text) or not (match := _CHANNEL.search(text)):
        return "", ""
    return match.lastgroup or "", " ".join(_CHANNEL.sub(" ", text).split())


def by_names(sheet: Sheet, taken: Collection[int], sites: Collection[str]) -> list[Located]:
    """Return the columns that are named as a well-known channel, at one of `sites` if they say."""
    streams = []
    for column, name in enumerate(sheet.names[: sheet.width]):
        kind, rest = channel_in(name)
        if kind and column not in taken and _may_hold_numbers(sheet, column):
            own = site_in(rest)
            known = (site for site in sites if site and f"_{site}_" in f"_{own}_")
            site = max(known, key=len, default=place_in(rest))
            streams.append(as_channel(sheet, column, kind, site))
    return streams


def as_channel(sheet: Sheet, column: int, kind: str = "", site: str = "") -> Located:
    """Return a column as a stream of its own, which by default has the column's name."""
    name = sheet.title(column)
    unit = _UNIT.search(name)
    return Located(
        kind=kind or slug(_UNIT.sub("", name)) or f"column_{column + 1}",
        columns=(column,),
        stem=sheet.headings[column].letters,
        site=site,
        unit=unit[1] if unit else "",
        told=IN_HEADER,
    )


def _may_hold_numbers(sheet: Sheet, column: int) -> bool:
    return sheet.holds(column, is_number) or all(is_missing(row[column]) for row in sheet.sample)
