"""Putting the signals of one or several tables on one clock, as the streams of a recording."""

from dataclasses import dataclass, field, replace

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.clock.repair import RepairedClock, repair_clock
from wearlab.read.clock.stamps import Clock
from wearlab.read.convert import as_acceleration, as_channel, as_gyroscope, with_declared_gravity
from wearlab.read.guess import nearest_site
from wearlab.read.signals import MOTION, Signal, placed_title_of, with_repeats, without_zeros
from wearlab.read.table.headings import (
    ACCELERATION,
    ANGLES,
    GRAVITY,
    GYROSCOPE,
    ORIENTATION,
    UNNAMED,
)
from wearlab.recording import AXES, Stream

_ORIGIN_ROWS = 5_000
_ANOTHER_KIND = Note(
    "another_sensor",
    "they show no gravity, as the other rows do. If they are of another kind of sensor, "
    "describe it in the study's file, with `where`.",
)

Key = tuple[str, str]  # a site and a kind


@dataclass
class Assembly:
    """Collects the best signal of each site and kind; the first gives the clock its zero.

    Attributes:
        left_out: For each signal that is not used, why.
        origin_s: What the file's clock showed at time 0.
        streams: On their repaired clocks.
        clocks: The repair of each clock.
        added: For gravity-free acceleration, the signal of gravity that was added to it.
    """

    left_out: dict[str, str]
    origin_s: float | None = None
    signals: dict[Key, Signal] = field(default_factory=dict)
    streams: dict[Key, Stream] = field(default_factory=dict)
    added: dict[Key, Signal] = field(default_factory=dict)
    clocks: dict[Clock, RepairedClock] = field(default_factory=dict)

    def take(self, signals: list[Signal]) -> None:
        """Keep what can be used of the signals; refuse if that leaves out every accelerometer."""
        for signal in self._accelerations(signals):
            if (signal.stream.site, ACCELERATION) not in self.streams:
                self._try_adding(signal)
        sites = [site for site, _ in self.streams]
        owned = {(each.stream.site, each.stream.kind) for each in signals}
        for signal in sorted(signals, key=lambda each: each.stream.kind != GYROSCOPE):
            stream, site = signal.stream, nearest_site(signal.stream.site, sites)
            is_unpaired = owned.isdisjoint([(stream.site, ACCELERATION), (site, stream.kind)])
            is_placed = stream.site_column is not None or stream.is_declared
            if is_unpaired and len(stream.columns) == 3 and not is_placed:
                signal = replace(signal, stream=replace(stream, site=site))
            if stream.kind != ACCELERATION:
                self._try_adding(signal)
        for key in [k for k in self.streams if k[1] == ACCELERATION and k not in self.added]:
            self.signals[key] = signal = with_declared_gravity(self.signals[key])
            self.streams[key] = replace(self.streams[key], gravity=signal.stream.gravity)

    def _accelerations(self, signals: list[Signal]) -> list[Signal]:
        """Return the usable accelerometers; first those with gravity, or without if so asked."""
        usable, errors = [], dict[Signal, WearlabError]()
        for signal in (each for each in signals if each.stream.kind == ACCELERATION):
            try:
                usable.append(with_repeats(as_acceleration(signal)))
            except WearlabError as error:
                errors[signal] = error
                if signal.stream.is_declared and signal.stream.site_column is None:
                    raise
        if errors and not usable:
            raise next(iter(errors.values()))
        # Devices that share their columns agree in their unit, and in having gravity.
        shared = {_columns(each) for each in usable if each.stream.gravity} - {None}
        shared = shared if signals[0].sheet.options.gravity is None else set()
        odd = [e for e in (*usable, *errors) if _columns(e) in shared and not e.stream.gravity]
        for signal in dict.fromkeys([*errors, *odd]):
            self._leave_out(signal, _ANOTHER_KIND if signal in odd else errors[signal].note)
        usable = [each for each in usable if each not in odd]
        wanted = signals[0].sheet.options.gravity is not False
        usable.sort(key=lambda each: not (each.stream.is_declared or each.stream.gravity == wanted))
        return [without_zeros(each) if each.stream.gravity else each for each in usable]

    def _try_adding(self, signal: Signal) -> None:
        stream = signal.stream
        key = (stream.site, GYROSCOPE if stream.kind == UNNAMED else stream.kind)
        try:
            if key in self.streams:
                self.left_out[self._title(signal)] = f"{self._title(self.signals[key])} was taken"
            elif stream.kind == GRAVITY:
                self._add_gravity(signal)
            else:
                signal, converted = self._converted(signal)
                self._check_overlap(signal, converted)
                self.signals[key], self.streams[key] = signal, converted
        except WearlabError as error:
            is_first = stream.kind == ACCELERATION and not self.streams
            is_required = is_first or (stream.is_declared and stream.unit)
            if is_required or isinstance(error, _NoOverlapError):
                raise
            self._leave_out(signal, error.note)

    def _converted(self, signal: Signal) -> tuple[Signal, Stream]:
        stream = signal.stream
        if stream.kind == ACCELERATION:
            return signal, replace(self._stream(signal), unit="m/s^2", gravity=stream.gravity)
        if stream.kind in (GYROSCOPE, UNNAMED):
            beside = self.streams.get((stream.site, ACCELERATION))
            signal = as_gyroscope(signal, self._stream(signal), beside)
            return signal, replace(self._stream(signal), unit="rad/s")
        signal, unit = as_channel(signal)
        return signal, replace(self._stream(signal), unit=unit)

    def _add_gravity(self, signal: Signal) -> None:
        key = (signal.stream.site, ACCELERATION)
        if (own := self.streams.get(key)) and not own.gravity:
            self.added[key] = as_acceleration(signal)
            gravity = self._stream(self.added[key])
            for axis, values in enumerate(gravity.values.T):
                own.values[:, axis] += np.interp(own.times, gravity.times, values)
            self.streams[key] = replace(own, gravity=True)

    def _stream(self, signal: Signal) -> Stream:
        """Return a signal on its repaired clock."""
        if signal.clock not in self.clocks:
            self.clocks[signal.clock] = self._repair(signal)
        repaired, stream = self.clocks[signal.clock], signal.stream
        names: tuple[str, ...] = ANGLES if stream.kind == ORIENTATION else AXES
        if len(stream.columns) != 3:
            many = len(stream.columns) > 1
            names = tuple(map(signal.sheet.title, stream.columns)) if many else (stream.kind,)
        return Stream(repaired.times, signal.values, names, rate_hz=repaired.rate_hz)

    def _repair(self, signal: Signal) -> RepairedClock:
        clock, name = signal.clock, str(signal.sheet.path)
        if self.origin_s is None:
            self.origin_s = _first_time(clock, name)
        repaired = repair_clock(clock.since(self.origin_s), name, clock.rate_hz)
        slowest = limits.RATES_HZ[0] if signal.stream.kind in MOTION else 0
        if not slowest <= repaired.rate_hz <= limits.RATES_HZ[1]:
            raise signal.sheet.error(
                "implausible_rate",
                "{path}: the times ({about}) give a rate of {rate_hz:.3g} Hz, which no sensor "
                "of motion has. If the rows sum up epochs, export the raw samples. Otherwise "
                "give {time_unit} or {time_column}.",
                about=clock.about,
                rate_hz=repaired.rate_hz,
            )
        return repaired

    def _check_overlap(self, signal: Signal, stream: Stream) -> None:
        (site, kind), first = next(iter(self.streams.items()), (("", ""), stream))
        end = first.times[-1] + 1 / (first.rate_hz or 1)
        if stream.times[0] < end and stream.times[-1] > first.times[0]:
            return
        own = signal.stream
        error = _NoOverlapError if own.kind == GYROSCOPE and own.site == site else WearlabError
        raise error(
            Note(
                "no_overlap",
                "{path}: the {own} starts {start_s:.1f} s after the {first} and does not overlap "
                "it. Give files of one session, on one clock.",
                path=signal.sheet.path,
                own=f"{own.site} {own.kind}".strip(),
                start_s=float(stream.times[0]),
                first=f"{site} {kind}".strip(),
            )
        )

    def _leave_out(self, signal: Signal, why: Note) -> None:
        why = why.reworded(why.template.removeprefix("{path}: "))
        self.left_out[self._title(signal)] = why
        if signal.stream.kind in MOTION:
            template, title = "{columns} were left out: {why}", self._title(signal, False)
            signal.sheet.note("sensor_left_out", template, columns=title, why=why)

    def _title(self, signal: Signal, with_file: bool = True) -> str:
        title = placed_title_of(signal.stream, signal.sheet)
        return title + f" of {signal.sheet.path.name}" * with_file


def _first_time(clock: Clock, name: str) -> float:
    """Return the time of the first sample, whose own stamp may be wrong."""
    head = clock.stamps[:_ORIGIN_ROWS]
    if (steps := np.diff(head[:50])).max() < 3 * steps.min():
        return float(head[0])
    # Seconds since 1970 are too coarse to repair.
    near = np.nanpercentile(head, 50, method="lower") if np.isfinite(head).any() else 0
    first = near + repair_clock(head - near, name, clock.rate_hz).times[0]
    return float(head[0] if abs(head[0] - first) < 1e-5 else first)


def _columns(signal: Signal) -> object:
    """Return what the rows of several devices have in common; None for a lone sensor."""
    stream = signal.stream
    return None if stream.site_column is None else (signal.sheet, stream.columns, stream.where)


class _NoOverlapError(WearlabError):
    """The sensors of the first site are of different sessions."""
