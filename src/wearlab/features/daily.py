"""Rotation-invariant features for days of wear.

Windows are arrays of ticks by axes by samples, in g or rad/s.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Floats, Margin, Seconds
from wearlab.clean.stillness import one_g
from wearlab.errors import WearlabError
from wearlab.features.windows import centred, windows_around
from wearlab.parts import Columns
from wearlab.read.physics import IN_METRES
from wearlab.recording import Recording, Stream, first_samples
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.store import Storable
from wearlab.table import Ticks

_CHUNK_SAMPLES = 1 << 15
_MIN_SAMPLES = 20
_STILL_G = 0.013
_MOVING_G = 0.035
_VIGOROUS_G = 0.2
_TURN_DEG = 5.0

Measures: TypeAlias = dict[str, Floats]

_NOISE_FLOOR = 1e-3  # below any sensor's noise; keeps ratios steady on a flat signal
_BAND_EDGES_HZ = (0.0, 0.4, 0.8, 1.3, 1.8, 2.4, 3.2, 4.5, 6.5, 12.5)
_QUANTILES = (0, 10, 25, 50, 75, 90, 100)
_LAGS_S = (0.25, 2.5)
_SLICES = 10


@dataclass(kw_only=True)
class Daily(Storable):
    """Intensity, periodicity and context of each site's acceleration and any gyroscope.

    No column `<stream>_<measure>` changes if the sensor is rotated. Posture is therefore relative:
    it is the angle to how the sensor hangs while the person moves rhythmically, which is mostly
    upright. `enmo` is the Euclidean norm minus one (van Hees et al. 2013).

    Attributes:
        window_s: The window around each tick's middle; at a clip's edge it is moved inside.
        contexts_s: The ticks within each of these times, to either side, are summarised too.
        upright_s: How far to either side rhythmic movement shows which way is up.
    """

    window_s: Seconds = 10.0
    contexts_s: list[Seconds] = field(default_factory=lambda: [30.0, 150.0, 900.0])
    upright_s: Margin = 1800.0

    @property
    def reach_s(self) -> float:
        """How far from a tick the samples lie that its features depend on."""
        return max([self.upright_s, *self.contexts_s]) + 2 * self.window_s

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every site; NaN for a sensor that the recording lacks."""
        columns: Measures = {}
        for name in _accelerometers(clip):
            gyroscope = stream_name(site_of(name), "gyroscope")
            measures, ups = self._measured(clip, name, ticks, None)
            measures |= self._context(measures, ups, ticks)
            columns |= _named(name, measures, clip.stream(name))
            if gyroscope in clip.streams:
                measures, _ = self._measured(clip, gyroscope, ticks, ups)
                columns |= _named(gyroscope, measures, clip.stream(gyroscope))
        return np.column_stack(list(columns.values())).astype(np.float32), list(columns)

    def _measured(
        self, clip: Recording, name: str, ticks: Ticks, ups: Floats | None
    ) -> tuple[Measures, Floats]:
        """Return each tick's measures, and gravity's direction unless `ups` gives it already."""
        chunks, found = [], []
        for chunk, windows, rate_hz in _windows(clip, name, ticks, self.window_s):
            found.append(up := _unit(windows.mean(axis=2)) if ups is None else ups[chunk])
            chunks.append(_movement(windows, up, rate_hz))
            chunks[-1] |= _tilt(windows, up) if ups is None else {}
        measures = {key: np.concatenate([each[key] for each in chunks]) for key in chunks[0]}
        return measures, np.concatenate(found)

    def _context(self, measures: Measures, ups: Floats, ticks: Ticks) -> Measures:
        """Return how much the neighbouring ticks move and turn, and the posture among them."""
        intensity = measures["all_first_axis"]
        turns = np.linalg.norm(np.diff(ups, axis=0, prepend=ups[:1], append=ups[-1:]), axis=1)
        rhythmic = measures["norm_regularity"] ** 2 * np.minimum(measures["norm_std"], _VIGOROUS_G)
        upright = _context_means(ups * rhythmic[:, None] ** 2, ticks, self.upright_s)
        posture = np.vecdot(ups, upright) / (np.linalg.norm(upright, axis=1) + _NOISE_FLOOR**3)
        context = {"turn_before": turns[:-1], "turn_after": turns[1:], "upright": posture}
        signals = {
            "vigour": np.log(intensity),
            "still": intensity < _STILL_G,
            "rhythmic": rhythmic,
            "turning": np.sqrt(turns[1:]),
            "upright": posture,
        }
        for reach_s in self.contexts_s:
            means = _context_means(np.column_stack([ups, *signals.values()]), ticks, reach_s)
            own = dict(zip(signals, means[:, 3:].T, strict=True))
            own["steadiness"] = np.linalg.norm(means[:, :3], axis=1)
            own["departure"] = np.linalg.norm(ups - means[:, :3], axis=1)
            context |= {f"{key}_within_{reach_s:g}s": values for key, values in own.items()}
        return context


