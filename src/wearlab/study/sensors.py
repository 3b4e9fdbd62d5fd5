"""The streams that every recording of a study is given."""

from collections import Counter
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note
from wearlab.read.table.sheet import listed
from wearlab.recording import Recording, Stream
from wearlab.sites import BODY_KINDS, kind_of, site_of, sites_of, spelt_out
from wearlab.study.entries import Entry
from wearlab.study.settings import Settings

Kind = tuple[list[Entry], list[Recording]]  # recordings that were written alike, and some as read

_RAREST = 1 / 3  # of the recordings


@dataclass(frozen=True)
class Sensor:
    """One of the study's streams; `origin` is its name in the files, where that differs."""

    channels: list[str]
    unit: str
    gravity: bool | None
    origin: str = ""

    def lacking(self, name: str) -> Stream:
        """Return the stream of a recording that does not have it."""
        values, site = np.empty((0, len(self.channels))), site_of(self.origin or name)
        channels = tuple(self.channels)
        return Stream(np.empty(0), values, channels, self.unit, gravity=self.gravity, site=site)


def choose_sensors(kinds: list[Kind], settings: Settings) -> tuple[dict[str, Sensor], list[str]]:
    """Return the study's sensors, and notes on what is used and what is not."""
    recordings = [recording for _, some in kinds for recording in some]
    is_plain = all(len(sites_of(each)) < 2 for each in recordings) and not settings.names_sites
    streams: dict[str, list[Stream]] = {}
    holders: dict[str, list[Entry]] = {}
    for entries, some in kinds:
        found = [
            each.streams if is_plain or settings.takes_one_site else spelt_out(each).streams
            for each in some
        ]
        for name, stream in (pair for own in found for pair in own.items()):
            streams.setdefault(name, []).append(stream)
        for name in {name for own in found for name in own}:
            holders.setdefault(name, []).extend(entries)
    everyone = [entry for entries, _ in kinds for entry in entries]
    lacking = {name: _names(everyone, without=holders[name]) for name in streams}
    if settings.sensors:
        reasons = _as_declared(settings.sensors, lacking, recordings)
    else:
        reasons = _by_default(lacking, len(everyone), settings)
    used = sorted((name for name in streams if name not in reasons), key=_order)
    if not used:
        raise WearlabError(f"No sensor is left to learn from: {_sentences(reasons)[0]}")
    is_one = len({site_of(name) for name in used if kind_of(name) in BODY_KINDS}) == 1
    is_one = is_one and len(set(map(kind_of, used))) == len(used)
    sensors = {kind_of(n) if is_one else n: _sensor(streams[n], n if is_one else "") for n in used}
    notes = [f"Sensors used: {listed(used, 40)}."]
    notes += _sentences({n: f"is lacking in {listed(lacking[n], 6)}" for n in used if lacking[n]})
    return sensors, notes + _sentences(reasons)


def with_sensors(recording: Recording, sensors: dict[str, Sensor]) -> Recording:
    """Return the recording with just the study's streams, empty where it lacks one."""
    own, streams = recording.streams, {}
    if any(site_of(sensor.origin or name) for name, sensor in sensors.items()):
        own = spelt_out(recording).streams
    for name, sensor in sensors.items():
        stream = streams[name] = own.get(sensor.origin or name) or sensor.lacking(name)
        if stream.gravity != sensor.gravity:
            its, other = ("does", "does not") if stream.gravity else ("does not", "does")
            raise WearlabError(
                f"The {name} in {recording.name} {its} include gravity, and that in the study's "
                f"other recordings {other}. Export all alike, or set --gravity to choose."
            )
    if len(lacking := [name for name, stream in streams.items() if not stream]) == len(streams):
        raise WearlabError(
            f"{recording.name} has none of the study's sensors ({listed(lacking, 4)}); it has "
            f"{listed(list(own), 4)}. Say which site is which in data.source.site_names."
        )
    notes = [f"It has no data of {listed(lacking, 40)}."] if lacking else []
    kept = (note for note in recording.notes if Note.of(note).kind != "several_sites")
    return replace(recording, streams=streams, notes=(*kept, *notes))


def _names(entries: list[Entry], without: list[Entry]) -> list[str]:
    others = set(without)
    return [entry.name for entry in entries if entry not in others]


def _as_declared(
    declared: list[str], lacking: dict[str, list[str]], recordings: list[Recording]
) -> dict[str, str]:
    """Return why each stream that is not used is not."""
    for pattern in declared:
        if not any(fnmatchcase(name, pattern) for name in lacking):
            raise WearlabError(
                f"{recordings[0].name} has no {pattern} data, and no other recording has. Change "
                f"{_SETTING}. {suggest(pattern, lacking)} {' '.join(recordings[0].notes)}".strip()
            )
    unused = (name for name in lacking if not any(fnmatchcase(name, each) for each in declared))
    return dict.fromkeys(unused, f"is not used, since {_SETTING} does not name it")


def _by_default(lacking: dict[str, list[str]], count: int, settings: Settings) -> dict[str, str]:
    """Return why each stream that is not used is not; one site's model needs all that it uses."""
    sites = {site_of(name) for name in lacking if kind_of(name) in BODY_KINDS}
    wanted = list(map(str, settings.sites)) if isinstance(settings.sites, list) else None
    for site in (site for site in wanted or () if site not in sites):
        raise WearlabError(
            f"data.source.sites: there is no '{site}'. {suggest(site, sites - {''})}"
        )
    reasons = {}
    for name, without in lacking.items():
        most = 0 if len(sites) == 1 or settings.sites == "first" else (1 - _RAREST) * count
        if settings.sites == "first" and name not in ("acceleration", "gyroscope"):
            reasons[name] = "is not used, since this experiment takes one sensor"
        elif wanted and site_of(name) and site_of(name) not in wanted:
            reasons[name] = "is not used, since data.source.sites does not name its site"
        elif kind_of(name) == "orientation" and not settings.streams:
            reasons[name] = f"is not used unless {_SETTING} names it"
        elif len(without) > most and name != "acceleration" and not settings.streams:
            reasons[name] = f"is not used, since these lack it: {listed(without, 6)}"
    return reasons


def _sentences(said_of: dict[str, str]) -> list[str]:
    """Return a sentence for each thing that is said of some streams."""
    names: dict[str, list[str]] = {}
    for name, text in said_of.items():
        names.setdefault(text, []).append(name)
    return [
        f"{'The' if len(own) == 1 else 'Each of'} {listed(own, 40)} {text}."
        for text, own in names.items()
    ]


def _order(name: str) -> tuple[bool, str, int, str]:
    kind = kind_of(name)
    is_other = kind not in BODY_KINDS
    return is_other, site_of(name), 0 if is_other else BODY_KINDS.index(kind), kind


def _sensor(streams: list[Stream], origin: str) -> Sensor:
    votes = Counter(stream.gravity for stream in streams)
    gravity = max(votes, key=lambda each: (votes[each], bool(each)))
    return Sensor(list(streams[0].channels), streams[0].unit, gravity, origin * ("/" in origin))
