"""Even sampling, at the stream's own rate or another."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Bools, Floats, Hertz
from wearlab.clean.interpolate import REACH, resampled
from wearlab.clean.leaders import leaders
from wearlab.errors import WearlabError
from wearlab.read.clock.mend import SAME_STAMP_S
from wearlab.recording import Recording, Stream
from wearlab.store import Storable

_TOO_SLOW = 0.45
_GAP_S, _GAP_PERIODS = 0.5, 3.5
_CUBIC_REACH_S = 30.0  # two gaps of the slowest channels


@dataclass(kw_only=True)
class Resample(Storable):
    """Puts every stream on an even grid from the piece's start, without aliasing.

    Values between samples come from a local cubic. Streams in `deg` are angles, and are never
    averaged across a wrap. Run it after RepairTimestamps, which splits at the motion sensors'
    gaps; other channels are NaN in theirs.

    Attributes:
        rate_hz: The new rate; each stream keeps its own if None.
        single_precision: Give 32-bit values, which take half the space and time.
    """

    rate_hz: Hertz | None = None
    single_precision: bool = False

    @property
    def reach_s(self) -> float:
        """How far from a moment the samples lie that its result depends on."""
        if self.rate_hz is None or 60 * self.rate_hz % 1:
            return math.inf  # parts are cut at whole minutes, which this grid would miss
        return REACH / self.rate_hz + _CUBIC_REACH_S

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the resampled recording; nothing if no stream has samples."""
        if not (leading := leaders(recording)):
            return []
        grids: dict[float, Floats] = {}
        streams, notes = dict(recording.streams), []
        for name, stream in recording.streams.items():
            rate_hz, leads = self.rate_hz or stream.rate_hz, name in leading
            if not len(stream) or not (rate_hz or leads):
                continue
            is_timed = stream.rate_hz or not leads
            if not (rate_hz and is_timed and (stream.times[1:] > stream.times[:-1]).all()):
                raise WearlabError(
                    f"{recording.name}: the clock of {name} is not repaired. "
                    "Put RepairTimestamps before Resample in the clean stage."
                )
            if leads and stream.rate_hz and stream.rate_hz < _TOO_SLOW * rate_hz:
                notes.append(
                    f"{name}: at {stream.rate_hz:.3g} Hz it lacks detail that {rate_hz:g} Hz holds."
                )
            if rate_hz not in grids:
                count = max(1, math.floor((recording.end - recording.start) * rate_hz + 0.5))
                grids[rate_hz] = recording.start + np.arange(count) / rate_hz
            values = self._on_grid(stream, grids[rate_hz], rate_hz)
            if not leads:
                values = np.where(_is_covered(stream, grids[rate_hz])[:, None], values, np.nan)
            streams[name] = replace(stream, times=grids[rate_hz], values=values, rate_hz=rate_hz)
        end = max([recording.end, *(grid[-1] + 1 / rate_hz for rate_hz, grid in grids.items())])
        return [replace(recording, streams=streams, end=float(end)).noting(*notes)]

    def _on_grid(self, stream: Stream, grid: Floats, rate_hz: float) -> Floats:
        dtype = np.float32 if self.single_precision else np.float64
        if len(grid) == len(stream) and np.abs(grid - stream.times).max() <= SAME_STAMP_S:
            return stream.values.astype(dtype, copy=False)
        if stream.unit != "deg":
            return resampled(stream, grid, rate_hz, dtype)
        # Euler angles also jump by half a turn, where one of them passes its pole.
        smooth = np.unwrap(stream.values, period=180, axis=0)
        nearest = np.interp(grid, stream.times, np.arange(len(stream))).round().astype(int)
        angles = resampled(replace(stream, values=smooth), grid, rate_hz, np.float64)
        angles += (stream.values - smooth)[nearest]
        lowest = np.where((stream.values > 180).any(axis=0), 0, -180)
        return ((angles - lowest) % 360 + lowest).astype(dtype, copy=False)


def _is_covered(stream: Stream, grid: Floats) -> Bools:
    """Tell which moments lie between two samples without a gap, or within a period of an end."""
    period_s = 1 / stream.rate_hz if stream.rate_hz else _GAP_S
    times = stream.times
    edges = np.concatenate([times[:1] - period_s, times, times[-1:] + period_s])
    steps = np.diff(edges, prepend=-np.inf, append=np.inf)
    longest_s = max(_GAP_S, _GAP_PERIODS * period_s) + SAME_STAMP_S
    return steps[edges.searchsorted(grid, "right")] <= longest_s
