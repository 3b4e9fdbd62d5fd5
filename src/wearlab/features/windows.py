"""What extractors share: signals as dense arrays of windows, a chunk of ticks at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, Stream, first_samples
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.table import Ticks

MOTION_KINDS = ("acceleration", "gyroscope")
_BATCH_SAMPLES = 40_000  # of all sensors together
_SHORTEST_SPAN_S = 0.24

_FEWEST_SAMPLES = 8
_GROUP_SAMPLES = 1 << 15


@dataclass(frozen=True, eq=False)
class Worn:
    """A clip's accelerometers and gyroscopes, by site and then by kind, and its other streams.

    Attributes:
        values: Sensors by axes by samples; zeros for a sensor that is not `present`.
        upright: For each sensor the acceleration at its site, which tells where up is.
        others: Streams that are on the same grid, or that the recording lacks.
    """

    names: tuple[str, ...]
    times: Floats
    rate_hz: float
    values: Floats
    upright: Floats
    present: Bools
    others: dict[str, Stream]

    @classmethod
    def of(cls, clip: Recording) -> Self:
        """Gather the streams of a resampled clip."""
        sites = list(dict.fromkeys(map(site_of, clip.streams)))
        ordered = sorted(clip.streams, key=lambda name: (sites.index(site_of(name)), name))
        names = tuple(name for name in ordered if kind_of(name) in MOTION_KINDS)
        streams = [clip.streams[name] for name in names]
        if not (grid := max(streams, key=len, default=None)):
            raise WearlabError(f"{clip.name} has no acceleration data, and no gyroscope data.")
        if not grid.rate_hz or len({(each.rate_hz, len(each)) for each in streams if each}) > 1:
            raise WearlabError(f"{clip.name}: give Resample a rate_hz in the clean stage.")
        values = np.zeros((len(names), len(AXES), len(grid)))
        for own, name, stream in zip(values, names, streams, strict=True):
            if len(stream.channels) != len(AXES):
                raise WearlabError(f"{clip.name}: {name} needs three axes.")
            own[:, : len(stream)] = stream.values.T
        beside = [stream_name(site_of(name), "acceleration") for name in names]
        upright = [names.index(name) if name in names else n for n, name in enumerate(beside)]
        others = {name: clip.streams[name] for name in ordered if name not in names}
        present = np.array([len(stream) > 0 for stream in streams])
        return cls(names, grid.times, grid.rate_hz, values, values[upright], present, others)

    def by_kind(self, acceleration: float, gyroscope: float) -> Floats:
        """Return for each sensor the number of its kind."""
        is_gyroscope = [kind_of(name) == "gyroscope" for name in self.names]
        return np.where(is_gyroscope, gyroscope, acceleration)

    def means(self, signals: Floats, ticks: Ticks, spans_s: ArrayLike) -> Floats:
        """Turn sensors by signals by samples into means: ticks by sensors by spans by signals.

        The spans lie around the ticks' middles. One is cut at the clip's edge, and one beyond it
        gets the nearest samples.
        """
        count, middles = len(self.times), (ticks.starts + ticks.ends) / 2
        least = min(max(round(_SHORTEST_SPAN_S * self.rate_hz), 1), count)
        bounds = first_samples(self.times, middles[:, None, None] + np.asarray(spans_s))
        firsts = np.minimum(bounds[..., 0], count - least)
        stops = np.maximum(bounds[..., 1], firsts + least)
        edges = np.unique(np.concatenate([[0, count], firsts, stops], axis=None))
        cells = np.add.reduceat(signals, edges[:-1], axis=2).transpose(2, 0, 1)
        sums = np.cumulative_sum(cells, axis=0, dtype=float, include_initial=True)
        totals = sums[edges.searchsorted(stops)] - sums[edges.searchsorted(firsts)]
        return (totals / (stops - firsts)[..., None, None]).swapaxes(1, 2)

    def columns(self, features: Floats, measures: Sequence[str]) -> Columns:
        """Name ticks by sensors by measures, and blank the sensors that the recording lacks."""
        features[:, ~self.present] = np.nan
        return features, column_names(self.names, tuple(measures))


@lru_cache(maxsize=64)  # Every clip has the same columns.
def column_names(streams: tuple[str, ...], measures: tuple[str, ...]) -> list[str]:
    """Return `<stream>_<measure>` for each measure of each stream."""
    return [f"{stream}_{measure}" for stream in streams for measure in measures]


def in_batches(
    clip: Recording,
    ticks: Ticks,
    reach_s: float,
    describe: Callable[[Worn, Ticks], Iterator[Columns]],
) -> Columns:
    """Return what `describe` yields, side by side, given a few ticks and their signal at a time."""
    samples = sum(map(len, clip.streams.values()))
    size = max(_BATCH_SAMPLES * len(ticks) // max(samples, 1), 1)
    blocks, names = [], []
    for first in range(0, len(ticks), size):
        batch = ticks[first : first + size]
        span = batch.starts[0] - reach_s, batch.ends[-1] + reach_s
        parts = list(describe(Worn.of(clip if size >= len(ticks) else clip.between(*span)), batch))
        flat = [np.empty((len(batch), 0)), *(values.reshape(len(batch), -1) for values, _ in parts)]
        blocks.append(np.hstack(flat, dtype=np.float32))
        names = [name for _, own in parts for name in own]
    return np.concatenate(blocks), names


def like_windows(stream: Stream, ticks: Ticks) -> Iterator[tuple[Ints, Floats, float]]:
    """Yield groups of ticks that are equally long and have equally many complete samples.

    Each group is the ticks' positions, an array of ticks by channels by samples, and the length
    in seconds. A tick with fewer than eight samples is in no group.
    """
    complete = np.flatnonzero(np.isfinite(stream.values).all(axis=1))
    firsts, stops = ticks.samples(stream.times[complete])
    lengths_s = (ticks.ends - ticks.starts).round(6)
    groups: dict[tuple[int, float], list[int]] = {}
    for position, kind in enumerate(
        zip((stops - firsts).tolist(), lengths_s.tolist(), strict=True)
    ):
        groups.setdefault(kind, []).append(position)
    for (count, length_s), positions in groups.items():
        if count < _FEWEST_SAMPLES:
            continue
        size = max(1, _GROUP_SAMPLES // count)
        for first in range(0, len(positions), size):
            which = np.array(positions[first : first + size])
            samples = stream.values[complete[firsts[which, None] + np.arange(count)]]
            yield which, samples.transpose(0, 2, 1).astype(float), length_s


def centred(windows: Floats) -> Floats:
    """Return windows less their means over time, which is the last axis."""
    return windows - windows.mean(axis=-1, keepdims=True)


def principal_components(windows: Floats) -> Floats:
    """Return each window's channels on its own principal axes, the one that varies most first."""
    deviations = centred(windows)
    axes = np.linalg.eigh(deviations @ deviations.mT).eigenvectors[..., ::-1]
    return axes.mT @ deviations


def split_by_gravity(vectors: Floats, acceleration: Floats) -> tuple[Floats, Floats]:
    """Return the vectors' length along each tick's mean acceleration, and what is left of them."""
    mean = acceleration.mean(axis=2, keepdims=True)
    up = mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-9)
    vertical = up.mT @ vectors
    return vertical, vectors - up * vertical
