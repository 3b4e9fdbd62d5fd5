"""Decoding a stream of answers into events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.pipeline.driver import Prediction
from wearlab.recording import TIME_TOLERANCE_S, Intervals
from wearlab.summaries.strides import STRIDE_COLUMNS, StrideGauge, is_on_foot

# A longer piece is decoded in windows, which overlap by more than a decoder looks around.
WINDOW_TICKS = 500_000
_MARGIN_S = 60.0


@dataclass(frozen=True, eq=False)
class Events:
    """Events, each with its label's mean probability and a row of the decoder's measures."""

    starts: Floats
    ends: Floats
    labels: Any
    confidence: Floats
    measures: Floats

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Events"], measures: int = 0) -> Self:
        """Return consecutive events as one table, which without any has so many `measures`."""
        none = np.empty(0)
        parts = parts or [cls(none, none, np.empty(0, str), none, np.empty((0, measures)))]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def measure_names(decoder: object) -> tuple[str, ...]:
    """Return the columns that a decoder gives by `measure(events)`, then those of its strides."""
    return (*getattr(decoder, "extra_columns", ()), *STRIDE_COLUMNS * is_on_foot(decoder))


class Decoding:
    """Takes the answers of a recording in order, and returns the events that have become final."""

    def __init__(
        self, decoder: object, classes: tuple[str, ...], gauge: StrideGauge | None = None
    ) -> None:
        self._decoder, self._classes, self._gauge = decoder, classes, gauge or StrideGauge()
        self._held: list[Prediction] = []
        self._done, self._fresh = -math.inf, 0

    def add(self, answer: Prediction, is_last: bool) -> list[Events]:
        """Return one table of events, or none; `is_last` says that the piece ends here."""
        self._held.append(answer)
        self._fresh += len(answer.ticks)
        if self._fresh < WINDOW_TICKS and not is_last:
            return []
        window, done = Prediction.concatenate(self._held), self._done
        events = _decode(window, self._decoder, self._classes, self._gauge)
        self._held, self._done, self._fresh = [], -math.inf, 0
        if is_last:
            return [events[done <= events.starts]]
        cut = window.ticks.ends[-1] - _MARGIN_S
        cut = events.starts[events.ends > cut].min(initial=cut) - TIME_TOLERANCE_S
        self._done = max(done, cut)
        kept = slice(int(window.ticks.ends.searchsorted(self._done - _MARGIN_S)), None)
        self._held = [Prediction(window.recording, window.ticks[kept], window.probabilities[kept])]
        return [events[(done <= events.starts) & (events.starts < self._done)]]


def _decode(
    answer: Prediction, decoder: Any, classes: tuple[str, ...], gauge: StrideGauge
) -> Events:
    found = decoder.decode(answer.ticks, answer.probabilities, classes)
    count = len(getattr(decoder, "extra_columns", ()))
    measures = decoder.measure(found) if count and len(found) else np.empty((len(found), count))
    if is_on_foot(decoder):
        measures = np.hstack([measures, gauge.at(found.starts)])
    confidence = _confidence(answer, found, classes)
    return Events(found.starts, found.ends, np.asarray(found.labels, str), confidence, measures)


def _confidence(answer: Prediction, found: Intervals, classes: tuple[str, ...]) -> Floats:
    """Return the mean probability of each event's class in the ticks whose middle it holds."""
    middles = (answer.ticks.starts + answer.ticks.ends) / 2
    edges: Ints = middles.searchsorted([found.starts, found.ends])
    confidence = np.full(len(found), np.nan)
    for column, name in enumerate(classes):
        if (own := (found.labels == name) & (edges[1] > edges[0])).any():
            sums = np.append(0, answer.probabilities[:, column].cumsum(dtype=float))
            first, stop = edges[:, own]
            confidence[own] = (sums[stop] - sums[first]) / (stop - first)
    return confidence
