"""One recording's pass through a pipeline, and what is learnt about it on the way."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearlab.chunks import Chunk, Chunks, record_spans, with_ends
from wearlab.clean.chain import crop_to
from wearlab.clean.non_wear import DropNonWear
from wearlab.errors import WearlabError
from wearlab.notes import Note, NoteSet, Setting
from wearlab.ood.diagnosis import Detector
from wearlab.parts import ON_FOOT, SELECTS
from wearlab.pipeline.driver import (
    Features,
    Pipeline,
    Prediction,
    Recordable,
    extract_features,
    read_chunks,
)
from wearlab.read.inputs import Input
from wearlab.sensors import main_acceleration, rate_of
from wearlab.smooth.events import Runs
from wearlab.spans import Spans, lasting, without
from wearlab.summaries.calendar import Calendar, Clock
from wearlab.summaries.days import Summary
from wearlab.summaries.events import ChunkedDecoder, Events, StrideMeter, measure_names
from wearlab.summaries.wear import WearMeter

_TOO_SLOW_HZ = 5.0


def require_classes(pipeline: Pipeline, what: str) -> None:
    """Refuse to give `what` for a model of a number."""
    if not pipeline.classes:
        raise WearlabError(f"This model predicts a number, and only classes have {what}.")


class PredictionContext:
    """Call `features`, pass their predictions through `observe`, and then read the results.

    Args:
        pipeline: The model's.
        source: A path, a recording, or the files that were found for one.
        options: `between`, `site`, `zone`, and the reader's.
        measures: Whether the events' measures are wanted, which may take `strides`.
        summarise: Whether a `summary` is wanted.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        source: Recordable | Input[Path],
        options: Mapping[str, Any],
        measures: bool = False,
        summarise: bool = False,
    ) -> None:
        self.pipeline, self.name, self._reading = pipeline, "", dict(options)
        if isinstance(source, Input):
            self._reading |= {"companions": source.companions} if source.companions else {}
            self.name, source = source.name, source.path
        self._source = source
        self._between, self._site = (self._reading.pop(name, None) for name in ("between", "site"))
        self._clock = Clock(self._reading.pop("zone", None))
        has_strides = (measures or summarise) and ON_FOOT.of(pipeline.decoder)
        self.strides = StrideMeter() if has_strides else None
        site = self._site if isinstance(self._site, str) else ""
        self._wear = WearMeter(site) if summarise else None
        self._detector = Detector(pipeline.familiar)
        self._notes: NoteSet = {}
        self._pieces: Spans = []
        self._bouts: list[Events] = []
        self._events: list[Events] = []
        self._rate_hz = 0.0
        self._drops_non_wear = any(isinstance(step, DropNonWear) for step in pipeline.cleaners)

    @property
    def calendar(self) -> Calendar:
        """The recording's place in time, as far as it has been read."""
        return self._clock.calendar()

    @property
    def notes(self) -> list[Note]:
        """What the user should know."""
        return list(map(Note.of, self._notes))

    def note(self, *notes: str) -> None:
        """Add to the notes."""
        self._notes.update(dict.fromkeys(notes))

    def features(self) -> Iterator[Chunk[Features]]:
        """Read, conform and clean the recording, and yield its features; refuse it without any."""
        pipeline = self.pipeline
        chunks = self._as_read(
            read_chunks(pipeline.reader, self._source, self.name, **self._reading)
        )
        chunks = self._as_conformed(pipeline.conform(chunks, self._site))
        chunks = pipeline.clean(chunks, self._notes, self._between)
        chunks = self.strides.observe(chunks) if self.strides else chunks
        is_empty = True
        for features in extract_features(record_spans(chunks, self._pieces), pipeline):
            is_empty = False
            yield features
        self.note(*self._detector.notes())
        if is_empty:
            self._explain_empty()

    def observe(self, predictions: Iterable[Chunk[Prediction]]) -> Iterator[Chunk[Prediction]]:
        """Pass the predictions on, and keep their bouts and events if a summary is wanted."""
        if self._wear is None or not self.pipeline.classes:
            yield from predictions
            return
        bouts = ChunkedDecoder(Runs(), self.pipeline.classes)
        events = ChunkedDecoder(self.pipeline.decoder, self.pipeline.classes, self.strides)
        for prediction, is_first, is_last in with_ends(predictions):
            self._bouts += bouts.add(prediction, is_last)
            self._events += events.add(prediction, is_last)
            yield Chunk(prediction, not is_first)

    def summary(self) -> Summary | None:
        """Return the summary if one is wanted, once all predictions have passed."""
        if self._wear is None:
            return None
        wear = self._wear.measure(self.calendar, self._between)
        if not wear.recorded:  # it has no accelerometer
            wear = replace(wear, recorded=self._pieces, worn=self._pieces)
        # The model's own calibration has often said the same.
        self.note(
            *(each for each in self._wear.notes if each.values.get("note") not in self._notes)
        )
        dropped_min = lasting(without(wear.worn, self._pieces)) / 60
        if dropped_min >= 1 and self._drops_non_wear:
            template = "The model's cleaning left {minutes:,.0f} worn minutes without a class."
            self.note(Note("worn_without_class", template, minutes=dropped_min))
        events = Events.concatenate(self._events, len(measure_names(self.pipeline.decoder)))
        bouts = Events.concatenate(self._bouts)
        return Summary(self.name, self.pipeline.classes, wear, bouts, events)

    def close(self) -> None:
        """Free the disk space of a summary that will not be finished."""
        if self._wear is not None:
            self._wear.close()

    def _as_read(self, chunks: Chunks) -> Chunks:
        """Take what belongs to the recording, whatever the model."""
        for chunk in chunks:
            self.name = chunk.content.name
            self._clock.add(chunk.content)
            if self._wear is not None:
                self._wear.keep(chunk.content)
            yield chunk

    def _as_conformed(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            content = chunk.content
            if not chunk.continues:
                self._rate_hz = rate_of(content.streams.get(main_acceleration(content)))
            self.note(*content.notes)
            self._detector.add(content)
            yield chunk

    def _explain_empty(self) -> None:
        """A model that selects spans or drops non-wear may find no tick, which is no error."""
        if 0 < self._rate_hz < _TOO_SLOW_HZ:
            raise WearlabError(
                f"{self.name} is sampled at {self._rate_hz:.3g} Hz, which is too slow for this "
                "model. Export the raw samples, not counts or means of epochs."
            )
        steps = [self.pipeline.ticker, *crop_to(self.pipeline.cleaners, self._between)]
        if not (any(map(SELECTS.of, steps)) or (self._drops_non_wear and not self._pieces)):
            longest_s = max((end - start for start, end in self._pieces), default=0)
            raise WearlabError(
                f"{self.name} is too short for this model: its longest unbroken piece"
                f"{' within --between' if self._between else ''} lasts {longest_s:.2f} s. "
                "Give a longer recording; `wearlab inspect` shows its gaps."
            )
        template = "the model found nothing to predict; see {flag}."
        self.note(Note("no_ticks", template, flag=Setting("between")))
