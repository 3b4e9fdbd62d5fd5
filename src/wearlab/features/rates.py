"""Spectra of every channel beside the motion's, in the band of pulses, breaths and steps."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, Hertz, Positive, Seconds
from wearlab.errors import WearlabError
from wearlab.features.context import is_motion, span_moments
from wearlab.features.vectors import moving_mean
from wearlab.features.windows import windows_around
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks

SPECTRUM = "_spectrum@"  # between a source and a frequency in Hz, in a column's name
MOTION = "motion"

_OVERSAMPLING = 6.25  # samples a cycle of the highest frequency
_SHORTEST_TICK_S = 0.25
_LAGS = (-4, -2, 0, 2, 4)  # samples by which motion may lead or follow its artefact
_RIDGE = 0.003
_CHUNK_TICKS = 256


@dataclass(kw_only=True)
class Rates(Storable):
    """Amplitude spectra around each tick, each scaled to a peak of 1, and where that peak lies.

    All accelerometers and gyroscopes give one spectrum, `motion`. Every other channel gives two:
    as it is, and `cancelled`, which is what is left of it after a least-squares fit of the motion
    signals and their lags within the window. That is adaptive noise cancelling (Widrow et al.
    1975, Proceedings of the IEEE 63(12)), and uncovers a pulse beneath the artefacts of running.

    Attributes:
        window_s: The length of the window.
        low_hz, high_hz: The band.
        bins: How many frequencies lie evenly in the band.
        tick_s: The length of a tick. Below 0.25 s there are no columns, as no rate is that quick.
    """

    window_s: Seconds = 8.0
    low_hz: Hertz = 0.5
    high_hz: Hertz = 4.0
    bins: Annotated[int, Interval(ge=8, le=2000)] = 141
    tick_s: Positive = 1.0

    def __post_init__(self) -> None:
        if not (self.low_hz < self.high_hz and 4 <= self.high_hz * self.window_s <= 1000):
            raise WearlabError("Rates needs low_hz below high_hz, and 4 to 1000 cycles of that.")

    @property
    def reach_s(self) -> float:
        """How far from a tick the samples lie that its features depend on."""
        return self.window_s + 10 / self.low_hz

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return `<source>_peak_hz` for each source, and then `<source>_spectrum@<Hz>`."""
        if self.tick_s < _SHORTEST_TICK_S:
            return np.empty((len(ticks), 0)), []
        rate_hz, hertz = (
            _OVERSAMPLING * self.high_hz,
            np.linspace(self.low_hz, self.high_hz, self.bins),
        )
        first = np.floor(clip.start * rate_hz)  # a grid that does not depend on the chunk
        times = np.arange(first, max(clip.end * rate_hz, first + 2)) / rate_hz
        motion, others = self._filtered(clip, times, rate_hz)
        sources = [MOTION, *(f"{name}{kind}" for name in others for kind in ("", "_cancelled"))]
        signals = np.array([*others.values(), *motion])
        middles = ((ticks.starts + ticks.ends) / 2 * rate_hz - first + 0.25).astype(int)
        size = round(self.window_s * rate_hz)
        waves = np.exp(-2j * np.pi * np.outer(np.arange(size) / rate_hz, hertz))
        spectra = np.concatenate(
            [
                _spectra(windows_around(signals, chunk, size), len(others), waves)
                for chunk in np.split(middles, range(_CHUNK_TICKS, len(ticks), _CHUNK_TICKS))
            ]
        )
        peaks = np.where(spectra.any(axis=2), hertz[spectra.argmax(axis=2)], np.nan)
        names = [f"{source}_peak_hz" for source in sources]
        names += [f"{source}{SPECTRUM}{hz:.6g}" for source in sources for hz in hertz]
        return np.hstack([peaks, spectra.reshape(len(ticks), -1)]), names

    def _filtered(
        self, clip: Recording, times: Floats, rate_hz: float
    ) -> tuple[list[Floats], dict[str, Floats]]:
        """Return the motion's axes and the other channels at `times`, within the band."""
        from scipy.signal import butter, sosfiltfilt

        band = butter(3, [self.low_hz, 1.2 * self.high_hz], "bandpass", fs=rate_hz, output="sos")
        motion, others, cell = [], {}, np.array([[-0.5, 0.5]]) / rate_hz
        for name, stream in sorted(clip.streams.items()):
            for channel, values in zip(stream.channels, stream.values.T, strict=True):
                signal = span_moments(stream, values, times, cell)[0][0].astype(float)
                known = np.isfinite(signal)
                if known.any():
                    signal = np.interp(times, times[known], signal[known] - signal[known][0])
                signal = sosfiltfilt(band, np.nan_to_num(signal), padlen=min(len(times) - 1, 100))
                if is_motion(name, stream):
                    motion.append(signal)
                else:
                    others[f"{name}_{channel}" if stream.channels[1:] else name] = signal * known
        return motion or [0 * times], others


def _spectra(windows: Floats, channels: int, waves: Floats) -> Floats:
    """Return windows by sources by bins, of windows whose first `channels` are no motion."""
    from scipy.signal.windows import tukey

    own, motion = windows[:, :channels], windows[:, channels:]
    taper = tukey(windows.shape[-1], 0.3)[:, None] * waves
    moving = np.linalg.norm(motion @ taper, axis=1, keepdims=True)
    lagged = np.concatenate([_delayed(motion, lag) for lag in _LAGS], axis=1)
    lagged /= np.sqrt((lagged**2).sum(axis=2, keepdims=True)) + 1e-9
    gram = lagged @ lagged.mT + _RIDGE * np.eye(lagged.shape[1])
    cancelled = own - np.linalg.solve(gram, lagged @ own.mT).mT @ lagged
    both = np.stack([own, cancelled], axis=2).reshape(len(own), -1, windows.shape[-1])
    # A burst must not outweigh the rest of its window.
    power = moving_mean((both**2).T, windows.shape[-1] / 5).T.clip(0)
    both /= np.sqrt(power + 0.3 * power.mean(axis=2, keepdims=True)) + 1e-9
    spectra = np.concatenate([moving, np.abs(both @ taper)], axis=1)
    return (spectra / (spectra.max(axis=2, keepdims=True) + 1e-9)).astype(np.float32)


def _delayed(windows: Floats, lag: int) -> Floats:
    return windows.take(np.arange(windows.shape[-1]) - lag, axis=-1, mode="clip")
