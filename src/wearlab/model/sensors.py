"""Fitting a new recording's sensors to those that a model was trained on."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import pi

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.physics import IN_METRES, IN_RADIANS, includes_gravity, steady_levels
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.store import Storable

_IN_SI_UNITS = {
    **{unit: ("m/s^2", size) for unit, size in IN_METRES.items()},
    **{unit: ("rad/s", size) for unit, size in IN_RADIANS.items()},
    "deg": ("rad", pi / 180),
}


@dataclass(frozen=True)
class Sensor(Storable):
    """A stream as training had it; `gravity` is None where either kind will do."""

    channels: tuple[str, ...]
    unit: str
    gravity: bool | None
    needed: bool


def describe_sensors(
    recordings: Iterable[Recording], works: Callable[[set[str]], bool], any_gravity: bool
) -> dict[str, Sensor]:
    """Return the sensors of the training data; `works` tells if a set of them is enough."""
    examples, kinds = {}, defaultdict(set)
    for recording in recordings:
        for name, stream in recording.streams.items():
            examples[name] = stream
            kinds[name].add(stream.gravity)
    sensors = {}
    for name, stream in examples.items():
        gravity = None if any_gravity or len(kinds[name]) > 1 else stream.gravity
        needed = not works(set(examples) - {name})
        sensors[name] = Sensor(stream.channels, stream.unit, gravity, needed)
    return sensors


def conform(recording: Recording, sensors: dict[str, Sensor]) -> Recording:
    """Return the recording's known streams in training's units, or refuse what does not fit."""
    needed = [name for name, sensor in sensors.items() if sensor.needed]
    if missing := [name for name in needed if name not in recording.streams]:
        hints = [note for note in recording.notes if missing[0] in note]
        raise WearlabError(
            f"{recording.name} has no {' and no '.join(missing)} data, which this model needs. "
            f"It has: {', '.join(recording.streams) or 'nothing'}. "
            + " ".join(hints or ["If a sensor has a file of its own, give that too."])
        )
    streams = {
        name: _conform(stream, sensors[name], f"{recording.name}: {name}")
        for name, stream in recording.streams.items()
        if name in sensors
    }
    return replace(recording, streams=streams, annotations={}, person="")


def _conform(stream: Stream, sensor: Sensor, name: str) -> Stream:
    if (
        sensor.needed
        and sensor.gravity is not None
        and _gravity(stream, name) == (not sensor.gravity)
    ):
        has, needs = ("without", "with") if sensor.gravity else ("with", "without")
        raise WearlabError(
            f"{name} is {has} gravity, and this model needs it {needs} gravity. "
            f"Export the acceleration {needs} gravity, or train on recordings like this one. "
            f"If the export has both, add {'--gravity' if sensor.gravity else '--no-gravity'}."
        )
    if lacking := [channel for channel in sensor.channels if channel not in stream.channels]:
        raise WearlabError(f"{name} lacks {', '.join(lacking)}, which this model needs.")
    if stream.channels != sensor.channels:
        stream = replace(stream, values=stream.select(sensor.channels), channels=sensor.channels)
    if stream.unit == sensor.unit:
        return stream
    given, to_si = _IN_SI_UNITS.get(stream.unit, (stream.unit, 1.0))
    wanted, from_si = _IN_SI_UNITS.get(sensor.unit, (sensor.unit, 1.0))
    if given != wanted:
        raise WearlabError(
            f"{name} has the unit '{stream.unit}'; this model needs '{sensor.unit}'."
        )
    return replace(stream, values=stream.values * (to_si / from_si), unit=sensor.unit)


def _gravity(stream: Stream, name: str) -> bool | None:
    """Return whether a stream includes gravity; one built by hand may not say."""
    if stream.gravity is not None or stream.unit not in IN_METRES or len(stream.channels) != 3:
        return stream.gravity
    whole = stream.values[np.isfinite(stream.values).all(axis=1)]
    if not len(whole):
        return None
    levels = steady_levels(whole, round(stream.rate_hz or 50)) * IN_METRES[stream.unit]
    return includes_gravity(levels / STANDARD_GRAVITY, None, name)
