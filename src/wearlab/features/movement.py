"""Hand-crafted features of every body-worn sensor: window statistics, trends and correlations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import Annotated

import numpy as np
from annotated_types import Len

from wearlab.arrays import Floats, Seconds, Size
from wearlab.features.windows import (
    MotionSensors,
    centred,
    column_names,
    extract_in_chunks,
    split_by_gravity,
    windows_around,
)
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, Stream, first_samples
from wearlab.sites import BETWEEN, kind_of, site_of, stream_name
from wearlab.store import Storable
from wearlab.table import Ticks

_BAND_EDGES_HZ = (0.3, 0.8, 1.4, 2.2, 3.2, 4.5, 6.5, 10.0)
_NOISE_FLOOR = 1e-3  # below any sensor's noise; keeps ratios steady on a flat signal

_MIN_CHANGE = (0.1, 0.02)  # a change that is hardly movement, in m/s^2 and in rad/s
_SLOW_SPANS_S = ((-4.0, -1.0), (-1.0, 1.0), (1.0, 4.0))

_CORRELATED = (*AXES, "norm")
MIN_VARIANCE = 0.003  # a variance that is hardly movement


@dataclass(kw_only=True)
class Movement(Storable):
    """Posture, intensity and periodicity in windows around each tick, for every motion sensor.

    The columns are `<stream>_<signal>_<measure>_<window>s`. The signals are the axes and three that
    do not depend on how the sensor is worn: the norm, the component along the window's mean
    acceleration (`vertical`), and the rest (`horizontal`). Unlike `Rhythm` it keeps the posture,
    and looks beyond the tick.

    Attributes:
        windows_s: The lengths of the windows around each tick. One that would reach past the clip's
            edge is moved inside, and a shorter clip is mirrored to fill it.
    """

    windows_s: Annotated[list[Seconds], Len(1, 20)] = field(default_factory=lambda: [1.5, 5.0])

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every signal in every window."""
        return extract_in_chunks(clip, ticks, max(self.windows_s), self._describe)

    def _describe(self, sensors: MotionSensors, ticks: Ticks) -> Iterator[Columns]:
        middles = first_samples(sensors.times, (ticks.starts + ticks.ends) / 2)
        for length_s in self.windows_s:
            size = max(4, round(length_s * sensors.rate_hz))
            vectors, site_acceleration = (
                windows_around(v, middles, size).reshape(-1, len(AXES), size)
                for v in (sensors.values, sensors.site_acceleration)
            )
            columns = vector_measures(vectors, site_acceleration, sensors.rate_hz)
            values = np.column_stack(list(columns.values())).reshape(len(ticks), -1, len(columns))
            yield sensors.columns(values, [f"{key}_{length_s:g}s" for key in columns])


def vector_measures(vectors: Floats, acceleration: Floats, rate_hz: float) -> dict[str, Floats]:
    """Return the measures of windows by axes by samples, given the acceleration at their site."""
    vertical, level = split_by_gravity(vectors, acceleration)
    axes = dict(zip(AXES, vectors.swapaxes(0, 1), strict=True))
    invariant = {
        "norm": np.linalg.norm(vectors, axis=1),
        "vertical": vertical[:, 0],
        "horizontal": np.linalg.norm(level, axis=1),
    }
    columns: dict[str, Floats] = {}
    for signal, values in (axes | invariant).items():
        measures = level_measures(values) | (
            _rhythm(values, rate_hz) if signal in invariant else {}
        )
        columns |= {f"{signal}_{name}": each for name, each in measures.items()}
    scaled = {axis: _standardised(values) for axis, values in axes.items()}
    for a, b in combinations(AXES, 2):
        columns[f"{a}{b}_correlation"] = (scaled[a] * scaled[b]).mean(axis=1)
    return columns


def _standardised(values: Floats) -> Floats:
    return centred(values) / (values.std(axis=1, keepdims=True) + _NOISE_FLOOR)


def level_measures(values: Floats) -> dict[str, Floats]:
    """Return the level, spread and trend of windows by samples."""
    ordered, half = np.sort(values, axis=1), values.shape[1] // 2
    tenth = values.shape[1] // 10
    return {
        "mean": values.mean(axis=1),
        "low": ordered[:, tenth],
        "high": ordered[:, -1 - tenth],
        "std": np.log(values.std(axis=1) + _NOISE_FLOOR),
        "jerk": np.log(np.abs(np.diff(values)).mean(axis=1) + _NOISE_FLOOR),
        "trend": values[:, half:].mean(axis=1) - values[:, :half].mean(axis=1),
    }


