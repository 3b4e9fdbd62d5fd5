"""Ticks, targets, and tables with one row a tick: what features, learners and scores work on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from wearlab.arrays import Bools, Floats, Ints, ParallelArrays
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.recording import first_samples
from wearlab.spans import runs
from wearlab.store import Storable

Level: TypeAlias = Literal["tick", "recording", "person"]

# Begins the name of a column that holds what another would on a device that filters its signal.
FILTERED = "filtered_"
# The columns of a predicted number: itself, and the ends of its interval, which may be NaN.
NUMBER_COLUMNS = ("prediction", "low", "high")
# The column of a feature set that says how much each tick counts where ticks are pooled.
WEIGHT = "weight"


@dataclass(frozen=True, eq=False)
class Ticks(ParallelArrays, Storable):
    """The spans, in order of time, that each get one prediction: seconds, samples or steps."""

    starts: Floats
    ends: Floats

    def samples(self, times: Floats, margin_s: float = 0.0) -> Ints:
        """Return two rows: where each tick's samples begin among ordered `times`, and stop."""
        return first_samples(times, [self.starts - margin_s, self.ends + margin_s])


@dataclass(frozen=True)
class Target(Storable):
    """What is predicted. Its labels and predictions are arrays with a row a tick.

    Attributes:
        name: The labelled variable.
        classes: Its classes; none if it is a number.
        level: What one value belongs to. A recording or person has one row, not one a tick.
    """

    name: str
    classes: tuple[str, ...] = ()
    level: Level = "tick"

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of its labels: one for each class, or the number."""
        return self.classes or (self.name,)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The columns of its predictions."""
        return self.classes or NUMBER_COLUMNS

    def as_outputs(self, labels: Floats) -> Floats:
        """Return rows of labels as predictions, without an interval."""
        return labels if self.classes else np.pad(labels, ((0, 0), (0, 2)), constant_values=np.nan)


@dataclass(frozen=True, eq=False)
class Rows(ParallelArrays, Storable):
    """Where each row of a table lies. A clip's rows are adjacent and in order of time.

    Attributes:
        clip: Nothing that predicts a row may look at a row of another clip.
        piece: The position of the row's unbroken piece of recording among the cleaned ones.
        tick: The position of the row's tick within its piece.
        person: A number for each person, for fitting only; 0 when a saved model predicts.
    """

    clip: Ints
    piece: Ints
    tick: Ints
    person: Ints
    starts: Floats
    ends: Floats

    @classmethod
    def of_clip(
        cls, ticks: Ticks, clip: int = 0, piece: int = 0, first_tick: int = 0, person: int = 0
    ) -> Self:
        """Return the rows of one clip."""

        def same(number: int) -> Ints:
            return np.full(len(ticks), number, np.int32)

        tick = np.arange(first_tick, first_tick + len(ticks), dtype=np.int32)
        return cls(same(clip), same(piece), tick, same(person), ticks.starts, ticks.ends)

    def clips(self) -> Iterator[slice]:
        """Yield each unbroken run of ticks within a clip."""
        return runs(self._breaks(), len(self))

    def pieces(self) -> Iterator[slice]:
        """Yield each unbroken run of ticks within a piece, across clips."""
        return runs((np.diff(self.piece) != 0) | (np.diff(self.tick) != 1), len(self))

    def run_ids(self) -> Ints:
        """Return a number a row, the same within each run that `clips` yields."""
        return np.concatenate([[0], np.cumsum(self._breaks())])[: len(self)]

    def _breaks(self) -> Bools:
        return (np.diff(self.clip) != 0) | (np.diff(self.tick) != 1)


@dataclass(frozen=True, eq=False)
class Table(Storable):
    """Features or class probabilities as float32, NaN where unknown; NumPy sees `values`."""

    values: Floats
    columns: tuple[str, ...]
    rows: Rows

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: slice | Ints | Bools) -> "Table":
        return Table(self.values[which], self.columns, self.rows[which])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.values, dtype=dtype, copy=copy)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows and of columns."""
        return self.values.shape

    @classmethod
    def beside(cls, tables: Sequence["Table"]) -> "Table":
        """Return the columns of tables that have the same rows."""
        if len(tables) == 1:
            return tables[0]
        columns = tuple(column for table in tables for column in table.columns)
        return cls(np.hstack([table.values for table in tables]), columns, tables[0].rows)


def require_same_columns(
    first: str, columns: Sequence[str], other: str, own: Sequence[str]
) -> None:
    """Refuse a recording, `other`, whose `own` columns are not those of the `first`."""
    if own != columns:
        odd = min(set(own) ^ set(columns), default="their order")
        raise WearlabError(
            f"{first} and {other} give different features ({odd}). "
            "All recordings need the same sensors."
        )


def matching(columns: Sequence[str], patterns: Sequence[str]) -> Bools:
    """Tell which columns fit a shell-style pattern, with or without their prefix `<input>/`."""
    return np.array(_fitting(tuple(columns), tuple(patterns)), bool)


@lru_cache(maxsize=32)  # Every clip has the same columns.
def _fitting(columns: tuple[str, ...], patterns: tuple[str, ...]) -> list[bool]:
    spellings = ((column, column.split("/", 1)[-1]) for column in columns)
    return [any(fnmatchcase(name, p) for name in names for p in patterns) for names in spellings]


def shift_within_clips(values: Floats, clip_ids: Ints, ticks: int) -> Floats:
    """Return each row's values `ticks` rows earlier; NaN where that lies outside its clip."""
    source = np.arange(len(values)) - ticks
    inside = (source >= 0) & (source < len(values))
    inside[inside] = clip_ids[source[inside]] == clip_ids[inside]
    shifted = np.full_like(values, np.nan)
    shifted[inside] = values[source[inside]]
    return shifted


def save_array(values: Floats | Ints, path: Path) -> None:
    """Write a table's values so that some rows can be read without the rest."""
    try:
        np.save(path, values, allow_pickle=False)
    except OSError as error:
        raise WearlabError(f"{path} could not be written: {error}") from error


def map_array(path: Path) -> Floats:
    """Map what `save_array` wrote into memory."""
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError) as error:
        raise DamagedFileError(path, error) from error
