"""Even sampling, at the stream's own rate or another."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, Positive
from wearlab.errors import WearlabError
from wearlab.read.clock.mend import SAME_STAMP_S
from wearlab.recording import Recording, Stream
from wearlab.store import Storable

_BLOCK = 1 << 16
# The filter against aliasing passes up to 0.8 of the new Nyquist frequency, and stops from 1.0.
_CUTOFF = 0.9
_REACH = 20  # new samples to either side
_KAISER_BETA = 6.0
_TOO_SLOW = 0.45
_SAME_RATE = 1.02  # a clock that is this much fast folds nothing that its sensor passes


@dataclass(kw_only=True)
class Resample(Storable):
    """Puts every stream on an even grid from the piece's start, without aliasing.

    Values between samples come from a local cubic. Streams in `deg` are angles, and are never
    averaged across a wrap. Run it after RepairTimestamps, which splits at gaps.

    Attributes:
        rate_hz: The new rate; each stream keeps its own if None.
    """

    rate_hz: Positive | None = None

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the resampled recording; nothing if a stream has no samples."""
        if not all(map(len, recording.streams.values())):
            return []
        grids: dict[float, Floats] = {}
        streams, notes = {}, []
        for name, stream in recording.streams.items():
            if not stream.rate_hz or not (stream.times[1:] > stream.times[:-1]).all():
                raise WearlabError(
                    f"{recording.name}: the clock of {name} is not repaired. "
                    "Put RepairTimestamps before Resample in the clean stage."
                )
            rate_hz = self.rate_hz or stream.rate_hz
            if stream.rate_hz < _TOO_SLOW * rate_hz:
                notes.append(
                    f"{name}: at {stream.rate_hz:.3g} Hz it lacks detail that {rate_hz:g} Hz holds."
                )
            if rate_hz not in grids:
                count = max(1, math.floor((recording.end - recording.start) * rate_hz + 0.5))
                grids[rate_hz] = recording.start + np.arange(count) / rate_hz
            values = _on_grid(stream, grids[rate_hz], rate_hz)
            streams[name] = replace(stream, times=grids[rate_hz], values=values, rate_hz=rate_hz)
        end = max([recording.end, *(grid[-1] + 1 / rate_hz for rate_hz, grid in grids.items())])
        return [replace(recording, streams=streams, end=float(end)).noting(*notes)]


def _on_grid(stream: Stream, grid: Floats, rate_hz: float) -> Floats:
    if len(grid) == len(stream) and np.abs(grid - stream.times).max() <= SAME_STAMP_S:
        return stream.values
    if stream.unit != "deg":
        return _resampled(stream, grid, rate_hz)
    # Euler angles also jump by half a turn, where one of them passes its pole.
    smooth = np.unwrap(stream.values, period=180, axis=0)
    nearest = np.interp(grid, stream.times, np.arange(len(stream))).round().astype(int)
    angles = _resampled(replace(stream, values=smooth), grid, rate_hz)
    angles += (stream.values - smooth)[nearest]
    lowest = np.where((stream.values > 180).any(axis=0), 0, -180)
    return (angles - lowest) % 360 + lowest


def _resampled(stream: Stream, grid: Floats, rate_hz: float) -> Floats:
    """Interpolate at a whole multiple of the new rate, then filter and thin out."""
    factor = math.ceil((stream.rate_hz or rate_hz) / rate_hz / _SAME_RATE)
    reach = _REACH * factor if factor > 1 else 0
    taps = np.sinc(_CUTOFF * np.arange(-reach, reach + 1) / factor)
    taps *= np.kaiser(len(taps), _KAISER_BETA)
    taps /= taps.sum()
    result = np.empty((len(grid), len(stream.channels)))
    length = max(1, _BLOCK // factor)
    for first in range(0, len(grid), length):
        block = result[first : first + length]
        offsets = np.arange(-reach, (len(block) - 1) * factor + reach + 1)
        fine = _cubic(stream.times, stream.values, grid[first] + offsets / (rate_hz * factor))
        for channel, values in enumerate(fine.T):
            block[:, channel] = np.convolve(values, taps, "valid")[::factor]
    return result


def _cubic(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """Return the Catmull-Rom spline, which stays tame across lost samples; the ends are held."""
    first, stop = times.searchsorted(wanted[[0, -1]])
    times, values = times[max(first - 2, 0) : stop + 2], values[max(first - 2, 0) : stop + 2]
    if len(times) < 2:
        return values.repeat(len(wanted), axis=0)
    position = np.arange(len(times))
    before, after = np.maximum(position - 1, 0), np.minimum(position + 1, len(times) - 1)
    slopes = (values[after] - values[before]) / (times[after] - times[before])[:, None]
    left = (times.searchsorted(wanted, side="right") - 1).clip(0, len(times) - 2)
    width = (times[left + 1] - times[left])[:, None]
    share = ((wanted - times[left])[:, None] / width).clip(0, 1)
    start = values.take(left, axis=0)
    rise = values.take(left + 1, axis=0) - start
    leaving = slopes.take(left, axis=0) * width - rise
    arriving = slopes.take(left + 1, axis=0) * width - rise
    return start + share * (rise + (1 - share) * ((1 - share) * leaving - share * arriving))
