"""Matching a recording's sensors to those of a study or a model: sites, channels and units."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import pi
from typing import TypeAlias

import numpy as np

from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note, Setting
from wearlab.read.physics import IN_METRES, IN_RADIANS, includes_gravity, levels_of
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.sites import BODY_KINDS, at_site, kind_of, site_of, sites_of, spelt_out, stream_name
from wearlab.store import Storable

# The file's site to take, or for each of the model's sites the file's name of it.
SiteChoice: TypeAlias = str | Mapping[str, str] | None

_LEFT_OUT = ("sensor_left_out", "stream_left_out", "file_left_out")  # may say why one is missing
_IN_SI_UNITS = {
    **{unit: ("m/s^2", size) for unit, size in IN_METRES.items()},
    **{unit: ("rad/s", size) for unit, size in IN_RADIANS.items()},
    "deg": ("rad", pi / 180),
}


@dataclass(frozen=True)
class Sensor(Storable):
    """A stream as training has it.

    Attributes:
        gravity: Whether its values include gravity; None where either kind will do.
        needed: Whether a recording without it is refused.
        site: Where it was worn, if all of the training data agrees.
        lacked: Whether some of the training data lacks it, so that the model knows such gaps.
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
    """Return the sensors of the training data.

    Args:
        recordings: Samples of it, with every combination of sensors and units that it has.
        works: Tells whether the streams of these names are enough for the features.
        any_gravity: Whether acceleration may come with or without gravity.
    """
    found: dict[str, list[Stream]] = defaultdict(list)
    for recording in recordings:
        for name, stream in recording.streams.items():
            found[name].append(stream)
    sensors = {}
    for name, streams in found.items():
        filled = [stream for stream in streams if len(stream)] or streams
        if len(units := sorted({each.unit for each in filled} - {""})) > 1:
            raise WearlabError(
                f"{name} has the unit '{units[0]}' in some recordings and '{units[1]}' in others, "
                f"which wearlab cannot convert. It knows {', '.join(_IN_SI_UNITS)}."
            )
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


def model_sites(sensors: Mapping[str, Sensor]) -> list[str]:
    """Return the named sites of a model's body-worn sensors, in order."""
    worn = {name: sensor for name, sensor in sensors.items() if kind_of(name) in BODY_KINDS}
    return list(filter(None, dict.fromkeys(site_of(n) or each.site for n, each in worn.items())))


def map_sites(
    recording: Recording, sensors: Mapping[str, Sensor], site: SiteChoice = None
) -> Recording:
    """Return the recording with its streams under the names of a model's `sensors`."""
    if any(map(site_of, sensors)):
        return _renamed(recording, _site_names(recording, model_sites(sensors), site or {}))
    return _at_one_site(recording, "".join(model_sites(sensors)[:1]), site)


def conform(recording: Recording, sensors: Mapping[str, Sensor]) -> Recording:
    """Return what a model with these sensors may see of a recording, or refuse the recording."""
    absent = [name for name in sensors if name not in recording.streams]
    if missing := [name for name in absent if sensors[name].needed]:
        hints = [note for note in recording.notes if Note.of(note).kind in _LEFT_OUT]
        advice = "If a sensor has a file of its own, give that too."
        if site := site_of(missing[0]):
            advice += f" If the file has another name for a site, add --site {site}=NAME."
        raise WearlabError(
            f"{recording.name} has no {' and no '.join(missing)} data, which this model needs. "
            f"It has: {', '.join(recording.streams) or 'nothing'}. " + " ".join([*hints, advice])
        )
    if sensors and len(absent) == len(sensors):
        raise WearlabError(f"{recording.name} has none of {', '.join(sensors)}.")
    if lacked := [name for name in absent if sensors[name].lacked]:
        template = "It has no {streams}; the model does without."
        recording = recording.noting(Note("sensor_lacking", template, streams=", ".join(lacked)))
    return replace(recording, streams=match_streams(recording, sensors), annotations={}, person="")


def match_streams(recording: Recording, sensors: Mapping[str, Sensor]) -> dict[str, Stream]:
    """Return each sensor's stream, in its channels and unit; an empty one if it may be lacking."""
    streams = {}
    for name, sensor in sensors.items():
        if name in recording.streams:
            streams[name] = _match(recording.streams[name], sensor, f"{recording.name}: {name}")
        elif sensor.lacked:
            times, values = np.empty(0), np.empty((0, len(sensor.channels)))
            streams[name] = Stream(times, values, sensor.channels, sensor.unit, site=sensor.site)
    return streams


