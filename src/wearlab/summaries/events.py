"""Decoding chunks of predictions into events, and measuring the stride that holds each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints, ParallelArrays
from wearlab.chunks import Chunk, Chunks, concatenate
from wearlab.features.foot_path import LONGEST_S, strides
from wearlab.notes import Note
from wearlab.parts import EXTRA_COLUMNS, ON_FOOT
from wearlab.pipeline.driver import Prediction
from wearlab.recording import TIME_TOLERANCE_S, Intervals, Recording
from wearlab.sensors import in_si_units

STRIDE_COLUMNS = ("stride_length_m", "speed_m_per_s")
# A longer piece is decoded in chunks, which overlap by more than a decoder looks around.
DECODED_TICKS = 500_000
_MARGIN_S = 60.0
_EDGE_S = 2.0  # further than this from a chunk's edge, a stride is as in the whole recording
_TAIL_S = 2 * (LONGEST_S + 2 * _EDGE_S)


@dataclass(frozen=True, eq=False)
class Events(ParallelArrays):
    """Events, each with its label's mean probability and a row of the decoder's measures."""

    starts: Floats
    ends: Floats
    labels: Any
    confidence: Floats
    measures: Floats

    @classmethod
    def concatenate(cls, chunks: Sequence[Self], measures: int = 0) -> Self:
        """Return consecutive events as one table, which without any has so many `measures`."""
        none = np.empty(0)
        empty = cls(none, none, np.empty(0, str), none, np.empty((0, measures)))
        return super().concatenate(chunks or [empty])


def measure_names(decoder: object) -> tuple[str, ...]:
    """Return the columns that a decoder gives by `measure(events)`, then those of its strides."""
    return (*EXTRA_COLUMNS.of(decoder), *(STRIDE_COLUMNS if ON_FOOT.of(decoder) else ()))


class StrideMeter:
    """Keeps the start, end and length of each stride in a foot's cleaned signal."""

    def __init__(self) -> None:
        self.notes: dict[Note, None] = {}
        self._strides: list[Floats] = [np.empty((0, 3))]

    def observe(self, chunks: Chunks) -> Iterator[Chunk[Recording]]:
        """Pass the chunks on; the strides near a chunk's end are measured again with the next."""
        tail = None
        for chunk in chunks:
            signal, since = chunk.content, -np.inf
            if tail and chunk.continues:
                signal = concatenate([tail, signal])
                since = tail.start + _EDGE_S if tail.end - tail.start > _TAIL_S - 1 else tail.start
                earlier = np.concatenate(self._strides)
                self._strides = [earlier[earlier[:, 0] < since]]
            found = self._measure(signal)
            self._strides.append(found[found[:, 0] >= since])
            tail = signal.between(max(signal.start, signal.end - _TAIL_S), signal.end)
            yield chunk

    def at(self, moments: Floats) -> Floats:
        """Return a row of length and speed for each of the ordered `moments`; NaN outside strides.

        A stride that holds several counts only for the last, so that lengths sum to the distance.
        """
        self._strides = [np.concatenate(self._strides)]
        starts, ends, lengths = np.vstack([np.full(3, -np.inf), self._strides[0]]).T
        own = starts.searchsorted(moments, "right") - 1
        is_held = (moments < ends[own]) & (np.diff(own, append=-1) != 0)
        own, measures = own[is_held], np.full((len(moments), len(STRIDE_COLUMNS)), np.nan)
        speeds = lengths[own] / (ends[own] - starts[own])
        measures[is_held] = np.column_stack([lengths[own], speeds])
        return measures

    def _measure(self, signal: Recording) -> Floats:
        acceleration, gyroscope = map(signal.streams.get, ("acceleration", "gyroscope"))
        if not (acceleration and gyroscope):
            self._note_lack("a gyroscope on the foot, and a model trained with one")
            return np.empty((0, 3))
        found = strides(in_si_units(acceleration), in_si_units(gyroscope))
        if acceleration.gravity is False or np.isnan(found[:, 2]).sum() > len(found) / 2:
            self._note_lack("acceleration that includes gravity")
            found[:, 2] = np.nan
        return found

    def _note_lack(self, needed: str) -> None:
        template = "Stride length and speed are empty: they need {needed}."
        self.notes[Note("no_strides", template, needed=needed)] = None


class ChunkedDecoder:
    """Takes a recording's predictions in order, and returns the events that have become final.

    Args:
        decoder: The model's decoder.
        classes: The model's classes.
        meter: Has seen the cleaned signal, if strides are to be measured.
    """

    def __init__(
        self, decoder: Any, classes: tuple[str, ...], meter: StrideMeter | None = None
    ) -> None:
        self._decoder, self._classes, self._meter = decoder, classes, meter or StrideMeter()
        self._held: list[Prediction] = []
        self._done, self._fresh = -math.inf, 0

    def add(self, prediction: Prediction, is_last: bool) -> list[Events]:
        """Return one table of events, or none; `is_last` says that the piece ends here."""
        self._held.append(prediction)
        self._fresh += len(prediction.ticks)
        if self._fresh < DECODED_TICKS and not is_last:
            return []
        held, done = Prediction.concatenate(self._held), self._done
        events = self._decode(held)
        self._held, self._done, self._fresh = [], -math.inf, 0
        if is_last:
            return [events[done <= events.starts]]
        until = held.ticks.ends[-1] - _MARGIN_S
        until = events.starts[events.ends > until].min(initial=until) - TIME_TOLERANCE_S
        self._done = max(done, until)
        kept = slice(int(held.ticks.ends.searchsorted(self._done - _MARGIN_S)), None)
        self._held = [Prediction(held.recording, held.ticks[kept], held.probabilities[kept])]
        return [events[(done <= events.starts) & (events.starts < self._done)]]

    def _decode(self, prediction: Prediction) -> Events:
        decoder, count = self._decoder, len(EXTRA_COLUMNS.of(self._decoder))
        found = decoder.decode(prediction.ticks, prediction.probabilities, self._classes)
        measures = decoder.measure(found) if count and len(found) else np.empty((len(found), count))
        if ON_FOOT.of(decoder):
            measures = np.hstack([measures, self._meter.at(found.starts)])
        confidence = _confidence(prediction, found, self._classes)
        return Events(found.starts, found.ends, np.asarray(found.labels, str), confidence, measures)


def _confidence(prediction: Prediction, found: Intervals, classes: tuple[str, ...]) -> Floats:
    """Return the mean probability of each event's class in the ticks whose middle it holds."""
    middles = (prediction.ticks.starts + prediction.ticks.ends) / 2
    edges: Ints = middles.searchsorted([found.starts, found.ends])
    confidence = np.full(len(found), np.nan)
    for column, name in enumerate(classes):
        if (own := (found.labels == name) & (edges[1] > edges[0])).any():
            sums = np.append(0, prediction.probabilities[:, column].cumsum(dtype=float))
            first, stop = edges[:, own]
            confidence[own] = (sums[stop] - sums[first]) / (stop - first)
    return confidence
