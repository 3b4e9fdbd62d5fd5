"""A prepared study as fitting and scoring see it: one shard in memory at a time."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Protocol

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.chunks import Chunked
from wearlab.fit.ensemble import join_inputs
from wearlab.label.index import ShardIndex, StudyIndex
from wearlab.label.labels import Labels
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.split.clips import ClipSets
from wearlab.split.folds import Fold, Splitter
from wearlab.table import Rows, Table, Target, require_same_columns


class ShardData(Protocol):
    """Loads what was prepared for one shard, from the workflow's cache or from anywhere else."""

    def pieces(self) -> Sequence[Recording]:
        """Return the cleaned pieces."""

    def labels(self) -> Labels:
        """Return the pieces' ticks and labels."""

    def clip_sets(self) -> ClipSets:
        """Return the rows that its tables have."""

    def table(self, name: str) -> Columns:
        """Return a feature set or a step's predictions; those may end with the scored rows."""


@dataclass(frozen=True, eq=False)
class Study:
    """A study whose shards are prepared.

    Attributes:
        index: Its people, pieces and classes.
        data: One for each shard that was indexed, with or without ticks.
    """

    index: StudyIndex
    data: Sequence[ShardData]

    @property
    def people(self) -> tuple[str, ...]:
        """The names behind `Rows.person`."""
        return self.index.labels.people

    def shard(self, position: int) -> "Shard":
        """Open one of `index.shards`, which keeps what it loads for as long as it is held."""
        entry = self.index.shards[position]
        return Shard(self, entry, self.data[entry.shard])

    def shards(self) -> Iterator["Shard"]:
        """Open each shard in turn."""
        return map(self.shard, range(len(self.index.shards)))

    def pieces(self) -> Sequence[Recording]:
        """Return the cleaned pieces of all shards, which are loaded as they are asked for."""
        sizes = (entry.pieces for entry in self.index.shards)
        return Chunked(sizes, lambda position: self.shard(position).data.pieces())

    def folds(self, splitter: Splitter, rows: Rows) -> list[Fold]:
        """Return the folds of any of the study's rows."""
        # A copy, so that a splitter with a random state puts a person in the same fold each time.
        splitter = deepcopy(splitter)
        if not (self.index.goes_with or self.index.left_out):
            return splitter.folds(self.index.labels, rows)
        labels, stand_ins, is_kept = self._without_copies
        piece, kept = stand_ins[rows.piece], is_kept[rows.piece]
        person = np.array([each.person for each in labels.pieces])[piece]
        return [
            replace(fold, training=fold.training & kept, held_out=fold.held_out & kept)
            for fold in splitter.folds(labels, replace(rows, piece=piece, person=person))
        ]

    @cached_property
    def _without_copies(self) -> tuple[Labels, Ints, Bools]:
        """What splitters see, the piece that stands in for each, and which are in any fold."""
        index, pieces = self.index, self.index.labels.pieces
        piece_of = {piece.recording: number for number, piece in enumerate(pieces)}
        others = (index.goes_with.get(piece.recording, "") for piece in pieces)
        stand_ins = [piece_of.get(other, own) for own, other in enumerate(others)]
        is_kept = ~np.isin([piece.recording for piece in pieces], index.left_out)
        names = (self.people[pieces[number].person] for number in stand_ins)
        sides = [index.same_person.get(name, name) for name in names]
        left = set(compress(sides, is_kept))
        numbers = {name: n for n, name in enumerate(filter(left.__contains__, self.people))}
        seen = [
            replace(p, person=numbers.get(side, 0)) for p, side in zip(pieces, sides, strict=True)
        ]
        merged = tuple(name for name in self.people if name not in left)
        labels = replace(index.labels, people=tuple(numbers), pieces=seen, merged=merged)
        return labels, np.array(stand_ins), is_kept


@dataclass(frozen=True, eq=False)
class Shard:
    """Some people's rows, labels and tables, with people, pieces and classes as the study's."""

    study: Study
    index: ShardIndex
    data: ShardData

    @cached_property
    def clip_sets(self) -> ClipSets:
        """The rows in the shard's own numbers, and the clip set of each."""
        return self.data.clip_sets()

    @cached_property
    def rows(self) -> Rows:
        """The rows of every clip set."""
        return self.index.study_rows(self.clip_sets.rows)

    @property
    def recording_names(self) -> list[str]:
        """The recording that each of its pieces comes from."""
        pieces = self.study.index.labels.pieces[self.index.first_piece :][: self.index.pieces]
        return [piece.recording for piece in pieces]

    def truth(self, target: Target, which: slice | Ints = slice(None)) -> Floats:
        """Return the labels of some rows, in the target's columns; NaN where there is none."""
        own = self.data.labels().targets(target.name, self.clip_sets.rows[which])
        return self.index.study_truth(target, own)

    def table(self, name: str) -> Table:
        """Return a feature set, or a step's out-of-fold predictions."""
        values, columns = self.data.table(name)
        return Table(values, tuple(columns), self.rows[: len(values)])

    def inputs(self, names: Sequence[str], which: Ints, columns: tuple[str, ...] = ()) -> Table:
        """Read some rows of a learner's inputs, which must have the other shards' `columns`."""
        table = join_inputs({name: self.table(name)[which] for name in names})
        if columns and table.columns != columns:
            first, own = self.study.index.labels.pieces[0].recording, self.recording_names[0]
            require_same_columns(first, columns, own, table.columns)
        return table

    def local(self, rows: Rows) -> Rows:
        """Return rows whose pieces are numbered as in `data.pieces()`."""
        return replace(rows, piece=rows.piece - self.index.first_piece)
