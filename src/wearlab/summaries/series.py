"""A person's consecutive recordings as one series of epochs, in whole days."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.spans import Spans
from wearlab.summaries.calendar import DAY_S, Day
from wearlab.summaries.movement import Movement
from wearlab.summaries.reference import Span
from wearlab.summaries.rhythm import MINUTES
from wearlab.summaries.wear import EPOCH_S, LONGEST_LISTED_GAP_S, covered

_OVERLAP_S = 60.0  # so much of two recordings may be due to their clocks


@dataclass(frozen=True, eq=False)
class Measured:
    """A recording once its samples are gone.

    Attributes:
        labels: Those of its first annotator, if it has any.
    """

    name: str
    movement: Movement
    labels: list[Span]


@dataclass(frozen=True, eq=False)
class Series:
    """Epochs from the first day's start to the last one's end; NaN stands for not worn.

    Attributes:
        recordings: Each with the second at which it starts.
    """

    movement: Movement
    recordings: list[tuple[Measured, float]]

    @classmethod
    def of(cls, recordings: Sequence[Measured]) -> list[Self]:
        """Join those that follow each other within a week. Any other is a series of its own."""
        found: list[Self] = []
        for own in sorted(recordings, key=_beginning):
            for number, series in enumerate(found):
                if (shift_s := series._place_for(own)) is not None:
                    joined = series.movement.followed_by(own.movement, shift_s)
                    found[number] = cls(joined, [*series.recordings, (own, shift_s)])
                    break
            else:
                found.append(cls(own.movement, [(own, 0.0)]))
        return found

    def _place_for(self, later: Measured) -> float | None:
        wear = self.movement.wear
        end_s = wear.span[1]
        gap_s = wear.calendar.seconds_until(later.movement.wear.calendar, end_s)
        if gap_s is None or not -_OVERLAP_S <= gap_s <= LONGEST_LISTED_GAP_S:
            return None
        return EPOCH_S * max(round((end_s + gap_s) / EPOCH_S), math.ceil(end_s / EPOCH_S))

    @cached_property
    def days(self) -> dict[int, Day]:
        """The days by their number."""
        return self.movement.wear.days

    @cached_property
    def starts(self) -> Floats:
        """When each epoch starts; it belongs to the day that has its middle."""
        edges = [[round(s / EPOCH_S) for s in (day.start, day.end)] for day in self.days.values()]
        numbers = np.concatenate([np.arange(*own) for own in edges])
        starts = EPOCH_S * np.union1d(numbers, self.movement.motion.numbers[[0, -1]])
        skipped_s = covered(self.movement.wear.calendar.skipped, starts, starts + EPOCH_S)
        return np.asarray(starts[skipped_s < EPOCH_S - 1e-6])

    @cached_property
    def day_of(self) -> Ints:
        """The position of each epoch's day among the `days`."""
        later = [day.start for day in self.days.values()][1:]
        return np.searchsorted(later, self.starts + EPOCH_S / 2)

    @cached_property
    def minute_of(self) -> Ints:
        """Each epoch's minute on the clock, or else within 24 hours from the first sample."""
        seconds, calendar = self.starts, self.movement.wear.calendar
        if calendar.began is not None:
            seconds = calendar.wall_clock(self.starts).astype("M8[ms]").astype(int) / 1000
        return np.asarray((seconds + EPOCH_S / 2) % DAY_S // 60, int)

    @cached_property
    def recorded_s(self) -> Floats:
        """How much of each epoch has samples."""
        return covered(self.movement.wear.recorded, self.starts, self.starts + EPOCH_S)

    @cached_property
    def worn_s(self) -> Floats:
        """How much of each epoch was worn."""
        return covered(self.movement.wear.worn, self.starts, self.starts + EPOCH_S)

    @cached_property
    def enmo_mg(self) -> Floats:
        """The mean of each epoch's worn samples."""
        times, sums, counts = self.movement.wear.enmo.T
        epochs = self.starts.searchsorted(times + 1e-6) - 1
        total, samples = (np.bincount(epochs, own, len(self.starts)) for own in (sums, counts))
        return 1000 * total / np.where(samples > 0, samples, np.nan)

    @cached_property
    def worn(self) -> Bools:
        """Whether each epoch has worn samples."""
        return ~np.isnan(self.enmo_mg)

    @cached_property
    def steps(self) -> Floats:
        """Those of each epoch."""
        return np.where(self.worn, self.movement.motion.steps[self._in_motion], np.nan)

    @property
    def directions(self) -> Floats:
        """Gravity's in each epoch; in a gap, the next one that is known."""
        return self.movement.motion.directions[self._in_motion]

    @cached_property
    def _in_motion(self) -> Ints:
        numbers = self.movement.motion.numbers
        return numbers.searchsorted(self.starts / EPOCH_S - 0.5).clip(max=len(numbers) - 1)

    def epochs(self, start: float, end: float) -> slice:
        """Return those whose middle lies in a span."""
        first, stop = self.starts.searchsorted([start - EPOCH_S / 2, end - EPOCH_S / 2]).tolist()
        return slice(first, stop)

    def labelled(self, spans_in: Callable[[list[Span]], Spans]) -> list[slice]:
        """Return the epochs of the spans that a function finds in each recording's labels."""
        return [
            self.epochs(start + shift_s, end + shift_s)
            for own, shift_s in self.recordings
            for start, end in spans_in(own.labels)
        ]

    def by_recording(self) -> Iterator[tuple[Measured, float, Ints]]:
        """Yield each recording, the second at which it starts, and its epochs with samples."""
        for own, shift_s in self.recordings:
            is_within = (shift_s <= self.starts) & (
                self.starts < shift_s + own.movement.wear.span[1]
            )
            yield own, shift_s, np.flatnonzero(is_within & (self.recorded_s > 1e-6))

    def names(self, start: float, end: float) -> str:
        """Return the recordings that reach into a span, or else the last one before it."""
        begun = [(own, shift_s) for own, shift_s in self.recordings if shift_s < end]
        names = [own.name for own, shift_s in begun if shift_s + own.movement.wear.span[1] > start]
        return " + ".join(names) or (begun or self.recordings)[-1][0].name

    def by_day(self, values: Floats | Bools) -> Floats:
        """Return each day's sum of the known values."""
        return np.bincount(self.day_of, np.nan_to_num(values), len(self.days)).astype(float)

    def by_minute(self, values: Floats | Bools) -> Floats:
        """Return a table of days by the minutes on the clock: the mean over the worn epochs."""
        cells, size = (self.day_of * MINUTES + self.minute_of)[self.worn], len(self.days) * MINUTES
        total, counts = (np.bincount(cells, own, size) for own in (values[self.worn], None))
        return (total / np.where(counts, counts, np.nan)).reshape(-1, MINUTES)


def _beginning(recording: Measured) -> float:
    calendar = recording.movement.wear.calendar
    return 0.0 if calendar.began is None else float(calendar.zero.astype(int))
