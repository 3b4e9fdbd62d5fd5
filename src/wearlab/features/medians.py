"""Exact medians of long windows, without sorting them.

NumPy's vectorised selection is six times slower on some processors (AMD's Zen 4) than on others.
So a very long window is first narrowed to the samples near its middle, as Floyd and Rivest do, by
comparisons, which are quick everywhere.
"""

from math import isqrt

import numpy as np

from wearlab.arrays import Floats

_VERY_LONG_SAMPLES = 4000
_PROBE_STEP = 37  # a prime, so that it seldom falls in step with a periodic signal


def medians(samples: Floats) -> Floats:
    """Return the medians over the last axis of `samples`, which has no NaN and gets reordered."""
    length = samples.shape[-1]
    if length < _VERY_LONG_SAMPLES:
        return _select(samples, length, skipped=0)
    probes = np.sort(samples[..., ::_PROBE_STEP])
    middle = probes.shape[-1] // 2
    reach = 3 * isqrt(probes.shape[-1]) // 2  # three standard errors of the median's rank
    lows, highs = probes[..., middle - reach], probes[..., middle + reach]
    found = np.empty(lows.shape)
    for at in np.ndindex(found.shape):
        found[at] = _narrowed(samples[at], float(lows[at]), float(highs[at]))
    return found


def _narrowed(window: Floats, low: float, high: float) -> Floats:
    """Return the median, quickly if it lies between `low` and `high`."""
    below, length = window < low, len(window)
    skipped, near = int(np.count_nonzero(below)), window.compress(~below & (window <= high))
    if skipped <= (length - 1) // 2 and length // 2 < skipped + len(near):
        return _select(near, length, skipped)
    return _select(window, length, skipped=0)


def _select(samples: Floats, length: int, skipped: int) -> Floats:
    """Return the median of `length` samples, of which the least `skipped` are not given."""
    middle = length // 2 - skipped
    samples.partition(middle)  # NumPy vectorises one rank, but not two
    lower = samples[..., : middle + length % 2].max(axis=-1)
    return (lower + samples[..., middle]) / 2
