"""What extractors share: signals as dense arrays of windows, a chunk of ticks at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording, Stream, first_samples
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.table import Ticks

MOTION_KINDS = ("acceleration", "gyroscope")
_CHUNK_SAMPLES = 40_000  # of all sensors together
_SHORTEST_SPAN_S = 0.24

_MIN_SAMPLES = 8
_GROUP_SAMPLES = 1 << 15


@dataclass(frozen=True, eq=False)
class MotionSensors:
    """A clip's accelerometers and gyroscopes, by site and then by kind, and its other streams.

    Attributes:
        values: Sensors by axes by samples; zeros for a sensor that is not `present`.
        site_acceleration: For each sensor the acceleration at its site, which tells where up is.
        others: Streams that are on the same grid, or that the recording lacks.
    """

    names: tuple[str, ...]
    times: Floats
    rate_hz: float
    values: Floats
    site_acceleration: Floats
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
        site_acceleration = [
            names.index(name) if name in names else n for n, name in enumerate(beside)
        ]
        others = {name: clip.streams[name] for name in ordered if name not in names}
        present = np.array([len(stream) > 0 for stream in streams])
        return cls(
            names, grid.times, grid.rate_hz, values, values[site_acceleration], present, others
        )

    def by_kind(self, acceleration: float, gyroscope: float) -> Floats:
        """Return for each sensor the number of its kind."""
        is_gyroscope = [kind_of(name) == "gyroscope" for name in self.names]
        return np.where(is_gyroscope, gyroscope, acceleration)

    def means(self, signals: Floats, ticks: Ticks, spans_s: ArrayLike) -> Floats:
        """Return the means of signals around each tick, as ticks by sensors by spans by signals.

        Args:
            signals: Sensors by signals by samples, on the grid of `times`.
            ticks: The ticks.
            spans_s: The start and end of each span, from a tick's middle. A span is truncated at
                the clip's edge, and one beyond it gets the nearest samples.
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


def extract_in_chunks(
    clip: Recording,
    ticks: Ticks,
    reach_s: float,
    describe: Callable[[MotionSensors, Ticks], Iterator[Columns]],
) -> Columns:
    """Compute features for a few ticks at a time, so that their signals stay in the CPU's cache.

    Args:
        clip: A resampled clip.
        ticks: Its ticks.
        reach_s: How much signal `describe` needs to either side of a tick.
        describe: Yields groups of columns for some ticks, which are put side by side.
    """
    samples = sum(map(len, clip.streams.values()))
    size = max(_CHUNK_SAMPLES * len(ticks) // max(samples, 1), 1)
    results, names = [], []
    for first in range(0, len(ticks), size):
        chunk = ticks[first : first + size]
        span = chunk.starts[0] - reach_s, chunk.ends[-1] + reach_s
        signal = clip if size >= len(ticks) else clip.between(*span)
        described = list(describe(MotionSensors.of(signal), chunk))
        flat = [np.empty((len(chunk), 0)), *(own.reshape(len(chunk), -1) for own, _ in described)]
        results.append(np.hstack(flat, dtype=np.float32))
        names = [name for _, own in described for name in own]
    return np.concatenate(results), names


def equal_windows(stream: Stream, ticks: Ticks) -> Iterator[tuple[Ints, Floats, float]]:
    """Yield groups of equally long ticks that have equally many complete samples of `stream`.

    Each group is the ticks' positions, an array of ticks by channels by samples, and the length
    in seconds. A tick with fewer than eight samples is in no group.
    """
    complete = np.flatnonzero(np.isfinite(stream.values).all(axis=1))
    firsts, stops = ticks.samples(stream.times[complete])
    lengths_s = (ticks.ends - ticks.starts).round(6)
    groups: dict[tuple[int, float], list[int]] = {}
    kinds = zip((stops - firsts).tolist(), lengths_s.tolist(), strict=True)
    for position, kind in enumerate(kinds):
        groups.setdefault(kind, []).append(position)
    for (count, length_s), positions in groups.items():
        if count < _MIN_SAMPLES:
            continue
        size = max(1, _GROUP_SAMPLES // count)
        for first in range(0, len(positions), size):
            which = np.array(positions[first : first + size])
            samples = stream.values[complete[firsts[which, None] + np.arange(count)]]
            yield which, samples.transpose(0, 2, 1).astype(float), length_s


def windows_around(values: Floats, middles: Ints, size: int) -> Floats:
    """Return the windows around some samples, along a new first axis.

    Args:
        values: A signal, with time as the last axis. One shorter than a window is mirrored.
        middles: The middle sample of each window; one at the edge is moved inside.
        size: How many samples a window has.
    """
    if (lacking := size - values.shape[-1]) > 0:
        values = np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, lacking)], "symmetric")
    firsts = np.clip(middles - size // 2, 0, values.shape[-1] - size)
    return np.moveaxis(sliding_window_view(values, size, axis=-1), -2, 0)[firsts]


def centred(windows: Floats) -> Floats:
    """Return windows less their means over time, which is the last axis."""
    return windows - windows.mean(axis=-1, keepdims=True)


def principal_components(windows: Floats) -> Floats:
    """Return each window's channels on its own principal axes, the one that varies most first."""
    deviations = centred(windows)
    axes = np.linalg.eigh(deviations @ deviations.mT).eigenvectors[..., ::-1]
    return axes.mT @ deviations


def split_by_gravity(vectors: Floats, acceleration: Floats) -> tuple[Floats, Floats]:
    """Return the vertical component of `vectors`, and the horizontal rest.

    Up is along each window's mean `acceleration` (Mizell 2003). All arrays are windows by axes by
    samples.
    """
    mean = acceleration.mean(axis=2, keepdims=True)
    up = mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-9)
    vertical = up.mT @ vectors
    return vertical, vectors - up * vertical