def _rhythm(values: Floats, rate_hz: float) -> dict[str, Floats]:
    size, scaled = values.shape[1], _standardised(values)
    power = np.abs(np.fft.rfft(scaled * np.hanning(size), 2 * size)) ** 2 + _NOISE_FLOOR
    weights = power / power.sum(axis=1, keepdims=True)
    hertz = np.fft.rfftfreq(2 * size, 1 / rate_hz)
    autocorrelation = np.fft.irfft(np.abs(np.fft.rfft(scaled, 2 * size)) ** 2)[:, :size] / size
    squares = scaled * scaled
    measures = {
        "skew": (squares * scaled).mean(axis=1),
        "kurtosis": np.log1p((squares * squares).mean(axis=1)),
        "peak_hz": hertz[weights.argmax(axis=1)],
        "entropy": -(weights * np.log(weights)).sum(axis=1),
        "regularity": autocorrelation[:, min(round(0.25 * rate_hz), size - 1) :].max(axis=1),
    }
    for low, high in pairwise(_BAND_EDGES_HZ):
        measures[f"from_{low:g}_hz"] = weights[:, (low <= hertz) & (hertz < high)].sum(axis=1)
    return measures


@dataclass(kw_only=True)
class Trends(Storable):
    """How every sensor's level changes before, during and after each tick.

    This tells sitting down from standing up, and places the edges of a brief event such as a fall.
    The columns are `<stream>_<signal>_<measure>@<start>`, for spans that start so far from the
    tick. Accelerometers and gyroscopes get each span's mean, its change from the tick's middle, and
    its jerk. Other sensors, such as a magnetometer or heart rate, get a level, a trend and a
    spread.

    Attributes:
        edges_s: Where the spans meet, to either side of the tick's middle.
    """

    edges_s: Annotated[list[Seconds], Len(1, 20)] = field(
        default_factory=lambda: [0.25, 0.75, 1.5, 2.5, 4.0, 6.0]
    )

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every stream in every span."""
        return extract_in_chunks(
            clip, ticks, max(*self.edges_s, _SLOW_SPANS_S[-1][1]) + 1, self._describe
        )

    def _describe(self, sensors: MotionSensors, ticks: Ticks) -> Iterator[Columns]:
        yield self._motion(sensors, ticks)
        if sensors.others:
            yield _other_sensors(sensors, ticks)

    def _motion(self, sensors: MotionSensors, ticks: Ticks) -> Columns:
        spans_s = list(pairwise(sorted({*self.edges_s, *(-edge for edge in self.edges_s)})))
        floor, middle = sensors.by_kind(*_MIN_CHANGE)[:, None, None], len(spans_s) // 2
        steps = np.diff(sensors.values, prepend=sensors.values[..., :1])
        signals = np.hstack([sensors.values, np.linalg.norm(steps, axis=1, keepdims=True)])
        means = sensors.means(signals, ticks, spans_s)
        levels, jerks = means[..., :-1], np.log(np.abs(means[..., -1:]) + floor / 3)
        changes = levels - levels[:, :, [middle]]
        changes[:, :, middle] = levels[:, :, -1] - levels[:, :, 0]
        distances = np.log(np.linalg.norm(changes, axis=3, keepdims=True) + floor)
        values = np.concatenate([levels, np.arcsinh(changes / floor / 5), distances, jerks], axis=3)
        measures = [f"{axis}_{measure}" for measure, axis in product(("mean", "change"), AXES)]
        measures += ["norm_change", "norm_jerk"]
        return sensors.columns(values, [f"{m}@{start:g}" for start, _ in spans_s for m in measures])


def _other_sensors(sensors: MotionSensors, ticks: Ticks) -> Columns:
    """Describe the sensors of unknown scale, which may have gaps."""
    rows = {
        f"{name}_{signal.replace('/', '_')}": values
        for name, stream in sensors.others.items()
        for signal, values in other_signals(name, stream, sensors.times).items()
    }
    signals = np.array(list(rows.values()))
    known = np.isfinite(signals)
    filled = np.where(known, signals, 0)
    sums = sensors.means(np.stack([known, filled, filled**2], axis=1), ticks, _SLOW_SPANS_S)
    weights = np.where(sums[..., 0] > 1e-9, sums[..., 0], np.nan)
    means, squares = sums[..., 1] / weights, sums[..., 2] / weights
    spread = np.abs(squares - means**2)[..., 1] ** 0.25
    values = np.stack([means[..., 1], means[..., 2] - means[..., 0], spread], axis=2)
    return values, column_names(tuple(rows), ("level", "trend", "spread"))


def other_signals(name: str, stream: Stream, times: Floats) -> dict[str, Floats]:
    """Return a stream's signals at `times`; NaN if the recording lacks it."""
    values, channels = np.asarray(stream.values.T, float), stream.channels
    if not stream:
        values = np.full((len(channels), len(times)), np.nan)
    elif len(stream) != len(times):
        values = values.take(first_samples(stream.times, times), axis=1, mode="clip")
    if kind_of(name) == "orientation" and len(channels) == len(AXES):  # angles, which wrap
        angles = np.radians(values) if stream.unit == "deg" else values
        names = [f"{channel}_{wave}" for wave, channel in product(("sine", "cosine"), channels)]
        return dict(zip(names, [*np.sin(angles), *np.cos(angles)], strict=True))
    signals = dict(zip(channels, values, strict=True))
    if kind_of(name) == "magnetometer":
        signals["norm"] = np.linalg.norm(values, axis=0)
    return signals


