"""The columns of the table of answers, the same in a CSV file and in a data frame."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, with_ends
from wearlab.model.answers import DECIMALS, SPAN_COLUMNS
from wearlab.model.tick_csv import csv_lines
from wearlab.parts import Decoder
from wearlab.pipeline.context import PredictionContext
from wearlab.pipeline.driver import Prediction
from wearlab.summaries.events import Decoding, Events, measure_names
from wearlab.table import Ticks

if TYPE_CHECKING:
    import pandas as pd

Clock = Callable[[Floats], Any]


@dataclass(frozen=True)
class Layout:
    """A row a tick, or a row an event with perhaps its `measures`; `details` come last."""

    classes: tuple[str, ...]
    decoder: Decoder
    events: bool = False
    measures: bool = False
    details: bool = False

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the columns."""
        if self.events:
            own = ("label", *measure_names(self.decoder) * self.measures)
            return (*SPAN_COLUMNS, *own, *("time", "confidence") * self.details)
        return (*SPAN_COLUMNS, *self.classes, *("time", "likeliest", "confidence") * self.details)

    def lines(
        self, passage: PredictionContext, answers: Iterable[Chunk[Prediction]]
    ) -> Iterator[bytes]:
        """Yield the rows as the bytes of a CSV file, without its header."""
        for columns in self._columns(
            passage, answers, lambda seconds: passage.calendar.stamps(seconds)
        ):
            yield from csv_lines(passage.name, columns)

    def frame(
        self, passage: PredictionContext, answers: Iterable[Chunk[Prediction]]
    ) -> "pd.DataFrame":
        """Return the rows as a data frame."""
        import pandas as pd

        blocks = list(self._columns(passage, answers, np.asarray)) or [self._no_rows()]
        columns: list[Any] = [np.concatenate(each) for each in zip(*blocks, strict=True)]
        if self.details:
            place = -2 if self.events else -3
            columns[place] = passage.calendar.times(columns[place])
        names = pd.Series([passage.name], dtype=str if self.events else "category")
        columns.insert(0, names.array.repeat(len(columns[0])))
        return pd.DataFrame(dict(enumerate(columns))).set_axis(list(self.header), axis=1)

    def _columns(
        self, passage: PredictionContext, answers: Iterable[Chunk[Prediction]], clock: Clock
    ) -> Iterator[list[Any]]:
        if not self.events:
            yield from (self._of_ticks(part.content, clock) for part in answers)
            return
        decoding = Decoding(self.decoder, self.classes, passage.gauge)
        for answer, _, is_last in with_ends(answers):
            yield from (self._of_events(each, clock) for each in decoding.add(answer, is_last))
        if self.measures and passage.gauge:
            passage.note(*passage.gauge.notes)

    def _no_rows(self) -> list[Any]:
        if self.events:
            return self._of_events(Events.joined([], len(measure_names(self.decoder))), np.asarray)
        none = np.empty((0, len(self.classes)), np.float32)
        return self._of_ticks(Prediction("", Ticks(np.empty(0), np.empty(0)), none), np.asarray)

    def _of_ticks(self, answer: Prediction, clock: Clock) -> list[Any]:
        ticks, probabilities = answer.ticks, answer.probabilities
        columns = [ticks.starts, ticks.ends, *probabilities.T]
        if self.details:
            likeliest = np.array(self.classes)[probabilities.argmax(axis=1)]
            columns += [clock(ticks.starts), likeliest, probabilities.max(axis=1)]
        return columns

    def _of_events(self, events: Events, clock: Clock) -> list[Any]:
        starts, ends = events.starts.round(DECIMALS), events.ends.round(DECIMALS)
        measures = events.measures.T.round(DECIMALS) if self.measures else ()
        details = (clock(starts), events.confidence) if self.details else ()
        return [starts, ends, events.labels, *measures, *details]
