"""A stretch of one person's recordings, with the truth above the prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.spans import runs
from wearlab.table import Ticks

UNLABELLED = -1
# As much as stays legible across a page, whether a tick is a sample or seconds long.
_MOST_TICKS = 1500
_MOST_CHANGES = 30
_MOST_PIECES = 6


@dataclass(frozen=True)
class Block:
    """Adjacent ticks of one class, by its number; `first` counts from the segment's start."""

    label: int
    first: int
    length: int
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Segment:
    """The part of one unbroken piece that is shown, with a probability a tick in `trace`."""

    recording: str
    truth: list[Block]
    predicted: list[Block]
    trace: list[float]

    @classmethod
    def of(cls, piece: Mapping[str, Any], span: slice, traced: int | None) -> Self:
        """Trace the probability of class `traced`, or with None that of the true class."""
        ticks, probabilities = piece["ticks"][span], piece["probabilities"][span]
        truth = _labels(piece["truth"][span])
        trace = probabilities[np.arange(len(truth)), truth if traced is None else traced]
        if traced is None:
            trace = np.where(truth == UNLABELLED, 0, trace)
        predicted = _blocks(_labels(probabilities), ticks)
        return cls(piece["recording"], _blocks(truth, ticks), predicted, trace.tolist())


def excerpt(pieces: Sequence[Mapping[str, Any]], traced: int | None) -> list[Segment]:
    """Return the stretch around the middle change of the true class, pieces laid end to end.

    The predictions have no say in which stretch that is. Some tick must have a label.
    """
    pieces = [piece for piece in pieces if not np.isnan(piece["truth"]).all()]
    truth = np.concatenate([_labels(piece["truth"]) for piece in pieces])
    edges = np.cumsum([0, *(len(piece["ticks"]) for piece in pieces)])
    labelled = np.flatnonzero(truth != UNLABELLED)
    changes = labelled[1:][np.diff(truth[labelled]) != 0]
    centres = changes if len(changes) else labelled
    middle = centres[len(centres) // 2]
    limits = [
        _reach(np.arange(labelled[0], labelled[-1] + 2), middle, _MOST_TICKS),
        _reach(np.union1d(changes, edges[[0, -1]]), middle, _MOST_CHANGES),
        _reach(edges, middle, _MOST_PIECES),
    ]
    first, stop = max(low for low, _ in limits), min(high for _, high in limits)
    return [
        Segment.of(piece, slice(max(first - begin, 0), stop - begin), traced)
        for piece, begin, end in zip(pieces, edges, edges[1:], strict=False)
        if begin < stop and first < end
    ]


def _reach(edges: Ints, middle: int, most: int) -> tuple[int, int]:
    """Return the span of at most `most` of the intervals between `edges`, around `middle`."""
    last = len(edges) - 1
    first = max(min(int(edges.searchsorted(middle)) - most // 2, last - most), 0)
    return int(edges[first]), int(edges[min(first + most, last)])


def _labels(shares: Floats) -> Ints:
    return np.where(np.isnan(shares[:, 0]), UNLABELLED, shares.argmax(axis=1))


def _blocks(labels: Ints, ticks: Ticks) -> list[Block]:
    return [
        Block(
            int(labels[run.start]),
            run.start,
            run.stop - run.start,
            float(ticks.starts[run.start]),
            float(ticks.ends[run.stop - 1]),
        )
        for run in runs(np.diff(labels) != 0, len(labels))
    ]
