"""A recording as read, and how it relates to its files."""

import re
from dataclasses import dataclass, field, replace
from glob import escape
from pathlib import PurePath
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read.assembly import Assembly, Key
from wearlab.read.clock.calendar import AnchorRow, clock_changes
from wearlab.read.clock.repair import RepairedClock
from wearlab.read.clock.timing import SECONDS
from wearlab.read.containers.columns import common_length
from wearlab.read.convert import describe_unit
from wearlab.read.devices.file import Device
from wearlab.read.exporters import stated_start
from wearlab.read.names import place_in
from wearlab.read.signals import Signal
from wearlab.read.source import stem
from wearlab.read.streams import reference
from wearlab.read.table.dates import zone_in
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE
from wearlab.read.table.sheet import Sheet, listed
from wearlab.recording import Intervals, Recording
from wearlab.sites import BODY_KINDS, stream_name


@dataclass(frozen=True, eq=False)
class Reading:
    """A recording, and how it relates to `path`, the file that its clock is from.

    Attributes:
        clock: The repair of the first accelerometer's times, or else of the first stream's.
        origin_s: What the file's clock showed at time 0.
        about: For the time and for each stream, where it came from, for people.
        left_out: For each column, kind of row or file that is not used, why.
        settings: The reading options that would read these files so without any guess.
        signals: For each stream of a table, its signal, with that of the clock first.
    """

    recording: Recording
    path: PurePath
    clock: RepairedClock
    origin_s: float
    about: dict[str, str]
    left_out: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)

    @classmethod
    def of_device(cls, device: Device, recording: Recording) -> Self:
        """Return the reading of a device's own file, which leaves nothing to guess."""
        stream, path = recording.streams[ACCELERATION], device.source.path
        clock = RepairedClock(stream.times, stream.times, stream.rate_hz or 1.0)
        origin_s = _seconds_since_1970(recording.origin or "1970-01-01")
        about = f"{path.name}, as {device.header.model} stores it"
        return cls(
            recording, path, clock, origin_s, dict.fromkeys(["time", *recording.streams], about)
        )

    @property
    def main(self) -> Signal | None:
        """The signal whose clock is the recording's; None for a device's file."""
        return next(iter(self.signals.values()), None)

    @property
    def sheet(self) -> Sheet | None:
        """The table of the main signal."""
        return self.main.sheet if self.main else None

    @property
    def words(self) -> dict[str, Any]:
        """Its columns that were asked for, as Arrow dictionaries with a cell a row."""
        return self.main.words if self.main else {}

    @property
    def row_count(self) -> int:
        """The number of the table's rows up to the last sample."""
        own = self.main.rows if self.main else None
        return len(self.clock.times) if own is None else int(own[-1]) + 1

    @property
    def recorded_rows(self) -> int:
        """How many samples of its clock the file holds: with repeats, without what was filled."""
        count, idle = len(self.clock.times), self.recording.idle
        if self.main:
            return count + self.main.repeats
        return count - (round((idle.ends - idle.starts).sum() * self.clock.rate_hz) if idle else 0)

    def times_of_rows(self, rows: Ints) -> Floats:
        """Return the repaired time of rows, counted from 0 in order of time, also past the end."""
        times, own = self.clock.times, self.main.rows if self.main else None
        samples = rows if own is None else own.searchsorted(rows)
        beyond = np.maximum(rows - (self.row_count - 1), 0) + np.minimum(rows, 0)
        return times[samples.clip(0, len(times) - 1)] + beyond / self.clock.rate_hz

    def sorted_rows(self, spans: Ints) -> Ints:
        """Return where spans of the file's rows lie among the rows in order of time.

        Args:
            spans: A row of first and stop for each.
        """
        if not self.main or (order := self.main.order) is None:
            return spans
        places, moved = np.argsort(order), spans.copy()
        for number, (first, stop) in enumerate(spans.clip(0, len(order))):
            if len(own := places[first:stop]):
                if np.ptp(own) > 1.01 * len(own) + 2:
                    raise WearlabError(
                        f"{self.path}: a label's rows, {first} to {stop}, are not consecutive in "
                        "time. Give its start and end as times."
                    )
                beyond = np.abs(spans[number] - (first, stop))
                before, after = beyond[::-1] if own[0] > own[-1] else beyond
                moved[number] = own.min() - before, own.max() + 1 + after
        return moved

    def zeros(self) -> list[tuple[float, float]]:
        """Return, for each time column, its unit in seconds and what it showed at time 0."""
        if not self.main:
            return [(1.0, self.origin_s)]
        zeros = [(self.main.clock.unit_s, self.origin_s)]
        zeros += _anchor_row(self.main, self.clock).zeros()
        origin = self.recording.origin
        return zeros + ([(1.0, _seconds_since_1970(origin))] if origin else [])


