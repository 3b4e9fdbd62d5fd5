"""Measures of gait that need no steps to be found, for a sensor anywhere on the body."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wearlab.arrays import Floats, Seconds
from wearlab.features.windows import (
    MotionSensors,
    centred,
    extract_in_chunks,
    principal_components,
    windows_around,
)
from wearlab.parts import Columns
from wearlab.recording import Recording, first_samples
from wearlab.store import Storable
from wearlab.table import WEIGHT, Ticks

_BAND_EDGES_HZ = (0.3, 0.7, 1.5, 2.5, 4.0, 6.5, 10.0, 15.0, 22.0, 32.0, 50.0)
_CYCLE_S = (0.7, 2.2)  # a stride, from a run to a very slow walk
_FLOOR = 1e-3  # below any sensor's noise; keeps logarithms and ratios steady on a flat signal
_BRISK = (1.0, 0.5)  # the deviation of a clear movement, in m/s^2 and in rad/s


@dataclass(kw_only=True)
class GaitMeasures(Storable):
    """Pace, regularity, intensity and smoothness around each tick, for every motion sensor.

    No measure depends on how a sensor is turned, or on whether gravity was removed beforehand by
    a filter. The signals are a window's principal components, and their `norm`. Regularity is from
    the autocorrelation: Moe-Nilssen and Helbostad (2004), "Estimation of gait cycle
    characteristics by trunk accelerometry", Journal of Biomechanics 37(1).

    Sensors on the left and the right give their mean and their `asymmetry`, so that it does not
    matter which side is impaired. The column `weight` is near 1 for brisk, regular movement.

    Attributes:
        window_s: The length of the window around each tick.
    """

    window_s: Seconds = 5.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every sensor."""
        return extract_in_chunks(clip, ticks, self.window_s, self._describe)

    def _describe(self, sensors: MotionSensors, ticks: Ticks) -> Iterator[Columns]:
        middles = first_samples(sensors.times, (ticks.starts + ticks.ends) / 2)
        size = max(8, round(self.window_s * sensors.rate_hz))
        windows = windows_around(np.nan_to_num(sensors.values), middles, size)
        measures = _measures(windows.reshape(-1, *windows.shape[2:]), sensors.rate_hz)
        names = list(measures)
        values = np.column_stack(list(measures.values())).reshape(len(ticks), -1, len(names))
        variance = np.exp(2 * values[..., names.index("norm_size")])
        briskness = variance / (variance + sensors.by_kind(*_BRISK) ** 2)
        weights = briskness * values[..., names.index("regularity")].clip(0.05) ** 2
        yield weights[:, sensors.present].mean(axis=1, keepdims=True), [WEIGHT]
        values[:, ~sensors.present] = np.nan
        for stream, own in _by_side(dict(zip(sensors.names, values.swapaxes(0, 1), strict=True))):
            yield own, [f"{stream}_{name}" for name in names]


def _by_side(streams: dict[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """Yield each stream's measures; for a left and a right one, their mean and difference."""
    rights = {name: name.replace("left", "right") for name in streams if "left" in name}
    rights = {left: right for left, right in rights.items() if right in streams}
    for name, own in streams.items():
        if name in rights:
            other, both = streams[rights[name]], name.replace("left", "both")
            yield both, (np.fmin(own, other) + np.fmax(own, other)) / 2
            yield f"{both}_asymmetry", np.abs(own - other)
        elif name not in rights.values():
            yield name, own


def _measures(windows: Floats, rate_hz: float) -> dict[str, Floats]:
    """Return the measures of windows by axes by samples."""
    from scipy.fft import irfft, rfft, rfftfreq

    components = principal_components(windows).astype(np.float32)
    size, norm = windows.shape[2], np.sqrt((components**2).sum(axis=1))
    signals = np.concatenate([components, centred(norm)[:, None]], axis=1)
    power = np.abs(rfft(signals, 2 * size)) ** 2 / size**2
    hertz = rfftfreq(2 * size, 1 / rate_hz).astype(np.float32)
    covariances = irfft(power[:, :3].sum(axis=1))[:, :size] * size / (size - np.arange(size))
    measures = _cycle(covariances / (covariances[:, :1] + _FLOOR**2 / size), rate_hz)
    rms = np.sqrt((norm**2).mean(axis=1)) + _FLOOR
    measures["norm_size"] = np.log(rms)
    ordered = np.sort(norm, axis=1)
    for percent in (10, 25, 50, 75, 90, 99):
        measures[f"norm_p{percent}"] = np.log(ordered[:, size * percent // 100] + _FLOOR)
    measures["norm_quiet"] = (norm < rms[:, None] / 2).mean(axis=1)
    for number, name in enumerate(("pc1", "pc2", "pc3", "norm")):
        own = _shape(signals[:, number]) | _spectrum(power[:, number], hertz)
        measures |= {f"{name}_{key}": each for key, each in own.items()}
    for name in ("pc2", "pc3"):
        measures[f"{name}_ratio"] = measures[f"{name}_std"] - measures["pc1_std"]
    return measures


def _cycle(correlations: Floats, rate_hz: float) -> dict[str, Floats]:
    """Return the time after which the movement repeats, and how well then and at half of it."""
    rows, size = np.arange(len(correlations)), correlations.shape[1]
    first, stop = (min(max(round(s * rate_hz), 1), size // 2) for s in _CYCLE_S)
    lags = np.arange(first, stop + 1)
    # Of two cycles that fit alike, the shorter is taken.
    lag = lags[(correlations[:, lags] * (1 - lags / size)).argmax(axis=1)]
    return {
        "cycle": np.log(lag / rate_hz),
        "regularity": correlations[rows, lag].clip(0, 1),
        "half_regularity": correlations[rows, lag // 2],
    }


def _shape(signal: Floats) -> dict[str, Floats]:
    """Return measures of centred windows that do not depend on their sign."""
    deviation = np.sqrt((signal**2).mean(axis=1)) + _FLOOR
    scaled = signal / deviation[:, None]
    squares, ends = scaled * scaled, np.abs([signal.min(axis=1), signal.max(axis=1)]) + _FLOOR
    return {
        "std": np.log(deviation),
        "peak": np.log(ends.max(axis=0)),
        "trough": np.log(ends.min(axis=0)),
        "skew": np.abs((squares * scaled).mean(axis=1)),
        "kurtosis": np.log1p((squares * squares).mean(axis=1)),
        "jerk": np.log(np.abs(np.diff(scaled)).mean(axis=1) + _FLOOR),
    }


def _spectrum(power: Floats, hertz: Floats) -> dict[str, Floats]:
    """Return the bands' fractions, and the size of the integral: a speed or an angle."""
    power = power[:, hertz >= _BAND_EDGES_HZ[0]] + _FLOOR**4
    hertz = hertz[hertz >= _BAND_EDGES_HZ[0]]
    fractions = power / power.sum(axis=1, keepdims=True)
    measures = {
        "integral": np.log(power @ hertz**-2) / 2,
        "frequency": fractions**2 @ np.log(hertz) / (fractions**2).sum(axis=1),
        "entropy": -(fractions * np.log(fractions)).sum(axis=1),
    }
    for low, high in pairwise(_BAND_EDGES_HZ):
        band = fractions[:, (low <= hertz) & (hertz < high)].sum(axis=1)
        measures[f"from_{low:g}_hz"] = np.log(band + _FLOOR**2)
    return measures
