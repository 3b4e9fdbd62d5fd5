"""Counting steps in acceleration from any place on the body, without a model.

Walking is found by its periodicity, and steps are the integral of its cadence, as in Straczkiewicz,
Huang and Onnela 2023 (npj Digit Med 6:29). The autocorrelation at the lag of a stride (Moe-Nilssen
and Helbostad 2004, J Biomech 37:121) tells steps from arm swings and from a vehicle's shaking.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Floats, Ints, Positive, Probability
from wearlab.spans import true_runs

RATE_HZ = 10
_WINDOW, _HOP, _FFT = 50, 5, 128  # samples
_CADENCES_HZ = np.geomspace(0.8, 3.6, 102)
_TAPER = np.sqrt(np.hanning(_WINDOW + 2)[1:-1]).astype(np.float32)
_TREND = 15  # samples; slower changes are posture
_USUAL_HZ, _SPREAD = 1.75, 0.35  # the log-normal prior of a walker's cadence
_RUNNING_G = 0.3  # from this standard deviation on, the prior rises
_BRISK_HZ = 2.0  # faster steps shake the body far more than a hand's quick movements do
_NEAR = 6  # cadences to either side of the smoothed one, or 9 %
_TYPICAL_G, _TYPICAL_REGULARITY = 0.2, 0.4  # the scale and the zero of a bout's evidence
_PAUSE = 0.3  # of the window's standard deviation; where the signal is weaker, no step is taken
_TINY = 1e-9


@dataclass(kw_only=True)
class StepCounter:
    """Counts the steps of walking and running, at 48 to 216 a minute.

    Attributes:
        least_mg: The amplitude that the norm must have at the cadence; more above 120 a minute.
        least_regularity: A bout goes on while the signal is this periodic, from 0 to 1.
        evidence: What a bout must add up to: regularity above 0.4, times its seconds, and less in
            proportion below 200 mg. Lower values find shorter walks, and more false steps.
    """

    least_mg: Positive = 30.0
    least_regularity: Probability = 0.2
    evidence: Positive = 0.2

    def count(self, g: Floats) -> Floats:
        """Return the steps taken in each sample, as fractions.

        Args:
            g: Acceleration with gravity at `RATE_HZ`, a row an axis.
        """
        signals = np.vstack([np.sqrt((g * g).sum(axis=0)), g]).astype(np.float32)
        signals -= _moving_mean(_moving_mean(signals, _TREND), _TREND)
        padded = np.pad(signals, ((0, 0), (_WINDOW // 2, _WINDOW // 2 - 1)))
        windows = sliding_window_view(padded, _WINDOW, axis=1)[:, ::_HOP]
        spreads = np.sqrt(np.square(windows[0]) @ _TAPER / _TAPER.sum())
        cadences = np.zeros(len(spreads))
        moving = np.flatnonzero(spreads * np.sqrt(2) > self.least_mg / 1000)
        if len(moving):
            hertz, amplitudes, regularity = _track(windows[:, moving], spreads[moving])
            for first, stop in self._bouts(moving, hertz, amplitudes, regularity):
                cadences[moving[first:stop]] = hertz[first:stop]
        nearest = ((np.arange(g.shape[1]) + _HOP // 2) // _HOP).clip(max=len(spreads) - 1)
        goes_on = _moving_mean(signals[0] ** 2, 7) > (_PAUSE * spreads[nearest]) ** 2
        return np.asarray(goes_on * cadences[nearest] / RATE_HZ)

    def _bouts(
        self, numbers: Ints, hertz: Floats, amplitudes: Floats, regularity: Floats
    ) -> list[Ints]:
        """Return the runs of periodic windows that have enough evidence in some span of theirs."""
        least_g = self.least_mg / 1000 * np.maximum(hertz / _BRISK_HZ, 1) ** 4
        may_walk = (regularity > self.least_regularity) & (amplitudes > least_g)
        may_walk[1:] &= np.diff(numbers) == 1
        weights = np.minimum(amplitudes / _TYPICAL_G, 1) * _HOP / RATE_HZ
        totals = np.cumulative_sum(
            (regularity - _TYPICAL_REGULARITY) * weights, dtype=float, include_initial=True
        )

        def most_gained(own: Floats) -> float:
            return float((own - np.minimum.accumulate(own)).max())

        runs = true_runs(may_walk)
        return [run for run in runs if most_gained(totals[run[0] : run[1] + 1]) > self.evidence]


def _track(windows: Floats, spreads: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each window's cadence, the norm's amplitude at it, and a regularity up to 1.

    `windows` is the norm and the three axes, by windows, by samples. The regularity is the mean of
    the stride's autocorrelation and of the cadence's part in the norm's amplitude.
    """
    tapered = windows * _TAPER
    spectra = np.fft.rfft(tapered, _FFT)
    power = spectra.real**2 + spectra.imag**2
    strides = (_at_stride_lags(power[0]) + _at_stride_lags(power[1:].sum(axis=0))) / 2
    waves = np.exp(2j * np.pi * np.outer(np.arange(_WINDOW) / RATE_HZ, _CADENCES_HZ))
    amplitudes = np.abs(tapered[0] @ (waves * 2 / _TAPER.sum()).astype(np.complex64))
    purity = amplitudes / (spreads[:, None] * np.float32(np.sqrt(2)))
    usual_hz = _USUAL_HZ * np.maximum(spreads / _RUNNING_G, 1) ** 0.4
    distances = (np.log(_CADENCES_HZ, dtype=np.float32) - np.log(usual_hz)[:, None]) / _SPREAD
    salience = purity * np.exp(2 * strides.clip(-1, 1) - distances**2 / 2)
    shifted = np.pad(salience, ((0, 0), (2, 2)))
    widened = np.maximum.reduce([shifted[:, n : n + len(_CADENCES_HZ)] for n in range(5)])
    smoothed = _moving_mean(widened.T, 7).argmax(axis=0)
    is_near = np.abs(np.arange(len(_CADENCES_HZ)) - smoothed[:, None]) <= _NEAR
    best = np.arange(len(spreads)), (salience * is_near).argmax(axis=1)
    regularity = _moving_mean((strides[best] + purity[best]) / 2, 3)
    return _CADENCES_HZ[best[1]], amplitudes[best], regularity


def _at_stride_lags(power: Floats) -> Floats:
    """Return the autocorrelation at two steps of each cadence, corrected for the taper's own."""
    cosines = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(_FFT, 1 / RATE_HZ), 2 / _CADENCES_HZ))
    taper = np.abs(np.fft.rfft(_TAPER, _FFT)) ** 2
    taper[0] /= 2
    cosines /= taper @ cosines / taper.sum()
    return power @ cosines.astype(np.float32) / (power.sum(axis=1, keepdims=True) + _TINY)


def _moving_mean(values: Floats, size: int) -> Floats:
    """Return the centred mean along the last axis, whose ends are held."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(size // 2, size // 2)], "edge")
    total = padded[..., : values.shape[-1]].copy()
    for shift in range(1, size):
        total += padded[..., shift : shift + values.shape[-1]]
    return total / size
