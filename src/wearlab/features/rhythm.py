"""Orientation-invariant intensity, spectrum and regularity of a carried phone's movement."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.features.windows import centred, equal_windows, principal_components, split_by_gravity
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

_ACCELERATION_SIGNALS = ("magnitude", "vertical", "forward", "sideways")
_ORIENTATION_SIGNALS = ("swing", "sway", "twist")
_SIGNALS = _ACCELERATION_SIGNALS + _ORIENTATION_SIGNALS
# Movement below these is noise: browsers round to 0.1 m/s² and 0.1°.
_STILL_M_S2, _STILL_RAD = 0.05, 0.005
# The bands overlap, so that a slightly different pace gives only slightly different features.
_BANDS_HZ = (0.4, 0.9, 1.4, 2.0, 2.9, 4.2, 6.0, 9.0)
_MAX_HZ = 12.0
_STRIDES_S = np.arange(0.75, 1.6, 0.02)
_HARMONICS = np.arange(1, 6)
_MEASURES = (
    *("strength", "skew", "peakedness", "entropy", "centroid"),
    *(f"share_{hz:g}hz" for hz in _BANDS_HZ),
    *("regularity", "stride_likeness", "step_likeness"),
    *(f"harmonic_{number}" for number in _HARMONICS),
)
_CHUNK_TICKS = 1000


@dataclass(kw_only=True)
class Rhythm(Storable):
    """Moments, spectrum and stride regularity of each window's acceleration and orientation.

    The columns `<signal>_<measure>` are the same whichever way up the phone is, wherever its wearer
    faces, for either sign of acceleration, and nearly so at any rate from 25 Hz. A `likeness` is
    the autocorrelation at a step or a stride (Moe-Nilssen and Helbostad 2004). It and the harmonics
    refer to the stride that fits the window best, and so not to the pace.
    """

    reach_s: ClassVar[float] = 0.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every signal; NaN for a window without samples."""
        lengths_s = ticks.ends - ticks.starts
        if len(ticks) and (np.ptp(lengths_s) > 1e-6 or lengths_s[0] < 1):
            raise WearlabError("Rhythm needs windows of one length, 1 s or more. Set label.ticks.")
        names = [f"{signal}_{measure}" for signal in _SIGNALS for measure in _MEASURES]
        values = np.empty((len(ticks), len(names)), np.float32)
        for first in range(0, len(ticks), _CHUNK_TICKS):
            chunk = ticks[first : first + _CHUNK_TICKS]
            signal = clip.between(chunk.starts[0], chunk.ends[-1])
            measures = _Windows(signal, chunk, round(float(lengths_s[0]), 6)).measures()
            values[first : first + len(chunk)] = measures.reshape(len(chunk), -1)
        return values, names


class _Windows:
    """Moments and power spectra as arrays of windows by signals, in units of the noise."""

    def __init__(self, clip: Recording, ticks: Ticks, length_s: float) -> None:
        self.hz, self.bands, self.strides, self.steps = _weights(length_s)
        self.moments = np.full((len(ticks), len(_SIGNALS), 3), np.nan)
        self.tapered, self.untapered = np.zeros((2, len(ticks), len(_SIGNALS), len(self.hz)))
        gravity, linear = np.zeros((len(ticks), 3)), len(_ACCELERATION_SIGNALS)
        for which, windows, _ in equal_windows(clip.stream("acceleration"), ticks):
            gravity[which] = windows.mean(axis=2)
            self._fill(np.s_[which, :linear], _acceleration_signals(windows) / _STILL_M_S2)
        for which, windows, _ in equal_windows(_radians(clip), ticks):
            angles = _orientation_signals(windows, gravity[which])
            self._fill(np.s_[which, linear:], angles / _STILL_RAD)

    def measures(self) -> Floats:
        """Return `_MEASURES` along the last axis."""
        measures = np.concatenate([self.moments, self._spectrum(), self._stride()], axis=-1)
        measures[np.isnan(self.moments[..., 0])] = np.nan
        return measures

    def _fill(self, where: tuple[Ints, slice], signals: Floats) -> None:
        signals, count = centred(signals), signals.shape[-1]
        squares = signals * signals
        variance = squares.mean(axis=-1) + 1
        skew = np.abs(np.mean(squares * signals, axis=-1)) / variance**1.5
        kurtosis = np.log1p(np.mean(squares * squares, axis=-1) / variance**2)
        self.moments[where] = np.stack([np.log(variance) / 2, skew, kurtosis], axis=-1)
        tapered = signals * np.hanning(count)
        for powers, each in ((self.tapered, tapered), (self.untapered, signals)):
            transform = np.fft.rfft(each, 2 * count)[..., : len(self.hz)] / count
            powers[(*where, slice(transform.shape[-1]))] = np.abs(transform) ** 2

    def _spectrum(self) -> Floats:
        # With faint white noise, a still phone has one spectrum instead of a random one.
        power = self.tapered + 0.1 / len(self.hz)
        relative = power / power.sum(axis=-1, keepdims=True)
        entropy, centroid = -np.vecdot(relative, np.log(relative)), np.log(relative @ self.hz)
        return np.dstack([entropy, centroid, np.sqrt(relative @ self.bands)])

    def _stride(self) -> Floats:
        relative = self.untapered / (self.untapered.sum(axis=-1, keepdims=True) + 1)
        strides, steps = relative @ self.strides, relative @ self.steps
        best = strides.sum(axis=1).argmax(axis=-1)
        rows, cycles = np.arange(len(best)), np.outer(_STRIDES_S[best], self.hz)
        harmonics = np.sqrt(relative @ np.maximum(1 - np.abs(cycles[..., None] - _HARMONICS), 0))
        correlations = [strides.max(axis=-1), strides[rows, :, best], steps[rows, :, best]]
        return np.dstack([*correlations, harmonics])


