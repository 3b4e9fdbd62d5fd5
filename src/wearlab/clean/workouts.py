"""Finding the workout in a long recording of rest and garbage."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, NonNegative, Positive, Probability
from wearlab.clean.repetition import RATE_HZ, coarse, likeness
from wearlab.errors import WearlabError
from wearlab.recording import Recording, Stream
from wearlab.spans import true_runs
from wearlab.store import Storable

_SECOND = round(RATE_HZ)
_WINDOW, _LONGEST_CYCLE = 6 * _SECOND, 3 * _SECOND
_REACH = 3 * _SECOND  # setting off, turning and stopping have no rhythm, and belong to it
_BLOCK_WINDOWS = 2048


@dataclass(kw_only=True)
class Workouts(Storable):
    """Keeps the stretches in which the sensor moves, and moves in rhythm.

    Rest fails the first test, and handling the sensor the second.

    Attributes:
        motion: The least spread of the acceleration within a second, in m/s^2.
        rhythm: The least autocorrelation of six seconds with themselves one cycle later.
        pause_s: A shorter pause does not end a stretch.
        margin_s: How much to keep before and after each stretch.
        by_hand: For recordings by name, the `[start, end]` in seconds of each stretch to keep.
    """

    motion: Positive = 0.6
    rhythm: Probability = 0.35
    pause_s: NonNegative = 4.0
    margin_s: NonNegative = 1.5
    by_hand: dict[str, list[list[float]]] = field(default_factory=dict)

    selects: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, spans in self.by_hand.items():
            edges = [edge for span in spans for edge in span]
            if any(len(span) != 2 for span in spans) or edges != sorted(edges):
                raise WearlabError(f"by_hand.{name} must list [start, end] pairs in order of time.")

    @property
    def reach_s(self) -> float:
        """How far from a moment the samples lie that its result depends on."""
        return self.pause_s + 2 * self.margin_s + 60

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the stretches; none for a recording without a workout."""
        stream = recording.stream("acceleration")
        given = self.by_hand.get(recording.name)
        if given is None and self.by_hand:
            recording = recording.noting(
                f"by_hand does not name '{recording.name}', so its workouts were searched for."
            )
        spans = self.find(stream) if given is None else np.reshape(given, (-1, 2))
        spans = spans.clip(recording.start, recording.end)
        # Cutting at samples keeps a resampled piece on its grid.
        edges = np.append(stream.times, recording.end)[stream.times.searchsorted(spans)]
        return [recording.between(start, end) for start, end in edges.tolist() if start < end]

    def find(self, acceleration: Stream) -> Floats:
        """Return a row of start and end for each stretch."""
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        if len(acceleration) < 2 or len(cells := coarse(acceleration)) < _SECOND:
            return np.empty((0, 2))
        squares, means = (uniform_filter1d(each, _SECOND, axis=0) for each in (cells**2, cells))
        moves = (squares - means**2).sum(axis=1) > self.motion**2
        active = moves & maximum_filter1d(self._in_rhythm(cells, moves), 2 * _REACH + 1)
        starts, ends = true_runs(active).T / RATE_HZ
        joined = np.flatnonzero(starts[1:] - ends[:-1] <= max(self.pause_s, 2 * self.margin_s))
        spans = np.column_stack([np.delete(starts, joined + 1), np.delete(ends, joined)])
        return acceleration.times[0] + spans + np.array([-self.margin_s, self.margin_s])

    def _in_rhythm(self, cells: Floats, moves: Bools) -> Bools:
        """Return which cells lie in a window that mostly moves, and repeats itself."""
        width = min(_WINDOW, len(cells))
        firsts = np.flatnonzero(sliding_window_view(moves, width)[::_SECOND].mean(axis=1) > 0.4)
        windows = sliding_window_view(cells, width, axis=0)[::_SECOND].mT
        in_rhythm = np.zeros(len(cells), bool)
        for block in np.split(firsts, range(_BLOCK_WINDOWS, len(firsts), _BLOCK_WINDOWS)):
            alike = likeness(windows[block], _LONGEST_CYCLE)
            # Slow drift is like itself too, but never becomes unlike itself first.
            returned = np.where(np.minimum.accumulate(alike, axis=1) < 0, alike, 0).max(axis=1)
            for first in block[returned > self.rhythm] * _SECOND:
                in_rhythm[first : first + width] = True
        return in_rhythm
