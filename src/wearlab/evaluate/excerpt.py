"""Which stretch of a person's recordings a timeline shows."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.table import Ticks

UNLABELLED = -1
# As much as stays legible across a page, whether a tick is a sample or seconds long.
_MOST_TICKS = 1500
_MOST_CHANGES = 30
_MOST_PIECES = 6


class Stretch(TypedDict):
    """Unbroken ticks of one recording, with their truth and their answers."""

    recording: str
    ticks: Ticks
    truth: Floats
    probabilities: Floats


def excerpt(pieces: Sequence[Stretch]) -> list[Stretch]:
    """Return the stretch around the middle change of the true class, pieces laid end to end.

    The predictions have no say in which stretch that is. Some tick must have a label.
    """
    pieces = [piece for piece in pieces if not np.isnan(piece["truth"]).all()]
    truth = np.concatenate([likeliest(piece["truth"]) for piece in pieces])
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
        _cut(piece, slice(max(first - begin, 0), stop - begin))
        for piece, begin, end in zip(pieces, edges, edges[1:], strict=False)
        if begin < stop and first < end
    ]


def likeliest(shares: Floats) -> Ints:
    """Return each row's likeliest class, or `UNLABELLED`."""
    return np.where(np.isnan(shares[:, 0]), UNLABELLED, shares.argmax(axis=1))


def _cut(piece: Stretch, span: slice) -> Stretch:
    return Stretch(
        recording=piece["recording"],
        ticks=piece["ticks"][span],
        truth=piece["truth"][span],
        probabilities=piece["probabilities"][span],
    )


def _reach(edges: Ints, middle: int, most: int) -> tuple[int, int]:
    """Return the span of at most `most` of the intervals between `edges`, around `middle`."""
    last = len(edges) - 1
    first = max(min(int(edges.searchsorted(middle)) - most // 2, last - most), 0)
    return int(edges[first]), int(edges[min(first + most, last)])
