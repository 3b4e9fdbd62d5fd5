"""Ordering and splitting streams whose timestamps can be trusted, without looking ahead."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, Positive
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.recording import Recording
from wearlab.sites import kind_of, leading_streams
from wearlab.spans import Spans, shared_spans
from wearlab.store import Storable

_NOTABLE_LOSS = 0.05
_SETBACK_S, _SETBACK_SAMPLES = 1.0, 21
_LAST_STEPS = 15


@dataclass(kw_only=True)
class Order(Storable):
    """Sorts each stream by time, drops samples without a time, and notes what is amiss.

    Attributes:
        continuous: Streams that should never pause, and whose losses are therefore noted.
    """

    continuous: list[str] = field(default_factory=list)

    reach_s: ClassVar[float] = 60.0

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with ordered streams in which NaN is the only non-number."""
        streams, notes = {}, []
        for name, stream in recording.streams.items():
            timed = np.flatnonzero(np.isfinite(stream.times))
            if (row := _setback(stream.times[timed])) is not None:
                raise WearlabError(
                    f"{recording.name}: the clock of {name} is set back after sample "
                    f"{timed[row] + 1}, and sorting would mix two spans. Split the file there."
                )
            order = timed[np.argsort(stream.times[timed], kind="stable")]
            values = stream.values[order]
            values[np.isinf(values)] = np.nan
            streams[name] = replace(stream, times=stream.times[order], values=values)
            if untimed := len(stream) - len(timed):
                template = "{stream}: {count} samples without a time were dropped."
                notes.append(Note("untimed_samples", template, stream=name, count=untimed))
            if (order != timed).any():
                template = "{stream}: samples were put in order of time."
                notes.append(Note("reordered_samples", template, stream=name))
            if {name, kind_of(name)} & set(self.continuous) and stream.rate_hz and len(stream):
                lost = 1 - len(order) / (stream.rate_hz * (recording.end - recording.start))
                if lost > _NOTABLE_LOSS:
                    notes.append(lost_samples(name, lost))
        return [recording.with_streams(**streams).noting(*notes)]


def lost_samples(stream: str, share: float) -> Note:
    """Return the note that a stream lacks this share of the samples that its rate would give."""
    template = "{stream}: {share:.0%} of the samples were lost."
    return Note("lost_samples", template, stream=stream, share=share)


def _setback(times: Floats) -> int | None:
    """Return the last position before the clock goes back for good, not for a stray stamp."""
    for row in np.flatnonzero(np.diff(times) < -_SETBACK_S).tolist():
        before, after = times[: row + 1][-_SETBACK_SAMPLES:], times[row + 1 :][:_SETBACK_SAMPLES]
        if len(before) == len(after) == _SETBACK_SAMPLES and (
            np.median(after) < np.median(before) - _SETBACK_S
        ):
            return row
    return None


@dataclass(kw_only=True)
class SplitAtGaps(Storable):
    """Splits wherever a motion sensor has no complete sample for longer than `max_gap_s`.

    No sample or time is changed, so a piece begins the same however the recording goes on. That
    suits models that predict live. The streams must be in order of time.

    Attributes:
        max_gap_s: The longest time between two samples of one piece.
    """

    max_gap_s: Positive = 0.5

    @property
    def reach_s(self) -> float:
        """How far from a moment the samples lie that its result depends on."""
        return self.max_gap_s + 60

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the spans in which every motion sensor has samples."""
        streams = [recording.streams[name] for name in leading_streams(recording)]
        spans = [(recording.start, np.inf)] if streams else []
        for stream in streams:
            own = self._spans(stream.times[np.isfinite(stream.values).all(axis=1)], recording.start)
            spans = shared_spans(spans, own)
        if len(spans) > 1:
            template = "Gaps of over {gap_s:g} s split it into {count} pieces."
            note = Note("gaps", template, gap_s=self.max_gap_s, count=len(spans))
            recording = recording.noting(note)
        return [recording.between(start, end) for start, end in spans]

    def _spans(self, times: Floats, start: float) -> Spans:
        """Return each unbroken run's span, which ends one usual step after its last sample."""
        runs = np.split(times, np.flatnonzero(np.diff(times) > self.max_gap_s) + 1)
        return [
            (
                start if run[0] == times[0] <= start + self.max_gap_s else float(run[0]),
                float(run[-1] + np.median(np.diff(run[-_LAST_STEPS:]))),
            )
            for run in runs
            if len(run) > 1
        ]
