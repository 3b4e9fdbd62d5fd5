"""Splitting a recording where its sensors paused, without looking ahead."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Positive
from wearlab.clean.leaders import leaders
from wearlab.recording import Recording
from wearlab.spans import Spans, shared_spans
from wearlab.store import Storable

_LAST_STEPS = 15


@dataclass(kw_only=True)
class SplitAtGaps(Storable):
    """Cuts wherever a motion sensor has no complete sample for longer than `max_gap_s`.

    No sample or time is changed, so a piece begins the same however the recording goes on. That
    suits models that answer live. The streams must be in order of time.
    """

    max_gap_s: Positive = 0.5

    @property
    def reach_s(self) -> float:
        """How far from a moment the samples lie that its result depends on."""
        return self.max_gap_s + 60

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the spans in which every motion sensor has samples."""
        streams = [recording.streams[name] for name in leaders(recording)]
        spans = [(recording.start, np.inf)] if streams else []
        for stream in streams:
            own = self._spans(stream.times[np.isfinite(stream.values).all(axis=1)], recording.start)
            spans = shared_spans(spans, own)
        if len(spans) > 1:
            recording = recording.noting(
                f"Gaps of over {self.max_gap_s:g} s split it into {len(spans)} pieces."
            )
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
