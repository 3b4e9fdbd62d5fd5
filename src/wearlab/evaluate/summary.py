"""Scores by person and by class, added up shard by shard, as plain data for metrics.json."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wearlab.evaluate.joined import join_scored
from wearlab.evaluate.metrics import class_scores
from wearlab.evaluate.scored import Metric, Scored
from wearlab.evaluate.sums import is_summed
from wearlab.spans import runs

_CALIBRATION_BINS = 10


class ByPerson:
    """One step's scores. Its rows are kept only if a metric has no sums."""

    def __init__(self, metrics: Mapping[str, Metric], people: Sequence[str]) -> None:
        self._metrics, self._people = metrics, people
        self._summed = {name: each for name, each in metrics.items() if is_summed(each)}
        self._sums: dict[str, dict[int, Any]] = {name: {} for name in self._summed}
        self._kept: list[Scored] = []
        self._pieces: list[int] = []
        self.labelled: set[int] = set()

    def add(self, scored: Scored, pieces: int) -> None:
        """Count the answers of a shard that has so many `pieces`."""
        for person, own in _each_person(scored):
            if own.labelled.any():
                self.labelled.add(person)
            for name, metric in self._summed.items():
                self._sums[name][person] = self._sums[name].get(person, 0) + metric.sums(own)
        if len(self._summed) < len(self._metrics):
            self._kept.append(scored)
            self._pieces.append(pieces)

    def summary(self, focus: Collection[int] | None) -> dict[str, Any]:
        """Return every metric over everyone, over the people in `focus`, and for each person."""
        kept = join_scored(self._kept, self._pieces) if self._kept else None
        overall = self._over(self.labelled, kept)
        return {
            "scores": overall,
            "focus_scores": overall if focus is None else self._over(focus, kept),
            "by_person": {self._people[n]: self._over([n], kept) for n in sorted(self.labelled)},
        }

    def _over(self, people: Collection[int], kept: Scored | None) -> dict[str, float]:
        scores = dict.fromkeys(self._metrics, np.nan)
        if not (people := sorted(self.labelled.intersection(people))):
            return scores
        own = kept.where(np.isin(kept.rows.person, people)) if kept else None
        for name, metric in self._metrics.items():
            if name in self._summed:
                sums = sum(self._sums[name][person] for person in people)
                scores[name] = self._summed[name].from_sums(sums)
            elif own:
                scores[name] = metric.score(own)
        return scores


class ByClass:
    """Where the final answers err: by class, by pair of classes, and by probability."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._classes = classes
        self._confusion = np.zeros((len(classes), len(classes)), np.int64)
        self._squared_errors = np.zeros(len(classes))
        self._showing: list[set[int]] = [set() for _ in classes]
        self._bins = np.zeros((3, _CALIBRATION_BINS))

    def add(self, scored: Scored) -> None:
        """Count a shard's answers."""
        predicted, observed = scored.probabilities[scored.labelled], scored.truth[scored.labelled]
        self._confusion += scored.confusion
        people, true = scored.rows.person[scored.labelled], observed.argmax(axis=1)
        for number, showing in enumerate(self._showing):
            showing.update(np.unique(people[true == number]).tolist())
        self._squared_errors += np.sum((predicted - observed) ** 2, axis=0, dtype=float)
        bins = np.minimum((predicted * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
        for sums, weights in zip(
            self._bins, (None, predicted.ravel(), observed.ravel()), strict=True
        ):
            sums += np.bincount(bins.ravel(), weights, _CALIBRATION_BINS)

    def summary(self) -> dict[str, Any]:
        """Return `classes`, `confusion`, and for bins of probability how much came true."""
        ticks = self._confusion.sum(axis=1)
        columns = class_scores(self._confusion) | {"brier": self._squared_errors / ticks.sum()}
        return {
            "classes": {
                name: {"ticks": int(ticks[c]), "people": len(self._showing[c])}
                | {k: float(each[c]) for k, each in columns.items()}
                for c, name in enumerate(self._classes)
            },
            "confusion": self._confusion.tolist(),
            "calibration": [
                {"predicted": predicted / count, "observed": observed / count, "count": int(count)}
                for count, predicted, observed in self._bins.T.tolist()
                if count
            ],
        }


def _each_person(scored: Scored) -> Iterator[tuple[int, Scored]]:
    order = np.argsort(scored.rows.person, kind="stable")
    people = scored.rows.person[order]
    for run in runs(np.diff(people) != 0, len(people)):
        yield int(people[run.start]), scored.where(order[run])
