"""Ticks that are strides."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, Fraction, Ints, Probability
from wearlab.clean.workouts import Workouts, usual_stride_s
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

_RATE_HZ = 200.0
_BLUR_S = 0.025
_CLOSEST = 0.7  # of the usual stride: peaks nearer than this are of one stride
_NEARBY = 15  # strides
_LEAD = 0.3  # of a stride: how long before its highest peak it begins


@dataclass(kw_only=True)
class Strides(Storable):
    """The steady strides of the recording's main gait, or those that a stream `strides` lists.

    Stops, single stumbles and the walks within a run give no tick, so they cannot pass for a
    change in the run.

    Attributes:
        tolerance: By what fraction a stride and its two neighbours may differ from the usual one.
        paces: By what fraction the usual stride may follow the pace around it, so that a span at
            another pace has strides too.
        workouts: Finds the spans to look for strides in.
    """

    tolerance: Fraction = 0.2
    paces: Probability = 0.0
    workouts: Workouts = field(default_factory=Workouts)

    selects: ClassVar[bool] = True

    def ticks(self, recording: Recording) -> Ticks:
        """Return the strides, each with its highest peak near the start."""
        stream = recording.stream("acceleration")
        if given := recording.streams.get("strides"):
            return Ticks(given.times, given.times + given.values[:, 0])
        bouts = [stream.between(start, end) for start, end in self.workouts.find(stream)]
        bouts = [bout for bout in bouts if len(bout) > 1]
        peaks = _peaks(bouts) if bouts else np.empty(0)
        if len(lengths_s := np.diff(peaks)) < 3:
            return Ticks(np.empty(0), np.empty(0))
        usual_s = self._usual_s(lengths_s)
        regular = np.abs(lengths_s / usual_s - 1) <= self.tolerance
        steady = 1 + np.flatnonzero(regular[:-2] & regular[1:-1] & regular[2:])
        edges = peaks - _LEAD * np.append(usual_s, usual_s[-1])
        return Ticks(edges[steady], edges[steady + 1])

    def _usual_s(self, lengths_s: Floats) -> Floats:
        from scipy.ndimage import median_filter

        overall_s = np.median(lengths_s)
        nearby_s = median_filter(lengths_s, min(_NEARBY, len(lengths_s)))
        return nearby_s.clip(overall_s * (1 - self.paces), overall_s * (1 + self.paces))


def _peaks(bouts: list[Stream]) -> Floats:
    """Return the same moment of every stride: where the usual stride has its highest peak."""
    from scipy.ndimage import correlate1d
    from scipy.signal import find_peaks

    longest = max(bouts, key=len)
    stride = usual_stride_s(longest) * _RATE_HZ

    def peaks_of(signal: Floats) -> Ints:
        return find_peaks(signal, distance=_CLOSEST * stride, prominence=signal.std() / 2)[0]

    if not len(peaks := peaks_of(example := _blurred(longest))):
        return np.empty(0)
    # Which of a stride's peaks is the highest varies. Matching the whole stride sees through that.
    around = np.arange(-round(stride / 2), round(stride / 2) + 1)
    usual = np.median(example.take(peaks[:, None] + around, mode="clip"), axis=0)
    matches = (peaks_of(correlate1d(_blurred(bout), usual - usual.mean())) for bout in bouts)
    return np.concatenate(
        [bout.times[0] + own / _RATE_HZ for bout, own in zip(bouts, matches, strict=True)]
    )


def _blurred(bout: Stream) -> Floats:
    """Return the acceleration's magnitude at `_RATE_HZ`, without its ringing."""
    from scipy.ndimage import gaussian_filter1d

    times = np.arange(bout.times[0], bout.times[-1], 1 / _RATE_HZ)
    magnitude = np.interp(times, bout.times, np.linalg.norm(bout.values, axis=1))
    return gaussian_filter1d(magnitude, _BLUR_S * _RATE_HZ)
