"""Fingerprints of recordings, which find the same samples under another clock, unit or rounding.

As in audio fingerprinting (Wang 2003, "An Industrial-Strength Audio Search Algorithm"), a
recording's peaks are its landmarks, and two recordings match if several landmarks agree at one
offset. A landmark keeps only the ranks of the samples around it. Scaling keeps their order, and
rounding makes ties but never reverses two, whereas the noise of another measurement does.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import isqrt
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearlab.arrays import Floats, Ints
from wearlab.errors import DamagedFileError
from wearlab.files import read_json, write_json
from wearlab.recording import Recording
from wearlab.table import map_array, save_array

Landmarks: TypeAlias = NDArray[Any]  # of dtype `_LANDMARK`

# Saved models hold landmarks, so these three must stay as they are.
_AROUND = np.arange(-48, 48, 2)  # the samples that are ranked, counted from the peak
_KEY_PAIRS = (7 * np.arange(32) % 48, (7 * np.arange(32) + 5 + 11 * np.arange(32) % 37) % 48)
_LANDMARK = np.dtype([("recording", "<u4"), ("sample", "<u4"), ("key", "<u4"), ("ranks", "u1", 48)])

_MAX_LANDMARKS = 4096  # a recording, however long
_MIN_SPACING = 48  # samples
_MAX_CHANNELS = 3  # a stream
_CHUNK_SAMPLES = 1 << 15
# Rest, a constant, a step or a counter has too few distinct values or changes of direction.
_MIN_LEVELS, _MIN_TURNS = 6, 5
_MIN_AGREEING = 4
_NEIGHBOURS = 4  # of those with its key, that a landmark is compared with
_LANDMARKS_A_PASS = 200_000
_LANDMARKS_FILE, _NAMES_FILE = "fingerprints.npy", "fingerprints.json"


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """The landmarks of some recordings; each one's `recording` is a position in `names`."""

    names: list[str]
    landmarks: Landmarks

    @classmethod
    def join(cls, names: Sequence[str], landmarks: Sequence[Landmarks]) -> Self:
        """Put together what `landmarks_of` gave for each recording."""
        joined = np.concatenate([np.empty(0, _LANDMARK), *landmarks])
        joined["recording"] = np.repeat(np.arange(len(landmarks)), list(map(len, landmarks)))
        return cls(list(names), joined)

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """Read what `write` left in a folder, if anything."""
        if not (file := folder / _LANDMARKS_FILE).is_file():
            return None
        landmarks: Landmarks = map_array(file)
        try:
            names = [str(name) for name in read_json(folder / _NAMES_FILE)]
        except (ValueError, TypeError, RecursionError) as error:
            raise DamagedFileError(folder / _NAMES_FILE, error) from error
        is_table = landmarks.dtype == _LANDMARK and landmarks.ndim == 1
        if not is_table or (landmarks["recording"] >= len(names)).any():
            raise DamagedFileError(file, "it holds no fingerprints")
        return cls(names, landmarks)

    def write(self, folder: Path) -> None:
        """Add them to a folder."""
        save_array(self.landmarks, folder / _LANDMARKS_FILE)
        write_json(folder / _NAMES_FILE, self.names)

    def thinned(self, most: int) -> Iterator[Landmarks]:
        """Yield at most so many landmarks of each recording, evenly spread."""
        edges = self.landmarks["recording"].searchsorted(np.arange(len(self.names) + 1))
        for own in np.split(self.landmarks, edges[1:])[:-1]:
            yield own[:: len(own) // most + 1].copy()


def landmarks_of(recording: Recording) -> Landmarks:
    """Return the highest and lowest sample of each channel in each of many spans, in order."""
    streams = (each for each in recording.streams.values() if not each.auxiliary)
    signals = [stream.values[:, :_MAX_CHANNELS] for stream in streams]
    size = sum(each.size for each in signals)
    count = min(_MAX_LANDMARKS, 4 * isqrt(size) + 1)  # so that it costs little beside features
    spacing = max(_MIN_SPACING, 2 * size // count + 1)
    samples, windows = [np.empty(0, int)], [np.empty((0, len(_AROUND)), np.float32)]
    for values in (each for each in signals if len(each) >= spacing):
        extremes = _extremes(values, spacing)
        inside = (extremes + _AROUND[0] >= 0) & (extremes + _AROUND[-1] < len(values))
        is_lowest, channels, _ = inside.nonzero()
        samples.append(extremes[inside])
        window = values[samples[-1][:, None] + _AROUND, channels[:, None]].astype(np.float32)
        windows.append(np.where(is_lowest[:, None], -window, window))  # so signs do not matter
    landmarks = _described(np.concatenate(samples), np.concatenate(windows))
    return landmarks[landmarks["sample"].argsort(kind="stable")]


def _extremes(values: Floats, spacing: int) -> Ints:
    """Return where the highest, and the lowest, value lies for each channel and span."""
    step, found = max(_CHUNK_SAMPLES // spacing, 1) * spacing, []
    for first in range(0, len(values) - spacing + 1, step):
        count = min(step, len(values) - first) // spacing
        chunk = np.ascontiguousarray(values[first : first + count * spacing].T)
        spans = chunk.reshape(len(chunk), count, spacing)
        found.append(first + spacing * np.arange(count) + [spans.argmax(2), spans.argmin(2)])
    return np.concatenate(found, axis=2)


def _described(samples: Ints, windows: Floats) -> Landmarks:
    """Return a landmark for each of the windows that varies enough."""
    order, ranks = windows.argsort(axis=1), np.zeros(windows.shape, np.uint8)
    ordered = np.sort(windows, axis=1)
    levels = (ordered[:, 1:] > ordered[:, :-1]).cumsum(axis=1, dtype=np.uint8)
    np.put_along_axis(ranks, order[:, 1:], levels, axis=1)
    rises, falls = ranks[:, 1:] > ranks[:, :-1], ranks[:, 1:] < ranks[:, :-1]
    turns = np.count_nonzero(rises[:, 1:] & ~rises[:, :-1] | falls[:, 1:] & ~falls[:, :-1], axis=1)
    varies = (levels[:, -1] + 1 >= _MIN_LEVELS) & (turns >= _MIN_TURNS)
    varies &= (falls.sum(axis=1) >= _MIN_LEVELS) & (rises.sum(axis=1) >= _MIN_LEVELS)
    kept = varies & ~np.isnan(ordered[:, -1])
    landmarks = np.zeros(kept.sum(), _LANDMARK)
    landmarks["sample"], landmarks["ranks"] = samples[kept], (ranks := ranks[kept])
    bits = np.packbits(ranks[:, _KEY_PAIRS[0]] > ranks[:, _KEY_PAIRS[1]], axis=1)
    landmarks["key"] = np.ascontiguousarray(bits).view("<u4")[:, 0]
    return landmarks


def matching_pairs(shards: Callable[[], Iterator[Fingerprints]]) -> list[tuple[int, int]]:
    """Return the pairs of recordings that hold the same samples, the lower number first.

    Args:
        shards: Yields the fingerprints, whose recordings are numbered through. It is called once
            for each pass, which holds only some of the keys in memory.
    """
    passes = (sum(len(each.landmarks) for each in shards()) // _LANDMARKS_A_PASS) | 1
    found = []
    for number in range(passes):
        taken, first = [np.empty(0, _LANDMARK)], 0
        for shard in shards():
            taken.append(shard.landmarks[shard.landmarks["key"] % passes == number])
            taken[-1]["recording"] += first
            first += len(shard.names)
        found.append(_agreeing(np.concatenate(taken)))
    places = np.unique(np.concatenate(found), axis=0)
    alignments, counts = np.unique(places[:, :3], axis=0, return_counts=True)
    return sorted({(one, other) for one, other, _ in alignments[counts >= _MIN_AGREEING].tolist()})


def _agreeing(landmarks: Landmarks) -> Ints:
    """Return for each two landmarks that agree: their recordings, the offset, and the sample.

    A landmark that recurs within its own recording is of a periodic signal, and proves nothing.
    """
    opening = np.ascontiguousarray(landmarks["ranks"][:, :8]).view(">u8")[:, 0]
    landmarks = landmarks[np.lexsort((opening, landmarks["key"]))]  # stable: equal ones in order
    keys, ranks, found = landmarks["key"], landmarks["ranks"], []
    for gap in range(1, _NEIGHBOURS + 1):
        first = np.flatnonzero(keys[gap:] == keys[:-gap])
        by_both = np.sort(ranks[first].astype(np.uint16) << 8 | ranks[first + gap]).astype(np.uint8)
        first = first[(by_both[:, 1:] >= by_both[:, :-1]).all(axis=1)]  # No two are reversed.
        found.append(np.column_stack([first, first + gap]))
    pairs, recording = np.concatenate(found), landmarks["recording"].astype(int)
    pairs = np.take_along_axis(pairs, recording[pairs].argsort(axis=1), axis=1)
    (one, other), samples = recording[pairs].T, landmarks["sample"][pairs].astype(int)
    offsets = samples[:, 1] - samples[:, 0]
    recurring = pairs[(one == other) & (offsets != 0)]
    telling = (one != other) & ~np.isin(pairs, recurring).any(axis=1)
    return np.column_stack([one, other, offsets, samples[:, 0]])[telling]
