"""The length and speed of the stride that holds each event, measured as a recording passes."""

from collections.abc import Iterator

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, Chunks, concatenate
from wearlab.features.foot_path import LONGEST_S, strides
from wearlab.recording import Recording
from wearlab.sensors import in_si_units

STRIDE_COLUMNS = ("stride_length_m", "speed_m_per_s")
_EMPTY = "Stride length and speed are empty: they need"
_EDGE_S = 2.0  # further than this from a cut, a stride is as in the whole recording
_TAIL_S = 2 * (LONGEST_S + 2 * _EDGE_S)


def is_on_foot(decoder: object) -> bool:
    """Tell whether a decoder's events are those of a foot that wears the sensor."""
    return bool(getattr(decoder, "on_foot", False))


class StrideGauge:
    """Looks on at a foot's cleaned signal, and keeps only each stride's start, end and length."""

    def __init__(self) -> None:
        self.notes: dict[str, None] = {}
        self._strides: list[Floats] = [np.empty((0, 3))]

    def watching(self, parts: Chunks) -> Iterator[Chunk[Recording]]:
        """Pass the parts on; the strides near a part's end are measured again with the next."""
        tail = None
        for part in parts:
            signal, since = part.content, -np.inf
            if tail and part.continues:
                signal = concatenate([tail, signal])
                since = tail.start + _EDGE_S if tail.end - tail.start > _TAIL_S - 1 else tail.start
                self._forget(since)
            found = self._measure(signal)
            self._strides.append(found[found[:, 0] >= since])
            tail = signal.between(max(signal.start, signal.end - _TAIL_S), signal.end)
            yield part

    def at(self, moments: Floats) -> Floats:
        """Return a row of length and speed for each of the ordered `moments`; NaN outside strides.

        A stride that holds several counts for the last alone, so that lengths add up to the way.
        """
        self._strides = [np.concatenate(self._strides)]
        starts, ends, lengths = np.vstack([np.full(3, -np.inf), self._strides[0]]).T
        own = starts.searchsorted(moments, "right") - 1
        is_held = (moments < ends[own]) & (np.diff(own, append=-1) != 0)
        own, measures = own[is_held], np.full((len(moments), len(STRIDE_COLUMNS)), np.nan)
        measures[is_held] = np.column_stack(
            [lengths[own], lengths[own] / (ends[own] - starts[own])]
        )
        return measures

    def _forget(self, since: float) -> None:
        kept = np.concatenate(self._strides)
        self._strides = [kept[kept[:, 0] < since]]

    def _measure(self, signal: Recording) -> Floats:
        acceleration, gyroscope = map(signal.streams.get, ("acceleration", "gyroscope"))
        if not (acceleration and gyroscope):
            self.notes[f"{_EMPTY} a gyroscope on the foot, and a model trained with one."] = None
            return np.empty((0, 3))
        found = strides(in_si_units(acceleration), in_si_units(gyroscope))
        if acceleration.gravity is False or np.isnan(found[:, 2]).sum() > len(found) / 2:
            self.notes[f"{_EMPTY} acceleration that includes gravity."] = None
            found[:, 2] = np.nan
        return found
