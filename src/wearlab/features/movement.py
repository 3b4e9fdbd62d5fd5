"""Posture, vigour and rhythm around each tick, for any evenly sampled body-worn sensor."""

from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Annotated

import numpy as np
from annotated_types import Len

from wearlab.arrays import Floats, Seconds
from wearlab.errors import WearlabError
from wearlab.features.attitude import split_by_gravity
from wearlab.features.batches import centred
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, Stream, first_samples
from wearlab.store import Storable
from wearlab.table import Ticks

_BAND_EDGES_HZ = (0.3, 0.8, 1.4, 2.2, 3.2, 4.5, 6.5, 10.0)
_BATCH_TICKS = 500
_QUIET = 1e-3  # below any sensor's noise; keeps ratios steady on a flat signal


@dataclass(kw_only=True)
class Movement(Storable):
    """Columns `<stream>_<signal>_<measure>_<window>s` for acceleration and, if there, gyroscope.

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
        streams = {"acceleration": clip.stream("acceleration")}
        streams |= {name: each for name, each in clip.streams.items() if name == "gyroscope"}
        if len({(each.rate_hz, len(each)) for each in streams.values()}) > 1 or not (
            rate_hz := streams["acceleration"].rate_hz
        ):
            raise WearlabError(f"{clip.name}: give Resample a rate_hz in the clean stage.")
        blocks, names = [], []
        for first in range(0, len(ticks), _BATCH_TICKS):
            batch = ticks[first : first + _BATCH_TICKS]
            columns: dict[str, Floats] = {}
            for length_s in self.windows_s:
                size = max(4, round(length_s * rate_hz))
                windows = {name: _windows(each, batch, size) for name, each in streams.items()}
                for key, values in _describe(windows, rate_hz).items():
                    columns[f"{key}_{length_s:g}s"] = values
            blocks.append(np.column_stack(list(columns.values())).astype(np.float32))
            names = list(columns)
        return np.concatenate(blocks), names


def _windows(stream: Stream, ticks: Ticks, size: int) -> Floats:
    """Return an array of ticks by axes by samples."""
    values = stream.values
    if len(values) < size:
        values = np.pad(values, ((0, size - len(values)), (0, 0)), "symmetric")
    middles = first_samples(stream.times, (ticks.starts + ticks.ends) / 2)
    firsts = np.clip(middles - size // 2, 0, len(values) - size)
    return np.ascontiguousarray(values[firsts[:, None] + np.arange(size)].mT)


def _describe(windows: dict[str, Floats], rate_hz: float) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for stream, vectors in windows.items():
        vertical, level = split_by_gravity(vectors, windows["acceleration"])
        axes = dict(zip(AXES, vectors.swapaxes(0, 1), strict=True))
        free = {
            "norm": np.linalg.norm(vectors, axis=1),
            "vertical": vertical[:, 0],
            "horizontal": np.linalg.norm(level, axis=1),
        }
        for signal, values in (axes | free).items():
            measures = _levels(values) | (_rhythm(values, rate_hz) if signal in free else {})
            columns |= {f"{stream}_{signal}_{name}": each for name, each in measures.items()}
        scaled = {axis: _standardised(values) for axis, values in axes.items()}
        for a, b in combinations(AXES, 2):
            columns[f"{stream}_{a}{b}_correlation"] = (scaled[a] * scaled[b]).mean(axis=1)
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
