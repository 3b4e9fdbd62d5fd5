"""The people, pieces and classes of a whole study, from shards that each number their own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.label.labels import Labels, Piece
from wearlab.store import Storable
from wearlab.survey import natural_order
from wearlab.table import Rows, Ticks

# Takes a variable and the classes that shards have; gives the study's name for each, in order.
Unite: TypeAlias = Callable[[str, Sequence[str]], dict[str, str]]

_RESERVED_NAMES = {"recording", "start", "end"}
_NO_TICKS = Ticks(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Place(Storable):
    """Where a shard's own numbers lie among the study's.

    Attributes:
        people: The study's number for each of its people.
        columns: For each variable, the study's column for each of its classes.
        ticks: How many ticks each of its people has.
        labelled: For each variable, how many of those have a label.
    """

    shard: int
    first_piece: int
    pieces: int
    people: Ints
    columns: dict[str, Ints]
    ticks: Ints
    labelled: dict[str, Ints]

    def renumbered(self, rows: Rows) -> Rows:
        """Return the shard's rows with the study's numbers for people and pieces."""
        return replace(rows, person=self.people[rows.person], piece=rows.piece + self.first_piece)

    def widened(self, variable: str, shares: Floats, classes: int) -> Floats:
        """Return the shard's class shares with a column for each of the study's classes."""
        wide = np.zeros((len(shares), classes), shares.dtype)
        for own, column in enumerate(self.columns[variable]):
            wide[:, column] += shares[:, own]
        wide[np.isnan(shares).all(axis=1)] = np.nan
        return wide


@dataclass(frozen=True, eq=False)
class Roster(Storable):
    """The study's `labels` without their ticks and shares, and the shards that have ticks."""

    labels: Labels
    places: list[Place]


def take_roster(shards: Iterable[Labels], unite: Unite) -> Roster:
    """Go through the shards' labels once, and keep only what does not grow with their ticks."""
    outlines = [_outline(number, labels) for number, labels in enumerate(shards)]
    outlines = [(labels, place) for labels, place in outlines if place.ticks.any()]
    if not outlines:
        raise WearlabError("No recording is as long as one tick. Shorten label.ticks.")
    people = sorted({name for labels, _ in outlines for name in labels.people}, key=natural_order)
    numbers = {name: number for number, name in enumerate(people)}
    names, classes = {}, {}
    for variable in outlines[0][0].classes:
        found = dict.fromkeys(name for labels, _ in outlines for name in labels.classes[variable])
        names[variable] = unite(variable, list(found))
        classes[variable] = _checked(variable, tuple(dict.fromkeys(names[variable].values())))
    pieces: list[Piece] = []
    places = []
    for labels, place in outlines:
        own = np.array([numbers[name] for name in labels.people], np.int32)
        columns = {
            variable: np.array([classes[variable].index(names[variable][n]) for n in local], int)
            for variable, local in labels.classes.items()
        }
        places.append(replace(place, first_piece=len(pieces), people=own, columns=columns))
        pieces += [replace(piece, person=int(own[piece.person])) for piece in labels.pieces]
    return Roster(Labels(tuple(people), pieces, classes, {}), places)


def _outline(shard: int, labels: Labels) -> tuple[Labels, Place]:
    people, pieces = len(labels.people), labels.pieces
    person = np.repeat(np.array([p.person for p in pieces], int), [len(p.ticks) for p in pieces])
    labelled: dict[str, Ints] = {
        variable: np.bincount(person[~np.isnan(shares).all(axis=1)], minlength=people)
        for variable, shares in labels.shares.items()
    }
    ticks = np.bincount(person, minlength=people)
    place = Place(shard, 0, len(pieces), np.arange(people), {}, ticks, labelled)
    return replace(labels, pieces=[replace(p, ticks=_NO_TICKS) for p in pieces], shares={}), place


def _checked(variable: str, classes: tuple[str, ...]) -> tuple[str, ...]:
    if taken := _RESERVED_NAMES.intersection(classes):
        raise WearlabError(f"The label '{min(taken)}' is also a column of the answers. Rename it.")
    if len(classes) < 2:
        raise WearlabError(f"'{variable}' has only the labels {list(classes)}. Add another class.")
    return classes
