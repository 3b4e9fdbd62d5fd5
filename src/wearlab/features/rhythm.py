"""How strongly, how fast and how regularly a carried phone moves."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.features import attitude
from wearlab.features.batches import centred, like_windows
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

_SIGNALS = attitude.ACCELERATION_SIGNALS + attitude.ORIENTATION_SIGNALS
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
_BLOCK_TICKS = 1000


@dataclass(kw_only=True)
class Rhythm(Storable):
    """Columns `<signal>_<measure>` from each window's own acceleration and orientation.

    They are the same whichever way up the phone is, wherever its wearer faces, for either sign of
    acceleration, and nearly so at any rate from 25 Hz. The signals are those of `attitude`.
    Likenesses and harmonics refer to the stride that fits the window best, and so not to the pace.
    """

    reach_s: ClassVar[float] = 0.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every signal; NaN for a window without samples."""
        lengths_s = ticks.ends - ticks.starts
        if len(ticks) and (np.ptp(lengths_s) > 1e-6 or lengths_s[0] < 1):
            raise WearlabError("Rhythm needs windows of one length, 1 s or more. Set label.ticks.")
        names = [f"{signal}_{measure}" for signal in _SIGNALS for measure in _MEASURES]
        values = np.empty((len(ticks), len(names)), np.float32)
        for first in range(0, len(ticks), _BLOCK_TICKS):
            block = ticks[first : first + _BLOCK_TICKS]
            signal = clip.between(block.starts[0], block.ends[-1])
            measures = _Windows(signal, block, round(float(lengths_s[0]), 6)).measures()
            values[first : first + len(block)] = measures.reshape(len(block), -1)
        return values, names


class _Windows:
    """Moments and power spectra as arrays of windows by signals, in units of the noise."""

    def __init__(self, clip: Recording, ticks: Ticks, length_s: float) -> None:
        self.hz, self.bands, self.strides, self.steps = _weights(length_s)
        self.moments = np.full((len(ticks), len(_SIGNALS), 3), np.nan)
        self.tapered, self.plain = np.zeros((2, len(ticks), len(_SIGNALS), len(self.hz)))
        gravity, linear = np.zeros((len(ticks), 3)), len(attitude.ACCELERATION_SIGNALS)
        for which, windows, _ in like_windows(clip.stream("acceleration"), ticks):
            gravity[which] = windows.mean(axis=2)
            self._fill(np.s_[which, :linear], attitude.acceleration_signals(windows) / _STILL_M_S2)
        for which, windows, _ in like_windows(_radians(clip), ticks):
            turns = attitude.orientation_signals(windows, gravity[which])
            self._fill(np.s_[which, linear:], turns / _STILL_RAD)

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
        peakedness = np.log1p(np.mean(squares * squares, axis=-1) / variance**2)
        self.moments[where] = np.stack([np.log(variance) / 2, skew, peakedness], axis=-1)
        for powers, each in ((self.tapered, signals * np.hanning(count)), (self.plain, signals)):
            transform = np.fft.rfft(each, 2 * count)[..., : len(self.hz)] / count
            powers[(*where, slice(transform.shape[-1]))] = np.abs(transform) ** 2

    def _spectrum(self) -> Floats:
        # With faint white noise, a still phone has one spectrum instead of a random one.
        power = self.tapered + 0.1 / len(self.hz)
        shares = power / power.sum(axis=-1, keepdims=True)
        entropy, centroid = -np.vecdot(shares, np.log(shares)), np.log(shares @ self.hz)
        return np.dstack([entropy, centroid, np.sqrt(shares @ self.bands)])

    def _stride(self) -> Floats:
        shares = self.plain / (self.plain.sum(axis=-1, keepdims=True) + 1)
        strides, steps = shares @ self.strides, shares @ self.steps
        best = strides.sum(axis=1).argmax(axis=-1)
        rows, cycles = np.arange(len(best)), np.outer(_STRIDES_S[best], self.hz)
        harmonics = np.sqrt(shares @ np.maximum(1 - np.abs(cycles[..., None] - _HARMONICS), 0))
        likenesses = [strides.max(axis=-1), strides[rows, :, best], steps[rows, :, best]]
        return np.dstack([*likenesses, harmonics])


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
