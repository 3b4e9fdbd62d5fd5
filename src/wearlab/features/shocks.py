"""Features of a tick that use no later sample, at whatever rate the sensor runs."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Seconds
from wearlab.features.latest import tick_means
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

_SPAN_S = 0.01
# For each sensor, the change within `_SPAN_S` at a gentle step. Nothing smaller is scaled up.
_GENTLE = {"acceleration": 6.0, "gyroscope": 1.0}
_USUAL_SHARE = 0.5  # of that: the least that counts as the usual change
_HARD = 6.0  # times that: the strike that is assumed to have come before the first sample
_TO_PEAK = 4.0  # brings the two kinds of column to one size


@dataclass(kw_only=True)
class Shocks(Storable):
    """How fast each sensor's reading changes, beside its usual and its peak change of late.

    No column depends on how the sensor is turned, or on gravity. The gyroscope's are NaN without
    one.

    Attributes:
        memory_s: How far back to compare; longer than a stride.
    """

    memory_s: Seconds = 2.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the columns; the ticks must be evenly spaced."""
        streams = {"acceleration": clip.stream("acceleration"), **clip.streams}
        blocks = [self._columns(streams.get(name), unit, ticks) for name, unit in _GENTLE.items()]
        names = [f"{name}_change_to_{base}" for name in _GENTLE for base in ("usual", "peak")]
        return np.hstack(blocks), names

    def _columns(self, stream: Stream | None, gentle: float, ticks: Ticks) -> Floats:
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        if not stream:
            return np.full((len(ticks), 2), np.nan)
        times, values = stream.times, stream.values
        earlier = np.column_stack([np.interp(times - _SPAN_S, times, each) for each in values.T])
        distances = np.linalg.norm(values - earlier, axis=1, keepdims=True)
        change = np.nan_to_num(tick_means(times, distances, ticks)[:, 0]) / gentle
        memory = max(round(self.memory_s / (ticks.ends[0] - ticks.starts[0])), 1)
        past = {"size": memory, "origin": (memory - 1) // 2, "mode": "constant"}
        usual = np.sqrt(uniform_filter1d(change**2, cval=1, **past).clip(_USUAL_SHARE**2))
        peak = maximum_filter1d(change, cval=_HARD, **past).clip(1)
        return np.column_stack([change / usual, _TO_PEAK * change / peak])
