"""Features of bare windows: the measures of `movement` and `convolutions`, without any context.

They are computed from `RawWindows`, so no sample from outside a window can reach them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, Size
from wearlab.errors import WearlabError
from wearlab.features.convolutions import (
    DILATIONS_S,
    GYROSCOPE_SCALE,
    NOISE_FLOOR,
    kernel_responses,
    random_kernels,
)
from wearlab.features.movement import (
    MIN_VARIANCE,
    level_measures,
    other_signals,
    sensor_pairs,
    vector_measures,
)
from wearlab.features.raw import RawWindows
from wearlab.features.windows import MotionSensors, centred, column_names, split_by_gravity
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording
from wearlab.store import Storable
from wearlab.table import Ticks

_SIGNALS = (*AXES, "norm", "vertical", "horizontal")
_SMALL_CHANGE = 0.5  # in m/s^2; larger ones count by their logarithm
_PARTNERS = 4


@dataclass(frozen=True, eq=False)
class _Windows:
    """A few windows of every sensor.

    Attributes:
        sensors: All windows end to end.
        vectors: The motion sensors', as windows by sensors by axes by samples.
        acceleration: For each of those, the acceleration at its site.
    """

    sensors: MotionSensors
    vectors: Floats
    acceleration: Floats

    def signals(self) -> Floats:
        """Return the axes and the rest of `_SIGNALS`, with a gyroscope's on the same scale."""
        vectors, acceleration = map(_flat, (self.vectors, self.acceleration))
        vertical, level = split_by_gravity(vectors, acceleration)
        norm, horizontal = (np.linalg.norm(v, axis=1, keepdims=True) for v in (vectors, level))
        signals = np.hstack([vectors, norm, vertical, horizontal])
        scales = self.sensors.by_kind(1.0, GYROSCOPE_SCALE)[:, None, None]
        return signals.reshape(*self.vectors.shape[:2], len(_SIGNALS), -1) / scales


def _flat(values: Floats) -> Floats:
    return values.reshape(-1, *values.shape[2:])


def _extract(
    raw: RawWindows,
    clip: Recording,
    ticks: Ticks,
    describe: Callable[[_Windows], Iterator[Columns]],
) -> Columns:
    """Return side by side the groups of columns that `describe` yields."""
    chunks, names = [], []
    for sensors in map(MotionSensors.of, raw.end_to_end(clip, ticks)):
        vectors, acceleration = (
            values.reshape(*values.shape[:2], -1, raw.samples).transpose(2, 0, 1, 3).copy()
            for values in (sensors.values, sensors.site_acceleration)
        )
        groups = list(describe(_Windows(sensors, vectors, acceleration)))
        chunks.append(np.hstack([v.reshape(len(vectors), -1) for v, _ in groups], dtype=np.float32))
        names = [name for _, own in groups for name in own]
    return np.concatenate(chunks), names


@dataclass(kw_only=True)
class BareMovement(Storable):
    """The measures of `Movement` and `Correlations`, and each signal's trend, within a window.

    Sensors other than accelerometers and gyroscopes get a level, a spread and a trend.

    Attributes:
        windows: Their length and rate.
        spans: Into how many equal spans the trend divides a window.
    """

    windows: RawWindows
    spans: Size = 6

    def __post_init__(self) -> None:
        if self.windows.samples <= max(self.spans, 3):
            raise WearlabError("A window needs four samples, and more than it has spans.")

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every stream."""
        return _extract(self.windows, clip, ticks, self._describe)

    def _describe(self, windows: _Windows) -> Iterator[Columns]:
        sensors, signals = windows.sensors, windows.signals()
        named = vector_measures(
            _flat(windows.vectors), _flat(windows.acceleration), sensors.rate_hz
        )
        values = np.column_stack(list(named.values()))
        values[np.isnan(values[:, 0])] = np.nan  # a missing sensor has no peak either
        yield values, column_names(sensors.names, tuple(named))
        for measure, values in {
            "change": np.arcsinh(self._span_means(centred(signals)) / _SMALL_CHANGE),
            "jerk": np.log(self._span_means(np.abs(np.diff(signals))) + NOISE_FLOOR),
        }.items():
            names = (f"{each}_{measure}{span}" for each in _SIGNALS for span in range(self.spans))
            yield values, column_names(sensors.names, tuple(names))
        yield _correlations(windows)
        for name, stream in sensors.others.items():
            for signal, values in other_signals(name, stream, sensors.times).items():
                named = level_measures(values.reshape(len(signals), -1))
                stem = f"{name}_{signal.replace('/', '_')}"
                yield np.column_stack(list(named.values())), column_names((stem,), tuple(named))

    def _span_means(self, signals: Floats) -> Floats:
        spans = np.array_split(signals, self.spans, axis=-1)
        return np.stack([each.mean(axis=-1) for each in spans], axis=-1)


def _correlations(windows: _Windows) -> Columns:
    ones, others, names = sensor_pairs(windows.sensors.names, _PARTNERS)
    norms = np.linalg.norm(windows.vectors, axis=2, keepdims=True)
    signals = centred(np.concatenate([windows.vectors, norms], axis=2))
    signals /= np.sqrt(signals.var(axis=3, keepdims=True) + MIN_VARIANCE)
    return signals[:, ones] @ signals[:, others].mT / signals.shape[3], names


@dataclass(kw_only=True)
class BareConvolutions(Storable):
    """The random kernels of `Convolutions`, run along each window alone.

    Attributes:
        windows: Their length and rate.
        kernels: How many for a lone sensor; each of n sensors gets this over the root of n.
        seed: Seeds the kernels and their thresholds.
    """

    windows: RawWindows
    kernels: Size = 256
    seed: Annotated[int, Interval(ge=0, lt=2**32)] = 0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every kernel."""
        return _extract(self.windows, clip, ticks, self._describe)

    def _describe(self, windows: _Windows) -> Iterator[Columns]:
        sensors, groups = windows.sensors, np.hsplit(_flat(windows.signals()), 2)
        count = max(1, round(self.kernels / len(sensors.names) ** 0.5 / 2 / len(DILATIONS_S)))
        for number, (group, signals) in enumerate(zip(("axes", "free"), groups, strict=True)):
            weights, thresholds = random_kernels(count, (self.seed, number))
            responses = kernel_responses(signals, weights, sensors.rate_hz)
            share = (responses > thresholds).mean(axis=2, dtype=np.float32)
            positive = np.maximum(responses, 0, out=responses)
            power = np.log(np.vecdot(positive, positive) / positive.shape[2] + NOISE_FLOOR**2)
            share[np.isnan(power)] = np.nan
            for measure, values in {"power": power, "share": share}.items():
                names = (f"{group}_kernel{kernel}_{measure}" for kernel in range(len(thresholds)))
                yield values, column_names(sensors.names, tuple(names))
