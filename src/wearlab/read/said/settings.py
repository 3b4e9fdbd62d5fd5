"""Writing down how files were read, as the options that would say so."""

import re
from glob import escape
from itertools import takewhile
from typing import Any

from wearlab.read.clock.units import SECONDS
from wearlab.read.signals import Signal
from wearlab.read.source import stem
from wearlab.read.streams import reference


def settings_of(signals: list[Signal]) -> dict[str, Any]:
    """Return the options that read these signals without any guess."""
    main = signals[0]
    time, sheet = main.stream.timing.column, main.sheet
    clocks = {_clock(each) for each in signals}
    files = _patterns([stem(each.sheet.path) for each in signals])
    streams: list[dict[str, Any]] = []
    for each, file in zip(signals, files, strict=True):
        entry = each.stream.described(each.sheet, file, len(clocks) > 1).plain()
        streams += [entry] * (entry not in streams)  # the sites in one column share theirs
    settings: dict[str, Any] = {"streams": streams}
    if time and len(clocks) == 1:
        settings["time_column"] = reference(sheet, time.column)
    units = [unit for unit, size in SECONDS.items() if all(e.clock.unit_s == size for e in signals)]
    if time and units and not (time.of_dates or time.whole_seconds or main.clock.rate_hz):
        settings["time_unit"] = units[0]
    return settings


def _clock(signal: Signal) -> str | int | None:
    time = signal.stream.timing.column
    return reference(signal.sheet, time.column) if time else None


def _patterns(names: list[str]) -> list[str]:
    """Return for each file's name a pattern without the beginning and the end that all share."""
    if len(set(names)) == 1:
        return [""] * len(names)
    words = [re.findall(r"[^\W_]+|.", name) for name in names]
    before, after = _shared(words), _shared([own[::-1] for own in words])
    cores = ["".join(own[before : max(before, len(own) - after)]) for own in words]
    shown = [core and "*" * bool(before) + escape(core) + "*" * bool(after) for core in cores]
    return [own or "!" + "|".join(dict.fromkeys(filter(None, shown))) for own in shown]


def _shared(lists: list[list[str]]) -> int:
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*lists, strict=False))))
