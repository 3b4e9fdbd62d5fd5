"""One recording's way through a model: reading it in parts, up to its features."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from wearlab.chunks import Chunk, Chunks, record_spans
from wearlab.clean.chain import Between, clean_chunks, crop_to
from wearlab.clean.non_wear import DropNonWear
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.ood.diagnosis import Detector
from wearlab.parts import SELECTS
from wearlab.pipeline.driver import Features, Pipeline, Recordable, extract_features, read_chunks
from wearlab.read.inputs import Input
from wearlab.recording import Recording
from wearlab.sensors import SiteChoice, main_acceleration, rate_of
from wearlab.summaries.calendar import Calendar, skipped_hours
from wearlab.summaries.strides import StrideGauge, is_on_foot

_OWN_OPTIONS = ("between", "site", "zone")
_TOO_SLOW_HZ = 5.0


@dataclass(eq=False)
class PredictionContext:
    """What is asked of one recording, and what is learnt about it as `features` goes through it.

    Attributes:
        options: The reader's.
        onlooker: Passes on the parts as they were read, in the model's names and units.
        gauge: Measures the strides, after `measure_strides`.
        pieces: The start and end of each cleaned piece.
    """

    pipeline: Pipeline
    source: Recordable
    name: str = ""
    between: Between = None
    site: SiteChoice = None
    zone: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    onlooker: Callable[[Chunks], Chunks] = iter

    def __post_init__(self) -> None:
        self.pieces: list[tuple[float, float]] = []
        self.gauge: StrideGauge | None = None
        self._notes: dict[str, None] = {}
        self._clock: tuple[str | None, str | None] = (None, None)
        self._changes: list[tuple[float, float]] = []
        self._skips: list[float] = []
        self._rate_hz = 0.0
        self._watch = Detector(self.pipeline.familiar)

    @classmethod
    def of(cls, pipeline: Pipeline, source: Recordable, options: dict[str, Any]) -> Self:
        """Part the options of predicting from those of reading."""
        own = {name: value for name, value in options.items() if name in _OWN_OPTIONS}
        reading = {name: value for name, value in options.items() if name not in own}
        return cls(pipeline, source, options=reading, **own)

    @classmethod
    def of_input(cls, pipeline: Pipeline, what: Input[Path], options: dict[str, Any]) -> Self:
        """Take the files of a recording that was found, under its name."""
        companions = {"companions": what.companions} if what.companions else {}
        return replace(cls.of(pipeline, what.path, options | companions), name=what.name)

    @property
    def calendar(self) -> Calendar:
        """The recording's place in time, as far as it has been read."""
        return Calendar.of(*self._clock, self.zone, self._changes, self._skips)

    @property
    def notes(self) -> list[str]:
        """What the user should know."""
        return list(self._notes)

    def note(self, *notes: str) -> None:
        """Add to the notes."""
        self._notes.update(dict.fromkeys(notes))

    def measure_strides(self) -> None:
        """Have `features` measure the strides too, if the model's events are a foot's."""
        self.gauge = StrideGauge() if is_on_foot(self.pipeline.decoder) else None

    def features(self) -> Iterator[Chunk[Features]]:
        """Yield the features; refuse a recording that has no tick.

        A model that selects spans by itself or drops non-wear may find none, which is no fault.
        """
        cleaners = crop_to(self.pipeline.cleaners, self.between)
        parts = clean_chunks(self.onlooker(self._conformed()), cleaners, self._notes)
        parts = self.gauge.watching(parts) if self.gauge else parts
        is_empty = True
        for block in extract_features(record_spans(parts, self.pieces), self.pipeline):
            is_empty = False
            yield block
        self.note(*self._watch.notes())
        if is_empty:
            is_unworn = not self.pieces and any(isinstance(s, DropNonWear) for s in cleaners)
            self._explain_silence(
                is_unworn or any(map(SELECTS.of, [self.pipeline.ticker, *cleaners]))
            )

    def _conformed(self) -> Iterator[Chunk[Recording]]:
        chunks = read_chunks(self.pipeline.reader, self.source, self.name, **self.options)
        for chunk in self.pipeline.conform(chunks, self.site):
            part = chunk.content
            if not chunk.continues:
                self.name, self._clock = part.name, (part.origin, part.zone)
                self._rate_hz = rate_of(part.streams.get(main_acceleration(part)))
            self._changes += part.clock_changes
            self._skips += skipped_hours(part) if self.zone else []
            self.note(*part.notes)
            self._watch.add(part)
            yield chunk

    def _explain_silence(self, is_selective: bool) -> None:
        if 0 < self._rate_hz < _TOO_SLOW_HZ:
            raise WearlabError(
                f"{self.name} is sampled at {self._rate_hz:.3g} Hz, which is too slow for this "
                "model. Export the raw samples, not counts or means of epochs."
            )
        if not is_selective:
            longest_s = max((end - start for start, end in self.pieces), default=0)
            raise WearlabError(
                f"{self.name} is too short for this model: its longest unbroken piece"
                f"{' within --between' if self.between else ''} lasts {longest_s:.2f} s. "
                "Give a longer recording; `wearlab inspect` shows its gaps."
            )
        self.note("the model found nothing to answer for; see --between.")


def casts_doubt(note: str) -> bool:
    """Tell a note that questions the answers from one that reports a repair."""
    return Note.of(note).severity == "warning"
