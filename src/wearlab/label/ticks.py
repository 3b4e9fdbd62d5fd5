"""What a tick is: a window of time, or a sample."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval

from wearlab.errors import WearlabError
from wearlab.recording import TIME_TOLERANCE_S, Recording
from wearlab.store import Storable
from wearlab.table import Ticks

_UpToADay = Annotated[float, Interval(ge=0.0001, le=86_400)]


@dataclass(kw_only=True)
class Windows(Storable):
    """Whole windows from the piece's start, one every `step_s` (by default, end to end).

    Attributes:
        length_s: How long a tick is.
        step_s: From one tick's start to the next.
        partial: Add one more window if the piece covers half of it; it ends with the piece.
        at_least_one: A piece that is too short for a window gets one, which ends with it.
    """

    length_s: _UpToADay = 1.0
    step_s: _UpToADay | None = None
    partial: bool = False
    at_least_one: bool = False

    reach_s: ClassVar[float] = 0.0

    def ticks(self, recording: Recording) -> Ticks:
        """Return the windows."""
        step_s = self.step_s or self.length_s
        lacking_s = min(step_s, self.length_s) / 2 if self.partial else 0.0
        room_s = recording.end + lacking_s - recording.start - self.length_s + TIME_TOLERANCE_S
        fewest = int(self.at_least_one and recording.end > recording.start)
        starts = recording.start + step_s * np.arange(max(math.floor(room_s / step_s) + 1, fewest))
        ends = starts + self.length_s
        return Ticks(starts, np.where(ends > recording.end + TIME_TOLERANCE_S, recording.end, ends))


@dataclass(kw_only=True)
class Samples(Storable):
    """One tick for each sample of an evenly sampled stream.

    Attributes:
        stream: Its name.
    """

    stream: str = "acceleration"

    reach_s: ClassVar[float] = 0.0

    def ticks(self, recording: Recording) -> Ticks:
        """Return the span from each sample to the next."""
        stream = recording.stream(self.stream)
        if stream.rate_hz is None:
            raise WearlabError(f"{recording.name}: resample {self.stream} in the clean stage.")
        return Ticks(stream.times, stream.times + 1 / stream.rate_hz)
