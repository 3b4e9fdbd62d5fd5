"""Predicting a recording that is still growing, by running the pipeline again on its end."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.live.batched import Tail
from wearlab.live.reach import Reach, measure_reach
from wearlab.model.saved import Model
from wearlab.pipeline.driver import Prediction, predict_pieces
from wearlab.recording import TIME_TOLERANCE_S, Recording, Stream
from wearlab.sites import BODY_KINDS, kind_of
from wearlab.table import Ticks

_MIN_PAUSE_S = 0.05  # between two runs of the model, however short its ticks
_RETRY_S = 1.0
_MAX_KEPT_S = 120.0
_DECODED_S = 5.0
_GAP_S = 5.0  # or two ticks, if they are longer


@dataclass(frozen=True)
class Verdict:
    """One tick's class probabilities."""

    start: float
    end: float
    probabilities: list[float]


class RollingPredictor:
    """Predicts each tick once, by running the whole pipeline on the end of the recording.

    The tail always begins where a tick or a piece began, so it has the ticks of the whole.

    Attributes:
        anchor: No sample before this time is needed any more.
        tail: What the model was last asked about.
    """

    def __init__(self, model: Model, reach: Reach, start: float) -> None:
        self.anchor, self.tail = start, Tail()
        self._model, self._reach = model, reach
        self._predicted = self._due = -np.inf
        self._gap_s = max(_GAP_S, 2 * reach.step_s)

    def is_due(self, signal: Recording) -> bool:
        """Tell cheaply whether `advance` could have a new prediction."""
        return signal.end - self._reach.ahead_s >= self._due - TIME_TOLERANCE_S

    def advance(self, signal: Recording, *, final: bool = False) -> list[Verdict]:
        """Return the new predictions that no later sample can change.

        Args:
            signal: At least the samples since `anchor`. None before its `end` is yet to come.
            final: The recording is over, so nothing is waited for.
        """
        self.clean(signal)
        return self.settle(signal, self.predict_alone(), final=final)

    def clean(self, signal: Recording) -> None:
        """Make `tail` what the model is to predict now."""
        tail = replace(signal.between(self.anchor, np.inf), end=signal.end)
        # These two stand if the model refuses the signal or finds no tick in it.
        self.anchor, self._due = max(self.anchor, signal.end - _MAX_KEPT_S), signal.end + _RETRY_S
        # A motion sensor that has stopped is lacking, so a model that needs it refuses the rest.
        running = {n: s for n, s in tail.streams.items() if s or kind_of(n) not in BODY_KINDS}
        tail = replace(tail, streams=running or tail.streams)
        runs = split_at_gaps(tail, self._gap_s)
        self.tail.pieces = [piece for run in runs for piece in self._model.pipeline.pieces(run)]

    def predict_alone(self) -> list[Prediction]:
        """Return the model's predictions for all of `tail`."""
        self.tail.earlier = None
        return predict_pieces(self._model.pipeline, self._model.ensembles, self.tail.pieces)

    def settle(
        self, signal: Recording, predictions: list[Prediction], *, final: bool
    ) -> list[Verdict]:
        """Return what is new and lasting in the predictions for `tail`."""
        reach, pieces = self._reach, self.tail.pieces
        # A cleaned piece ends with its last sample, which may lie before the signal's end.
        newest = max((each.times[-1] for each in signal.streams.values() if each), default=np.inf)
        reached = signal.end if signal.end - newest > self._gap_s else min(signal.end, newest)
        horizon = np.inf if final else reached - reach.ahead_s + TIME_TOLERANCE_S
        verdicts = [each for prediction in predictions for each in self._fresh(prediction, horizon)]
        if verdicts:
            self._predicted = self.tail.settled = verdicts[-1].end
            starts = np.concatenate([prediction.ticks.starts for prediction in predictions])
            needed = verdicts[-1].start + min(reach.step_s - reach.behind_s, 0) + TIME_TOLERANCE_S
            self.anchor = float(starts[starts <= needed].max(initial=self.anchor))
        settled = [piece.start for piece in pieces if piece.start <= horizon]
        self.anchor = max([self.anchor, *settled])
        self._due = max(self._predicted + reach.step_s, horizon + _MIN_PAUSE_S)
        return verdicts

    def _fresh(self, prediction: Prediction, horizon: float) -> list[Verdict]:
        ticks = prediction.ticks
        after = self._predicted + self._reach.step_s / 2 + TIME_TOLERANCE_S
        new = (ticks.ends > after) & (ticks.ends <= horizon)
        columns = (ticks.starts[new], ticks.ends[new], prediction.probabilities[new])
        return [Verdict(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def split_at_gaps(signal: Recording, gap_s: float = _GAP_S) -> Iterator[Recording]:
    """Yield the spans between those in which no sensor has a sample for `gap_s`; no lone sample.

    From a few samples, cleaning cannot tell a gap from a slow sensor, and would fill it in.
    """
    times = np.unique(np.concatenate([stream.times for stream in signal.streams.values()]))
    for run in np.split(times, np.flatnonzero(np.diff(times) > gap_s) + 1):
        if len(run) > 1:
            start = signal.start if run[0] - signal.start <= gap_s else float(run[0])
            is_last = signal.end - run[-1] <= gap_s
            end = signal.end if is_last else float(2 * run[-1] - run[-2])
            yield replace(signal.between(start, np.inf if is_last else end), end=end)


@dataclass(frozen=True)
class Update:
    """What a chunk added: the predictions of ticks, and the start of each event that has begun."""

    verdicts: list[Verdict]
    onsets: list[float]


class Streamer:
    """Gives the same predictions as for the whole recording, as soon as they are known.

    Args:
        model: From `wearlab.load`.

    Attributes:
        reach: How far the model looks back and ahead.
    """

    def __init__(self, model: Model) -> None:
        self.reach, self._model = measure_reach(model), model
        self._rolling: RollingPredictor | None = None
        self._samples = np.empty((0, 0))
        self._rows: Floats = np.empty((0, 2 + len(model.classes)))
        self._last_onset = -np.inf

    def push(
        self, times: ArrayLike, acceleration: ArrayLike, gyroscope: ArrayLike | None = None
    ) -> Update:
        """Add later samples, and return the new `verdicts` and `onsets`.

        Args:
            times: In seconds; they never go back.
            acceleration: A row of x, y and z for each time, in m/s^2.
            gyroscope: The same in rad/s, with every chunk or with none.
        """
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
        self._rolling = rolling = self._rolling or RollingPredictor(
            self._model, self.reach, chunk[0, 0]
        )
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
        predictions = np.vstack([self._rows[self._rows[:, 0] >= oldest], rows])
        self._rows, decoder = predictions, self._model.pipeline.decoder
        events = decoder.decode(
            Ticks(*predictions[:, :2].T), predictions[:, 2:], self._model.classes
        )
        # What starts at the old end of these predictions may be the rest of an earlier event.
        onsets = events.starts[events.starts > max(self._last_onset, oldest + _DECODED_S / 2)]
        self._last_onset = onsets.max(initial=self._last_onset)
        return onsets.tolist()