@dataclass(kw_only=True)
class Correlations(Storable):
    """Correlations of the axes and norms of a site's two sensors, and of two sites' like sensors.

    The columns are named as `hip/gyroscope_with_acceleration_x-y` and `hip<>arm/gyroscope_x-y`.

    Attributes:
        window_s: The length of the window around each tick.
        partners: Pair each site with so many later ones at most, which bounds a whole suit's cost.
    """

    window_s: Seconds = 3.0
    partners: Size = 4

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the correlations; there are none for a lone sensor."""
        return extract_in_chunks(clip, ticks, self.window_s / 2 + 1, self._describe)

    def _describe(self, sensors: MotionSensors, ticks: Ticks) -> Iterator[Columns]:
        ones, others, names = sensor_pairs(sensors.names, self.partners)
        if not names:
            return
        signals = np.hstack([sensors.values, np.linalg.norm(sensors.values, axis=1, keepdims=True)])

        def mean(values: Floats) -> Floats:
            return sensors.means(values, ticks, [[-self.window_s / 2, self.window_s / 2]])[:, :, 0]

        def outer(values: Floats) -> Floats:
            return values[:, ones, :, None] * values[:, others, None]

        means = mean(signals)
        spreads = outer(np.sqrt(np.abs(mean(signals**2) - means**2) + MIN_VARIANCE))
        products = signals[ones, :, None] * signals[others, None]
        moments = mean(products.reshape(len(ones), -1, len(sensors.times))).reshape(spreads.shape)
        correlations = (moments - outer(means)) / spreads
        correlations[:, ~(sensors.present[ones] & sensors.present[others])] = np.nan
        yield correlations, names


@lru_cache(maxsize=8)
def sensor_pairs(sensors: tuple[str, ...], partners: int) -> tuple[list[int], list[int], list[str]]:
    """Return the positions of the first and second sensor of each pair, and the columns' names."""
    sites = list(dict.fromkeys(map(site_of, sensors)))
    ones, others, names = [], [], []
    for one, other in combinations(sensors, 2):
        here, there, kind = site_of(one), site_of(other), kind_of(one)
        if here == there:
            names += [f"{other}_with_{kind}_{b}-{a}" for a, b in product(_CORRELATED, repeat=2)]
        elif kind == kind_of(other) and sites.index(there) - sites.index(here) <= partners:
            stem = stream_name(f"{here}{BETWEEN}{there}", kind)
            names += [f"{stem}_{a}-{b}" for a, b in product(_CORRELATED, repeat=2)]
        else:
            continue
        ones.append(sensors.index(one))
        others.append(sensors.index(other))
    return ones, others, names
