"""Wear time and ENMO, measured on a recording as it was read. No model takes part.

ENMO is the Euclidean norm minus one g (van Hees et al. 2013, "Separating movement and gravity
components in an acceleration signal"), of the calibrated acceleration at its own rate.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, Chunks, Spool, record_spans
from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.chain import clean_chunks
from wearlab.clean.non_wear import DropNonWear
from wearlab.clean.stillness import temperature_beside
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.notes import Note, NoteSet
from wearlab.recording import AXES, STANDARD_GRAVITY, TIME_TOLERANCE_S, Recording, first_samples
from wearlab.sensors import in_si_units
from wearlab.sites import kind_of, site_of
from wearlab.spans import Spans, lasting, shared_spans, without
from wearlab.summaries.calendar import DAY_S, Calendar, Clock, Day
from wearlab.summaries.trace import Trace

EPOCH_S = 5.0
_LEAST_CALIBRATED_S = 3600.0  # a shorter recording has too few still orientations to report on
LONGEST_LISTED_GAP_S = 7 * DAY_S  # a clock that is set may jump by months


class DayWear(NamedTuple):
    """The columns that every table of days has; ENMO is None without a worn sample."""

    recorded_min: float
    wear_min: float
    valid: bool
    enmo_mg: float | None


@dataclass(frozen=True, eq=False)
class Wear:
    """When a device recorded and was worn, and how much it moved.

    Attributes:
        calendar: The recording's place in time.
        recorded: The spans between gaps.
        worn: What is left of them within the spans asked for, and without the `non_wear`.
        non_wear: The long still spans.
        enmo: For each worn epoch of at most 5 s: its start, the sum of ENMO in g over its
            samples, and their number. No epoch crosses midnight.
        trace: Of the acceleration's magnitude in g.
    """

    calendar: Calendar
    recorded: Spans
    worn: Spans
    non_wear: Spans = field(default_factory=list)
    enmo: Floats = field(default_factory=lambda: np.empty((0, 3)))
    trace: Trace = field(default_factory=Trace)

    @property
    def span(self) -> tuple[float, float]:
        """From the first sample to the last."""
        return (self.recorded[0][0], self.recorded[-1][1]) if self.recorded else (0.0, 0.0)

    @property
    def days(self) -> dict[int, Day]:
        """The days from the first sample to the last by number, but for those in a long gap."""
        gaps = without([self.span], self.recorded)
        spans = without([self.span], [(a, b) for a, b in gaps if b - a > LONGEST_LISTED_GAP_S])
        days = [day for span in spans or [self.span] for day in self.calendar.days(*span)]
        return {round((day.start - days[0].start) / DAY_S) + 1: day for day in days}

    def on(self, day: Day, valid_hours: float) -> DayWear:
        """Return a day's wear, with which it is valid from so many hours on."""
        seconds = (
            float(covered(spans, day.start, day.end)) for spans in (self.recorded, self.worn)
        )
        recorded, worn = (round(each / 60, 3) for each in seconds)
        enmo_mg = (mean := self.enmo_mg(day)) and round(mean, 2)
        return DayWear(recorded, worn, worn >= 60 * valid_hours, enmo_mg)

    def in_local_time(self, recording: Recording) -> Recording:
        """Return the recording with the origin and the changes of its days' clock on the wall.

        They hold from a day before it to a day after, as a diary's night may reach that far.
        """
        if self.calendar.began is None:
            return recording
        spans = [(-DAY_S, 0.0), *self.recorded, (self.span[1], self.span[1] + DAY_S)]
        seconds = np.concatenate([np.arange(start, end, 60.0) for start, end in spans])
        shown = self.calendar.wall_clock(seconds)
        jumps = (np.diff(shown) / np.timedelta64(1, "s") - np.diff(seconds)).round()
        changes = zip(seconds[1:][jumps != 0].tolist(), jumps[jumps != 0].tolist(), strict=True)
        origin = str(shown[0] + np.timedelta64(1, "D"))
        return replace(recording, origin=origin, clock_changes=tuple(changes))

    def enmo_mg(self, day: Day) -> float | None:
        """Return the mean ENMO of a day's worn samples; None without any."""
        epochs = slice(*first_samples(self.enmo[:, 0], [day.start, day.end]))
        total, samples = self.enmo[epochs, 1:].sum(axis=0)
        return float(1000 * total / samples) if samples else None