@dataclass(kw_only=True)
class Restlessness(Storable):
    """How much of the time before and after a tick each site moves, and changes its posture.

    Sleep is told by such weighted sums of past and future activity (Cole et al. 1992, Sleep
    15:461), and by changes of posture (van Hees et al. 2015, PLoS ONE 10:e0142533). The columns
    are square roots of proportions, which suits a linear model.

    Attributes:
        window_s: The window around each tick's middle, in which movement and posture are measured.
        time_constants_s: The weights fall off exponentially, with each of these in turn.
        context_s: How far to either side they reach.
    """

    window_s: Seconds = 10.0
    time_constants_s: list[Seconds] = field(default_factory=lambda: [60.0, 300.0, 1200.0])
    context_s: Seconds = 1800.0

    @property
    def reach_s(self) -> float:
        """How far from a tick the samples lie that its features depend on."""
        return self.context_s + 2 * self.window_s

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every site; NaN for a sensor that the recording lacks."""
        step_s = np.diff(ticks.starts[:2]).round(6).item() if len(ticks) > 1 else self.context_s
        lags_s = np.arange(0, self.context_s, step_s)[: len(ticks)]
        columns: Measures = {}
        for name in _accelerometers(clip):
            measures = {}
            signals = self._signals(clip, name, ticks)
            for (key, signal), time_s in product(signals.items(), self.time_constants_s):
                for side, order in (("before", 1), ("after", -1)):
                    means = _weighted_past(signal[::order], np.exp(-lags_s / time_s))[::order]
                    measures[f"{key}_{side}_{time_s:g}s"] = np.sqrt(means)
            columns |= _named(name, measures, clip.stream(name))
        return np.column_stack(list(columns.values())).astype(np.float32), list(columns)

    def _signals(self, clip: Recording, name: str, ticks: Ticks) -> Measures:
        """Tell for each tick whether the sensor moves, and whether it has turned since the last."""
        ups, spreads = np.empty((len(ticks), 3)), np.empty(len(ticks))
        for chunk, windows, _ in _windows(clip, name, ticks, self.window_s):
            ups[chunk], spreads[chunk] = (
                _unit(windows.mean(axis=2)),
                windows.var(axis=2).sum(axis=1),
            )
        turns = np.linalg.norm(np.diff(ups, axis=0, prepend=ups[:1]), axis=1)
        return {"moves": spreads > _MOVING_G**2, "turns": turns > np.radians(_TURN_DEG)}


def _accelerometers(clip: Recording) -> list[str]:
    sites = sorted(site_of(name) for name in clip.streams if kind_of(name) == "acceleration")
    return [stream_name(site, "acceleration") for site in sites or [""]]


def _named(name: str, measures: Measures, stream: Stream) -> Measures:
    blank = 0 if len(stream) else np.nan
    return {f"{name}_{key}": values + blank for key, values in measures.items()}


def _windows(
    clip: Recording, name: str, ticks: Ticks, window_s: float
) -> Iterator[tuple[slice, Floats, float]]:
    """Yield some ticks at a time, their windows with 0 for what is missing, and the rate."""
    stream = clip.stream(name)
    if not len(stream):  # measured for the columns' names alone
        stream = Stream(np.zeros(1), np.zeros((1, 3)), rate_hz=1.0)
    if not (rate_hz := stream.rate_hz) or len(stream.channels) != 3:
        raise WearlabError(f"{clip.name}: {name} needs three axes, and Resample to clean it.")
    size = max(_MIN_SAMPLES, round(window_s * rate_hz))
    scale = np.float32(1 / one_g(stream) if stream.unit in IN_METRES else 1)
    middles = first_samples(stream.times, (ticks.starts + ticks.ends) / 2)
    count = max(1, _CHUNK_SAMPLES // size)
    for chunk in (slice(first, first + count) for first in range(0, len(ticks), count)):
        windows = windows_around(stream.values.T, middles[chunk], size)
        windows = np.nan_to_num(np.ascontiguousarray(windows, np.float32), copy=False)
        yield chunk, windows * scale, rate_hz


def _weighted_past(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of each value and those before it; its own weight comes first."""
    totals = np.cumsum(weights)[np.minimum(np.arange(len(values)), len(weights) - 1)]
    return np.convolve(values, weights)[: len(values)] / totals


def _context_means(rows: Floats, ticks: Ticks, reach_s: float) -> Floats:
    """Return the mean of the rows whose ticks start within `reach_s` of each tick's start."""
    sums = np.cumulative_sum(rows, axis=0, dtype=float, include_initial=True)
    firsts = ticks.starts.searchsorted(ticks.starts - reach_s - _NOISE_FLOOR)
    stops = ticks.starts.searchsorted(ticks.starts + reach_s + _NOISE_FLOOR)
    return (sums[stops] - sums[firsts]) / (stops - firsts)[:, None]


