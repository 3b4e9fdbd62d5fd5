"""Making a wrist sensor read the same on either hand."""

from dataclasses import dataclass, field, replace

import numpy as np

from wearlab.recording import Recording, Stream
from wearlab.store import Storable


@dataclass(kw_only=True)
class MirrorLeftHanded(Storable):
    """Negates some axes of a sensor that is worn on the left wrist.

    A hand mostly hangs below its elbow, above all while its owner moves. So gravity along the
    forearm has one sign on the right wrist and the other on the left, and ten seconds tell which.

    Attributes:
        forearm: The axis along the forearm, positive on a hanging right arm.
        mirrored: The axes that change sign with the wrist.
    """

    stream: str = "acceleration"
    forearm: str = "y"
    mirrored: list[str] = field(default_factory=lambda: ["x", "y"])

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording as a right-handed wearer would have made it."""
        stream = recording.stream(self.stream)
        if not self.is_left(stream):
            return [recording]
        signs = np.where(np.isin(stream.channels, self.mirrored), -1, 1)
        mirrored = replace(stream, values=stream.values * signs)
        return [recording.with_streams(**{self.stream: mirrored})]

    def is_left(self, stream: Stream) -> bool:
        """Tell the wrist from the samples, each weighted by how much the arm moves then."""
        motion = np.linalg.norm(np.diff(stream.values, axis=0), axis=1)
        return bool(np.nansum(motion * stream.select([self.forearm])[1:, 0]) < 0)
