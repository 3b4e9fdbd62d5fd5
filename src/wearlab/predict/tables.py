"""The tables of predictions and of events, the same in a CSV file and in a data frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, with_ends
from wearlab.fast_csv import csv_lines
from wearlab.outputs import DECIMALS, SPAN_COLUMNS
from wearlab.pipeline.driver import Pipeline, Prediction
from wearlab.predict.context import PredictionContext, require_classes
from wearlab.summaries.events import ChunkedDecoder, Events, measure_names
from wearlab.table import Ticks

if TYPE_CHECKING:
    import pandas as pd

Clock = Callable[[Floats], Any]
Predictions = Iterable[Chunk[Prediction]]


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
            require_classes(pipeline, "events")
            own = ("label", *measure_names(pipeline.decoder) * self.measures)
            return (*SPAN_COLUMNS, *own, *("time", "confidence") * self.details)
        details = ("time", "likeliest", "confidence") if pipeline.classes else ("time",)
        return (*SPAN_COLUMNS, *pipeline.outputs, *details * self.details)

    def lines(self, context: PredictionContext, predictions: Predictions) -> Iterator[bytes]:
        """Yield the rows as the bytes of a CSV file, without its header."""
        for columns in self._columns(context, predictions, lambda s: context.calendar.stamps(s)):
            yield from csv_lines(context.name, columns)

    def frame(self, context: PredictionContext, predictions: Predictions) -> "pd.DataFrame":
        """Return the rows as a data frame."""
        import pandas as pd

        header = self.header(pipeline := context.pipeline)
        chunks = list(self._columns(context, predictions, np.asarray)) or [self._no_rows(pipeline)]
        columns: list[Any] = [np.concatenate(each) for each in zip(*chunks, strict=True)]
        if self.details:
            place = -2 if self.events else -3 if pipeline.classes else -1
            columns[place] = context.calendar.times(columns[place])
        names = pd.Series([context.name], dtype=str if self.events else "category")
        columns.insert(0, names.array.repeat(len(columns[0])))
        return pd.DataFrame(dict(enumerate(columns))).set_axis([*header], axis=1)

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
        ticks, none = Ticks(*np.empty((2, 0))), np.empty((0, len(pipeline.outputs)), np.float32)
        return self._of_ticks(Prediction("", ticks, none), pipeline.classes, np.asarray)

    def _of_ticks(self, prediction: Prediction, classes: Sequence[str], clock: Clock) -> list[Any]:
        ticks, probabilities = prediction.ticks, prediction.probabilities
        columns = [ticks.starts, ticks.ends, *probabilities.T]
        if self.details:
            columns.append(clock(ticks.starts))
        if self.details and classes:
            columns += [np.array(classes)[probabilities.argmax(axis=1)], probabilities.max(axis=1)]
        return columns

    def _of_events(self, events: Events, clock: Clock) -> list[Any]:
        starts, ends = events.starts.round(DECIMALS), events.ends.round(DECIMALS)
        measures = events.measures.T.round(DECIMALS) if self.measures else ()
        details = (clock(starts), events.confidence) if self.details else ()
        return [starts, ends, events.labels, *measures, *details]
