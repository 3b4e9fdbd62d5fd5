"""Summaries of each ten seconds of acceleration, from which still periods are told."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.read.physics import IN_METRES
from wearlab.recording import STANDARD_GRAVITY, Intervals, Recording, Stream, first_samples
from wearlab.sites import kind_of, site_of, stream_name

EPOCH_S = 10.0
_CHUNK_EPOCHS = 100


@dataclass(frozen=True, eq=False)
class Epochs:
    """The epochs in which an accelerometer has samples; they start at multiples of ten seconds.

    Attributes:
        means: In g, a column an axis.
        spreads: The greatest of the axes' standard deviations, in g.
        is_whole: Whether most of the epoch has samples.
        is_idle: Whether some of them only fill the device's idle sleep.
        celsius: The device's temperature in the epoch's middle; NaN where it tells none.
    """

    starts: Floats
    means: Floats
    spreads: Floats
    is_whole: Bools
    is_idle: Bools
    celsius: Floats


def one_g(stream: Stream) -> float:
    """Return gravity's size in the stream's unit."""
    return STANDARD_GRAVITY / IN_METRES[stream.unit]


def temperature_beside(recording: Recording, name: str) -> Stream | None:
    """Return the temperature that an accelerometer's own device measures, if it does."""
    stream = recording.streams.get(stream_name(site_of(name), "temperature"))
    is_own = stream is not None and stream.site == recording.streams[name].site
    return stream if is_own and stream is not None and len(stream.channels) == 1 else None


def epochs_of(pieces: Iterable[Recording]) -> dict[str, Epochs]:
    """Return the epochs of each accelerometer, the same for any size of chunk."""
    sums: dict[str, list[Floats]] = defaultdict(list)
    temperatures: dict[str, list[Floats]] = defaultdict(lambda: [np.empty((0, 2))])
    for piece in pieces:
        for name, stream in piece.streams.items():
            is_known = stream.unit in IN_METRES and len(stream.channels) == 3
            if kind_of(name) == "acceleration" and is_known and len(stream):
                sums[name].append(_sums(stream, piece.idle))
            if name in sums and (own := temperature_beside(piece, name)):
                # One a second is plenty, however often a table repeats it.
                is_new = np.diff(np.floor(own.times), prepend=-np.inf) > 0
                temperatures[name].append(np.column_stack([own.times[is_new], own.values[is_new]]))
    return {name: _merged(np.vstack(sums[name]), np.vstack(temperatures[name])) for name in sums}


def _sums(stream: Stream, idle: Intervals | None) -> Floats:
    """Return a row an epoch: its start, count, idleness, three sums and three sums of squares."""
    first, last = (math.floor(time / EPOCH_S) for time in stream.times[[0, -1]])
    starts = EPOCH_S * np.arange(first, last + 2)
    edges = first_samples(stream.times, [*starts, np.inf])
    starts, edges = starts[np.diff(edges) > 0], np.unique(edges)
    rows = np.zeros((len(starts), 9))
    rows[:, 0], rows[:, 1] = starts, np.diff(edges)
    if idle:
        begun = np.sort(idle.starts).searchsorted(starts + EPOCH_S)
        rows[:, 2] = begun > np.sort(idle.ends).searchsorted(starts, "right")
    for row in range(0, len(starts), _CHUNK_EPOCHS):
        own, chunk = edges[row : row + _CHUNK_EPOCHS + 1], rows[row : row + _CHUNK_EPOCHS]
        values = np.array(stream.values[own[0] : own[-1]].T, float, order="C")
        chunk[:, 3:6] = np.add.reduceat(values, own[:-1] - own[0], axis=1).T / one_g(stream)
        values *= values
        chunk[:, 6:] = np.add.reduceat(values, own[:-1] - own[0], axis=1).T / one_g(stream) ** 2
    return rows


def _merged(rows: Floats, temperatures: Floats) -> Epochs:
    starts, epoch = np.unique(rows[:, 0], return_inverse=True)
    sums = np.column_stack([np.bincount(epoch, column) for column in rows.T])
    counts = sums[:, 1:2]
    means = sums[:, 3:6] / counts
    spreads = np.sqrt((sums[:, 6:] / counts - means**2).max(axis=1).clip(0))
    is_whole = counts[:, 0] > np.median(counts) / 2
    times, celsius = temperatures[np.isfinite(temperatures).all(axis=1)].T
    middles = starts + EPOCH_S / 2
    celsius = np.interp(middles, times, celsius) if len(times) else np.full(len(starts), np.nan)
    return Epochs(starts, means, spreads, is_whole, sums[:, 2] > 0, celsius)
