"""Descriptors of short windows of a body-worn sensor, which tell sites and devices apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Ints, ParallelArrays
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.sensors import in_si_units, rate_of
from wearlab.sites import site_of, stream_name

LENGTH_S = 4.0
BANDS_HZ = (3.0, 6.0, 12.0, 24.0)
_CELLS = 100  # of 40 ms, so that the descriptors are the same at any sampling rate
_MOVING_G = 0.06
_TINY = 1e-9
# In each stride a walking foot lies still, and a running one swings the sensor outwards. In
# gentler movement a gain that is a little off would pass for that swing.
_FOOT_REST, _FOOT_SWING, _RUNNING_G = -0.75, 0.17, 0.8


class Subspace(NamedTuple):
    """So many descriptors of each kind, of the windows that move or of the others."""

    moves: bool
    invariants: int
    posture: int

    @property
    def width(self) -> int:
        """The number of descriptors."""
        return self.invariants + self.posture


SUBSPACES = {
    "turning": Subspace(True, 8, 0),
    "motion": Subspace(True, 6, 0),
    "turning, posture": Subspace(True, 8, 6),
    "motion, posture": Subspace(True, 6, 6),
    "moving posture": Subspace(True, 0, 6),
    "still posture": Subspace(False, 0, 6),
}


@dataclass(frozen=True, eq=False)
class Descriptors(ParallelArrays):
    """A row for each window.

    Attributes:
        moves: Whether it moves in each of its seconds.
        invariants: The same however the sensor is rotated. The first three are how still its
            calmest moments are, how far its mean acceleration exceeds gravity, and its log
            intensity. The last two are of the gyroscope, and NaN without one.
        posture: The direction of gravity, and each axis's fraction of the movement.
        power: For each of `BANDS_HZ`, the log fraction of the power that lies in the octave above.
    """

    moves: Bools
    invariants: Floats
    posture: Floats
    power: Floats

    @property
    def like_a_foot(self) -> Bools:
        """Which windows move as only a foot does."""
        calm, swing, intensity = self.invariants[:, :3].T
        runs = (swing > _FOOT_SWING) & (intensity > np.log10(_RUNNING_G))
        return np.asarray(self.moves & ((calm < _FOOT_REST) | runs))

    def points(self, subspace: Subspace) -> tuple[Floats, Ints]:
        """Return a point for each window that has all of these descriptors, and its row."""
        points = np.hstack(
            [self.invariants[:, : subspace.invariants], self.posture[:, : subspace.posture]]
        )
        rows = np.flatnonzero((self.moves == subspace.moves) & np.isfinite(points).all(axis=1))
        return points[rows], rows


def describe(recording: Recording, name: str, most: int) -> Descriptors | None:
    """Describe evenly spaced windows that have no gap; None if there is none.

    Args:
        recording: A recording or a chunk, cleaned or not.
        name: An accelerometer's stream. A gyroscope at its site is described with it.
        most: The greatest number of windows.
    """
    acceleration = recording.streams.get(name)
    gyroscope = recording.streams.get(stream_name(site_of(name), "gyroscope"))
    length = round(LENGTH_S * rate_of(acceleration))
    if not acceleration or not 8 <= length <= len(acceleration) or len(acceleration.channels) != 3:
        return None
    count = min(most, 4 * len(acceleration) // length - 3)
    firsts = np.linspace(0, len(acceleration) - length, count).astype(int)
    raw, is_whole = _windows(acceleration, firsts, length)
    if not is_whole.any():
        return None
    raw = raw[is_whole] / STANDARD_GRAVITY
    cells, turning = _cells(raw), _angular_velocity(gyroscope, acceleration.times[firsts[is_whole]])
    seconds = cells.reshape(len(cells), round(LENGTH_S), -1, 3)
    moves = seconds.var(axis=2).sum(axis=2).min(axis=1) > _MOVING_G**2
    return Descriptors(moves, _invariants(cells, turning), _posture(cells, moves), _band_power(raw))


def evenly_spaced(count: int, most: int) -> Ints:
    """Return at most so many of `count` rows, from all over."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _windows(stream: Stream, firsts: Ints, length: int) -> tuple[Floats, Bools]:
    """Return windows by samples by axes in SI units, and which have no gap and no unknown."""
    rows = (firsts[:, None] + np.arange(length)).ravel()
    some = in_si_units(Stream(stream.times[rows], stream.values[rows], unit=stream.unit))
    windows = some.values.reshape(len(firsts), length, 3).astype(float)
    lasts_s = stream.times[firsts + length - 1] - stream.times[firsts]
    return windows, (np.abs(lasts_s / LENGTH_S - 1) < 0.5) & np.isfinite(windows).all(axis=(1, 2))


