"""Feeding a saved model a sensor's samples chunk by chunk, from your own program."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.live.reach import measure_reach
from wearlab.live.rolling import Rolling, Verdict
from wearlab.model.saved import Model
from wearlab.recording import Recording, Stream
from wearlab.table import Ticks

_DECODED_S = 5.0


@dataclass(frozen=True)
class Update:
    """What a chunk added: the answers of ticks, and the start of each event that has begun."""

    verdicts: list[Verdict]
    onsets: list[float]


class Streamer:
    """Gives the answers that the model gives for the whole recording, as soon as they are known.

    Attributes:
        reach: How far the model looks back and ahead.
    """

    def __init__(self, model: Model) -> None:
        self.reach, self._model = measure_reach(model), model
        self._rolling: Rolling | None = None
        self._samples = np.empty((0, 0))
        self._answers: Floats = np.empty((0, 2 + len(model.classes)))
        self._last_onset = -np.inf

    def push(
        self, times: ArrayLike, acceleration: ArrayLike, gyroscope: ArrayLike | None = None
    ) -> Update:
        """Add later samples: seconds, and rows of x, y and z in m/s^2 and rad/s."""
        sensors = [acceleration] if gyroscope is None else [acceleration, gyroscope]
        if not np.size(times):
            return Update([], [])
        if any(np.shape(each) != (np.size(times), 3) for each in sensors):
            raise WearlabError("Each sensor needs one row of x, y and z for each time.")
        chunk = np.column_stack([times, *sensors]).astype(float)
        earlier = self._samples if self._rolling else chunk[:0]
        if earlier.shape[1] != chunk.shape[1]:
            raise WearlabError("Give a gyroscope with every chunk, or with none.")
        if not (np.diff(np.concatenate([earlier[-1:, 0], chunk[:, 0]])) >= 0).all():
            raise WearlabError("The times must be numbers that never go back.")
        self._rolling = rolling = self._rolling or Rolling(self._model, self.reach, chunk[0, 0])
        needed = max(int(earlier[:, 0].searchsorted(rolling.anchor)) - 1, 0)
        self._samples = np.concatenate([earlier[needed:], chunk])
        signal = self._signal()
        verdicts = rolling.advance(signal) if rolling.is_due(signal) else []
        return Update(verdicts, self._onsets(verdicts))

    def _signal(self) -> Recording:
        times, values = self._samples[:, 0], self._samples[:, 1:]
        streams = {"acceleration": Stream(times, values[:, :3], unit="m/s^2")}
        if values.shape[1] > 3:
            streams["gyroscope"] = Stream(times, values[:, 3:], unit="rad/s")
        return Recording("stream", streams, float(times[0]), float(times[-1]))

    def _onsets(self, verdicts: list[Verdict]) -> list[float]:
        """Decode the last few seconds again, and return the starts that are new."""
        if not verdicts:
            return []
        oldest = verdicts[0].start - _DECODED_S
        rows = [(each.start, each.end, *each.probabilities) for each in verdicts]
        answers = np.vstack([self._answers[self._answers[:, 0] >= oldest], rows])
        self._answers, decoder = answers, self._model.pipeline.decoder
        events = decoder.decode(Ticks(*answers[:, :2].T), answers[:, 2:], self._model.classes)
        # What starts at the old end of these answers may be the rest of an earlier event.
        onsets = events.starts[events.starts > max(self._last_onset, oldest + _DECODED_S / 2)]
        self._last_onset = onsets.max(initial=self._last_onset)
        return onsets.tolist()
