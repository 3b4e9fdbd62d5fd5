"""Causal features of a foot's impacts and swings, which use no later sample, at any rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.arrays import Floats, Seconds
from wearlab.features.raw import tick_means
from wearlab.features.vectors import dot, norm
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import FILTERED, Ticks

_SPAN_S = 0.01
# For each sensor, the change within `_SPAN_S` at a gentle step. Nothing smaller is scaled up.
_GENTLE_STEP = {"acceleration": 6.0, "gyroscope": 1.0}
_MIN_USUAL = 0.5  # of that: the least that counts as the usual change
_INITIAL_PEAK = 6.0  # times that: the strike that is assumed to have come before the first sample
_PEAK_GAIN = 4.0  # brings the two kinds of column to one size
_EXTRA_GAIN = 3.0  # does that for the further columns
_GENTLE_RAD_S = 2.0
_SWING_S = 0.25


@dataclass(kw_only=True)
class Jerk(Storable):
    """How fast each sensor's reading changes, relative to its recent RMS and its recent peak.

    No column depends on how the sensor is rotated, or on gravity. The gyroscope's are NaN without
    one.

    Attributes:
        memory_s: How far back to compare; longer than a stride.
        filtered_s: If set, give what a device would that averages its samples over so long, as
            columns named `filtered_*`.
        roughness: Add the acceleration's second difference, which reveals such a device.
    """

    memory_s: Seconds = 2.0
    filtered_s: Seconds | None = None
    roughness: bool = False

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the columns; the ticks must be evenly spaced."""
        streams = {"acceleration": clip.stream("acceleration"), **clip.streams}
        groups = [
            self._columns(streams.get(name), unit, ticks) for name, unit in _GENTLE_STEP.items()
        ]
        names = [f"{name}_change_to_{base}" for name in _GENTLE_STEP for base in ("usual", "peak")]
        if self.roughness:
            groups.append(self._roughness(streams["acceleration"], ticks))
            names.append("acceleration_roughness")
        return np.hstack(groups), [FILTERED * bool(self.filtered_s) + name for name in names]

    def _changes(self, stream: Stream) -> Floats:
        """Return the changes within `_SPAN_S`; a moving average's is that across its span."""
        span_s = self.filtered_s or _SPAN_S
        return _difference(stream.times, stream.values, span_s) * (_SPAN_S / span_s)

    def _roughness(self, stream: Stream, ticks: Ticks) -> Floats:
        from scipy.ndimage import maximum_filter1d

        changes = self._changes(stream)
        second = _tick_norms(stream.times, _difference(stream.times, changes, _SPAN_S), ticks)
        past = _causal_window(self.memory_s, ticks)
        peak = maximum_filter1d(_tick_norms(stream.times, changes, ticks), **past)
        least = _MIN_USUAL * _GENTLE_STEP["acceleration"]
        return (_EXTRA_GAIN * second / peak.clip(least))[:, None]

    def _columns(self, stream: Stream | None, scale: float, ticks: Ticks) -> Floats:
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        if not stream:
            return np.full((len(ticks), 2), np.nan)
        change = _tick_norms(stream.times, self._changes(stream), ticks) / scale
        past = _causal_window(self.memory_s, ticks)
        usual = np.sqrt(uniform_filter1d(change**2, cval=1, **past).clip(_MIN_USUAL**2))
        peak = maximum_filter1d(change, cval=_INITIAL_PEAK, **past).clip(1)
        return np.column_stack([change / usual, _PEAK_GAIN * change / peak])


@dataclass(kw_only=True)
class AngularSpeed(Storable):
    """The foot's angular speed, and its component along the recent mean rotation.

    The rotation reverses at the push-off and at the landing, however soft that is. No column
    depends on how the sensor is rotated, and both are NaN without a gyroscope.

    Attributes:
        memory_s: How far back to look for the fastest rotation, which is the unit.
    """

    memory_s: Seconds = 2.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the columns; the ticks must be evenly spaced."""
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        names = ["gyroscope_to_peak", "gyroscope_onward_to_peak"]
        if not (stream := clip.streams.get("gyroscope")):
            return np.full((len(ticks), 2), np.nan), names
        rotation = np.nan_to_num(tick_means(stream.times, stream.values, ticks))
        past = _causal_window(self.memory_s, ticks)
        peak = maximum_filter1d(norm(rotation), **past).clip(_GENTLE_RAD_S)
        recent = uniform_filter1d(rotation, **_causal_window(_SWING_S, ticks))
        onward = dot(rotation, recent) / (norm(recent) + peak / 10)
        return np.hstack([norm(rotation), onward]) * (_EXTRA_GAIN / peak), names


def _difference(times: Floats, values: Floats, span_s: float) -> Floats:
    """Return by how much each row differs from the values so long before."""
    return values - np.column_stack([np.interp(times - span_s, times, each) for each in values.T])


def _tick_norms(times: Floats, vectors: Floats, ticks: Ticks) -> Floats:
    return np.nan_to_num(tick_means(times, norm(vectors), ticks)[:, 0])


def _causal_window(seconds: float, ticks: Ticks) -> dict[str, Any]:
    """Return the arguments that make one of SciPy's filters read so long up to each tick."""
    size = max(round(seconds / (ticks.ends[0] - ticks.starts[0])), 1)
    return {"size": size, "origin": (size - 1) // 2, "mode": "constant", "axis": 0}
