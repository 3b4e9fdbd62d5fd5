"""Foot strikes labelled from the signal itself, and the stride-time check of them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Bools, Floats, Ints, Positive, Probability
from wearlab.clean.workouts import usual_stride_s
from wearlab.recording import TIME_TOLERANCE_S, Recording, Stream
from wearlab.spans import true_runs
from wearlab.store import Storable
from wearlab.table import Ticks

# A time between two strikes, in usual strides, below which one is doubled, above which missed.
_DOUBLED, _MISSED = 0.7, 1.5
_RISE = 0.4  # of a burst's peak: where its impact begins
_STILL = 0.3  # m/s^2: a spread below this is a sensor's noise


@dataclass(kw_only=True)
class ImpactLabeller(Storable):
    """A strike is wherever the sensors change fast, by the measure of the whole recording.

    For each sensor, the root sum of squares of its sample differences is standardised. Their mean
    is averaged over `window_s` and compared with `threshold`. That also flags the push-off, so
    the stride-time check follows: of bursts within one stride, the strongest holds the impact,
    which begins with its steep rise.

    Attributes:
        window_s: How long the moving average is.
        threshold: In standard deviations; each run of samples above it is a burst.
        doubled: The soft label of `strike` where a burst is no impact. Above 0.5, the likeliest
            classes are those of the plain threshold; with 0 there is one strike a stride.
    """

    window_s: Positive = 0.035
    threshold: float = 0.3
    doubled: Probability = 1.0

    classes: ClassVar[tuple[str, ...]] = ("none", "strike")

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return the label of each tick's last sample; NaN for a tick without a sample."""
        times, signal = recording.stream("acceleration").times, self.signal(recording)
        soft = np.where(signal > self.threshold, self.doubled, 0.0)
        for first, stop in self.impacts(recording, signal):
            soft[first:stop] = 1
        first, stop = ticks.samples(times)
        strike = np.where(stop > first, np.append(0, soft)[stop], np.nan)
        return np.column_stack([1 - strike, strike])

    def signal(self, recording: Recording) -> Floats:
        """Return what is compared with the threshold, at each sample of the accelerometer."""
        times = recording.stream("acceleration").times
        if np.linalg.norm(np.nanstd(recording.stream("acceleration").values, axis=0)) < _STILL:
            return np.full(len(times), -np.inf)
        streams = [recording.streams.get(name) for name in ("acceleration", "gyroscope")]
        changes = [np.interp(times, each.times, _changes(each)) for each in filter(None, streams)]
        standardised = [(each - each.mean()) / each.std() for each in changes if each.std() > 0]
        return _mean_around(times, np.mean(standardised or [0 * times], axis=0), self.window_s)

    def bursts(self, signal: Floats) -> Ints:
        """Return the first and the stop sample of each run over the threshold."""
        return true_runs(signal > self.threshold)

    def impacts(self, recording: Recording, signal: Floats) -> Ints:
        """Return the strongest burst of each stride, from where it rises steeply."""
        stream, bursts = recording.stream("acceleration"), self.bursts(signal)
        # A push-off turns the foot fast, but a landing shakes it hardest.
        shaking = _mean_around(stream.times, _changes(stream), self.window_s)
        strengths = np.zeros(len(bursts))
        for number, (first, stop) in enumerate(bursts):
            own = shaking[first:stop]
            strengths[number] = own @ own
            bursts[number, 0] += np.argmax(own >= _RISE * own.max())
        is_kept, moments = np.zeros(len(bursts), bool), stream.times[bursts[:, 0]]
        room_s = _DOUBLED * usual_stride_s(stream)
        for burst in np.argsort(-strengths, kind="stable"):
            first, stop = moments.searchsorted([moments[burst] - room_s, moments[burst] + room_s])
            is_kept[burst] = not is_kept[first:stop].any()
        return bursts[is_kept]


def check_strides(stream: Stream, strikes: Ints) -> tuple[Floats, Bools, Bools]:
    """Return the times between strikes in usual strides, which are too short and which too long."""
    strides = np.diff(stream.times[strikes]) / usual_stride_s(stream)
    return strides, strides < _DOUBLED, strides > _MISSED


def _changes(stream: Stream) -> Floats:
    """Return each sample's distance from the one before, spread over lost samples."""
    if len(stream) < 2:
        return np.zeros(len(stream))
    steps_s = np.diff(stream.times)
    periods = np.maximum(np.round(steps_s / max(float(np.median(steps_s)), TIME_TOLERANCE_S)), 1)
    distances = np.linalg.norm(np.diff(stream.values, axis=0), axis=1) / periods
    return np.concatenate([[0], np.nan_to_num(distances)])


def _mean_around(times: Floats, values: Floats, window_s: float) -> Floats:
    """Convolve with a rectangular pulse that is centred on each sample."""
    first, stop = times.searchsorted([times - window_s / 2, times + window_s / 2])
    sums = np.concatenate([[0], np.cumsum(values)])
    return (sums[stop] - sums[first]) / (stop - first)
