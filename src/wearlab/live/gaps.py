"""Where the sensors of a growing recording gave no samples, and how much is missing in all."""

from collections import defaultdict

import numpy as np

from wearlab.recording import Recording
from wearlab.spans import Spans, lasting

_MAX_STEP_S = 0.5  # as the cleaning steps have it
_SENSORS = ("acceleration", "orientation")
_KEPT_GAPS = 10


class Gaps:
    """The gaps of the motion sensors, including one that lasts until now.

    Attributes:
        end: The time up to which there should be samples.
    """

    def __init__(self) -> None:
        self.end = 0.0
        self._newest: dict[str, float] = {}
        self._closed_s: dict[str, float] = defaultdict(float)
        self._closed: dict[str, Spans] = defaultdict(list)

    def add(self, samples: Recording) -> None:
        """Take note of later samples."""
        for name in samples.streams.keys() & _SENSORS:
            self.end = samples.end
            times = np.append(self._newest.get(name, samples.start), samples.streams[name].times)
            before = np.flatnonzero(np.diff(times) > _MAX_STEP_S)
            gaps = list(zip(times[before].tolist(), times[before + 1].tolist(), strict=True))
            self._newest[name] = float(times[-1])
            self._closed_s[name] += lasting(gaps)
            self._closed[name] = [*self._closed[name], *gaps][-_KEPT_GAPS:]

    def missing_s(self) -> dict[str, float]:
        """Return how many seconds each sensor lacks, of those that lack any."""
        totals = {name: self._closed_s[name] + lasting(self._open(name)) for name in _SENSORS}
        return {name: round(total, 1) for name, total in totals.items() if total}

    def latest(self) -> Spans:
        """Return the last few gaps of the sensor that lacks most."""
        if not (missing_s := self.missing_s()):
            return []
        name = max(missing_s, key=missing_s.__getitem__)
        return [*self._closed[name], *self._open(name)]

    def _open(self, name: str) -> Spans:
        """Return the gap that lasts until `end`; before any sample has come, all is one."""
        newest = self._newest.get(name, self.end if self._newest else 0.0)
        return [(newest, self.end)] if self.end - newest > _MAX_STEP_S else []
