"""What the page and the table of days need to know of a recording, gathered as it is predicted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, Chunks, Spool, record_spans, with_ends
from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.chain import clean_chunks, crop_to
from wearlab.clean.non_wear import DropNonWear
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.parts import SELECTS, Cleaner
from wearlab.pipeline.context import PredictionContext
from wearlab.pipeline.driver import Prediction
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.sensors import in_si_units, main_acceleration
from wearlab.smooth.events import Runs
from wearlab.spans import Spans, lasting, shared_spans, without
from wearlab.summaries.calendar import DAY_S, Calendar, Day
from wearlab.summaries.events import Decoding, Events, measure_names
from wearlab.summaries.trace import Trace

_LEAST_CALIBRATED_S = 3600.0  # a shorter recording has too few still orientations
_SLIVER_S = 60.0  # what cleaning trims off a piece is no non-wear
_LONGEST_LISTED_GAP_S = 7 * DAY_S  # a clock that is set may jump by months


@dataclass(frozen=True, eq=False)
class Digest:
    """A recording without its samples and ticks.

    Attributes:
        recorded: The spans between gaps.
        worn: What is left of them within the spans asked for, and without the `non_wear`.
        bouts: The runs of each likeliest class, whereas `events` are the decoder's.
        enmo: For each day's start, the sum of ENMO in g over the worn samples, and their count.
        trace: Of the acceleration's magnitude in g.
    """

    name: str
    classes: tuple[str, ...]
    calendar: Calendar
    recorded: Spans
    worn: Spans
    non_wear: Spans
    bouts: Events
    events: Events
    enmo: dict[float, Floats]
    trace: Trace

    @property
    def span(self) -> tuple[float, float]:
        """From the first sample to the last."""
        return (self.recorded[0][0], self.recorded[-1][1]) if self.recorded else (0.0, 0.0)

    @property
    def days(self) -> dict[int, Day]:
        """The days from the first sample to the last by number, but for those in a long gap."""
        gaps = without([self.span], self.recorded)
        spells = without([self.span], [(a, b) for a, b in gaps if b - a > _LONGEST_LISTED_GAP_S])
        days = [day for spell in spells or [self.span] for day in self.calendar.days(*spell)]
        return {round((day.start - days[0].start) / DAY_S) + 1: day for day in days}


class Digester(Spool):
    """Looks on as a passage is read and answered, and keeps its acceleration until the end.

    Wear and ENMO come from that at its own rate, so they mean the same whatever the model.
    """

    def __init__(self, passage: PredictionContext) -> None:
        super().__init__()
        self._passage, passage.onlooker = passage, self._keeping
        self._bouts: list[Events] = []
        self._events: list[Events] = []
        self._has_gravity = False

    def watching(self, answers: Iterable[Chunk[Prediction]]) -> Iterator[Chunk[Prediction]]:
        """Pass the answers on, and keep their bouts and events."""
        pipeline = self._passage.pipeline
        bouts = Decoding(Runs(), pipeline.classes)
        events = Decoding(pipeline.decoder, pipeline.classes, self._passage.gauge)
        for answer, is_first, is_last in with_ends(answers):
            self._bouts += bouts.add(answer, is_last)
            self._events += events.add(answer, is_last)
            yield Chunk(answer, not is_first)

    def digest(self) -> Digest:
        """Return the digest, once all answers have passed."""
        passage, trace = self._passage, Trace()
        recorded, worn, enmo = self._wear(trace)
        asked = shared_spans(recorded, sorted(passage.between)) if passage.between else recorded
        return Digest(
            passage.name,
            passage.pipeline.classes,
            passage.calendar,
            recorded,
            worn,
            non_wear=[(a, b) for a, b in without(asked, worn) if b - a > _SLIVER_S],
            bouts=Events.joined(self._bouts),
            events=Events.joined(self._events, len(measure_names(passage.pipeline.decoder))),
            enmo=enmo,
            trace=trace,
        )

    def _wear(self, trace: Trace) -> tuple[Spans, Spans, dict[float, Floats]]:
        """Go through the acceleration again for what was recorded and worn, and the ENMO."""
        passage, recorded, worn = self._passage, Spans(), Spans()
        enmo: dict[float, Floats] = {}
        notes: dict[str, None] = {}
        with self:
            parts = _traced(
                record_spans(clean_chunks(self, [RepairTimestamps()], {}), recorded), trace
            )
            for part in record_spans(clean_chunks(parts, self._wear_cleaners(), notes), worn):
                if self._has_gravity:
                    _add_enmo(enmo, part.content, passage.calendar)
        if not self._has_gravity:
            passage.note("Without acceleration that includes gravity, it has no ENMO or non-wear.")
        elif not self._own(DropNonWear) and lasting(recorded) >= _LEAST_CALIBRATED_S:
            passage.note(*(f"For wear time and ENMO: {note}" for note in notes))
        return (recorded, worn, enmo) if recorded else (passage.pieces, passage.pieces, enmo)

    def _keeping(self, parts: Chunks) -> Chunks:
        name = ""
        for part in parts:
            continues, name = bool(name), name or main_acceleration(part.content)
            if name:
                stream = in_si_units(part.content.streams[name])
                if len(stream):
                    is_whole = (stream.unit, len(stream.channels)) == ("m/s^2", 3)
                    self._has_gravity = is_whole and stream.gravity is not False
                stream = replace(stream, values=stream.values.astype(np.float32, copy=False))
                own = replace(part.content, streams={"acceleration": stream}, notes=())
                self.add(Chunk(own, continues))
            yield part

    def _own(self, kind: type) -> list[Cleaner]:
        return [step for step in self._passage.pipeline.cleaners if isinstance(step, kind)]

    def _wear_cleaners(self) -> list[Cleaner]:
        """Return the model's calibration and its verdict on wear, or else the usual ones."""
        passage = self._passage
        if not self._has_gravity:
            return crop_to([], passage.between)
        calibration = self._own(CalibrateToGravity) or [CalibrateToGravity()]
        if self._own(DropNonWear) and not any(map(SELECTS.of, passage.pipeline.cleaners)):
            return crop_to(calibration, passage.pieces or [(-2.0, -1.0)])
        return crop_to(
            [*calibration, *(self._own(DropNonWear) or [DropNonWear()])], passage.between
        )


def _magnitude_g(recording: Recording) -> Floats:
    values = recording.stream("acceleration").values
    return np.sqrt(np.einsum("ij,ij->i", values, values)) / STANDARD_GRAVITY


def _traced(parts: Chunks, trace: Trace) -> Chunks:
    for part in parts:
        trace.add(part.content.stream("acceleration").times, _magnitude_g(part.content))
        yield part


def _add_enmo(sums: dict[float, Floats], part: Recording, calendar: Calendar) -> None:
    for day in calendar.days(part.start, part.end):
        enmo = (_magnitude_g(part.between(day.start, day.end)) - 1).clip(0)
        sums[day.start] = sums.get(day.start, 0.0) + np.array([enmo.sum(dtype=float), len(enmo)])
