"""Metrics of events: were the annotated steps found, and how closely?"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from wearlab.arrays import Bools, Floats, Ints, Positive
from wearlab.evaluate.scored import Scored
from wearlab.evaluate.sums import Summed
from wearlab.recording import TIME_TOLERANCE_S, Intervals

Edges = Literal["both", "start", "end"]
_COLUMNS = {"both": [0, 1], "start": [0], "end": [1]}
_WORDS = {"both": "both ends", "start": "starts", "end": "ends"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The `(start, end)` rows of one recording's events, each in order of time.

    Attributes:
        judged: Which found events lie where the recording is labelled, and so can be false.
    """

    true: Floats
    found: Floats
    judged: Bools

    @classmethod
    def of(cls, spans: Intervals, label: str, found: Floats) -> "Comparison":
        """Set events beside an annotator's spans, of which those with `label` are events."""
        true = np.column_stack([spans.starts, spans.ends])[spans.labels == label]
        middles = found.mean(axis=1)
        begun, ended = (np.sort(each).searchsorted(middles) for each in (spans.starts, spans.ends))
        return cls(true[true[:, 0].argsort()], found, begun > ended)

    def pairs(self, edges: Edges, within_s: float) -> list[tuple[int, int]]:
        """Return the positions of true and found events that agree; each is in one pair at most."""
        columns, limit_s = _COLUMNS[edges], within_s + TIME_TOLERANCE_S
        times, free, pairs = self.found[:, columns[0]], 0, []
        for position, event in enumerate(self.true[:, columns]):
            first, stop = times.searchsorted([event[0] - limit_s, event[0] + limit_s])
            for other in range(max(first, free), stop):
                if np.abs(self.found[other, columns] - event).max() <= limit_s:
                    pairs.append((position, other))
                    free = other + 1
                    break
        return pairs


def comparisons(scored: Scored, variable: str, label: str) -> Iterator[Comparison]:
    """Yield one for each recording and annotator.

    Annotations are those of the whole recording, so a step that cleaning removed counts as missed.
    """
    pieces, found, annotations = scored.recordings(), defaultdict(list), {}
    for span in scored.rows.pieces():
        piece, events = pieces[scored.rows.piece[span.start]], scored.events(span)
        found[piece.name].append(np.column_stack([events.starts, events.ends]))
        annotations[piece.name] = piece.annotations.get(variable, ())
    for name, events_by_piece in found.items():
        for own in annotations[name]:
            yield Comparison.of(own, label, np.concatenate(events_by_piece))


@dataclass(kw_only=True)
class EventScore(Summed):
    """F1, precision or recall of the decoded events; NaN where the data has no true ones.

    Attributes:
        variable: Which of the recordings' annotations holds the true events.
        label: Their label.
        of: The score.
        edges: Which ends of an event must be near the true ones.
        within_s: How near.
    """

    variable: str = "step"
    label: str = "step"
    of: Literal["f1", "precision", "recall"] = "f1"
    edges: Edges = "both"
    within_s: Positive = 0.1

    higher_is_better: ClassVar[bool] = True

    @property
    def title(self) -> str:
        """The metric's name in reports."""
        name = self.of.replace("f1", "F1")
        return f"event {name} ({_WORDS[self.edges]} within {self.within_s * 1000:g} ms)"

    def sums(self, scored: Scored) -> Ints:
        """Return how many events agree, are true, and were found."""
        return self._counts(comparisons(scored, self.variable, self.label))

    def from_sums(self, sums: Ints) -> float:
        """Return the score over all events together."""
        hits, true, found = sums.tolist()
        total = {"f1": (true + found) / 2, "precision": found, "recall": true}[self.of]
        return hits / max(total, 0.5) if true else np.nan

    def over(self, recordings: Iterable[Comparison]) -> float:
        """Return the score of events that are already set beside the true ones."""
        return self.from_sums(self._counts(recordings))

    def _counts(self, recordings: Iterable[Comparison]) -> Ints:
        counts = np.zeros(3, np.int64)
        for each in recordings:
            paired = [other for _, other in each.pairs(self.edges, self.within_s)]
            false = int(np.delete(each.judged, paired).sum())
            counts += len(paired), len(each.true), len(paired) + false
        return counts