class WearMeter(Spool):
    """Keeps one accelerometer of a recording's chunks on disk, and then measures its `Wear`.

    Args:
        site: Whose accelerometer, if the recording has that site; otherwise the first.
        calibration: How to calibrate it, if not as usual.
        non_wear: How to find non-wear, if not with all of its rules as usual.
        traces: Whether the `Wear.trace` is wanted.

    Attributes:
        notes: What to say beside a model's predictions.
        findings: All that was noted, as it was worded.
    """

    def __init__(
        self,
        site: str = "",
        calibration: CalibrateToGravity | None = None,
        non_wear: DropNonWear | None = None,
        traces: bool = True,
    ) -> None:
        super().__init__()
        self.notes: list[Note] = []
        self.findings: NoteSet = {}
        self._site, self._name, self.has_gravity, self._traces = site, "", False, traces
        self._calibration = calibration or CalibrateToGravity()
        self._non_wear = non_wear or DropNonWear(nudged_minutes=180.0, cold_minutes=30.0)

    def keep(self, chunk: Recording) -> None:
        """Take the next chunk, as the reader gave it."""
        if own := self._selected(chunk):
            self.add(own)

    def measure(self, calendar: Calendar, between: Spans | None = None) -> Wear:
        """Return the wear of the chunks that were kept, and free their disk space.

        Args:
            calendar: Says where the days end.
            between: Count only these spans as worn. Calibration and the search for non-wear still
                see the whole recording.
        """
        with self:
            return self._measure(self, lambda: calendar, between)

    def measure_as_read(
        self, chunks: Iterable[Recording], clock: Clock, observe: Callable[[Recording], None]
    ) -> Wear:
        """Return the wear of chunks that nothing else needs, without keeping them first.

        Args:
            chunks: As the reader gives them.
            clock: Has seen them all once they end.
            observe: Is given each calibrated chunk.
        """
        selected = filter(None, map(self._selected, chunks))
        return self._measure(selected, clock.calendar, None, observe)

    def _selected(self, chunk: Recording) -> Chunk[Recording] | None:
        """Return the accelerometer and its thermometer, if the chunk has the first."""
        continues, self._name = bool(self._name), self._name or self._choose(chunk)
        if (stream := chunk.streams.get(self._name)) is None:
            return None
        if stream.channels != AXES and set(AXES) <= set(stream.channels):
            stream = replace(stream, values=stream.select(AXES), channels=AXES)
        if stream := in_si_units(stream):
            is_vector = (stream.unit, len(stream.channels)) == ("m/s^2", 3)
            self.has_gravity = is_vector and stream.gravity is not False
        stream = replace(stream, values=stream.values.astype(np.float32, copy=False))
        streams = {"acceleration": stream}
        if (temperature := temperature_beside(chunk, self._name)) is not None:
            streams["temperature"] = temperature
        return Chunk(replace(chunk, streams=streams, notes=()), continues)

    def _measure(
        self,
        selected: Chunks,
        get_calendar: Callable[[], Calendar],
        between: Spans | None,
        observe: Callable[[Recording], None] | None = None,
    ) -> Wear:
        recorded, still, trace = Spans(), Spans(), Trace()
        epochs: list[Floats] = [np.empty((0, 3))]

        def traced(chunks: Iterable[Chunk[Recording]]) -> Iterator[Recording]:
            for chunk in chunks:
                if self._traces:
                    times = chunk.content.stream("acceleration").times
                    trace.add(times, _magnitude_g(chunk.content))
                yield repaired.add(chunk).content

        def calibrated() -> Iterator[Recording]:
            for chunk in repaired:
                (own,) = calibration.clean(chunk.content)
                epochs.append(_enmo_epochs(own, calendar, between or []))
                if observe:
                    observe(own)
                yield own

        with Spool() as repaired:
            chunks = clean_chunks(selected, [RepairTimestamps()], self.findings)
            calibration = self._calibration.primed(traced(record_spans(chunks, recorded)))
            calendar = get_calendar()
            if self.has_gravity:
                found = self._non_wear.primed(calibrated())
                still = found.non_wear
                self.findings |= dict.fromkeys([*self.notes, *calibration.notes, *found.notes])
                if lasting(recorded) >= _LEAST_CALIBRATED_S:
                    for note in (*calibration.notes, *found.notes):
                        self.notes.append(Note("wear", "For wear time and ENMO: {note}", note=note))
            else:
                sentence = "Without acceleration that includes gravity, it has no ENMO or non-wear."
                self.notes.append(Note("no_enmo", sentence))
        asked = shared_spans(recorded, sorted(between)) if between else recorded
        worn, enmo = without(asked, still), np.concatenate(epochs)
        is_worn = np.ravel(worn).searchsorted(enmo[:, 0] + TIME_TOLERANCE_S) % 2 == 1
        return Wear(calendar, recorded, worn, shared_spans(asked, still), enmo[is_worn], trace)

    def _choose(self, chunk: Recording) -> str:
        sites = {
            name: site_of(name) or stream.site
            for name, stream in chunk.streams.items()
            if kind_of(name) == "acceleration" and stream
        }
        asked = [name for name, site in sites.items() if site.casefold() == self._site.casefold()]
        name = next(iter(asked if self._site and asked else sites), "")
        if len(sites) > 1:
            template = "Wear time and ENMO are those of its accelerometer at {site}."
            self.notes.append(Note("wear_site", template, site=sites[name] or "the first site"))
        return name


def covered(spans: Spans, starts: ArrayLike, ends: ArrayLike) -> Floats:
    """Return how much of the time from each start to its end lies within the spans."""
    edges = np.reshape(spans or [(0.0, 0.0)], (-1, 2))
    before = np.append(0, np.diff(edges).cumsum()).repeat(2)[1:-1]
    until = [np.interp(np.asarray(each, float), edges.ravel(), before) for each in (starts, ends)]
    return np.asarray(until[1] - until[0])


def _magnitude_g(chunk: Recording) -> Floats:
    values = chunk.stream("acceleration").values
    return np.sqrt(np.einsum("ij,ij->i", values, values)) / STANDARD_GRAVITY


def _enmo_epochs(chunk: Recording, calendar: Calendar, between: Spans) -> Floats:
    """Return rows of `Wear.enmo`, for epochs that end wherever a worn span or a day can."""
    times, start, end = chunk.stream("acceleration").times, chunk.start, chunk.end
    grid = EPOCH_S * np.arange(start // EPOCH_S, end // EPOCH_S + 1)
    midnights = [day.start for day in calendar.days(start, end)]
    starts = np.unique(np.concatenate([grid, midnights, np.ravel(between)]).clip(start, end))
    firsts = first_samples(times, starts)
    counts = np.diff(firsts, append=len(times))
    starts, firsts, counts = (each[counts > 0] for each in (starts, firsts, counts))
    sums = np.add.reduceat((_magnitude_g(chunk) - 1).clip(0), firsts, dtype=float)
    return np.column_stack([starts, sums, counts])
