"""Ordering and checking streams whose timestamps can be trusted."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import Recording
from wearlab.sites import kind_of
from wearlab.store import Storable

_NOTABLE_LOSS = 0.05
_SETBACK_S, _SETBACK_SAMPLES = 1.0, 21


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
                    f"{timed[row] + 1}, and sorting would mix two stretches. Split the file there."
                )
            order = timed[np.argsort(stream.times[timed], kind="stable")]
            values = stream.values[order]
            values[np.isinf(values)] = np.nan
            streams[name] = replace(stream, times=stream.times[order], values=values)
            if untimed := len(stream) - len(timed):
                notes.append(f"{name}: {untimed} samples without a time were dropped.")
            if (order != timed).any():
                notes.append(f"{name}: samples were put in order of time.")
            if {name, kind_of(name)} & set(self.continuous) and stream.rate_hz and len(stream):
                lost = 1 - len(order) / (stream.rate_hz * (recording.end - recording.start))
                if lost > _NOTABLE_LOSS:
                    notes.append(f"{name}: {lost:.0%} of the samples were lost.")
        return [recording.with_streams(**streams).noting(*notes)]


def _setback(times: Floats) -> int | None:
    """Return the last position before the clock goes back for good, not for a stray stamp."""
    for row in np.flatnonzero(np.diff(times) < -_SETBACK_S).tolist():
        before, after = times[: row + 1][-_SETBACK_SAMPLES:], times[row + 1 :][:_SETBACK_SAMPLES]
        if len(before) == len(after) == _SETBACK_SAMPLES and (
            np.median(after) < np.median(before) - _SETBACK_S
        ):
            return row
    return None
