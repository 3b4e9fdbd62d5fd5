"""The ticks and targets of a shard's recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import require_among
from wearlab.parts import CLASSES, NUMERIC, Labeller, Ticker
from wearlab.recording import Dataset
from wearlab.store import Storable
from wearlab.survey import natural_order
from wearlab.table import Rows, Ticks


@dataclass(frozen=True, eq=False)
class Piece(Storable):
    """An unbroken piece of a recording, without its signal; `person` indexes `Labels.people`."""

    recording: str
    person: int
    subset: str
    ticks: Ticks


@dataclass(frozen=True, eq=False)
class Labels(Storable):
    """For each variable, a row of soft labels for every tick of every piece in turn.

    Attributes:
        people: The names behind `Piece.person`.
        pieces: Each with its ticks.
        classes: The columns of each variable's labels; none for a number, which has one column.
        shares: Each variable's labels; NaN for a tick without one.
        merged: For a splitter, the people who are not listed since they go with others.
    """

    people: tuple[str, ...]
    pieces: list[Piece]
    classes: dict[str, tuple[str, ...]]
    shares: dict[str, Floats]
    merged: tuple[str, ...] = ()

    def targets(self, variable: str, rows: Rows) -> Floats:
        """Return the labels of `rows`; NaN where there is no label."""
        offsets = np.cumsum([0, *(len(piece.ticks) for piece in self.pieces)])
        return self.shares[variable][offsets[rows.piece] + rows.tick]

    def numbers_of(self, people: Sequence[str | int]) -> Ints:
        """Return the numbers that `Rows.person` has for these people."""
        for person in map(str, people):
            require_among(person, self.people, "The data has no person")
        return np.array([self.people.index(str(person)) for person in people], int)


def label_dataset(dataset: Dataset, ticker: Ticker, labellers: dict[str, Labeller]) -> Labels:
    """Tick and label every cleaned piece of `dataset`."""
    people = tuple(sorted({piece.person for piece in dataset.recordings}, key=natural_order))
    pieces = [
        Piece(piece.name, people.index(piece.person), piece.subset, ticker.ticks(piece))
        for piece in dataset.recordings
    ]
    classes, truth = {}, {}
    for variable, labeller in labellers.items() if pieces else ():
        classes[variable] = _classes(dataset, variable, labeller)
        truth[variable] = np.concatenate(
            [
                labeller.label(recording, piece.ticks, classes[variable])
                for recording, piece in zip(dataset.recordings, pieces, strict=True)
            ]
        )
    return Labels(people, pieces, classes, truth)


def _classes(dataset: Dataset, variable: str, labeller: Labeller) -> tuple[str, ...]:
    if NUMERIC.of(labeller):
        return ()
    if own := CLASSES.of(labeller):  # as of one that works from the signal
        return tuple(own)
    require_among(variable, dataset.classes, "The data has no labels of")
    return dataset.classes[variable]
