"""Held-out predictions beside the truth: what metrics and figures are given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.fit.ensemble import Ensemble
from wearlab.parts import Decoder
from wearlab.recording import Intervals, Recording
from wearlab.table import Rows, Table, Ticks


@dataclass(frozen=True, eq=False)
class Scored:
    """Every held-out tick once, in order of piece and time; `truth` is NaN without a label.

    Attributes:
        people: The names behind `rows.person`.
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
        scored: The final answers.
        table: Loads a feature set or a learner's held-out probabilities by name.
        ensemble: Loads a learner's fitted models by name.
    """

    scored: Scored
    table: Callable[[str], Table]
    ensemble: Callable[[str], Ensemble]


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
