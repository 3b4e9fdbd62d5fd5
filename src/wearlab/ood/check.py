"""Looking at a recording as it passes, to say whether it is unfamiliar to the model."""

from dataclasses import dataclass, field

from wearlab.ood.descriptors import Glimpses, spread
from wearlab.ood.diagnosis import Seen, doubts
from wearlab.ood.reference import MOST_EXAMPLES, Familiar
from wearlab.pipeline.sensors import rate_of
from wearlab.recording import Recording
from wearlab.sites import site_of, stream_name

_WINDOWS_A_PART = 60
_EVERY_S = 120.0  # but a long part gives a window this often


def glimpses_of(recording: Recording, name: str, most: int) -> Glimpses | None:
    """Return windows of the accelerometer of that name, with the gyroscope beside it."""
    gyroscope = recording.streams.get(stream_name(site_of(name), "gyroscope"))
    stream = recording.streams.get(name)
    return Glimpses.of(stream, gyroscope, most) if stream else None


@dataclass
class Watch:
    """Takes the parts of one recording in the model's names, and keeps a few windows of each.

    Attributes:
        familiar: None for a model that has no summary, to which nothing is unfamiliar.
        memory: Judge only the last so many windows, as a live feed wants.
    """

    familiar: Familiar | None
    memory: int | None = None
    _seen: dict[str, Glimpses] = field(default_factory=dict)
    _sensors: dict[str, tuple[float, bool]] = field(default_factory=dict)

    def add(self, part: Recording) -> None:
        """Look at the next part."""
        most = max(_WINDOWS_A_PART, min(round((part.end - part.start) / _EVERY_S), MOST_EXAMPLES))
        for name in self.familiar.sites if self.familiar else ():
            if stream := part.streams.get(name):
                self._sensors[name] = rate_of(stream), stream.gravity is not False
            if new := glimpses_of(part, name, most):
                seen = Glimpses.joined([self._seen[name], new]) if name in self._seen else new
                self._seen[name] = seen[-self.memory :] if self.memory else seen

    def notes(self) -> list[str]:
        """Return a sentence for each site that is unlike the training data."""
        sites = {}
        for name, sensor in self._sensors.items():
            seen = self._seen.get(name)
            sites[name] = Seen(seen and seen[spread(len(seen), MOST_EXAMPLES)], *sensor)
        return doubts(self.familiar, sites) if self.familiar else []
