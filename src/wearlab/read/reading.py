"""Putting the signals of one or several tables on one clock, as a Recording."""

from dataclasses import dataclass, field, replace

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.clock.mend import Mended, mend
from wearlab.read.clock.stamps import Clock, first_readings
from wearlab.read.convert import as_acceleration, as_gyroscope
from wearlab.read.guessed.time_columns import time_columns
from wearlab.read.signals import Signal
from wearlab.read.table.headings import (
    ACCELERATION,
    ANGLES,
    GRAVITY,
    GYROSCOPE,
    ORIENTATION,
    UNNAMED,
)
from wearlab.recording import Recording, Stream

_ORIGIN_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Reading:
    """A recording, and how it relates to the file that its clock is from.

    Attributes:
        main: The accelerometer's signal, or else the only sensor's.
        mended: The repair of its times.
        origin_s: What the file's clock showed at time 0.
        about: For the time and for each stream, where it came from, for people.
    """

    recording: Recording
    main: Signal
    mended: Mended
    origin_s: float
    about: dict[str, str]

    def times_of_rows(self, rows: Ints) -> Floats:
        """Return the repaired time of the table's rows, counted from 0, also past its end."""
        times = self.mended.times
        samples = rows if self.main.rows is None else self.main.rows.searchsorted(rows)
        beyond = np.maximum(rows - (self.row_count - 1), 0) + np.minimum(rows, 0)
        return times[samples.clip(0, len(times) - 1)] + beyond / self.mended.rate_hz

    @property
    def row_count(self) -> int:
        """The number of the table's rows up to the last sample."""
        return len(self.mended.times) if self.main.rows is None else int(self.main.rows[-1]) + 1

    def zeros(self) -> list[tuple[float, float]]:
        """Return, for each time column, its unit in seconds and what it showed at time 0."""
        sheet, sample = self.main.sheet, min(2, len(self.mended.times) - 1)
        row = sample if self.main.rows is None else int(self.main.rows[sample])
        others = first_readings(sheet, time_columns(sheet), row)
        shifted = [(unit_s, seconds - self.mended.raw[sample]) for unit_s, seconds in others]
        return [(self.main.clock.unit_s, self.origin_s), *shifted]


def assemble(name: str, signals: list[Signal]) -> Reading:
    """Return the best signal of each sensor, with the accelerometer's first sample at time 0."""
    builder = _with_acceleration(signals)
    for signal in signals:
        builder.offer(signal)
    notes = sorted({note for signal in signals for note in signal.sheet.notes})
    if not (main := builder.signals.get(ACCELERATION) or builder.signals.get(GYROSCOPE)):
        raise WearlabError(" ".join([f"{signals[0].sheet.path} has no accelerometer.", *notes]))
    mended = builder.mended[main.clock]
    end = float(mended.times[-1]) + 1 / mended.rate_hz
    streams = {}
    for kind, stream in builder.streams.items():
        if stream.times[0] >= end or stream.times[-1] <= 0:
            raise WearlabError(
                f"{builder.signals[kind].sheet.path}: the {kind} starts {stream.times[0]:.1f} s "
                "after the accelerometer and does not overlap it. Give files of one session."
            )
        streams[kind] = replace(stream, times=builder.mended[builder.signals[kind].clock].raw)
    recording = Recording(name, streams, 0.0, end, notes=tuple(notes))
    about = {"time": main.clock.about} | builder.about
    return Reading(recording, main, mended, builder.origin_s or 0.0, about)


@dataclass
class _Builder:
    """Collects streams on their repaired clocks, which the first signal gives its zero."""

    origin_s: float | None = None
    mended: dict[Clock, Mended] = field(default_factory=dict)
    streams: dict[str, Stream] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)
    about: dict[str, str] = field(default_factory=dict)

    def offer(self, signal: Signal) -> None:
        """Keep a signal beside the acceleration, if it is the first usable one of its kind."""
        acceleration = self.streams.get(ACCELERATION)
        if signal.kind in (GYROSCOPE, UNNAMED) and GYROSCOPE not in self.streams:
            if converted := as_gyroscope(signal, self.stream(signal), acceleration):
                self.keep(GYROSCOPE, signal, *converted)
        elif signal.kind == ORIENTATION and ORIENTATION not in self.streams:
            unit = "rad" if signal.triplet.unit == "rad" else "deg"
            values = np.degrees(signal.values) if unit == "rad" else signal.values
            stream = replace(self.stream(signal), values=values, channels=ANGLES, unit="deg")
            self.keep(ORIENTATION, signal, stream, unit)
        elif signal.kind == GRAVITY and acceleration and not acceleration.gravity:
            gravity, _ = as_acceleration(signal, self.stream(signal))
            for axis, values in enumerate(gravity.values.T):
                acceleration.values[:, axis] += np.interp(acceleration.times, gravity.times, values)
            self.streams[ACCELERATION] = replace(acceleration, gravity=True)
            self.about[ACCELERATION] += f", plus {signal.title}"

    def stream(self, signal: Signal) -> Stream:
        """Return a signal on its repaired clock, still in the file's unit."""
        if signal.clock not in self.mended:
            self.mended[signal.clock] = self._mend(signal.clock, str(signal.sheet.path))
        mended = self.mended[signal.clock]
        return Stream(mended.times, signal.values, rate_hz=mended.rate_hz)

    def keep(self, kind: str, signal: Signal, stream: Stream, unit: str) -> None:
        """Make a stream part of the recording."""
        self.streams[kind], self.signals[kind] = stream, signal
        self.about[kind] = f"{signal.title} of {signal.sheet.path.name}, in {unit}"

    def _mend(self, clock: Clock, name: str) -> Mended:
        raw = clock.stamps
        if self.origin_s is None:
            # The first stamp may be wrong itself, and seconds since 1970 are too coarse to mend.
            head = raw[:_ORIGIN_ROWS]
            near = np.nanpercentile(head, 50, method="lower") if np.isfinite(head).any() else 0
            first = near + mend(head - near, name, clock.rate_hz).times[0]
            self.origin_s = float(raw[0] if abs(raw[0] - first) < 1e-5 else first)
        raw = raw - self.origin_s
        if not clock.rate_hz:
            raw.round(6, out=raw)  # so that every unit of time gives the same seconds
        mended = mend(raw, name, clock.rate_hz)
        if not limits.RATES_HZ[0] <= mended.rate_hz <= limits.RATES_HZ[1]:
            raise WearlabError(
                f"{name}: the times ({clock.about}) give a rate of {mended.rate_hz:.3g} Hz, "
                "which cannot be right. Give --time-unit or --time-column."
            )
        return mended


def _with_acceleration(signals: list[Signal]) -> _Builder:
    """Start from the first accelerometer that has gravity, or lacks it if that was asked for."""
    offers, errors = [], []
    for signal in (each for each in signals if each.kind == ACCELERATION):
        builder = _Builder()
        try:
            builder.keep(ACCELERATION, signal, *as_acceleration(signal, builder.stream(signal)))
            offers.append(builder)
        except WearlabError as error:
            errors.append(error)
    if errors and not offers:
        raise errors[0]
    wanted = signals[0].sheet.options.gravity is not False
    return max(offers, key=lambda o: o.streams[ACCELERATION].gravity == wanted, default=_Builder())
