"""Ticks' samples as dense arrays, for features that need a window as a whole."""

from collections.abc import Iterator

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.recording import Stream
from wearlab.table import Ticks

_FEWEST_SAMPLES = 8
_BATCH_SAMPLES = 1 << 15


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
        size = max(1, _BATCH_SAMPLES // count)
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
