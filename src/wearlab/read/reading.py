"""Putting the signals of one or several tables on one clock, as a Recording."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.clock import Clock, first_readings
from wearlab.read.convert import as_acceleration, as_gyroscope
from wearlab.read.headings import ACCELERATION, ANGLES, GRAVITY, GYROSCOPE, ORIENTATION, UNNAMED
from wearlab.read.mend import Mended, mend
from wearlab.read.signals import Signal
from wearlab.read.time_columns import time_columns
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
    builder = _Builder()
    main = builder.add_acceleration(signals)
    for signal in signals:
        if signal.kind in (GYROSCOPE, UNNAMED) and GYROSCOPE not in builder.streams:
            beside = builder.streams.get(ACCELERATION)
            if converted := as_gyroscope(signal, builder.stream(signal), beside):
                builder.keep(GYROSCOPE, signal, *converted)
                main = main or signal
        elif signal.kind == ORIENTATION and ORIENTATION not in builder.streams:
            stream = replace(builder.stream(signal), channels=ANGLES, unit="deg")
            if signal.triplet.unit == "rad":
                stream = replace(stream, values=np.degrees(stream.values))
            builder.keep(ORIENTATION, signal, stream, signal.triplet.unit or "deg")
    notes = sorted({note for signal in signals for note in signal.sheet.notes})
    if main is None:
        raise WearlabError(
            " ".join([f"{signals[0].sheet.path} has no accelerometer data.", *notes])
        )
    mended = builder.mended[id(main.clock)]
    streams = {
        kind: replace(builder.streams[kind], times=builder.mended[id(signal.clock)].raw)
        for kind, signal in builder.signals.items()
    }
    end = float(mended.times[-1]) + 1 / mended.rate_hz
    for kind, stream in builder.streams.items():
        if stream.times[0] >= end or stream.times[-1] <= 0:
            raise WearlabError(
                f"{builder.signals[kind].sheet.path}: the {kind} starts {stream.times[0]:.1f} s "
                "after the accelerometer and does not overlap it. Give files of one session."
            )
    recording = Recording(name, streams, 0.0, end, notes=tuple(notes))
    about = {"time": main.clock.about} | builder.about
    return Reading(recording, main, mended, builder.origin_s or 0.0, about)


class _Builder:
    """Collects streams on their repaired clocks, which the first signal gives its zero."""

    def __init__(self) -> None:
        self.origin_s: float | None = None
        self.mended: dict[int, Mended] = {}
        self.streams: dict[str, Stream] = {}
        self.signals: dict[str, Signal] = {}
        self.about: dict[str, str] = {}

    def add_acceleration(self, signals: list[Signal]) -> Signal | None:
        """Keep the first accelerometer that has gravity, or lacks it if that was asked for."""
        offers, errors = [], []
        for signal in (each for each in signals if each.kind == ACCELERATION):
            own = _Builder()
            try:
                own.keep(ACCELERATION, signal, *as_acceleration(signal, own.stream(signal)))
                offers.append(own)
            except WearlabError as error:
                errors.append(error)
        if not offers:
            if errors:
                raise errors[0]
            return None
        wanted = signals[0].sheet.options.gravity is not False
        vars(self).update(
            vars(max(offers, key=lambda o: o.streams[ACCELERATION].gravity == wanted))
        )
        for signal in signals:
            if signal.kind == GRAVITY and not self.streams[ACCELERATION].gravity:
                self._add_gravity(signal)
        return self.signals[ACCELERATION]

    def stream(self, signal: Signal) -> Stream:
        """Return a signal on its repaired clock, still in the file's unit."""
        if id(signal.clock) not in self.mended:
            self.mended[id(signal.clock)] = self._mend(signal.clock, str(signal.sheet.path))
        mended = self.mended[id(signal.clock)]
        return Stream(mended.times, signal.values, rate_hz=mended.rate_hz)

    def keep(self, kind: str, signal: Signal, stream: Stream, unit: str) -> None:
        """Make a stream part of the recording."""
        self.streams[kind], self.signals[kind] = stream, signal
        self.about[kind] = f"{signal.title} of {signal.sheet.path.name}, in {unit}"

    def _add_gravity(self, signal: Signal) -> None:
        free, (gravity, _) = (
            self.streams[ACCELERATION],
            as_acceleration(signal, self.stream(signal)),
        )
        for axis in range(3):
            free.values[:, axis] += np.interp(free.times, gravity.times, gravity.values[:, axis])
        self.streams[ACCELERATION] = replace(free, gravity=True)
        self.about[ACCELERATION] += f", plus {signal.title}"

    def _mend(self, clock: Clock, name: str) -> Mended:
        raw = clock.stamps
        if self.origin_s is None:
            # The first stamp may be wrong itself, and seconds since 1970 are too coarse to mend.
            head = raw[:_ORIGIN_ROWS]
            near = np.sort(head[np.isfinite(head)])[np.isfinite(head).sum() // 2]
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
