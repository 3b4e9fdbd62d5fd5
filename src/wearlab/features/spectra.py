"""Fourier magnitudes of each tick, summed in buckets."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, Hertz, Size
from wearlab.features.windows import equal_windows, principal_components
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks

_FULL_TURN = {"deg": 360.0, "rad": 2 * np.pi}


@dataclass(kw_only=True)
class Spectrum(Storable):
    """One channel's FFT magnitudes without the mean, in equal buckets up to `max_hz`.

    A tick's samples are taken as evenly spread over it, and angles are unwrapped. Magnitudes are
    scaled to the Fourier integral, so they do not depend on the sampling rate. A tick of T seconds
    has a frequency every 1/T Hz; buckets between those stay 0.

    Attributes:
        stream: The stream to transform.
        channel: Its channel.
        buckets: The number of frequency buckets.
        max_hz: Where the last bucket ends.
        differences: Transform the change from sample to sample, per second.
        normalise: Scale each tick's buckets to sum to 1.
        pca: In place of `channel`, take the tick's first principal component of all channels.
    """

    stream: str
    channel: str
    buckets: Size = 40
    max_hz: Hertz = 5.0
    differences: bool = False
    normalise: bool = False
    pca: bool = False

    reach_s: ClassVar[float] = 0.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the buckets, each named by its lowest frequency; NaN for a tick without signal."""
        stream = clip.stream(self.stream)
        position, sums = stream.position(self.channel), np.full((len(ticks), self.buckets), np.nan)
        for which, windows, length_s in equal_windows(stream, ticks):
            if stream.unit in _FULL_TURN:
                windows = np.unwrap(windows, period=_FULL_TURN[stream.unit])
            signals = principal_components(windows)[:, 0] if self.pca else windows[:, position]
            sums[which] = self._bucketed(signals, length_s)
        if self.normalise:
            sums /= np.maximum(sums.sum(axis=1, keepdims=True), 1e-9)
        source = f"{self.stream}_{'pc1' if self.pca else self.channel}"
        lowest_hz = np.arange(self.buckets) * self.max_hz / self.buckets
        return sums, [f"{source}_{hz:g}hz" for hz in lowest_hz]

    def _bucketed(self, signals: Floats, length_s: float) -> Floats:
        step_s = length_s / signals.shape[1]
        if self.differences:
            signals = np.diff(signals, prepend=signals[:, :1]) / step_s
        magnitudes = np.abs(np.fft.rfft(signals))[:, 1:] * step_s
        cycles = np.arange(1, magnitudes.shape[1] + 1)
        bucket = np.floor(cycles * self.buckets / (length_s * self.max_hz) + 1e-9)
        return magnitudes @ (bucket[:, None] == np.arange(self.buckets))