@lru_cache(maxsize=4)
def _weights(length_s: float) -> tuple[Floats, ...]:
    """Return a padded FFT's frequencies, and matrices to multiply its powers by.

    They give the bands, and the autocorrelation at each length of a stride and of a step.
    """
    hz = np.arange(0, _MAX_HZ, 1 / (2 * length_s))
    bands = np.column_stack([np.interp(hz, _BANDS_HZ, peak) for peak in np.eye(len(_BANDS_HZ))])
    strides, steps = (
        np.cos(2 * np.pi * np.outer(hz, lags_s)) / np.maximum(1 - lags_s / length_s, 0.4)
        for lags_s in (_STRIDES_S, _STRIDES_S / 2)
    )
    return hz, bands, strides, steps


def _radians(clip: Recording) -> Stream:
    stream, angles = clip.stream("orientation"), ("alpha", "beta", "gamma")
    values = stream.select(angles).astype(float)
    return Stream(stream.times, values if stream.unit == "rad" else np.radians(values), angles)


def _acceleration_signals(acceleration: Floats) -> Floats:
    """Return the magnitude, the vertical component, and the horizontal principal components."""
    vertical, level = split_by_gravity(acceleration, acceleration)
    across = principal_components(level)[:, :2]
    magnitude = np.linalg.norm(acceleration, axis=1, keepdims=True)
    return np.concatenate([magnitude, vertical, across], axis=1)


def _orientation_signals(angles: Floats, gravity: Floats) -> Floats:
    """Return, in radians, the tilt's two principal components and the twist about the vertical.

    The twist is without the steady turning of someone who walks a curve.

    Args:
        angles: Alpha, beta and gamma in radians. The W3C turns about z, x and y in that order,
            and older phones about z, y and x. Each tick takes the order that fits `gravity`.
        gravity: Each tick's mean acceleration, of either sign.
    """
    about_z, about_x, about_y = (_rotations(angles[:, n], axis) for n, axis in enumerate((2, 0, 1)))
    standard, older = about_z @ about_x @ about_y, about_z @ about_y @ about_x
    fits = [np.abs(np.vecdot(each[:, :, 2].mean(axis=1), gravity)) for each in (standard, older)]
    attitude = np.where((fits[0] >= fits[1])[:, None, None, None], standard, older)
    tilt = principal_components(attitude[:, :, 2].mT)[:, :2]
    steps = attitude[:, 1:] @ attitude[:, :-1].mT
    turning = np.arctan2(steps[..., 1, 0] - steps[..., 0, 1], steps[..., 0, 0] + steps[..., 1, 1])
    twist = np.cumulative_sum(centred(turning), axis=1, include_initial=True)
    return np.concatenate([tilt, twist[:, None]], axis=1)


def _rotations(angles: Floats, axis: int) -> Floats:
    """Return the matrices of right-handed rotations about an axis."""
    one, other = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*angles.shape, 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., one, one] = matrices[..., other, other] = np.cos(angles)
    matrices[..., other, one] = np.sin(angles)
    matrices[..., one, other] = -matrices[..., other, one]
    return matrices
