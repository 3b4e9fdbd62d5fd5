"""Which streams decide where a recording is unbroken."""

from wearlab.recording import Recording
from wearlab.sites import kind_of

_MOTION = ("acceleration", "gyroscope", "orientation")


def leaders(recording: Recording) -> list[str]:
    """Return the motion sensors that have samples; without any, all streams that have some.

    The others, such as a heart rate, come along with the pieces and never split one.
    """
    present = [name for name, stream in recording.streams.items() if len(stream)]
    return [name for name in present if kind_of(name) in _MOTION] or present