def in_standard_units(recording: Recording) -> Recording:
    """Return the recording in the units that training uses: m/s^2, rad/s and, for angles, deg."""
    streams = {}
    for name, stream in recording.streams.items():
        if stream.unit == "rad" and kind_of(name) == "orientation":
            streams[name] = replace(stream, values=np.degrees(stream.values), unit="deg")
        elif stream.unit != "deg":
            streams[name] = in_si_units(stream)
    return recording.with_streams(**streams)


def in_si_units(stream: Stream) -> Stream:
    """Return a stream in m/s^2, rad/s or rad, if its unit is known."""
    unit, size = _IN_SI_UNITS.get(stream.unit, (stream.unit, 1.0))
    return stream if size == 1 else replace(stream, values=stream.values * size, unit=unit)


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


def _match(stream: Stream, sensor: Sensor, name: str) -> Stream:
    must_agree = sensor.needed and sensor.gravity is not None
    if must_agree and _gravity(stream, name) == (not sensor.gravity):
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
    levels = levels_of(whole, round(stream.rate_hz or 50)).lengths * IN_METRES[stream.unit]
    return includes_gravity(levels / STANDARD_GRAVITY, None, name)


def _at_one_site(recording: Recording, trained: str, choice: SiteChoice) -> Recording:
    sites = sites_of(recording)
    if choice:
        wanted = [choice] if isinstance(choice, str) else list(choice.values())
        if len(wanted) > 1:
            raise WearlabError("This model takes one site, so give --site once.")
        return at_site(recording, _find(wanted[0], sites, recording.name))
    if len(sites) < 2:
        return at_site(recording, sites[0]) if any(map(site_of, recording.streams)) else recording
    taken = _same(trained, sites) or sites[0]
    other = next(site for site in reversed(sites) if site != taken)
    note = Note(
        "site_chosen",
        "This model takes one site"
        + ", and was trained on {trained}" * bool(trained)
        + ". Of {sites} it took {taken}. Pick another with --site, such as {setting}.",
        severity="warning",
        trained=trained,
        sites=", ".join(site or "an unnamed one" for site in sites),
        taken=taken or "the first",
        setting=Setting("site", other),
    )
    return at_site(recording, taken).noting(note)


def _site_names(
    recording: Recording, known: list[str], choice: str | Mapping[str, str]
) -> dict[str, str]:
    """Return the model's name for each of the recording's sites that it knows."""
    sites = sites_of(recording)
    if isinstance(choice, str):
        if len(sites) != 1:
            raise WearlabError(
                f"This model has the sites {', '.join(known)}. Say which is which in "
                f"{recording.name}, such as --site {known[0]}={choice}."
            )
        names = {sites[0]: _find(choice, known, "This model")}
    else:
        names = {
            _find(theirs, sites, recording.name): _find(ours, known, "This model")
            for ours, theirs in choice.items()
        }
        if len(names) < len(choice):
            raise WearlabError("--site gives one of the file's sites to two of the model's.")
    for site in sites:
        if site not in names and (same := _same(site, known)) and same not in names.values():
            names[site] = same
    if sites and not names:
        has, example = ", ".join(sites), f"{known[0]}={sites[0]}" if sites[0] else known[0]
        raise WearlabError(
            f"{recording.name} has {f'the sites {has}' if has else 'one unnamed site'}, and this "
            f"model knows {', '.join(known)}. Say which is which, such as --site {example}."
        )
    return names


def _renamed(recording: Recording, names: dict[str, str]) -> Recording:
    sites, streams = sites_of(recording), {}
    for name, stream in spelt_out(recording).streams.items():
        if (site := site_of(name)) in names and (site or name in BODY_KINDS):
            streams[stream_name(names[site], kind_of(name))] = replace(stream, site=names[site])
        elif site not in sites or kind_of(name) not in BODY_KINDS:
            streams.setdefault(name, stream)
    if unused := [site for site in sites if site not in names]:
        template = "The model has no site {sites}, which is left out; see --site."
        recording = recording.noting(Note("site_unused", template, sites=", ".join(unused)))
    return replace(recording, streams=streams)


def _same(name: str, sites: list[str]) -> str:
    """Return the site that is spelt alike but for case and punctuation, or nothing."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    return name if name in sites else next((s for s in sites if letters(s) == letters(name)), "")


def _find(name: str, sites: list[str], owner: str) -> str:
    if not (found := _same(name, sites)):
        hint = suggest(name, filter(None, sites)) or "It names no site; leave out --site."
        raise WearlabError(f"{owner} has no site '{name}'. {hint}")
    return found
