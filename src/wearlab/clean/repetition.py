"""How strongly, and after what time, a movement repeats itself."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import Stream

RATE_HZ = 25.0
_SHORTEST_STRIDE_S, _LONGEST_STRIDE_S = 0.5, 2.0
_NEARLY_AS_ALIKE = 0.6


def usual_stride_s(stream: Stream) -> float:
    """Return the shortest time after which the acceleration is about as like itself as ever."""
    shortest = round(_SHORTEST_STRIDE_S * RATE_HZ)
    alike = likeness(coarse(stream)[None], round(_LONGEST_STRIDE_S * RATE_HZ))[0, shortest:]
    is_peak = (np.diff(alike, prepend=np.inf) > 0) & (np.diff(alike, append=-np.inf) <= 0)
    good = np.flatnonzero(is_peak & (alike >= _NEARLY_AS_ALIKE * alike.max()))
    return float(shortest + (good[0] if len(good) else alike.argmax())) / RATE_HZ


def coarse(stream: Stream) -> Floats:
    """Return the stream's mean in each span of `1 / RATE_HZ` from its first sample."""
    whole = np.isfinite(stream.values).all(axis=1)
    cells = ((stream.times[whole] - stream.times[0]) * RATE_HZ + 1e-6).astype(int)
    counts = np.bincount(cells)
    every, filled = np.arange(len(counts)), np.flatnonzero(counts)
    sums = (np.bincount(cells, channel[whole])[filled] for channel in stream.values.T)
    return np.column_stack([np.interp(every, filled, each / counts[filled]) for each in sums])


def likeness(windows: Floats, lags: int) -> Floats:
    """Return the autocorrelation, over all channels, of windows by samples by channels.

    It has a column for each lag from 0 to `lags`, and is the same however the sensor is turned.
    """
    deviations = windows - windows.mean(axis=1, keepdims=True)
    size = 1 << (windows.shape[1] + lags).bit_length()
    power = (np.abs(np.fft.rfft(deviations, size, axis=1)) ** 2).sum(axis=2)
    products = np.fft.irfft(power, size, axis=1)[:, : lags + 1]
    return products / np.maximum(products[:, :1], 1e-12)
