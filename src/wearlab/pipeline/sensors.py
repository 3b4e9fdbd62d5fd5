"""Fitting a new recording's sensors to those that a model was trained on."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import pi

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.physics import IN_METRES, IN_RADIANS, includes_gravity, steady_levels
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.sites import kind_of, site_of
from wearlab.store import Storable

_IN_SI_UNITS = {
    **{unit: ("m/s^2", size) for unit, size in IN_METRES.items()},
    **{unit: ("rad/s", size) for unit, size in IN_RADIANS.items()},
    "deg": ("rad", pi / 180),
}


@dataclass(frozen=True)
class Sensor(Storable):
    """A stream as training had it.

    Attributes:
        gravity: None where either kind will do.
        site: Where it was worn, if all of the training data agrees.
        lacked: Whether some of the training data lacked it, so that the model knows such gaps.
    """

    channels: tuple[str, ...]
    unit: str
    gravity: bool | None
    needed: bool
    site: str = ""
    lacked: bool = False


def describe_sensors(
    recordings: Iterable[Recording], works: Callable[[set[str]], bool], any_gravity: bool
) -> dict[str, Sensor]:
    """Return the sensors of the training data; `works` tells if a set of them is enough."""
    found: dict[str, list[Stream]] = defaultdict(list)
    for recording in recordings:
        for name, stream in recording.streams.items():
            found[name].append(_first_sample(stream))
    sensors = {}
    for name, streams in found.items():
        filled = [stream for stream in streams if len(stream)] or streams
        last, kinds, lacked = filled[-1], {each.gravity for each in filled}, not all(streams)
        sensors[name] = Sensor(
            last.channels,
            last.unit,
            gravity=None if any_gravity or len(kinds) > 1 else last.gravity,
            needed=not (lacked or works(set(found) - {name})),
            site=last.site if all(stream.site == last.site for stream in filled) else "",
            lacked=lacked,
        )
    return sensors


def conform(recording: Recording, sensors: dict[str, Sensor]) -> Recording:
    """Return the recording's known streams in training's units, or refuse what does not fit."""
    absent = [name for name in sensors if name not in recording.streams]
    if missing := [name for name in absent if sensors[name].needed]:
        hints = [note for note in recording.notes if missing[0] in note]
        advice = "If a sensor has a file of its own, give that too."
        if site := site_of(missing[0]):
            advice += f" If the file has another name for a site, add --site {site}=NAME."
        raise WearlabError(
            f"{recording.name} has no {' and no '.join(missing)} data, which this model needs. "
            f"It has: {', '.join(recording.streams) or 'nothing'}. " + " ".join(hints or [advice])
        )
    if sensors and len(absent) == len(sensors):
        raise WearlabError(f"{recording.name} has none of {', '.join(sensors)}.")
    streams = {}
    for name, sensor in sensors.items():
        if name not in absent:
            streams[name] = _conform(recording.streams[name], sensor, f"{recording.name}: {name}")
        elif sensor.lacked:
            nothing = np.empty(0), np.empty((0, len(sensor.channels)))
            streams[name] = Stream(*nothing, sensor.channels, sensor.unit, site=sensor.site)
    if spared := [name for name in absent if sensors[name].lacked]:
        recording = recording.noting(f"It has no {', '.join(spared)}; the model does without.")
    return replace(recording, streams=streams, annotations={}, person="")


def main_acceleration(recording: Recording) -> str:
    """Return the name of the first accelerometer that has samples, or nothing."""
    streams = recording.streams.items()
    return next((name for name, each in streams if kind_of(name) == "acceleration" and each), "")


def rate_of(stream: Stream | None) -> float:
    """Return a stream's rate, from its first stamps if it is not known; 0 if they do not tell."""
    if stream is None or stream.rate_hz:
        return (stream.rate_hz or 0.0) if stream else 0.0
    times = stream.times[:2000]
    lag = min(32, len(times) - 1)  # stamps may come in bunches
    spans = times[lag:] - times[:-lag] if lag > 0 else times[:0]
    return float(lag / np.median(spans[spans > 0])) if (spans > 0).any() else 0.0


def in_si_units(stream: Stream) -> Stream:
    """Return a stream in m/s^2, rad/s or rad, if its unit is known."""
    unit, size = _IN_SI_UNITS.get(stream.unit, (stream.unit, 1.0))
    return stream if size == 1 else replace(stream, values=stream.values * size, unit=unit)


def _first_sample(stream: Stream) -> Stream:
    return replace(stream, times=stream.times[:1].copy(), values=stream.values[:1].copy())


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
