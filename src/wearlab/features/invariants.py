"""Measures of windows of movement that are the same however the sensor is turned.

Windows are arrays of ticks by axes by samples, in g or rad/s.
"""

from itertools import pairwise
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.features.batches import centred

Measures: TypeAlias = dict[str, Floats]

QUIET = 1e-3  # below any sensor's noise; keeps ratios steady on a flat signal
_BAND_EDGES_HZ = (0.0, 0.4, 0.8, 1.3, 1.8, 2.4, 3.2, 4.5, 6.5, 12.5)
_QUANTILES = (0, 10, 25, 50, 75, 90, 100)
_LAGS_S = (0.25, 2.5)
_SLICES = 10


def unit(vectors: Floats) -> Floats:
    """Return vectors, whose axes are the second dimension, at length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), QUIET)


def slices(windows: Floats) -> Floats:
    """Return windows with their samples as ten slices by the samples of each."""
    size = windows.shape[-1] // _SLICES
    return windows[..., : size * _SLICES].reshape(*windows.shape[:-1], _SLICES, size)


def movement(windows: Floats, up: Floats, rate_hz: float) -> Measures:
    """Return the size, shape and rhythm of a sensor's signal; `up` has a unit vector a window."""
    deviations = centred(windows)
    norm = np.sqrt(np.einsum("tas,tas->ts", windows, windows))
    vertical = np.einsum("ta,tas->ts", up, deviations)
    power = np.einsum("tas,tas->ts", deviations, deviations)
    horizontal = np.sqrt(np.maximum(power - vertical * vertical, 0))
    size = 1 << int(windows.shape[2] + _LAGS_S[1] * rate_hz).bit_length()
    signals = {
        "norm": _levels(norm)
        | _shape(centred(norm))
        | _rhythm(_power(centred(norm), size), rate_hz),
        "vertical": _shape(vertical),
        "horizontal": _levels(horizontal),
        "all": _spread(deviations) | _rhythm(_power(deviations, size).sum(axis=1), rate_hz),
    }
    signals["vertical"]["share"] = vertical.var(axis=1) / (power.mean(axis=1) + QUIET**2)
    return {f"{s}_{name}": each for s, own in signals.items() for name, each in own.items()}


def tilting(acceleration: Floats, up: Floats) -> Measures:
    """Return how gravity's direction moves within each window, from slice to slice."""
    ups = unit(slices(acceleration).mean(axis=3))
    steps = np.sort(np.linalg.norm(np.diff(ups), axis=1), axis=1)
    sways = np.linalg.norm(ups - up[..., None], axis=1)
    return {
        "tilt_step_median": steps[:, _SLICES // 2 - 1],
        "tilt_step_most": steps[:, -1],
        "tilt_path": steps.sum(axis=1),
        "tilt_sway": sways.mean(axis=1),
        "tilt_net": np.linalg.norm(ups[..., -1] - ups[..., 0], axis=1),
        "enmo": np.maximum(np.linalg.norm(acceleration, axis=1) - 1, 0).mean(axis=1),
    }


def _levels(values: Floats) -> Measures:
    ordered, last = np.sort(values, axis=1), values.shape[1] - 1
    levels = {f"p{q}": ordered[:, round(q * last / 100)] for q in _QUANTILES}
    return levels | {"mean": values.mean(axis=1), "iqr": levels["p75"] - levels["p25"]}


def _shape(deviations: Floats) -> Measures:
    count, squares, changes = deviations.shape[1], deviations * deviations, np.diff(deviations)
    std = np.sqrt(squares.mean(axis=1)) + QUIET
    jerk = np.sqrt(np.vecdot(changes, changes) / count) + QUIET
    return {
        "std": std,
        "skew": np.vecdot(squares, deviations) / count / std**3,
        "kurtosis": np.vecdot(squares, squares) / count / std**4,
        "jerk": jerk,
        "roughness": jerk / std,
        "jerk_skew": np.vecdot(changes * changes, changes) / count / jerk**3,
    }


def _spread(deviations: Floats) -> Measures:
    """Return the sizes along the principal axes, and how evenly the slices share the movement."""
    covariance = np.nan_to_num(deviations @ deviations.mT / deviations.shape[2]).astype(float)
    third, second, first = np.sqrt(np.linalg.eigvalsh(covariance).clip(0)).T + QUIET
    changes = np.diff(deviations, append=deviations[..., -1:])
    jerks = np.sqrt(np.sort(slices(np.einsum("tas,tas->ts", changes, changes)).mean(axis=2)))
    return {
        "first_axis": first,
        "third_axis": third,
        "second_share": second / first,
        "third_share": third / first,
        "jerk_least": jerks[:, 0],
        "jerk_median": jerks[:, _SLICES // 2],
        "jerk_most": jerks[:, -1],
        "evenness": (jerks[:, 1] + QUIET) / (jerks[:, -2] + QUIET),
    }


def _power(deviations: Floats, size: int) -> Floats:
    spectrum = np.fft.rfft(deviations, size, norm="ortho")
    return spectrum.real**2 + spectrum.imag**2


def _rhythm(power: Floats, rate_hz: float) -> Measures:
    size = 2 * (power.shape[1] - 1)
    power = power + np.float32(QUIET**2)
    shares, hertz = power / power.sum(axis=1, keepdims=True), np.fft.rfftfreq(size, 1 / rate_hz)
    shortest, longest = (max(1, round(lag_s * rate_hz)) for lag_s in _LAGS_S)
    echoes = np.fft.irfft(shares)[:, : longest + 2]
    echoes = echoes / echoes[:, :1]
    is_peak = (echoes[:, 1:-1] > echoes[:, :-2]) & (echoes[:, 1:-1] >= echoes[:, 2:])
    peaks = np.where(is_peak, echoes[:, 1:-1], 0)[:, shortest - 1 :]
    slowest = min(hertz.searchsorted(_BAND_EDGES_HZ[1]), len(hertz) - 1)
    measures = {
        "peak_hz": hertz[slowest + shares[:, slowest:].argmax(axis=1)],
        "peak_share": shares[:, slowest:].max(axis=1),
        "mean_hz": shares @ hertz.astype(np.float32),
        "entropy": -np.vecdot(shares, np.log(shares)),
        "regularity": peaks.max(axis=1),
        "period_s": (shortest + peaks.argmax(axis=1)) / rate_hz,
        "trough": echoes.min(axis=1),
    }
    for low, high in pairwise(_BAND_EDGES_HZ):
        band = slice(*hertz.searchsorted([low, high]))
        measures[f"from_{low:g}_hz"] = shares[:, band].sum(axis=1)
    return measures
