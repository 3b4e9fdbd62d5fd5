"""Even sampling, at the stream's own rate or another."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Hertz
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read.clock.repair import SAME_STAMP_S
from wearlab.recording import TIME_TOLERANCE_S, Recording, Stream
from wearlab.sites import leading_streams
from wearlab.store import Storable

_TOO_SLOW = 0.45
_GAP_S, _GAP_PERIODS = 0.5, 3.5
_CUBIC_REACH_S = 30.0  # two gaps of the slowest channels
# The filter passes up to 0.8 of the new Nyquist frequency, and stops from 1.0.
_REACH = 20  # new samples to either side
_CUTOFF = 0.9
_KAISER_BETA = 6.0
_SAME_RATE = 1.02  # a clock that is this much fast folds nothing that its sensor passes
_CHUNK_SAMPLES = 1 << 14
_GROUP = 128  # samples that one row of a matrix product filters


@dataclass(kw_only=True)
class Resample(Storable):
    """Puts every stream on an even grid from the piece's start, without aliasing.

    Values between samples come from a local cubic spline (Catmull and Rom 1974), and a lower rate
    is filtered by a Kaiser-windowed sinc first. Streams in `deg` are angles, and are never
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
            return math.inf  # windows begin at whole minutes, which this grid would miss
        return _REACH / self.rate_hz + _CUBIC_REACH_S

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the resampled recording; nothing if no stream has samples."""
        if not (leading := leading_streams(recording)):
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
                text = "{stream}: at {own_hz:.3g} Hz it lacks detail that {hz:g} Hz holds."
                notes.append(Note("low_rate", text, stream=name, own_hz=stream.rate_hz, hz=rate_hz))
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
            return _resampled(stream, grid, rate_hz, dtype)
        # Euler angles also jump by half a turn, where one of them passes its pole.
        smooth = np.unwrap(stream.values, period=180, axis=0)
        nearest = np.interp(grid, stream.times, np.arange(len(stream))).round().astype(int)
        angles = _resampled(replace(stream, values=smooth), grid, rate_hz, np.float64)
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


def _resampled(stream: Stream, grid: Floats, rate_hz: float, dtype: type) -> Floats:
    """Interpolate at a whole multiple of the grid's rate, then filter and thin out."""
    factor = math.ceil((stream.rate_hz or rate_hz) / rate_hz / _SAME_RATE)
    reach = _REACH * factor if factor > 1 else 0
    group = max(1, _GROUP // factor)
    bank: Floats = _filter_bank(reach, factor, group).astype(dtype)
    result: Floats = np.empty((len(grid), len(stream.channels)), dtype)
    length = max(1, _CHUNK_SAMPLES // factor // group) * group
    offsets = np.arange(-reach, (length - 1) * factor + reach + 1) / (rate_hz * factor)
    for first in range(0, len(grid), length):
        chunk = result[first : first + length]
        count = (math.ceil(len(chunk) / group) - 1) * group * factor + len(bank)
        fine = _cubic(stream.times, stream.values, grid[first] + offsets[:count], dtype)
        for channel, values in enumerate(fine):
            rows = sliding_window_view(values, len(bank))[:: group * factor]
            filtered = np.ascontiguousarray(rows) @ bank if reach else rows
            chunk[:, channel] = filtered.ravel()[: len(chunk)]
    return result


def _filter_bank(reach: int, factor: int, group: int) -> Floats:
    """Return the filter's taps in a column for each of `group` consecutive new samples."""
    taps = np.sinc(_CUTOFF * np.arange(-reach, reach + 1) / factor)
    taps *= np.kaiser(len(taps), _KAISER_BETA)
    bank = np.zeros(((group - 1) * factor + len(taps), group))
    for column in range(group):
        bank[column * factor :, column][: len(taps)] = taps / taps.sum()
    return bank


def _cubic(times: Floats, values: Floats, wanted: Floats, dtype: type) -> Floats:
    """Return, a row a channel, the Catmull-Rom spline, which stays tame across lost samples.

    The ends are held.
    """
    first, stop = times.searchsorted(wanted[[0, -1]] - TIME_TOLERANCE_S)
    same = slice(first, first + len(wanted))
    if len(times[same]) == len(wanted) and np.abs(times[same] - wanted).max() <= TIME_TOLERANCE_S:
        return np.ascontiguousarray(values[same].T, dtype)
    near = slice(max(first - 2, 0), stop + 3)
    times, values = times[near], np.ascontiguousarray(values[near].T, dtype)
    if len(times) < 2:
        return values.repeat(len(wanted), axis=1)
    widths, rises = np.diff(times).astype(values.dtype), np.diff(values)
    slopes = np.empty_like(values)
    slopes[:, 1:-1] = (rises[:, :-1] + rises[:, 1:]) / (widths[:-1] + widths[1:])
    slopes[:, [0, -1]] = rises[:, [0, -1]] / widths[[0, -1]]
    leaving, arriving = slopes[:, :-1] * widths - rises, slopes[:, 1:] * widths - rises
    places = np.interp(wanted, times, np.arange(len(times), dtype=float))
    left = np.minimum(places.astype(int), len(times) - 2)
    fraction = (places - left).astype(dtype)
    rest = 1 - fraction
    bend = rest * leaving.take(left, axis=1) - fraction * arriving.take(left, axis=1)
    return values.take(left, axis=1) + fraction * (rises.take(left, axis=1) + rest * bend)
