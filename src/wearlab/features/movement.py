"""Posture, vigour and rhythm around each tick, for any evenly sampled body-worn sensor."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Annotated

import numpy as np
from annotated_types import Len
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Floats, Ints, Seconds
from wearlab.features.attitude import split_by_gravity
from wearlab.features.batches import centred
from wearlab.features.sensors import Worn, in_batches
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, first_samples
from wearlab.store import Storable
from wearlab.table import Ticks

_BAND_EDGES_HZ = (0.3, 0.8, 1.4, 2.2, 3.2, 4.5, 6.5, 10.0)
_QUIET = 1e-3  # below any sensor's noise; keeps ratios steady on a flat signal


@dataclass(kw_only=True)
class Movement(Storable):
    """Columns `<stream>_<signal>_<measure>_<window>s` for every accelerometer and gyroscope.

    The signals are the axes and three that do not depend on how the sensor is worn: the norm,
    the part along the window's mean acceleration (`vertical`), and the rest (`horizontal`).
    Unlike `Rhythm` it keeps the posture, and looks beyond the tick.

    Attributes:
        windows_s: The lengths of the windows around each tick. One that would reach past the
            clip's edge is moved inside, and a shorter clip is mirrored to fill it.
    """

    windows_s: Annotated[list[Seconds], Len(1, 20)] = field(default_factory=lambda: [1.5, 5.0])

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every signal in every window."""
        return in_batches(clip, ticks, max(self.windows_s), self._describe)

    def _describe(self, worn: Worn, ticks: Ticks) -> Iterator[Columns]:
        middles = first_samples(worn.times, (ticks.starts + ticks.ends) / 2)
        for length_s in self.windows_s:
            size = max(4, round(length_s * worn.rate_hz))
            vectors, upright = (_windows(v, middles, size) for v in (worn.values, worn.upright))
            columns = _measures(vectors, upright, worn.rate_hz)
            values = np.column_stack(list(columns.values())).reshape(len(ticks), -1, len(columns))
            yield worn.columns(values, [f"{key}_{length_s:g}s" for key in columns])


def _windows(values: Floats, middles: Ints, size: int) -> Floats:
    """Return each tick's window of each sensor, by axes by samples."""
    if (lacking := size - values.shape[2]) > 0:
        values = np.pad(values, ((0, 0), (0, 0), (0, lacking)), "symmetric")
    firsts = np.clip(middles - size // 2, 0, values.shape[2] - size)
    windows = sliding_window_view(values, size, axis=2).transpose(2, 0, 1, 3)
    return windows[firsts].reshape(-1, len(AXES), size)


def _measures(vectors: Floats, acceleration: Floats, rate_hz: float) -> dict[str, Floats]:
    vertical, level = split_by_gravity(vectors, acceleration)
    axes = dict(zip(AXES, vectors.swapaxes(0, 1), strict=True))
    free = {
        "norm": np.linalg.norm(vectors, axis=1),
        "vertical": vertical[:, 0],
        "horizontal": np.linalg.norm(level, axis=1),
    }
    columns: dict[str, Floats] = {}
    for signal, values in (axes | free).items():
        measures = _levels(values) | (_rhythm(values, rate_hz) if signal in free else {})
        columns |= {f"{signal}_{name}": each for name, each in measures.items()}
    scaled = {axis: _standardised(values) for axis, values in axes.items()}
    for a, b in combinations(AXES, 2):
        columns[f"{a}{b}_correlation"] = (scaled[a] * scaled[b]).mean(axis=1)
    return columns


def _standardised(values: Floats) -> Floats:
    return centred(values) / (values.std(axis=1, keepdims=True) + _QUIET)


def _levels(values: Floats) -> dict[str, Floats]:
    ordered, half = np.sort(values, axis=1), values.shape[1] // 2
    tenth = values.shape[1] // 10
    return {
        "mean": values.mean(axis=1),
        "low": ordered[:, tenth],
        "high": ordered[:, -1 - tenth],
        "std": np.log(values.std(axis=1) + _QUIET),
        "jerk": np.log(np.abs(np.diff(values)).mean(axis=1) + _QUIET),
        "trend": values[:, half:].mean(axis=1) - values[:, :half].mean(axis=1),
    }


def _rhythm(values: Floats, rate_hz: float) -> dict[str, Floats]:
    size, scaled = values.shape[1], _standardised(values)
    power = np.abs(np.fft.rfft(scaled * np.hanning(size), 2 * size)) ** 2 + _QUIET
    shares, hertz = power / power.sum(axis=1, keepdims=True), np.fft.rfftfreq(2 * size, 1 / rate_hz)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(scaled, 2 * size)) ** 2)[:, :size] / size
    squares = scaled * scaled
    measures = {
        "skew": (squares * scaled).mean(axis=1),
        "kurtosis": np.log1p((squares * squares).mean(axis=1)),
        "peak_hz": hertz[shares.argmax(axis=1)],
        "entropy": -(shares * np.log(shares)).sum(axis=1),
        "regularity": echoes[:, min(round(0.25 * rate_hz), size - 1) :].max(axis=1),
    }
    for low, high in pairwise(_BAND_EDGES_HZ):
        measures[f"from_{low:g}_hz"] = shares[:, (low <= hertz) & (hertz < high)].sum(axis=1)
    return measures
