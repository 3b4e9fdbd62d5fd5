"""Cutting pieces of recordings into clips."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise, starmap
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Count, Floats, Ints, Natural, NonNegative
from wearlab.errors import WearlabError
from wearlab.label.labels import Labels, Piece
from wearlab.recording import TIME_TOLERANCE_S, Recording
from wearlab.store import Storable
from wearlab.table import Rows, Ticks


@dataclass(frozen=True, eq=False)
class ClipSets(Storable):
    """Several ways to divide the same pieces into clips, with their rows one after the other.

    Clip set 0 comes first, holds each tick once, and is the one scored.

    Attributes:
        rows: The rows of all sets.
        cut: For each row, the set that it belongs to.
        training: The sets to learn from, one a bag.
    """

    rows: Rows
    cut: Ints
    training: tuple[int, ...]

    @property
    def scored(self) -> slice:
        """The rows of set 0."""
        return slice(0, int(self.cut.searchsorted(1)))


@dataclass(kw_only=True)
class Clips(Storable):
    """Cuts at random, so that training data looks like the short clips that are predicted.

    Attributes:
        clip_s: The shortest and the longest clip; None keeps each piece whole.
        gap_s: The least and the most that training leaves out between two clips.
        bags: How many different clip sets to train on.
        seed: Decides the clips, and the ticks that are sampled from a large study.
        break_at: A fraction of each recording's time, across which no clip of a study reaches.
    """

    clip_s: list[Annotated[float, Interval(gt=0, le=1e9)]] | None = None
    gap_s: list[NonNegative] = field(default_factory=lambda: [0.0, 0.0])
    bags: Count = 1
    seed: Natural = 0
    break_at: Annotated[float, Interval(gt=0, lt=1)] | None = None

    def __post_init__(self) -> None:
        for name, bounds in {"clip_s": self.clip_s, "gap_s": self.gap_s}.items():
            if bounds is not None and (len(bounds) != 2 or bounds[0] > bounds[1]):
                raise WearlabError(f"{name} must be [least, most], not {bounds}.")

    def cut(self, labels: Labels) -> ClipSets:
        """Return the clip set to score, which has no gaps, and those to train on."""
        first_training = int(self.clip_s is not None and self.gap_s[1] > 0)
        training = range(first_training, first_training + (self.bags if self.clip_s else 1))
        none = np.empty(0)
        clip_ids, clips, sets = count(), [Rows.of_clip(Ticks(none, none))], [none.astype(np.int16)]
        breaks = break_times(labels.pieces, self.break_at) if self.break_at else None
        for clip_set in range(training.stop):
            for number, piece in enumerate(labels.pieces):
                rng = np.random.default_rng([self.seed, clip_set, number])
                spans = self._random_clips(piece.ticks, rng, gaps=clip_set > 0)
                for span in spans if breaks is None else _broken(spans, piece, breaks[number]):
                    ticks = piece.ticks[span]
                    clips.append(
                        Rows.of_clip(ticks, next(clip_ids), number, span.start, piece.person)
                    )
                    sets.append(np.full(len(ticks), clip_set, np.int16))
        return ClipSets(Rows.concatenate(clips), np.concatenate(sets), tuple(training))

    def even_clips(self, ticks: Ticks) -> list[slice]:
        """Return the fewest clips of equal length that are not too long, to predict on."""
        number = math.ceil(len(ticks) / self._lengths(ticks)[1]) if len(ticks) else 0
        edges = np.linspace(0, len(ticks), number + 1).round().astype(int).tolist()
        return [slice(first, stop) for first, stop in pairwise(edges)]

    def _random_clips(self, ticks: Ticks, rng: np.random.Generator, gaps: bool) -> Iterator[slice]:
        first = 0
        shortest, longest = self._lengths(ticks)
        while (left := len(ticks) - first) > 0:
            # Leave enough for a last clip, where the bounds allow that.
            most = max(shortest, min(longest, left - shortest))
            length = left if left <= longest else int(rng.integers(shortest, most + 1))
            yield slice(first, first + length)
            first += length
            if gaps:
                first += round(rng.uniform(self.gap_s[0], self.gap_s[1]) / _step_s(ticks))

    def _lengths(self, ticks: Ticks) -> tuple[int, int]:
        """Return the bounds of a clip's length in ticks."""
        if self.clip_s is None or len(ticks) < 2:
            return len(ticks), len(ticks)
        overlap_s = ticks.ends[0] - ticks.starts[0] - _step_s(ticks)
        shortest, longest = (
            max(1, math.floor((seconds - overlap_s + TIME_TOLERANCE_S) / _step_s(ticks)))
            for seconds in self.clip_s
        )
        return shortest, longest


def break_times(pieces: Sequence[Piece], fraction: float) -> Floats:
    """Return for each piece the time at which `fraction` of its recording's ticks have passed."""
    spans: dict[str, tuple[float, float]] = {}
    for piece in (piece for piece in pieces if len(piece.ticks)):
        start, end = spans.get(piece.recording, (math.inf, -math.inf))
        spans[piece.recording] = min(start, piece.ticks.starts[0]), max(end, piece.ticks.ends[-1])
    own = (spans.get(piece.recording, (0.0, 0.0)) for piece in pieces)
    return np.array([start + fraction * (end - start) for start, end in own])


def _broken(clips: Iterable[slice], piece: Piece, time: float) -> Iterator[slice]:
    """Yield clips that end before `time`, that start after it, or whose ticks all lie across it."""
    breaks = [piece.ticks.ends.searchsorted(time, "right"), piece.ticks.starts.searchsorted(time)]
    for clip in clips:
        inside = {int(each) for each in breaks if clip.start < each < clip.stop}
        yield from starmap(slice, pairwise([clip.start, *sorted(inside), clip.stop]))


def _step_s(ticks: Ticks) -> float:
    return float((ticks.starts[-1] - ticks.starts[0]) / (len(ticks) - 1)) if len(ticks) > 1 else 1.0


def signal_of(piece: Recording, ticks: Ticks | Rows) -> Recording:
    """Return all that features may know of a clip: its samples, and no label or person."""
    clip = piece.between(float(ticks.starts[0]), float(ticks.ends[-1]))
    return replace(clip, annotations={}, person="", subset="")
