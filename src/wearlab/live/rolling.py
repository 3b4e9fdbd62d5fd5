"""Applying a saved model to a recording that is still growing."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.live.reach import Reach
from wearlab.model.saved import Model
from wearlab.pipeline.batched import Tail
from wearlab.pipeline.driver import Prediction, predict_pieces
from wearlab.recording import TIME_TOLERANCE_S, Recording

_LEAST_PAUSE_S = 0.05  # between two runs of the model, however short its ticks
_RETRY_S = 1.0
_MOST_KEPT_S = 120.0


@dataclass(frozen=True)
class Verdict:
    """One tick's class probabilities."""

    start: float
    end: float
    probabilities: list[float]


class Rolling:
    """Answers each tick once, by running the whole pipeline on the end of the recording.

    The excerpt always begins where a tick or a piece began, so it has the ticks of the whole.

    Attributes:
        anchor: No sample before this time is needed any more.
        excerpt: What the model was last asked about.
    """

    def __init__(self, model: Model, reach: Reach, start: float) -> None:
        self.anchor, self.excerpt = start, Tail()
        self._model, self._reach = model, reach
        self._answered = self._due = -np.inf

    def is_due(self, signal: Recording) -> bool:
        """Tell cheaply whether `advance` could have a new answer."""
        return signal.end - self._reach.ahead_s >= self._due - TIME_TOLERANCE_S

    def advance(self, signal: Recording, *, final: bool = False) -> list[Verdict]:
        """Return the new answers that no later sample can change.

        Args:
            signal: At least the samples since `anchor`. None before its `end` is yet to come.
            final: The recording is over, so nothing is waited for.
        """
        self.clean(signal)
        return self.settle(signal, self.answer_alone(), final=final)

    def clean(self, signal: Recording) -> None:
        """Make `excerpt` what the model is to answer now."""
        excerpt = replace(signal.between(self.anchor, np.inf), end=signal.end)
        # These two stand if the model refuses the signal or finds no tick in it.
        self.anchor, self._due = max(self.anchor, signal.end - _MOST_KEPT_S), signal.end + _RETRY_S
        self.excerpt.pieces = self._model.pipeline.pieces(excerpt)

    def answer_alone(self) -> list[Prediction]:
        """Return the model's answers for all of `excerpt`."""
        self.excerpt.earlier = None
        return predict_pieces(self._model.pipeline, self._model.ensembles, self.excerpt.pieces)

    def settle(self, signal: Recording, answers: list[Prediction], *, final: bool) -> list[Verdict]:
        """Return what is new and lasting in the answers for `excerpt`."""
        reach, pieces = self._reach, self.excerpt.pieces
        # A cleaned piece ends with its last sample, which may lie before the signal's end.
        newest = max((each.times[-1] for each in signal.streams.values() if each), default=np.inf)
        horizon = np.inf if final else min(signal.end, newest) - reach.ahead_s + TIME_TOLERANCE_S
        verdicts = [each for answer in answers for each in self._fresh(answer, horizon)]
        if verdicts:
            self._answered = self.excerpt.settled = verdicts[-1].end
            starts = np.concatenate([answer.ticks.starts for answer in answers])
            needed = verdicts[-1].start + min(reach.step_s - reach.behind_s, 0) + TIME_TOLERANCE_S
            self.anchor = float(starts[starts <= needed].max(initial=self.anchor))
        settled = [piece.start for piece in pieces if piece.start <= horizon]
        self.anchor = max([self.anchor, *settled])
        self._due = max(self._answered + reach.step_s, horizon + _LEAST_PAUSE_S)
        return verdicts

    def _fresh(self, answer: Prediction, horizon: float) -> list[Verdict]:
        ticks = answer.ticks
        after = self._answered + self._reach.step_s / 2 + TIME_TOLERANCE_S
        new = (ticks.ends > after) & (ticks.ends <= horizon)
        columns = (ticks.starts[new], ticks.ends[new], answer.probabilities[new])
        return [Verdict(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]
