"""The ticks and targets of a shard's recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError, require_among
from wearlab.parts import CLASSES, NUMERIC, Labeller, Ticker
from wearlab.recording import Dataset
from wearlab.store import Storable
from wearlab.survey import natural_order
from wearlab.table import Level, Rows, Ticks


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
        level: What one label belongs to. A recording or person has one tick, on its first piece.
    """

    people: tuple[str, ...]
    pieces: list[Piece]
    classes: dict[str, tuple[str, ...]]
    shares: dict[str, Floats]
    merged: tuple[str, ...] = ()
    level: Level = "tick"

    def pooled_pieces(self) -> list[list[int]]:
        """Return the numbers of the pieces of each person, or of each recording, by `level`."""
        groups: dict[object, list[int]] = {}
        for number, piece in enumerate(self.pieces):
            key = piece.person if self.level == "person" else piece.recording
            groups.setdefault(key, []).append(number)
        return list(groups.values())

    def targets(self, variable: str, rows: Rows) -> Floats:
        """Return the labels of `rows`; NaN where there is no label."""
        offsets = np.cumsum([0, *(len(piece.ticks) for piece in self.pieces)])
        return self.shares[variable][offsets[rows.piece] + rows.tick]

    def numbers_of(self, people: Sequence[str | int]) -> Ints:
        """Return the numbers that `Rows.person` has for these people."""
        for person in map(str, people):
            require_among(person, self.people, "The data has no person")
        return np.array([self.people.index(str(person)) for person in people], int)


def label_dataset(
    dataset: Dataset, ticker: Ticker, labellers: dict[str, Labeller], level: Level = "tick"
) -> Labels:
    """Tick and label every cleaned piece of `dataset`."""
    people = tuple(sorted({piece.person for piece in dataset.recordings}, key=natural_order))
    pieces = [
        Piece(piece.name, people.index(piece.person), piece.subset, ticker.ticks(piece))
        for piece in dataset.recordings
    ]
    if level != "tick":
        pieces = [replace(piece, ticks=_spanning([piece.ticks])) for piece in pieces]
    classes, truth = {}, {}
    for variable, labeller in labellers.items() if pieces else ():
        classes[variable] = _classes(dataset, variable, labeller)
        truth[variable] = np.concatenate(
            [
                labeller.label(recording, piece.ticks, classes[variable])
                for recording, piece in zip(dataset.recordings, pieces, strict=True)
            ]
        )
    labels = Labels(people, pieces, classes, truth, level=level)
    return labels if level == "tick" else _pooled(labels)


def _spanning(ticks: Sequence[Ticks]) -> Ticks:
    """Return one tick from the first start to the latest end; none if there are no ticks."""
    joined = Ticks.concatenate(ticks)
    return Ticks(joined.starts[:1], np.sort(joined.ends)[-1:])


def _pooled(labels: Labels) -> Labels:
    """Return one tick for each recording or person, given one for each piece; they must agree."""
    pieces = [replace(piece, ticks=piece.ticks[:0]) for piece in labels.pieces]
    rows, kept = np.cumsum([0, *(len(piece.ticks) for piece in labels.pieces)]), []
    for group in labels.pooled_pieces():
        if not (group := [number for number in group if len(labels.pieces[number].ticks)]):
            continue
        first = pieces[group[0]]
        for variable, truth in labels.shares.items():
            if not np.allclose(truth[rows[group]], truth[rows[group[0]]], equal_nan=True):
                raise WearlabError(
                    f"'{variable}' differs within the recordings of {labels.people[first.person]}, "
                    f"so it is no outcome of a {labels.level}. See label.level."
                )
        pieces[group[0]] = replace(first, ticks=_spanning([labels.pieces[n].ticks for n in group]))
        kept.append(rows[group[0]])
    shares = {variable: truth[sorted(kept)] for variable, truth in labels.shares.items()}
    return replace(labels, pieces=pieces, shares=shares)


def _classes(dataset: Dataset, variable: str, labeller: Labeller) -> tuple[str, ...]:
    if NUMERIC.of(labeller):
        return ()
    if own := CLASSES.of(labeller):  # as of one that works from the signal
        return tuple(own)
    require_among(variable, dataset.classes, "The data has no labels of")
    return dataset.classes[variable]
