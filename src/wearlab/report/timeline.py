"""A stretch of one person's recordings, with the truth above the prediction."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Ints
from wearlab.evaluate.excerpt import UNLABELLED, Stretch, likeliest
from wearlab.spans import runs
from wearlab.table import Ticks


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
    def of(cls, piece: Stretch, traced: int | None) -> Self:
        """Trace the probability of class `traced`, or with None that of the true class."""
        ticks, probabilities = piece["ticks"], piece["probabilities"]
        truth = likeliest(piece["truth"])
        trace = probabilities[np.arange(len(truth)), truth if traced is None else traced]
        if traced is None:
            trace = np.where(truth == UNLABELLED, 0, trace)
        predicted = _blocks(likeliest(probabilities), ticks)
        return cls(piece["recording"], _blocks(truth, ticks), predicted, trace.tolist())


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