def _unit(vectors: Floats) -> Floats:
    """Return vectors, whose axes are the second dimension, at length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), _NOISE_FLOOR)


def _slices(windows: Floats) -> Floats:
    """Return windows with their samples as ten slices by the samples of each."""
    size = windows.shape[-1] // _SLICES
    return windows[..., : size * _SLICES].reshape(*windows.shape[:-1], _SLICES, size)


def _movement(windows: Floats, up: Floats, rate_hz: float) -> Measures:
    """Return the size, shape and rhythm of a sensor's signal; `up` has a unit vector a window."""
    deviations = centred(windows)
    norm = np.sqrt(np.einsum("tas,tas->ts", windows, windows))
    vertical = np.einsum("ta,tas->ts", up, deviations)
    power = np.einsum("tas,tas->ts", deviations, deviations)
    horizontal = np.sqrt(np.maximum(power - vertical * vertical, 0))
    size = 1 << int(windows.shape[2] + _LAGS_S[1] * rate_hz).bit_length()
    motion = centred(norm)
    signals = {
        "norm": _levels(norm) | _shape(motion) | _rhythm(_power(motion, size), rate_hz),
        "vertical": _shape(vertical),
        "horizontal": _levels(horizontal),
        "all": _spread(deviations) | _rhythm(_power(deviations, size).sum(axis=1), rate_hz),
    }
    signals["vertical"]["share"] = vertical.var(axis=1) / (power.mean(axis=1) + _NOISE_FLOOR**2)
    return {f"{s}_{name}": each for s, own in signals.items() for name, each in own.items()}


def _tilt(acceleration: Floats, up: Floats) -> Measures:
    """Return how gravity's direction moves within each window, from slice to slice."""
    ups = _unit(_slices(acceleration).mean(axis=3))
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
    std = np.sqrt(squares.mean(axis=1)) + _NOISE_FLOOR
    jerk = np.sqrt(np.vecdot(changes, changes) / count) + _NOISE_FLOOR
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
    third, second, first = np.sqrt(np.linalg.eigvalsh(covariance).clip(0)).T + _NOISE_FLOOR
    changes = np.diff(deviations, append=deviations[..., -1:])
    jerks = np.sqrt(np.sort(_slices(np.einsum("tas,tas->ts", changes, changes)).mean(axis=2)))
    return {
        "first_axis": first,
        "third_axis": third,
        "second_share": second / first,
        "third_share": third / first,
        "jerk_least": jerks[:, 0],
        "jerk_median": jerks[:, _SLICES // 2],
        "jerk_most": jerks[:, -1],
        "evenness": (jerks[:, 1] + _NOISE_FLOOR) / (jerks[:, -2] + _NOISE_FLOOR),
    }


def _power(deviations: Floats, size: int) -> Floats:
    spectrum = np.fft.rfft(deviations, size, norm="ortho")
    return spectrum.real**2 + spectrum.imag**2


def _rhythm(power: Floats, rate_hz: float) -> Measures:
    size = 2 * (power.shape[1] - 1)
    power = power + np.float32(_NOISE_FLOOR**2)
    relative, hertz = power / power.sum(axis=1, keepdims=True), np.fft.rfftfreq(size, 1 / rate_hz)
    shortest, longest = (max(1, round(lag_s * rate_hz)) for lag_s in _LAGS_S)
    autocorrelation = np.fft.irfft(relative)[:, : longest + 2]
    autocorrelation = autocorrelation / autocorrelation[:, :1]
    inner = autocorrelation[:, 1:-1]
    is_peak = (inner > autocorrelation[:, :-2]) & (inner >= autocorrelation[:, 2:])
    peaks = np.where(is_peak, inner, 0)[:, shortest - 1 :]
    slowest = min(hertz.searchsorted(_BAND_EDGES_HZ[1]), len(hertz) - 1)
    measures = {
        "peak_hz": hertz[slowest + relative[:, slowest:].argmax(axis=1)],
        "peak_share": relative[:, slowest:].max(axis=1),
        "mean_hz": relative @ hertz.astype(np.float32),
        "entropy": -np.vecdot(relative, np.log(relative)),
        "regularity": peaks.max(axis=1),
        "period_s": (shortest + peaks.argmax(axis=1)) / rate_hz,
        "trough": autocorrelation.min(axis=1),
    }
    for low, high in pairwise(_BAND_EDGES_HZ):
        band = slice(*hertz.searchsorted([low, high]))
        measures[f"from_{low:g}_hz"] = relative[:, band].sum(axis=1)
    return measures
