"""The streams that every recording of a study is given."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.settings import Settings
from wearlab.errors import WearlabError
from wearlab.read.table.sheet import listed
from wearlab.recording import Recording, Stream


@dataclass(frozen=True)
class Sensor:
    """One of the study's streams, without samples."""

    channels: list[str]
    unit: str
    gravity: bool | None

    def lacking(self) -> Stream:
        """Return the stream of a recording that does not have it."""
        values = np.empty((0, len(self.channels)))
        return Stream(np.empty(0), values, tuple(self.channels), self.unit, gravity=self.gravity)


def choose_sensors(
    kinds: list[tuple[list[Entry], list[Recording]]], settings: Settings
) -> tuple[dict[str, Sensor], list[str]]:
    """Return the study's sensors and notes, given each kind's entries and some of them as read."""
    streams: dict[str, list[Stream]] = {}
    for name, stream in (pair for _, some in kinds for r in some for pair in r.streams.items()):
        streams.setdefault(name, []).append(stream)
    names, notes = list(settings.sensors or ["acceleration"]), []
    for recording in (recording for _, some in kinds for recording in some):
        if missing := [name for name in names if name not in recording.streams]:
            raise WearlabError(
                f"{recording.name} has no {missing[0]} data. Remove it, or change "
                f"data.source.sensors. {' '.join(recording.notes)}"
            )
    if settings.sensors is None and "gyroscope" in streams:
        lacking = [r.name for _, some in kinds for r in some if "gyroscope" not in r.streams]
        if lacking:
            notes.append(f"The gyroscope is not used, since these lack it: {listed(lacking)}.")
        else:
            names.append("gyroscope")
    return {name: _sensor(streams[name]) for name in names}, notes


def with_sensors(recording: Recording, sensors: dict[str, Sensor]) -> Recording:
    """Return the recording with just the study's streams."""
    streams, notes = {}, []
    for name, sensor in sensors.items():
        stream = streams[name] = recording.streams.get(name) or sensor.lacking()
        if not len(stream):
            notes.append(f"It has no {name} data.")
        if stream.gravity != sensor.gravity:
            own, other = ("does", "does not") if stream.gravity else ("does not", "does")
            raise WearlabError(
                f"The {name} in {recording.name} {own} include gravity, and that in the study's "
                f"other recordings {other}. Export all alike, or set --gravity to choose."
            )
    return replace(recording, streams=streams).noting(*notes)


def _sensor(streams: list[Stream]) -> Sensor:
    votes = Counter(stream.gravity for stream in streams)
    gravity = max(votes, key=lambda each: (votes[each], bool(each)))
    return Sensor(list(streams[0].channels), streams[0].unit, gravity)