def _angular_velocity(gyroscope: Stream | None, starts: Floats) -> Floats:
    length = round(LENGTH_S * rate_of(gyroscope))
    if not gyroscope or not 8 <= length <= len(gyroscope) or len(gyroscope.channels) != 3:
        return np.full((len(starts), _CELLS, 3), np.nan)
    firsts = gyroscope.times.searchsorted(starts).clip(0, len(gyroscope) - length)
    return _cells(_windows(gyroscope, firsts, length)[0])


def _cells(windows: Floats) -> Floats:
    """Return the means of `_CELLS` equal spans of each window."""
    sums = np.pad(windows.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    edges = np.linspace(0, windows.shape[1], _CELLS + 1)
    before = edges.astype(int).clip(max=windows.shape[1] - 1)
    at_edges = sums[:, before] + (edges - before)[:, None] * windows[:, before]
    return np.diff(at_edges, axis=1) / edges[1]


def _invariants(cells: Floats, turning: Floats) -> Floats:
    mean, size = cells.mean(axis=1), np.linalg.norm(cells, axis=2)
    up, motion = _unit(mean), cells - mean[:, None]
    intensity = _rms(motion)
    changes = np.linalg.norm(np.diff(cells, axis=1), axis=2)
    activity = sliding_window_view(changes, 3, axis=1).mean(axis=2)
    activity += sliding_window_view(np.abs(size - 1), 4, axis=1).mean(axis=2) + _TINY
    calmest = np.sort(activity, axis=1)[:, _CELLS // 12]
    turning = turning - turning.mean(axis=1, keepdims=True)
    descriptors = [
        np.log10(calmest / activity.mean(axis=1)),
        (np.linalg.norm(mean, axis=1) - 1) / intensity,
        np.log10(intensity),
        np.log10(changes.mean(axis=1) / intensity + _TINY),
        _rms(motion @ up[:, :, None]) / intensity,
        size.std(axis=1) / intensity,
        np.log10(_rms(turning) / intensity),
        _rms(turning @ up[:, :, None]) / _rms(turning),
    ]
    return np.column_stack(descriptors)


def _posture(cells: Floats, moves: Bools) -> Floats:
    return np.hstack([_unit(cells.mean(axis=1)), _unit(cells.std(axis=1)) * moves[:, None]])


def _band_power(raw: Floats) -> Floats:
    taper = np.hanning(raw.shape[1])[:, None]
    spectra = np.fft.rfft((raw - raw.mean(axis=1, keepdims=True)) * taper, axis=1)
    power = (np.abs(spectra) ** 2).sum(axis=2)
    hertz = np.arange(power.shape[1]) / LENGTH_S
    octaves = [power[:, (1.2 * low <= hertz) & (hertz < 2 * low)].sum(axis=1) for low in BANDS_HZ]
    fractions = np.column_stack(octaves) / (power.sum(axis=1, keepdims=True) + _TINY)
    return np.where(hertz[-1] >= 1.6 * np.array(BANDS_HZ), np.log10(fractions + _TINY), np.nan)


def _rms(vectors: Floats) -> Floats:
    return np.sqrt((vectors**2).sum(axis=2).mean(axis=1)) + _TINY


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + _TINY)
