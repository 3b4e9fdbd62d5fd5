"""Predictions beside the truth: what metrics and figures are given."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.chunks import Chunked
from wearlab.evaluate.names import BASELINE
from wearlab.fit.ensemble import Ensemble
from wearlab.notes import Note
from wearlab.parts import Decoder
from wearlab.recording import Intervals, Recording
from wearlab.table import Rows, Table, Target, Ticks


@dataclass(frozen=True, eq=False)
class Scored:
    """Every held-out tick once, in order of piece and time; `truth` is NaN without a label.

    Attributes:
        rows: Where each tick lies.
        truth: Its soft labels, or its number in one column.
        probabilities: Its predictions; of a number, the columns `prediction, low, high`.
        classes: The columns of both; none for a number.
        people: The names behind `rows.person`.
        decoder: Turns predictions into events.
        recordings: Loads the cleaned pieces behind `rows.piece`, with their annotations.
    """

    rows: Rows
    truth: Floats
    probabilities: Floats
    classes: tuple[str, ...]
    people: tuple[str, ...]
    decoder: Decoder
    recordings: Callable[[], Sequence[Recording]]

    @cached_property
    def labelled(self) -> Bools:
        """Which rows have a label."""
        return ~np.isnan(self.truth[:, 0])

    @cached_property
    def confusion(self) -> Ints:
        """Counts of labelled ticks by their true (row) and predicted (column) likeliest class."""
        count = len(self.classes)
        pairs = self.truth.argmax(axis=1) * count + self.probabilities.argmax(axis=1)
        return np.bincount(pairs[self.labelled], minlength=count**2).reshape(count, count)

    @cached_property
    def errors(self) -> Floats:
        """Of a number: the prediction less the truth, for each labelled tick."""
        return self.probabilities[self.labelled, 0].astype(float) - self.truth[self.labelled, 0]

    def where(self, which: Bools | Ints) -> "Scored":
        """Return some of the rows."""
        truth, probabilities = self.truth[which], self.probabilities[which]
        return replace(self, rows=self.rows[which], truth=truth, probabilities=probabilities)

    def events(self, span: slice) -> Intervals:
        """Return the predicted events in one of `rows.pieces()`."""
        ticks = Ticks(self.rows.starts[span], self.rows.ends[span])
        return self.decoder.decode(ticks, self.probabilities[span], self.classes)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a figure can draw on.

    Attributes:
        scored: The final predictions.
        table: Loads a feature set or a learner's held-out probabilities by name.
        ensemble: Loads a learner's fitted models by name.
    """

    scored: Scored
    table: Callable[[str], Table]
    ensemble: Callable[[str], Ensemble]


@dataclass(frozen=True)
class Step:
    """One set of predictions to score.

    Attributes:
        name: Its key under `stages` in metrics.json.
        stage: What made it, such as `rule`, `train` or `smooth`.
        over: The step to compare it with, or several, of which the best counts.
        details: What to report beside its scores.
    """

    name: str
    stage: str
    over: str | list[str] = BASELINE
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ShardPredictions:
    """One shard's scored ticks. `rows.person` is the study's number, `rows.piece` the shard's.

    Attributes:
        steps: The predictions of `BASELINE` and of each step, on the same rows.
        folds: For each row, the number of the fold that held it out.
        recording_names: The recording of each of the shard's pieces, scored or not.
        evidence: What figures draw on, with the last step's predictions.
    """

    steps: Mapping[str, Scored]
    folds: Ints
    recording_names: Sequence[str]
    evidence: Evidence


@dataclass(frozen=True)
class Evaluation:
    """The protocol by which predictions were made.

    Attributes:
        name: In words, for pages.
        folds: The name of each fold in predictions.parquet.
        facts: What else metrics.json says of it.
        notes: What a reader of the score must know of it.
    """

    name: str
    folds: Sequence[str]
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()

    def to_json(self) -> dict[str, Any]:
        """Return `protocol` for metrics.json."""
        notes = [note.statement() for note in self.notes]
        return {"name": self.name, **self.facts, "statements": notes}


@dataclass(frozen=True, eq=False)
class Predictions:
    """A study's predictions and truth, wherever they came from.

    Attributes:
        target: What was predicted.
        people: The names behind `rows.person`.
        steps: In the order of running; the last gives the final predictions.
        unseen_people: Whether no model was trained on people whom it predicted.
        shards: Yields the shards in order, as often as it is called.
        protocol: How the data was split.
    """

    target: Target
    people: tuple[str, ...]
    steps: Sequence[Step]
    unseen_people: bool
    shards: Callable[[], Iterator[ShardPredictions]]
    protocol: Evaluation


class Metric(Protocol):
    """One number for a set of predictions; `title` names it for a lay reader."""

    @property
    def title(self) -> str:
        """The metric's name in reports."""

    @property
    def higher_is_better(self) -> bool:
        """Which way the number improves."""

    def score(self, scored: Scored) -> float:
        """Return the score; `scored` has at least one labelled row."""


class Figure(Protocol):
    """A plot that only some studies have."""

    title: str
    caption: str

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw on an empty `matplotlib.figure.Figure`."""


def join_scored(shards: Sequence[Scored], pieces: Sequence[int]) -> Scored:
    """Return the rows of all `shards`, which have that many `pieces` each."""
    if len(shards) == 1:
        return shards[0]
    return replace(
        shards[0],
        rows=_join_rows([each.rows for each in shards], pieces),
        truth=np.concatenate([each.truth for each in shards]),
        probabilities=np.concatenate([each.probabilities for each in shards]),
        recordings=cache(lambda: Chunked(pieces, lambda number: shards[number].recordings())),
    )


def join_evidence(shards: Sequence[Evidence], pieces: Sequence[int]) -> Evidence:
    """Return what figures can draw on in all `shards`."""

    def table(name: str) -> Table:
        tables = [each.table(name) for each in shards]
        rows = _join_rows([each.rows for each in tables], pieces)
        return Table(np.concatenate([each.values for each in tables]), tables[0].columns, rows)

    scored = join_scored([each.scored for each in shards], pieces)
    return Evidence(scored, table, shards[0].ensemble)


def _join_rows(shards: Sequence[Rows], pieces: Sequence[int]) -> Rows:
    renumbered, first_piece, first_clip = [], 0, 0
    for rows, count in zip(shards, pieces, strict=True):
        renumbered.append(
            replace(rows, piece=rows.piece + first_piece, clip=rows.clip + first_clip)
        )
        first_piece += count
        first_clip += int(rows.clip.max(initial=-1)) + 1
    return Rows.concatenate(renumbered)
