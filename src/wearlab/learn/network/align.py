"""Finding how far each training recording's clock is off its labels."""

import numpy as np

from wearlab.arrays import Floats, Ints

_ROUNDS = 3
_PENALTY = 0.01
_TREND_LAGS = 3  # what changes more slowly than so many times the largest lag is left out


def find_lags(signal: Floats, targets: Floats, pieces: Ints, most: int) -> Ints:
    """Return for each tick by how many points its piece's signal lags behind its labels.

    One linear model for all pieces reads the labels' changes from the signal's, a tick at a
    time; each piece takes the lag at which that works best, and the model is fitted again.
    Only differences between pieces can be known, so the median piece has no lag.

    Args:
        signal: Standardised channels, with the same number of rows for every tick.
        targets: A row of class shares a tick.
        pieces: For each tick, the recording that it belongs to.
        most: The largest lag to try, in points.
    """
    points = len(signal) // len(targets)
    trend_ticks = 2 * -(-_TREND_LAGS * most // (2 * points)) + 1
    features = _detrended(_tick_features(signal, points), trend_ticks * points)
    changes = _detrended(targets, trend_ticks)
    centres = np.arange(len(targets)) * points + points // 2
    members = np.unique(pieces, return_inverse=True)[1]
    candidates = np.array(sorted(range(-most, most + 1), key=abs))  # a tie goes to the smallest
    lags = np.zeros(members.max() + 1, int)
    for _ in range(_ROUNDS):
        seen = features.take(centres + lags[members], axis=0, mode="clip").astype(float)
        gram = seen.T @ seen + _PENALTY * len(seen) * np.eye(seen.shape[1])
        guesses = features @ np.linalg.solve(gram, seen.T @ changes).astype(np.float32)
        misses = (guesses.take(centres + lag, axis=0, mode="clip") - changes for lag in candidates)
        errors = [np.bincount(members, np.square(miss).sum(axis=1)) for miss in misses]
        lags = candidates[np.argmin(errors, axis=0)]
        lags -= int(np.median(lags))
    return lags[members]


def _tick_features(signal: Floats, points: int) -> Floats:
    """Return the mean and mean size of each channel over a tick's length around each point."""
    return _moving_mean(np.hstack([signal, np.abs(signal)]), points)


def _detrended(values: Floats, length: int) -> Floats:
    return values - _moving_mean(values, length)


def _moving_mean(values: Floats, length: int) -> Floats:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, length, axis=0, mode="nearest")
