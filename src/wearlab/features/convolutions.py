"""Random convolutional kernels, run once along a clip and pooled around each tick."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len

from wearlab.arrays import Floats, Seconds, Size
from wearlab.features.windows import MotionSensors, extract_in_chunks
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks

_TAPS = 9
DILATIONS_S = (0.04, 0.08, 0.16, 0.32)
_GRAVITY_S = 2.0
# In m/s^2. Limbs turn at about so many rad/s for each of those.
_THRESHOLDS, NOISE_FLOOR, GYROSCOPE_SCALE = (0.05, 5.0), 0.03, 0.3


@dataclass(kw_only=True)
class Convolutions(Storable):
    """Random dilated kernels on every motion sensor, after ROCKET (Dempster et al. 2020).

    The columns are `<stream>_<signals>_kernel<n>_<measure>_<window>s`. A kernel reads the three
    `axes`, or the three signals that are `free` of how the sensor is worn: the norm, and the
    vertical and horizontal components. Its measures are the `power` of its positive responses, and
    the `share` of time beyond a threshold (ROCKET's PPV). Thresholds are physical sizes and no
    quantiles of the data, so nothing is fitted and a tick depends only on its surroundings.

    Attributes:
        kernels: How many for a lone sensor; each of n sensors gets this over the root of n.
        windows_s: The lengths of the windows around each tick.
        seed: Seeds the kernels and their thresholds.
    """

    kernels: Size = 128
    windows_s: Annotated[list[Seconds], Len(1, 10)] = field(default_factory=lambda: [1.0, 3.0, 9.0])
    seed: Annotated[int, Interval(ge=0, lt=2**32)] = 0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every kernel in every window."""
        reach_s = (max(self.windows_s) + _TAPS * max(DILATIONS_S) + _GRAVITY_S) / 2 + 1
        return extract_in_chunks(clip, ticks, reach_s, self._describe)

    def _describe(self, sensors: MotionSensors, ticks: Ticks) -> Iterator[Columns]:
        count = max(1, round(self.kernels / len(sensors.names) ** 0.5 / 2 / len(DILATIONS_S)))
        spans_s = np.outer(self.windows_s, [-0.5, 0.5])
        scales = sensors.by_kind(1.0, GYROSCOPE_SCALE)
        for number, (group, signals) in enumerate(
            {"axes": sensors.values, "free": _invariant_signals(sensors)}.items()
        ):
            weights, thresholds = random_kernels(count, (self.seed, number))
            responses = kernel_responses(signals / scales[:, None, None], weights, sensors.rate_hz)
            beyond = (responses > thresholds).astype(np.float32)
            np.square(np.maximum(responses, 0, out=responses), out=responses)
            measures = {
                "power": np.log(np.abs(sensors.means(responses, ticks, spans_s)) + NOISE_FLOOR**2),
                "share": sensors.means(beyond, ticks, spans_s),
            }
            for measure, values in measures.items():
                names = [
                    f"{group}_kernel{kernel}_{measure}_{length_s:g}s"
                    for length_s in self.windows_s
                    for kernel in range(len(thresholds))
                ]
                yield sensors.columns(values, names)


def _invariant_signals(sensors: MotionSensors) -> Floats:
    """Return the norm, the component along the moving mean of acceleration, and the rest's norm."""
    reach, places = round(_GRAVITY_S * sensors.rate_hz / 2), np.arange(len(sensors.times))
    sums = np.cumulative_sum(sensors.site_acceleration, axis=2, include_initial=True)
    up = sums[..., np.minimum(places + reach + 1, len(places))]
    up -= sums[..., np.maximum(places - reach, 0)]
    vertical = (sensors.values * up).sum(axis=1) / np.sqrt((up * up).sum(axis=1) + 1e-12)
    squares = (sensors.values**2).sum(axis=1)
    return np.stack([np.sqrt(squares), vertical, np.sqrt(np.abs(squares - vertical**2))], axis=1)


@lru_cache(maxsize=16)
def random_kernels(count: int, seed: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return weights as dilations by kernels by taps of each signal, and a threshold a kernel."""
    # The legacy generator, as only its numbers stay the same from one NumPy to the next.
    rng, shape = np.random.RandomState(seed), (len(DILATIONS_S), count)
    weights = rng.normal(size=(*shape, 3, _TAPS))
    weights[:, ::2] = weights[:, ::2].cumsum(axis=-1)  # every other one favours slow movement
    weights -= weights.mean(axis=-1, keepdims=True)
    always = np.arange(3) == np.arange(count)[:, None] % 3
    weights *= (always | (rng.random_sample((*shape, 3)) < 0.3))[..., None]
    weights = weights.reshape(*shape, -1)
    weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
    least, most = np.log(_THRESHOLDS)
    sizes = np.exp(rng.uniform(least, most, (weights[..., 0].size, 1)))
    return weights.astype(np.float32), (sizes * rng.choice([-1, 1], sizes.shape)).astype(np.float32)


def kernel_responses(signals: Floats, weights: Floats, rate_hz: float) -> Floats:
    """Return sensors by kernels by samples; the first and last samples extend beyond the edges."""
    responses, (sensors, _, samples) = [], signals.shape
    for dilation_s, kernels in zip(DILATIONS_S, weights, strict=True):
        offsets = (np.arange(_TAPS) - _TAPS // 2) * max(1, round(dilation_s * rate_hz))
        places = np.arange(samples) + offsets[:, None]
        taps = signals.astype(np.float32).take(places, axis=2, mode="clip")
        responses.append(kernels @ taps.reshape(sensors, -1, samples))
    return np.concatenate(responses, axis=1)
