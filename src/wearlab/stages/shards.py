"""A study as the jobs after its preparation see it: one shard at a time, in the study's numbers."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from wearlab import store
from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.files import read_json
from wearlab.fit.ensemble import join_inputs
from wearlab.label.labels import Labels, Piece
from wearlab.label.roster import Place
from wearlab.recording import Recording
from wearlab.split.clips import Cuts
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.table import Rows, Table


@dataclass(frozen=True, eq=False)
class Study:
    """The shards that a job takes as input.

    Attributes:
        labels: The people, pieces and classes, without ticks or shares.
    """

    job: Job
    labels: Labels
    places: list[Place]

    @classmethod
    def of(cls, job: Job) -> Self:
        """Open the roster."""
        roster = store.load(job.inputs["gather"] / cached.ROSTER)
        return cls(job, roster.labels, roster.places)

    def shards(self) -> Iterator["Shard"]:
        """Yield the shards, each of which holds what it has loaded for as long as it is held."""
        return (Shard(self, place) for place in self.places)

    def pieces(self) -> Sequence[Recording]:
        """Return the cleaned pieces of all shards, which are loaded as they are asked for."""
        return _Pieces(self)


@dataclass(frozen=True, eq=False)
class Shard:
    """Some people's rows, targets and tables."""

    study: Study
    place: Place

    @cached_property
    def own_cuts(self) -> Cuts:
        """The cuts, in the shard's own numbers."""
        return store.load(self._folder("split") / cached.CUTS)

    @cached_property
    def rows(self) -> Rows:
        """The rows of every cut, in the study's numbers."""
        return self.place.renumbered(self.own_cuts.rows)

    @property
    def outlines(self) -> list[Piece]:
        """Whose each piece is, and from which recording."""
        return self.study.labels.pieces[self.place.first_piece :][: self.place.pieces]

    def pieces(self) -> Sequence[Recording]:
        """Open the cleaned pieces."""
        return cached.cleaned(self._folder("clean")).recordings

    def targets(self, variable: str, which: slice | Ints) -> Floats:
        """Return the class shares of some rows; NaN where there is no label."""
        labels = store.load(self._folder("label") / cached.LABELS)
        shares = labels.targets(variable, self.own_cuts.rows[which])
        return self.place.widened(variable, shares, len(self.study.labels.classes[variable]))

    def table(self, name: str) -> Table:
        """Map a feature set, which covers every cut, or a learner's answers, which may not."""
        job, role = self.study.job, f"step/{name}"
        if role in job.inputs:
            folder = job.inputs[role]
            values = cached.map_array(cached.answers_file(folder, self.place.shard))
        else:
            folder = self._folder(role)
            values = cached.map_array(folder / cached.FEATURES)
        return Table(values, tuple(read_json(folder / cached.COLUMNS)), self.rows[: len(values)])

    def inputs(self, names: Sequence[str], which: Ints, columns: tuple[str, ...] = ()) -> Table:
        """Read some rows of a learner's inputs, which must have the other shards' `columns`."""
        table = join_inputs({name: self.table(name)[which] for name in names})
        if columns and table.columns != columns:
            odd = min(set(table.columns) ^ set(columns), default="their order")
            raise WearlabError(
                f"{self.study.labels.pieces[0].recording} and {self.outlines[0].recording} give "
                f"different features ({odd}). All recordings need the same sensors."
            )
        return table

    def local(self, rows: Rows) -> Rows:
        """Return rows whose pieces are numbered as `pieces` has them."""
        return replace(rows, piece=rows.piece - self.place.first_piece)

    def _folder(self, role: str) -> Path:
        return self.study.job.inputs[f"{role}@{self.place.shard}"]


class _Pieces(Sequence[Recording]):
    def __init__(self, study: Study) -> None:
        self._study, self._firsts = study, [place.first_piece for place in study.places]
        self._open: dict[int, Sequence[Recording]] = {}

    def __len__(self) -> int:
        return len(self._study.labels.pieces)

    def __getitem__(self, position: Any) -> Any:
        if (number := bisect_right(self._firsts, position) - 1) not in self._open:
            self._open = {number: Shard(self._study, self._study.places[number]).pieces()}
        return self._open[number][position - self._firsts[number]]