def assemble(name: str, signals: list[Signal], left_out: dict[str, str]) -> Reading:
    """Return the best signal of each site and kind, with the first accelerometer's start at 0."""
    assembly = Assembly(left_out)
    assembly.take(signals)
    notes = sorted({note for signal in signals for note in signal.sheet.notes})
    has_motion = any(kind in (ACCELERATION, GYROSCOPE) for _, kind in assembly.streams)
    if not (has_motion or (assembly.streams and signals[0].sheet.options.streams)):
        causes: dict[str, Any] = {f"cause_{n}": note for n, note in enumerate(notes)}
        template = " ".join(["{path} has no accelerometer.", *(f"{{{key}}}" for key in causes)])
        raise WearlabError(Note("no_accelerometer", template, path=signals[0].sheet.path, **causes))
    sites = list(dict.fromkeys(site for site, kind in assembly.streams if kind in BODY_KINDS))
    streams, kept, about = {}, {}, {}
    for key, (own_name, site) in _names(assembly, sites).items():
        signal = assembly.signals[key]
        kept[own_name] = replace(signal, stream=replace(signal.stream, site=site))
        times = assembly.clocks[signal.clock].raw
        streams[own_name] = replace(assembly.streams[key], times=times, site=site)
        about[own_name] = _about(signal, assembly.added.get(key))
        if gravity := assembly.added.get(key):
            kept[f"{own_name} gravity"] = replace(
                gravity, stream=replace(gravity.stream, site=site)
            )
    main = next(iter(kept.values()))
    clock, origin_s = assembly.clocks[main.clock], assembly.origin_s or 0.0
    if len(sites) > 1:
        column = main.stream.site_column
        by = "" if column is None else f", told apart by {main.sheet.title(column)}"
        shown = listed([site or "one without a name" for site in sites])
        template = "It has {number} sites{by}: {sites}."
        notes.append(Note("several_sites", template, number=len(sites), by=by, sites=shown))
    facts = main.table.metadata.facts
    stated = facts.get("start") or stated_start(main.sheet)
    origin, zone = _anchor_row(main, clock).origin(main.clock, origin_s, stated)
    recording = Recording(
        name,
        streams,
        0.0,
        float(clock.times[-1]) + 1 / clock.rate_hz,
        notes=tuple(notes),
        origin=origin,
        zone=zone or (origin and zone_in("0:00 " + facts.get("zone", "").replace(" ", ""))),
        idle=idle_of(main, clock),
        clock_changes=clock_changes(main.clock, clock, origin_s),
    )
    about = {"time": main.clock.about} | about
    settings = _settings_of(list(kept.values()))
    return Reading(recording, main.sheet.path, clock, origin_s, about, left_out, settings, kept)


