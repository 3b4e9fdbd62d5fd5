"""One recording's way through a model: reading it in parts, up to its features."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, Self, TypeAlias

from wearlab.clean.non_wear import DropNonWear
from wearlab.errors import WearlabError
from wearlab.ood.diagnosis import Detector
from wearlab.pipeline.chunks import Block, featured
from wearlab.pipeline.cleaning import Parts, Spans, cleaned, cropping, selects
from wearlab.pipeline.driver import Pipeline
from wearlab.pipeline.flow import Part, measured
from wearlab.pipeline.sensors import conform, main_acceleration, rate_of
from wearlab.pipeline.site_mapping import TOOK, Choice, placed
from wearlab.read.inputs import Input
from wearlab.recording import Recording
from wearlab.sites import BODY_KINDS, kind_of
from wearlab.summaries.calendar import Calendar, skipped_hours
from wearlab.summaries.strides import StrideGauge, is_on_foot

Recordable: TypeAlias = Recording | str | os.PathLike[str]

_OWN_OPTIONS = ("between", "site", "zone")
_TOO_SLOW_HZ = 5.0
_OF_A_WINDOW = re.compile(r"From -?\d+ to -?\d+ s: ")
_NUMBER = re.compile(r"\b\d[\d.,]*")


@dataclass(eq=False)
class Passage:
    """What is asked of one recording, and what is learnt about it as `blocks` goes through it.

    Attributes:
        options: The reader's.
        onlooker: Passes on the parts as they were read, in the model's names and units.
        gauge: Measures the strides, after `measure_strides`.
        pieces: The start and end of each cleaned piece.
    """

    pipeline: Pipeline
    source: Recordable
    name: str = ""
    between: Spans | None = None
    site: Choice = None
    zone: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    onlooker: Callable[[Parts], Parts] = iter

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
        """What the user should know; of like notes about many windows, only the first."""
        alike: dict[str, list[str]] = {}
        for note in self._notes:
            kind = _NUMBER.sub("", note) if _OF_A_WINDOW.match(note) else note
            alike.setdefault(kind, []).append(note)
        return [
            f"{first} Likewise in {len(more)} later parts." if more else first
            for first, *more in alike.values()
        ]

    def note(self, *notes: str) -> None:
        """Add to the notes."""
        self._notes.update(dict.fromkeys(notes))

    def measure_strides(self) -> None:
        """Have `blocks` measure the strides too, if the model's events are a foot's."""
        self.gauge = StrideGauge() if is_on_foot(self.pipeline.decoder) else None

    def blocks(self) -> Iterator[Part[Block]]:
        """Yield the features; refuse a recording that has no tick.

        A model that selects stretches by itself or drops non-wear may find none, which is no fault.
        """
        cleaners = cropping(self.pipeline.cleaners, self.between)
        parts = cleaned(self.onlooker(self._conformed()), cleaners, self._notes)
        parts = self.gauge.watching(parts) if self.gauge else parts
        is_empty = True
        for block in featured(measured(parts, self.pieces), self.pipeline):
            is_empty = False
            yield block
        self.note(*self._watch.notes())
        if is_empty:
            is_unworn = not self.pieces and any(isinstance(s, DropNonWear) for s in cleaners)
            self._explain_silence(is_unworn or any(map(selects, [self.pipeline.ticker, *cleaners])))

    def _read(self) -> Iterator[Recording]:
        reader = self.pipeline.reader
        if isinstance(self.source, Recording):
            if self.options:
                option = min(self.options)
                raise WearlabError(f"{option} is an option for reading a file, not a Recording.")
            yield self.source
        elif in_parts := getattr(reader, "parts", None):
            yield from in_parts(Path(self.source), **self.options)
        else:
            yield reader.read(Path(self.source), **self.options)

    def _conformed(self) -> Iterator[Part[Recording]]:
        sensors = self.pipeline.sensors
        for number, (part, following) in enumerate(pairwise(chain(self._read(), [None]))):
            assert part
            self.name = self.name or part.name
            if not (number or following):
                part = _without_absent(part)
            part = conform(placed(replace(part, name=self.name), sensors, self.site), sensors)
            if not number:
                self._clock = part.origin, part.zone
                self._rate_hz = rate_of(part.streams.get(main_acceleration(part)))
            self._changes += part.clock_changes
            self._skips += skipped_hours(part) if self.zone else []
            self.note(*part.notes)
            self._watch.add(part)
            yield Part(part, continues=number > 0)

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
    return note.startswith((TOOK, "unfamiliar input"))


def _without_absent(recording: Recording) -> Recording:
    """Return the recording without the body-worn sensors that have no samples."""
    streams = recording.streams.items()
    kept = {name: each for name, each in streams if len(each) or kind_of(name) not in BODY_KINDS}
    return replace(recording, streams=kept)
