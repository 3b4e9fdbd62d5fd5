"""Every channel around a tick: in fine cells close to it, and in wider ones further away."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, Seconds
from wearlab.errors import WearlabError
from wearlab.features.foot_path import level_speeds
from wearlab.features.vectors import dot, moving_mean, norm, unit
from wearlab.features.windows import MOTION_KINDS
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.store import Storable
from wearlab.table import Ticks

_FRAME_S = 4.0  # a few strides, which show where up is and along what the body moves
_SWING_S = 0.12  # impacts are briefer, and their direction differs between people
_SPREAD_S = 0.2  # a shorter cell is told by its mean alone


@dataclass(kw_only=True)
class Context(Storable):
    """The mean and standard deviation of each signal in cells that tile the time around a tick.

    The middle cell is the tick, so sample-long ticks see the waveform, and long ones its level and
    intensity. An accelerometer or gyroscope gives its norm and two components, none of which
    depends on how it is mounted: along gravity, and along the level direction that is coupled to
    the vertical acceleration. A site with both also gives the level speed that it has if it is on
    a foot. Their own axes have only the cell `all`. Any other channel is taken as it is.

    Attributes:
        context_s: The time that the cells cover, with the tick in its middle.
        tick_s: The length of the middle cell.
        cells: The most cells to either side of it.
    """

    context_s: Seconds = 8.0
    tick_s: Annotated[float, Interval(ge=0.0001, le=86_400)] = 1.0
    cells: Annotated[int, Interval(ge=1, le=200)] = 16

    @property
    def reach_s(self) -> float:
        """How far from a tick the samples lie that its features depend on."""
        return self.context_s / 2 + 3 * _FRAME_S

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return `<signal>_mean@<seconds>` and `_std@`, by each cell's middle, and `@all`."""
        edges = self._edges()
        cells = {f"{(a + b) / 2:+.4g}": (a, b) for a, b in pairwise(edges)}
        whole = {"all": (edges[0], edges[-1])}
        middles, columns = (ticks.starts + ticks.ends) / 2, {}
        for name, stream, signal, is_detailed in _signals(clip):
            own = cells | whole if is_detailed else whole
            means, spreads = span_moments(stream, signal, middles, np.array(list(own.values())))
            for (place, (start, end)), mean, spread in zip(
                own.items(), means, spreads, strict=True
            ):
                columns[f"{name}_mean@{place}"] = mean
                if end - start >= _SPREAD_S:
                    columns[f"{name}_std@{place}"] = spread
        return np.column_stack(list(columns.values())), list(columns)

    def _edges(self) -> Floats:
        reach = max(self.context_s / self.tick_s / 2, 1.5)
        after = np.unique(np.geomspace(1, reach + 0.5, self.cells + 1).round()) - 0.5
        return np.concatenate([-after[::-1], after]) * self.tick_s


def span_moments(
    stream: Stream, signal: Floats, moments: Floats, spans: Floats
) -> tuple[Floats, Floats]:
    """Return a signal's mean and standard deviation, as spans by moments; NaN without samples.

    Args:
        stream: Evenly sampled; each sample holds until the next.
        signal: A value for each of its samples, or NaN.
        moments: The times that the spans count from.
        spans: Rows of start and end.
    """
    means, spreads = np.full((2, len(spans), len(moments)), np.nan, np.float32)
    if not (known := np.isfinite(signal)).any() or not stream.rate_hz:
        return means, spreads
    centred = np.where(known, signal - (level := signal[known].mean(dtype=float)), 0)
    sums = np.cumulative_sum([known, centred, centred**2], axis=1, include_initial=True)
    for number, span in enumerate(spans):
        places = ((moments + span[:, None] - stream.times[0]) * stream.rate_hz).clip(0, len(signal))
        before = np.minimum(places.astype(int), len(signal) - 1)
        until = sums[:, before] + (places - before) * (sums[:, before + 1] - sums[:, before])
        count, total, squares = until[:, 1] - until[:, 0]
        count[count < 0.01] = np.nan
        means[number] = level + total / count
        spreads[number] = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
    return means, spreads


def is_motion(name: str, stream: Stream) -> bool:
    """Tell an accelerometer or gyroscope from other channels."""
    return kind_of(name) in MOTION_KINDS and len(stream.channels) == 3


def _signals(clip: Recording) -> Iterator[tuple[str, Stream, Floats, bool]]:
    """Yield each signal's name, stream and values, and whether its course in time matters."""
    for name, stream in sorted(clip.streams.items()):
        if len(stream) and not stream.rate_hz:
            raise WearlabError(f"{clip.name}: resample {name} in the clean stage.")
        moves = is_motion(name, stream)
        for channel, values in zip(stream.channels, stream.values.T, strict=True):
            yield f"{name}_{channel}" if stream.channels[1:] else name, stream, values, not moves
        if moves:
            beside = clip.streams.get(stream_name(site_of(name), "acceleration"), stream)
            for measure, values in _of_motion(stream, beside, kind_of(name)).items():
                yield f"{name}_{measure}", stream, values, True


def _of_motion(stream: Stream, acceleration: Stream, kind: str) -> dict[str, Floats]:
    names = ["norm", "up", "coupled", *["level_speed"] * (kind == "gyroscope")]
    if not len(stream) or len(stream) != len(acceleration):
        return dict.fromkeys(names, np.full(len(stream), np.nan))
    vectors, rate_hz = np.nan_to_num(stream.values.astype(float)), stream.rate_hz or 1.0
    force = np.nan_to_num(acceleration.values.astype(float))

    def smooth(values: Floats, seconds: float) -> Floats:
        return moving_mean(moving_mean(values, seconds * rate_hz), seconds * rate_hz / 2)

    up = unit(gravity := smooth(force, _FRAME_S))
    level = vectors - (vertical := dot(vectors, up)) * up
    swing, bounce = smooth(level, _SWING_S), smooth(dot(force - gravity, up), _SWING_S)
    signals = [norm(vectors), vertical, dot(level, unit(smooth(swing * bounce, _FRAME_S)))]
    speeds = [level_speeds(acceleration, stream)] if kind == "gyroscope" else []
    return dict(zip(names, [*(each[:, 0] for each in signals), *speeds], strict=True))
