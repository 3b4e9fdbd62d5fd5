"""A stream's values on an even grid, by a local cubic and a filter against aliasing."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Floats
from wearlab.recording import TIME_TOLERANCE_S, Stream

# The filter passes up to 0.8 of the new Nyquist frequency, and stops from 1.0.
REACH = 20  # new samples to either side
_CUTOFF = 0.9
_KAISER_BETA = 6.0
_SAME_RATE = 1.02  # a clock that is this much fast folds nothing that its sensor passes
_BLOCK = 1 << 14
_GROUP = 128  # samples that one row of a matrix product filters


def resampled(stream: Stream, grid: Floats, rate_hz: float, dtype: type) -> Floats:
    """Interpolate at a whole multiple of the grid's rate, then filter and thin out."""
    factor = math.ceil((stream.rate_hz or rate_hz) / rate_hz / _SAME_RATE)
    reach = REACH * factor if factor > 1 else 0
    group = max(1, _GROUP // factor)
    bank: Floats = _filter_bank(reach, factor, group).astype(dtype)
    result: Floats = np.empty((len(grid), len(stream.channels)), dtype)
    length = max(1, _BLOCK // factor // group) * group
    offsets = np.arange(-reach, (length - 1) * factor + reach + 1) / (rate_hz * factor)
    for first in range(0, len(grid), length):
        block = result[first : first + length]
        count = (math.ceil(len(block) / group) - 1) * group * factor + len(bank)
        fine = _cubic(stream.times, stream.values, grid[first] + offsets[:count], dtype)
        for channel, values in enumerate(fine):
            rows = sliding_window_view(values, len(bank))[:: group * factor]
            filtered = np.ascontiguousarray(rows) @ bank if reach else rows
            block[:, channel] = filtered.ravel()[: len(block)]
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
    share = (places - left).astype(dtype)
    rest = 1 - share
    bend = rest * leaving.take(left, axis=1) - share * arriving.take(left, axis=1)
    return values.take(left, axis=1) + share * (rises.take(left, axis=1) + rest * bend)
