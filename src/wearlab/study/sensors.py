"""The streams that every recording of a study is given."""

from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note, Setting
from wearlab.read.table.sheet import listed
from wearlab.recording import Recording, Stream
from wearlab.sensors import Sensor, match_streams
from wearlab.sites import BODY_KINDS, kind_of, site_of, sites_of, spelt_out, stream_name
from wearlab.study.entries import Entry
from wearlab.study.settings import Settings
from wearlab.survey import study_error, study_note

Kind = tuple[list[Entry], list[Recording]]  # recordings that were written alike, and some as read

_why = partial(study_note, "reason")
_RAREST = 1 / 3  # of the recordings


def choose_sensors(kinds: list[Kind], settings: Settings) -> tuple[dict[str, Sensor], list[Note]]:
    """Return the study's sensors, and notes on what is used and what is not.

    If all are at one site they get plain names, and `Sensor.site` says where the files have them.
    """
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
        unasked = [name for name, own in streams.items() if any(each.auxiliary for each in own)]
        reasons |= dict.fromkeys(unasked, _why("is not used unless {sensors} names it"))
    used = sorted((name for name in streams if name not in reasons), key=_order)
    if not used:
        raise WearlabError(_notes("no_sensor", reasons)[0].about("No sensor is left to learn from"))
    is_one = len({site_of(name) for name in used if kind_of(name) in BODY_KINDS}) == 1
    is_one = is_one and len(set(map(kind_of, used))) == len(used)
    sensors = {kind_of(n) if is_one else n: _sensor(streams[n], site_of(n)) for n in used}
    gaps = {n: _why("is lacking in {some}", some=listed(lacking[n], 6)) for n in used if lacking[n]}
    note = Note("sensors_used", "Sensors used: {names}.", names=listed(used, 40))
    return sensors, [note, *_notes("sensor_lacking", gaps), *_notes("sensor_unused", reasons)]


def with_sensors(recording: Recording, sensors: dict[str, Sensor]) -> Recording:
    """Return the recording with just the study's streams, empty where it lacks one."""
    own = (spelt_out(recording) if any(e.site for e in sensors.values()) else recording).streams
    in_files = {name: stream_name(each.site, kind_of(name)) for name, each in sensors.items()}
    found = {name: stream for name in sensors if (stream := own.get(in_files[name]))}
    lacking = [name for name in sensors if name not in found]
    for name in (name for name in found if found[name].gravity != sensors[name].gravity):
        its, other = ("does", "does not") if found[name].gravity else ("does not", "does")
        raise study_error(
            "gravity_differs",
            "The {stream} in {name} {its} include gravity, and that in the study's other "
            "recordings {other}. Export all alike, or set {choice} to choose.",
            stream=name,
            name=recording.name,
            its=its,
            other=other,
            choice=Setting("gravity", sensors[name].gravity),
        )
    if not found:
        raise study_error(
            "no_sensor",
            "{name} has none of the study's sensors ({lacking}); it has {own}. "
            "Say which site is which in {site_names}.",
            name=recording.name,
            lacking=listed(lacking, 4),
            own=listed(list(own), 4),
        )
    notes = [note for note in recording.notes if Note.of(note).kind != "several_sites"]
    if lacking:
        notes.append(
            Note("sensor_lacking", "It has no data of {names}.", names=listed(lacking, 40))
        )
    streams = match_streams(replace(recording, streams=found), sensors)
    streams |= {name: replace(streams[name], gravity=sensors[name].gravity) for name in lacking}
    return replace(recording, streams=streams, notes=tuple(notes))


def _names(entries: list[Entry], without: list[Entry]) -> list[str]:
    others = set(without)
    return [entry.name for entry in entries if entry not in others]


def _as_declared(
    declared: list[str], lacking: dict[str, list[str]], recordings: list[Recording]
) -> dict[str, Note]:
    """Return why each stream that is not used is not."""
    for pattern in declared:
        if not any(fnmatchcase(name, pattern) for name in lacking):
            hint = " ".join([suggest(pattern, lacking), *recordings[0].notes]).strip()
            raise study_error(
                "no_such_sensor",
                "{name} has no {wanted} data, and no other recording has. Change {sensors}. {hint}",
                name=recordings[0].name,
                wanted=pattern,
                hint=hint,
            )
    unused = (name for name in lacking if not any(fnmatchcase(name, each) for each in declared))
    return dict.fromkeys(unused, _why("is not used, since {sensors} does not name it"))


def _by_default(lacking: dict[str, list[str]], count: int, settings: Settings) -> dict[str, Note]:
    """Return why each stream that is not used is not; one site's model needs all that it uses."""
    sites = {site_of(name) for name in lacking if kind_of(name) in BODY_KINDS}
    wanted = list(map(str, settings.sites)) if isinstance(settings.sites, list) else None
    for site in (site for site in wanted or () if site not in sites):
        raise study_error(
            "no_such_site",
            "{sites}: there is no '{site}'. {hint}",
            site=site,
            hint=suggest(site, sites - {""}),
        )
    reasons = {}
    for name, without in lacking.items():
        most = 0 if len(sites) == 1 or settings.sites == "first" else (1 - _RAREST) * count
        if settings.sites == "first" and name not in ("acceleration", "gyroscope"):
            reasons[name] = _why("is not used, since this experiment takes one sensor")
        elif wanted and site_of(name) and site_of(name) not in wanted:
            reasons[name] = _why("is not used, since {sites} does not name its site")
        elif kind_of(name) == "orientation" and not settings.streams:
            reasons[name] = _why("is not used unless {sensors} names it")
        elif len(without) > most and name != "acceleration" and not settings.streams:
            reasons[name] = _why(
                "is not used, since these lack it: {some}", some=listed(without, 6)
            )
    return reasons


def _notes(kind: str, reasons: dict[str, Note]) -> list[Note]:
    """Return a note for each thing that is said of some streams."""
    names: dict[Note, list[str]] = {}
    for name, why in reasons.items():
        names.setdefault(why, []).append(name)
    one, several = "The {own} {why}.", "Each of {own} {why}."
    return [
        study_note(kind, several if own[1:] else one, own=listed(own, 40), why=why)
        for why, own in names.items()
    ]


def _order(name: str) -> tuple[bool, str, int, str]:
    kind = kind_of(name)
    is_other = kind not in BODY_KINDS
    return is_other, site_of(name), 0 if is_other else BODY_KINDS.index(kind), kind


def _sensor(streams: list[Stream], site: str) -> Sensor:
    votes = Counter(stream.gravity for stream in streams)
    gravity = max(votes, key=lambda each: (votes[each], bool(each)))
    return Sensor(
        streams[0].channels, streams[0].unit, gravity, needed=False, site=site, lacked=True
    )
