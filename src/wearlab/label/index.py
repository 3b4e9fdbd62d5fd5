"""The index of a study: its people, pieces and classes, from shards that each number their own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.label.labels import Labels, Piece
from wearlab.store import Storable
from wearlab.survey import natural_order
from wearlab.table import Rows, Target, Ticks

# Takes a variable and the classes that shards have; gives the study's name for each, in order.
Unite: TypeAlias = Callable[[str, Sequence[str]], dict[str, str]]

_RESERVED_NAMES = {"recording", "start", "end"}


@dataclass(frozen=True, eq=False)
class ShardIndex(Storable):
    """How a shard's own numbers map to the study's.

    Attributes:
        shard: Its number among all shards, including those without ticks.
        first_piece: The study's number for its first piece.
        pieces: How many pieces it has.
        people: The study's number for each of its people.
        columns: For each variable, the study's column for each of its classes.
        ticks: How many ticks each of its people has.
        labelled: For each variable, how many of those have a label.
        extremes: For each variable that is a number, its least and greatest label, if any.
        sums: For each variable, the sum of its labels.
    """

    shard: int
    first_piece: int
    pieces: int
    people: Ints
    columns: dict[str, Ints]
    ticks: Ints
    labelled: dict[str, Ints]
    sums: dict[str, Floats]
    extremes: dict[str, list[float]] = field(default_factory=dict)

    def study_rows(self, rows: Rows) -> Rows:
        """Return the shard's rows with the study's numbers for people and pieces."""
        return replace(rows, person=self.people[rows.person], piece=rows.piece + self.first_piece)

    def study_truth(self, target: Target, truth: Floats) -> Floats:
        """Return the shard's labels in the columns that the target has in the whole study."""
        if not target.classes:
            return truth
        wide = np.zeros((len(truth), len(target.columns)), truth.dtype)
        for own, column in enumerate(self.columns[target.name]):
            wide[:, column] += truth[:, own]
        wide[np.isnan(truth).all(axis=1)] = np.nan
        return wide


@dataclass(frozen=True, eq=False)
class StudyIndex(Storable):
    """All that is known of a study without opening a shard. It does not grow with the ticks.

    Attributes:
        labels: The people, pieces and classes, with labels only of outcomes; a tick spans a piece.
        shards: Those that have ticks.
        goes_with: For some recordings, such as copies, another whose side of every fold they take.
        same_person: For some people, another with whom they are held out as one.
        left_out: The recordings that are on neither side of any fold.
    """

    labels: Labels
    shards: list[ShardIndex]
    goes_with: dict[str, str] = field(default_factory=dict)
    same_person: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)

    def target(self, variable: str) -> Target:
        """Return a labelled variable as something to predict."""
        return Target(variable, self.labels.classes[variable], self.labels.level)

    def mean(self, target: Target) -> Floats:
        """Return the mean label: the class proportions, or the mean of a number."""
        sums = [shard.study_truth(target, shard.sums[target.name][None]) for shard in self.shards]
        ticks = sum(shard.labelled[target.name].sum() for shard in self.shards)
        return np.sum(sums, axis=(0, 1)) / max(ticks, 1)


def index_study(shards: Iterable[Labels], unite: Unite) -> StudyIndex:
    """Index a study in one pass over its shards.

    Args:
        shards: The labels of each shard, in order.
        unite: Gives the study's names for the classes that the shards have.
    """
    indexed = [_index_shard(number, labels) for number, labels in enumerate(shards)]
    indexed = [(labels, shard) for labels, shard in indexed if shard.ticks.any()]
    if not indexed:
        raise WearlabError("No recording is as long as one tick. Shorten label.ticks.")
    people = sorted({name for labels, _ in indexed for name in labels.people}, key=natural_order)
    numbers = {name: number for number, name in enumerate(people)}
    names: dict[str, dict[str, str]] = {}
    classes: dict[str, tuple[str, ...]] = {}
    for variable in indexed[0][0].classes:
        if variable in indexed[0][1].extremes:
            _require_varying(variable, {n for _, own in indexed for n in own.extremes[variable]})
            classes[variable] = ()
            continue
        found = dict.fromkeys(name for labels, _ in indexed for name in labels.classes[variable])
        names[variable] = unite(variable, list(found))
        classes[variable] = _checked(variable, tuple(dict.fromkeys(names[variable].values())))
    pieces: list[Piece] = []
    mapped = []
    for labels, shard in indexed:
        own = np.array([numbers[name] for name in labels.people], np.int32)
        columns = {
            variable: np.array([classes[variable].index(names[variable][n]) for n in local], int)
            for variable, local in labels.classes.items()
        }
        mapped.append(replace(shard, first_piece=len(pieces), people=own, columns=columns))
        pieces += [replace(piece, person=int(own[piece.person])) for piece in labels.pieces]
    outcomes = {
        variable: np.concatenate(
            [
                shard.study_truth(Target(variable, classes[variable]), labels.shares[variable])
                for shard, (labels, _) in zip(mapped, indexed, strict=True)
            ]
        )
        for variable in indexed[0][0].shares
    }
    level = indexed[0][0].level
    return StudyIndex(Labels(tuple(people), pieces, classes, outcomes, level=level), mapped)


def _index_shard(number: int, labels: Labels) -> tuple[Labels, ShardIndex]:
    """Count a shard's ticks, and drop them; outcomes are so few that they stay."""
    people, pieces = len(labels.people), labels.pieces
    person = np.repeat(np.array([p.person for p in pieces], int), [len(p.ticks) for p in pieces])
    labelled: dict[str, Ints] = {
        variable: np.bincount(person[~np.isnan(truth).all(axis=1)], minlength=people)
        for variable, truth in labels.shares.items()
    }
    ticks = np.bincount(person, minlength=people)
    sums = {variable: np.nansum(truth, axis=0) for variable, truth in labels.shares.items()}
    extremes = {
        variable: [np.nanmin(truth).item(), np.nanmax(truth).item()]
        if labelled[variable].any()
        else []
        for variable, truth in labels.shares.items()
        if truth.shape[1] > len(labels.classes[variable])
    }
    counts = (ticks, labelled, sums, extremes)
    shard = ShardIndex(number, 0, len(pieces), np.arange(people), {}, *counts)
    spans = [
        replace(p, ticks=Ticks(p.ticks.starts[:1].copy(), p.ticks.ends[-1:].copy())) for p in pieces
    ]
    return replace(
        labels, pieces=spans, shares={} if labels.level == "tick" else labels.shares
    ), shard


def _require_varying(variable: str, extremes: set[float]) -> None:
    if not extremes:
        raise WearlabError(f"No tick has a number for '{variable}'. Try `wearlab inspect FOLDER`.")
    if np.isclose(min(extremes), max(extremes), rtol=1e-7, atol=0):
        raise WearlabError(
            f"The target '{variable}' never varies: it is {min(extremes):g} in every tick, so "
            "there is nothing to learn."
        )


def _checked(variable: str, classes: tuple[str, ...]) -> tuple[str, ...]:
    if taken := _RESERVED_NAMES.intersection(classes):
        raise WearlabError(
            f"The label '{min(taken)}' is also a column of the predictions. Rename it."
        )
    if len(classes) < 2:
        raise WearlabError(f"'{variable}' has only the labels {list(classes)}. Add another class.")
    return classes
