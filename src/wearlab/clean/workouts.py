"""Finding rhythmic movement by autocorrelation: the workouts, and the length of a stride."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, NonNegative, Positive, Probability
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.recording import Recording, Stream
from wearlab.spans import true_runs
from wearlab.store import Storable

_RATE_HZ = 25.0
_SECOND = round(_RATE_HZ)
_WINDOW, _LONGEST_CYCLE = 6 * _SECOND, 3 * _SECOND
_REACH = 3 * _SECOND  # setting off, turning and stopping have no rhythm, and belong to it
_CHUNK_WINDOWS = 2048
_SHORTEST_STRIDE_S, _LONGEST_STRIDE_S = 0.5, 2.0
_NEAR_PEAK = 0.6  # of the highest autocorrelation


@dataclass(kw_only=True)
class Workouts(Storable):
    """Keeps the spans in which the sensor moves, and moves in rhythm.

    Rest fails the first test, and handling the sensor the second.

    Attributes:
        motion: The least spread of the acceleration within a second, in m/s^2.
        rhythm: The least autocorrelation of six seconds with themselves one cycle later.
        pause_s: A shorter pause does not end a span.
        margin_s: How much to keep before and after each span.
        by_hand: For recordings by name, the `[start, end]` in seconds of each span to keep.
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
        """Return the spans; none for a recording without a workout."""
        stream = recording.stream("acceleration")
        given = self.by_hand.get(recording.name)
        if given is None and self.by_hand:
            template = "by_hand does not name '{name}', so its workouts were searched for."
            recording = recording.noting(Note("workouts_searched", template, name=recording.name))
        spans = self.find(stream) if given is None else np.reshape(given, (-1, 2))
        spans = spans.clip(recording.start, recording.end)
        # Cutting at samples keeps a resampled piece on its grid.
        edges = np.append(stream.times, recording.end)[stream.times.searchsorted(spans)]
        return [recording.between(start, end) for start, end in edges.tolist() if start < end]

    def find(self, acceleration: Stream) -> Floats:
        """Return a row of start and end for each span."""
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        if len(acceleration) < 2 or len(bins := _bin_means(acceleration)) < _SECOND:
            return np.empty((0, 2))
        squares, means = (uniform_filter1d(each, _SECOND, axis=0) for each in (bins**2, bins))
        moves = (squares - means**2).sum(axis=1) > self.motion**2
        active = moves & maximum_filter1d(self._in_rhythm(bins, moves), 2 * _REACH + 1)
        starts, ends = true_runs(active).T / _RATE_HZ
        joined = np.flatnonzero(starts[1:] - ends[:-1] <= max(self.pause_s, 2 * self.margin_s))
        spans = np.column_stack([np.delete(starts, joined + 1), np.delete(ends, joined)])
        return acceleration.times[0] + spans + np.array([-self.margin_s, self.margin_s])

    def _in_rhythm(self, bins: Floats, moves: Bools) -> Bools:
        """Return which bins lie in a window that mostly moves, and repeats itself."""
        width = min(_WINDOW, len(bins))
        firsts = np.flatnonzero(sliding_window_view(moves, width)[::_SECOND].mean(axis=1) > 0.4)
        windows = sliding_window_view(bins, width, axis=0)[::_SECOND].mT
        in_rhythm = np.zeros(len(bins), bool)
        for chunk in np.split(firsts, range(_CHUNK_WINDOWS, len(firsts), _CHUNK_WINDOWS)):
            similarity = _autocorrelation(windows[chunk], _LONGEST_CYCLE)
            # Slow drift is like itself too, but never becomes unlike itself first.
            has_fallen = np.minimum.accumulate(similarity, axis=1) < 0
            returned = np.where(has_fallen, similarity, 0).max(axis=1)
            for first in chunk[returned > self.rhythm] * _SECOND:
                in_rhythm[first : first + width] = True
        return in_rhythm


def usual_stride_s(stream: Stream) -> float:
    """Return the shortest lag at which the acceleration has nearly its highest autocorrelation."""
    shortest = round(_SHORTEST_STRIDE_S * _RATE_HZ)
    longest = round(_LONGEST_STRIDE_S * _RATE_HZ)
    similarity = _autocorrelation(_bin_means(stream)[None], longest)[0, shortest:]
    is_peak = (np.diff(similarity, prepend=np.inf) > 0) & (np.diff(similarity, append=-np.inf) <= 0)
    good = np.flatnonzero(is_peak & (similarity >= _NEAR_PEAK * similarity.max()))
    return float(shortest + (good[0] if len(good) else similarity.argmax())) / _RATE_HZ


def _bin_means(stream: Stream) -> Floats:
    """Return the stream's mean in each span of `1 / _RATE_HZ` from its first sample."""
    whole = np.isfinite(stream.values).all(axis=1)
    bins = ((stream.times[whole] - stream.times[0]) * _RATE_HZ + 1e-6).astype(int)
    counts = np.bincount(bins)
    every, filled = np.arange(len(counts)), np.flatnonzero(counts)
    sums = (np.bincount(bins, channel[whole])[filled] for channel in stream.values.T)
    return np.column_stack([np.interp(every, filled, each / counts[filled]) for each in sums])


def _autocorrelation(windows: Floats, lags: int) -> Floats:
    """Return the autocorrelation, over all channels, of windows by samples by channels.

    It has a column for each lag from 0 to `lags`, and is the same however the sensor is turned.
    """
    deviations = windows - windows.mean(axis=1, keepdims=True)
    size = 1 << (windows.shape[1] + lags).bit_length()
    power = (np.abs(np.fft.rfft(deviations, size, axis=1)) ** 2).sum(axis=2)
    products = np.fft.irfft(power, size, axis=1)[:, : lags + 1]
    return products / np.maximum(products[:, :1], 1e-12)
