"""The tables of predictions and of events, the same in a CSV file and in a data frame.

To write millions of rows, each column is formatted as a matrix with a row of bytes for each cell,
in which 0 is padding. That is as quick as Arrow's casts, which would first import pandas.
"""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wearlab.arrays import Floats, Ints, Texts
from wearlab.chunks import Chunk, with_ends
from wearlab.files import as_text, atomic
from wearlab.outputs import DECIMALS, SPAN_COLUMNS
from wearlab.pipeline.driver import Pipeline, Prediction
from wearlab.predict.context import PredictionContext
from wearlab.summaries.events import ChunkedDecoder, Events, measure_names
from wearlab.table import Ticks

if TYPE_CHECKING:
    import pandas as pd

Clock = Callable[[Floats], Any]
Predictions = Iterable[Chunk[Prediction]]

_CHUNK_ROWS = 20_000
_LARGEST = 1e11  # that keeps its decimals in 64 bits


@dataclass(frozen=True)
class Layout:
    """The rows and columns of a table.

    Attributes:
        events: A row an event, and not a row a tick.
        measures: Add what the model measures of each event.
        details: Add the clock time, the likeliest class and its probability.
    """

    events: bool = False
    measures: bool = False
    details: bool = False

    def header(self, pipeline: Pipeline) -> tuple[str, ...]:
        """Return the names of the columns."""
        if self.events:
            own = ("label", *measure_names(pipeline.decoder) * self.measures)
            return (*SPAN_COLUMNS, *own, *("time", "confidence") * self.details)
        details = ("time", "likeliest", "confidence") * self.details
        return (*SPAN_COLUMNS, *pipeline.classes, *details)

    def lines(self, context: PredictionContext, predictions: Predictions) -> Iterator[bytes]:
        """Yield the rows as the bytes of a CSV file, without its header."""
        for columns in self._columns(context, predictions, lambda s: context.calendar.stamps(s)):
            yield from _csv_lines(context.name, columns)

    def frame(self, context: PredictionContext, predictions: Predictions) -> "pd.DataFrame":
        """Return the rows as a data frame."""
        import pandas as pd

        pipeline = context.pipeline
        chunks = list(self._columns(context, predictions, np.asarray)) or [self._no_rows(pipeline)]
        columns: list[Any] = [np.concatenate(each) for each in zip(*chunks, strict=True)]
        if self.details:
            place = -2 if self.events else -3
            columns[place] = context.calendar.times(columns[place])
        names = pd.Series([context.name], dtype=str if self.events else "category")
        columns.insert(0, names.array.repeat(len(columns[0])))
        return pd.DataFrame(dict(enumerate(columns))).set_axis([*self.header(pipeline)], axis=1)

    def _columns(
        self, context: PredictionContext, predictions: Predictions, clock: Clock
    ) -> Iterator[list[Any]]:
        classes = context.pipeline.classes
        decoder = ChunkedDecoder(context.pipeline.decoder, classes, context.strides)
        if self.events:
            for prediction, _, is_last in with_ends(predictions):
                yield from (self._of_events(e, clock) for e in decoder.add(prediction, is_last))
        else:
            yield from (self._of_ticks(chunk.content, classes, clock) for chunk in predictions)
        if self.measures and context.strides:
            context.note(*context.strides.notes)

    def _no_rows(self, pipeline: Pipeline) -> list[Any]:
        if self.events:
            count = len(measure_names(pipeline.decoder))
            return self._of_events(Events.concatenate([], count), np.asarray)
        ticks, none = Ticks(*np.empty((2, 0))), np.empty((0, len(pipeline.classes)), np.float32)
        return self._of_ticks(Prediction("", ticks, none), pipeline.classes, np.asarray)

    def _of_ticks(self, prediction: Prediction, classes: Sequence[str], clock: Clock) -> list[Any]:
        ticks, probabilities = prediction.ticks, prediction.probabilities
        columns = [ticks.starts, ticks.ends, *probabilities.T]
        if self.details:
            likeliest = np.array(classes)[probabilities.argmax(axis=1)]
            columns += [clock(ticks.starts), likeliest, probabilities.max(axis=1)]
        return columns

    def _of_events(self, events: Events, clock: Clock) -> list[Any]:
        starts, ends = events.starts.round(DECIMALS), events.ends.round(DECIMALS)
        measures = events.measures.T.round(DECIMALS) if self.measures else ()
        details = (clock(starts), events.confidence) if self.details else ()
        return [starts, ends, events.labels, *measures, *details]


def write_ticks(path: Path, classes: Sequence[str], predictions: Iterable[Prediction]) -> None:
    """Write `recording, start, end` and the probabilities of every tick, as they come."""
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(csv_header((*SPAN_COLUMNS, *classes)))
        for each in predictions:
            columns = [each.ticks.starts, each.ticks.ends, *each.probabilities.T]
            file.writelines(_csv_lines(each.recording, columns))


def tick_rows(predictions: Iterable[Prediction]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of `write_ticks` one by one, for a table that formats them otherwise."""
    for each in predictions:
        name = as_text(each.recording)
        numbers = np.column_stack([each.ticks.starts, each.ticks.ends, each.probabilities])
        yield from ((name, *row.tolist()) for row in numbers.astype(float).round(DECIMALS))


def csv_header(names: Sequence[str]) -> bytes:
    """Return the first line."""
    return f"{','.join(map(_quoted, names))}\n".encode()


def _csv_lines(name: str, columns: Sequence[Any]) -> Iterator[bytes]:
    """Yield rows that begin with `name`, from arrays of numbers or texts; NaN is an empty cell."""
    for first in range(0, len(columns[0]), _CHUNK_ROWS):
        chunk = [column[first : first + _CHUNK_ROWS] for column in columns]
        rows = len(chunk[0])
        cells = [_repeated(_quoted(name), rows)]
        for column in chunk:
            formatted = _texts(column) if column.dtype.kind == "U" else _numbers(column)
            cells += [_repeated(",", rows), formatted]
        letters = np.hstack([*cells, _repeated("\n", rows)])
        yield letters[letters != 0].tobytes()


def _quoted(cell: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([as_text(cell), ""])
    return line.getvalue().removesuffix(",\r\n")


def _repeated(text: str, rows: int) -> Ints:
    letters = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return np.broadcast_to(letters, (rows, len(letters)))


def _texts(column: Texts) -> Ints:
    texts, which = np.unique(column, return_inverse=True)
    quoted = np.array([_quoted(text).encode() for text in texts.tolist()])
    return quoted[which].view(np.uint8).reshape(len(column), -1)


def _numbers(column: Floats) -> Ints:
    """Format numbers without needless zeros; a whole one keeps its point and one decimal."""
    is_known = np.abs(column) < _LARGEST
    rest = (np.abs(np.where(is_known, column, 0).astype(float)) * 10**DECIMALS).round().astype(int)
    point = 1 + max(len(str(rest.max())) - DECIMALS, 1)
    letters = np.zeros((point + 1 + DECIMALS, len(column)), np.uint8)
    letters[0], letters[point] = ord("-") * ((column < 0) & (rest > 0)), ord(".")
    has_later = np.zeros(len(column), bool)
    for place in (*range(len(letters) - 1, point, -1), *range(point - 1, 0, -1)):
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8)
        has_later |= digit > 0
        is_needed = (abs(place - point) == 1) | (has_later if place > point else rest > 0)
        letters[place], rest = (digit + ord("0")) * is_needed, higher
    return (letters * is_known).T
