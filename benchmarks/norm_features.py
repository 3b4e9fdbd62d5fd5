"""A rival's features: those that CAPTURE-24's authors list for their forest, written anew."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, stats

from wearlab.arrays import Floats
from wearlab.clean.stillness import one_g
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class NormFeatures(Storable):
    """Moments, quantiles, autocorrelation, spectrum and peaks of the acceleration's norm."""

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a tick."""
        stream = clip.stream("acceleration")
        norm = np.linalg.norm(stream.values, axis=1) / one_g(stream) - 1
        spans = ticks.samples(stream.times).T
        rows = [_measures(norm[first:stop], stream.rate_hz or 1) for first, stop in spans]
        return np.nan_to_num(rows), [f"norm_{number}" for number in range(len(rows[0]))]


def _measures(norm: Floats, rate_hz: float) -> Floats:
    norm = ndimage.median_filter(norm.astype(float), max(1, round(rate_hz / 20))).clip(-2, 2)
    levels = [norm.mean(), norm.std(), stats.skew(norm), stats.kurtosis(norm)]
    levels += list(np.quantile(norm, [0, 0.25, 0.5, 0.75, 1]))
    echoes = signal.correlate(norm - norm.mean(), norm - norm.mean())[len(norm) - 1 :]
    echoes = echoes[: round(2 * rate_hz)] / (echoes[0] + 1e-12)
    turns = [[*signal.find_peaks(sign * echoes, prominence=0.1)[0], 0][0] for sign in (1, -1)]
    repeats = [*echoes[turns], *turns, np.count_nonzero(np.diff(echoes > 0))]
    hertz, power = signal.periodogram(norm, rate_hz)
    tops = signal.find_peaks(power)[0]
    tops = [*tops[np.argsort(-power[tops])], 0, 0, 0][:3]
    spectrum = [stats.entropy(power + 1e-16), power.sum(), *hertz[tops], *power[tops]]
    spectrum += list(signal.welch(norm, rate_hz, nperseg=round(rate_hz), detrend=False)[1][:6])
    smooth = signal.sosfiltfilt(signal.butter(4, 5, fs=rate_hz, output="sos"), norm)
    heights = signal.find_peaks(smooth, distance=0.2 * rate_hz, prominence=0.25)[1]["prominences"]
    peaks = [heights.mean(), heights.min(), heights.max()] if len(heights) else [0, 0, 0]
    return np.array([*levels, *repeats, *spectrum, len(heights), *peaks])
