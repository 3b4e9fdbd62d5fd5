"""How every sensor's level runs before, during and after each tick."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Annotated

import numpy as np
from annotated_types import Len

from wearlab.arrays import Floats, Seconds
from wearlab.features.sensors import Worn, column_names, in_batches
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, Stream, first_samples
from wearlab.sites import kind_of
from wearlab.store import Storable
from wearlab.table import Ticks

_QUIET = (0.1, 0.02)  # a change that is hardly movement, in m/s^2 and in rad/s
_SLOW_SPANS_S = ((-4.0, -1.0), (-1.0, 1.0), (1.0, 4.0))


@dataclass(kw_only=True)
class Course(Storable):
    """Columns `<stream>_<signal>_<measure>@<start>`, for spans that start so far from the tick.

    They tell sitting down from standing up, and place the edges of a brief event such as a fall.
    Accelerometers and gyroscopes get each span's mean, its change from the tick's middle, and its
    jerk. Other sensors, such as a magnetometer or heart rate, get a level, a trend and a spread.

    Attributes:
        edges_s: Where the spans meet, to either side of the tick's middle.
    """

    edges_s: Annotated[list[Seconds], Len(1, 20)] = field(
        default_factory=lambda: [0.25, 0.75, 1.5, 2.5, 4.0, 6.0]
    )

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every stream in every span."""
        return in_batches(clip, ticks, max(*self.edges_s, _SLOW_SPANS_S[-1][1]) + 1, self._describe)

    def _describe(self, worn: Worn, ticks: Ticks) -> Iterator[Columns]:
        yield self._motion(worn, ticks)
        if worn.others:
            yield _slow(worn, ticks)

    def _motion(self, worn: Worn, ticks: Ticks) -> Columns:
        spans_s = list(pairwise(sorted({*self.edges_s, *(-edge for edge in self.edges_s)})))
        quiet, middle = worn.by_kind(*_QUIET)[:, None, None], len(spans_s) // 2
        steps = np.diff(worn.values, prepend=worn.values[..., :1])
        signals = np.hstack([worn.values, np.linalg.norm(steps, axis=1, keepdims=True)])
        means = worn.means(signals, ticks, spans_s)
        levels, jerks = means[..., :-1], np.log(np.abs(means[..., -1:]) + quiet / 3)
        changes = levels - levels[:, :, [middle]]
        changes[:, :, middle] = levels[:, :, -1] - levels[:, :, 0]
        distances = np.log(np.linalg.norm(changes, axis=3, keepdims=True) + quiet)
        values = np.concatenate([levels, np.arcsinh(changes / quiet / 5), distances, jerks], axis=3)
        measures = [f"{axis}_{measure}" for measure, axis in product(("mean", "change"), AXES)]
        measures += ["norm_change", "norm_jerk"]
        return worn.columns(values, [f"{m}@{start:g}" for start, _ in spans_s for m in measures])


def _slow(worn: Worn, ticks: Ticks) -> Columns:
    """Describe the sensors of unknown scale, which may have gaps."""
    rows = {
        f"{name}_{signal.replace('/', '_')}": values
        for name, stream in worn.others.items()
        for signal, values in _signals(name, stream, worn.times).items()
    }
    signals = np.array(list(rows.values()))
    known = np.isfinite(signals)
    filled = np.where(known, signals, 0)
    sums = worn.means(np.stack([known, filled, filled**2], axis=1), ticks, _SLOW_SPANS_S)
    shares = np.where(sums[..., 0] > 1e-9, sums[..., 0], np.nan)
    means, squares = sums[..., 1] / shares, sums[..., 2] / shares
    spread = np.abs(squares - means**2)[..., 1] ** 0.25
    values = np.stack([means[..., 1], means[..., 2] - means[..., 0], spread], axis=2)
    return values, column_names(tuple(rows), ("level", "trend", "spread"))


def _signals(name: str, stream: Stream, times: Floats) -> dict[str, Floats]:
    """Return a stream's signals at `times`; NaN if the recording lacks it."""
    values, channels = np.asarray(stream.values.T, float), stream.channels
    if not stream:
        values = np.full((len(channels), len(times)), np.nan)
    elif len(stream) != len(times):
        values = values.take(first_samples(stream.times, times), axis=1, mode="clip")
    if kind_of(name) == "orientation" and len(channels) == len(AXES):  # angles, which wrap
        angles = np.radians(values) if stream.unit == "deg" else values
        names = [f"{channel}_{part}" for part, channel in product(("sine", "cosine"), channels)]
        return dict(zip(names, [*np.sin(angles), *np.cos(angles)], strict=True))
    signals = dict(zip(channels, values, strict=True))
    if kind_of(name) == "magnetometer":
        signals["norm"] = np.linalg.norm(values, axis=0)
    return signals