def joined(readings: list[Reading], sites: list[str]) -> Reading:
    """Return the readings of several devices as the sites of the first."""
    first, streams, about, notes = readings[0], {}, {"time": readings[0].about["time"]}, []
    for reading, site in zip(readings, sites, strict=True):
        lead_s, own = reading.origin_s - first.origin_s, reading.recording
        if lead_s >= first.recording.end or lead_s + own.end <= 0:
            raise WearlabError(
                f"{reading.path} starts {lead_s:.1f} s after {first.path.name} and does not "
                "overlap it. Give files of one session."
            )
        moved = {id(e.times): e.times + lead_s if lead_s else e.times for e in own.streams.values()}
        for kind, stream in own.streams.items():
            name = kind if reading is first else stream_name(site, kind)
            streams[name] = replace(stream, times=moved[id(stream.times)], site=site)
            about[name] = reading.about[kind]
        notes += [Note.of(note).about(site) if site else note for note in own.notes]
    recording = replace(first.recording, streams=streams, notes=tuple(notes))
    return replace(first, recording=recording, about=about)


def _seconds_since_1970(origin: str) -> float:
    return float(np.datetime64(origin, "us").astype(int) / 1e6)


def _names(assembly: Assembly, sites: list[str]) -> dict[Key, tuple[str, str]]:
    """Return each stream's name and site, site by site. A lone device's id names no site."""
    first = sites[0] if sites else ""
    is_declared = any(each.sheet.options.streams for each in assembly.signals.values())
    shown = first if len(sites) > 1 or is_declared else place_in(first)
    order = {site: n for n, site in enumerate(sites)}
    kinds = {kind: n for n, kind in enumerate(BODY_KINDS)}
    names: dict[Key, tuple[str, str]] = {}
    for site, kind in sorted(
        assembly.streams, key=lambda key: (order.get(key[0], len(order)), kinds.get(key[1], 9))
    ):
        is_plain = site == first and not (first and ("", kind) in assembly.streams)
        own = shown if is_plain else site
        names[site, kind] = (kind if is_plain else stream_name(site, kind), own)
    return names


def _about(signal: Signal, gravity: Signal | None) -> str:
    stream = signal.stream
    unit = f", in {describe_unit(stream)}, {stream.unit_source}" if stream.unit else ""
    added = f", plus {gravity.title}" if gravity else ""
    return f"{signal.title} of {signal.sheet.path.name}{unit}{added}"


def _anchor_row(main: Signal, clock: RepairedClock) -> AnchorRow:
    sample = min(2, len(clock.times) - 1)
    row = sample if main.rows is None else int(main.rows[sample])
    if main.order is not None:
        place = int(np.argmax(main.order == row))
        sample = place if main.rows is None else int(main.rows.searchsorted(place))
        sample = min(sample, len(clock.times) - 1)
    elapsed_s = float(clock.raw[sample])
    return AnchorRow(main.sheet, main.table.times, main.stream.timing, row, elapsed_s)


def idle_of(main: Signal, clock: RepairedClock) -> Intervals | None:
    """Return the spans that stand for a device's sleep, on the repaired clock."""
    if main.idle is None or not len(main.idle):
        return None
    starts, ends = clock.times[main.idle[:, 0]], clock.times[main.idle[:, 1] - 1]
    return Intervals(starts, ends + 1 / clock.rate_hz, np.full(len(starts), "idle"))


def _settings_of(signals: list[Signal]) -> dict[str, Any]:
    """Return the options that read these signals without any guess."""
    main = signals[0]
    time, sheet = main.stream.timing.column, main.sheet
    clocks = {_time_column(each) for each in signals}
    files = _file_patterns([stem(each.sheet.path) for each in signals])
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


def _time_column(signal: Signal) -> str | int | None:
    time = signal.stream.timing.column
    return reference(signal.sheet, time.column) if time else None


def _file_patterns(names: list[str]) -> list[str]:
    """Return for each file's name a pattern without the beginning and the end that all share."""
    if len(set(names)) == 1:
        return [""] * len(names)
    words = [re.findall(r"[^\W_]+|.", name) for name in names]
    before, after = common_length(words), common_length([own[::-1] for own in words])
    cores = ["".join(own[before : max(before, len(own) - after)]) for own in words]
    shown = [core and "*" * bool(before) + escape(core) + "*" * bool(after) for core in cores]
    return [own or "!" + "|".join(dict.fromkeys(filter(None, shown))) for own in shown]
