"""Scoring a study's predictions shard by shard, into what metrics.json holds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import isnan
from typing import Any, TypeAlias

import numpy as np

from wearlab.errors import WearlabError, require_among
from wearlab.evaluate.metrics import class_scores
from wearlab.evaluate.names import BASELINE
from wearlab.evaluate.numbers import Agreement
from wearlab.evaluate.paired import Difference, paired_difference
from wearlab.evaluate.scored import Metric, Predictions, Scored, join_scored
from wearlab.evaluate.sums import is_summed
from wearlab.parts import NUMERIC
from wearlab.spans import runs

Stages: TypeAlias = Mapping[str, Mapping[str, Any]]

_CALIBRATION_BINS = 10


def score_predictions(
    predictions: Predictions,
    metrics: Mapping[str, Metric],
    *,
    people: Sequence[str | int] | None = None,
    smoothed: bool = True,
) -> dict[str, Any]:
    """Score every step by person, and the last also by class, in one pass over the shards.

    Args:
        predictions: From cross-validation, a test set or a saved model.
        metrics: By name. The headline is the first for which the data has the truth.
        people: Those whose scores make the headline; by default everyone.
        smoothed: False sets the score before smoothing beside the headline, and compares that
            one with the simple rules.

    Returns:
        Plain data with the keys of metrics.json.
    """
    final = predictions.steps[-1].name
    focus = None if people is None else [str(person) for person in people]
    stages, by_class = _score_steps(predictions, metrics, focus or ())
    scores = stages[final]["focus_scores"]
    leading = next((name for name in metrics if not isnan(scores[name])), next(iter(metrics)))
    higher_is_better = metrics[leading].higher_is_better
    for step in predictions.steps:
        others = [step.over] if isinstance(step.over, str) else step.over
        over = _best(stages, others, leading, higher_is_better) or others[-1]
        difference = _difference(stages, step.name, over, leading)
        stages[step.name] |= step.details
        stages[step.name] |= {"stage": step.stage, "over": over, "difference": difference}
    unsmoothed = None if smoothed else _before_smoothing(stages, leading)
    compared = unsmoothed["step"] if unsmoothed else final
    return {
        "headline": {
            "metric": leading,
            "people": focus,
            "value": scores[leading],
            "baseline": stages[BASELINE]["focus_scores"][leading],
            "rule": _strongest_rule(stages, compared, leading, higher_is_better),
            "unsmoothed": unsmoothed,
        },
        "metrics": {
            name: {"title": metric.title, "higher_is_better": metric.higher_is_better}
            for name, metric in metrics.items()
        },
        "scores": stages[final]["scores"],
        "final": final,
        "stages": stages,
        **by_class,
        "unseen_people": predictions.unseen_people,
        "protocol": predictions.protocol.to_json(),
    }


def scores_by_person(stage: Mapping[str, Any], metric: str) -> dict[str, float]:
    """Return each person's score in one entry of `stages`."""
    return {person: scores[metric] for person, scores in stage["by_person"].items()}


def _score_steps(
    predictions: Predictions, metrics: Mapping[str, Metric], focus: Sequence[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return each step's scores by person, and the final step's by class."""
    people, final = predictions.people, predictions.steps[-1].name
    for person in focus:
        require_among(person, people, "The data has no person")
    names = [BASELINE, *(step.name for step in predictions.steps)]
    by_person = {name: ByPerson(metrics, people) for name in names}
    classes = predictions.target.classes
    _require_fitting_metrics(metrics, classes)
    by_class = ByClass(classes) if classes else Agreement(len(people))
    for shard in predictions.shards():
        for name, scores in by_person.items():
            scores.add(shard.steps[name], len(shard.recording_names))
        by_class.add(shard.steps[final])
    if not by_person[final].labelled:
        raise WearlabError("None of the held-out people has a label. Check split.folds.")
    numbers = [people.index(person) for person in focus] or None
    return {name: scores.summary(numbers) for name, scores in by_person.items()}, by_class.summary()


def _require_fitting_metrics(metrics: Mapping[str, Metric], classes: Sequence[str]) -> None:
    for name, metric in metrics.items():
        if type(metric).__module__.startswith("wearlab.") and NUMERIC.of(metric) == bool(classes):
            kind = "has classes" if classes else "is a number"
            raise WearlabError(f"The target {kind}, which the metric '{name}' cannot score.")


def _difference(stages: Stages, step: str, other: str, metric: str) -> Difference | None:
    own, others = (scores_by_person(stages[name], metric) for name in (step, other))
    return paired_difference(own, others)


def _strongest_rule(
    stages: Stages, step: str, metric: str, higher_is_better: bool
) -> dict[str, Any] | None:
    """Return the best simple rule's `name` and `value`, and the `difference` of `step` from it."""
    rules = [name for name, stage in stages.items() if stage.get("stage") == "rule"]
    if (name := _best(stages, rules, metric, higher_is_better)) is None:
        return None
    difference = _difference(stages, step, name, metric)
    return {"name": name, "value": stages[name]["focus_scores"][metric], "difference": difference}


def _best(stages: Stages, names: Sequence[str], metric: str, higher_is_better: bool) -> str | None:
    """Return the best of some steps; None if none of them has a score."""
    scores = {name: stages[name]["focus_scores"][metric] for name in names}
    scored = [name for name in names if not isnan(scores[name])]
    return (max if higher_is_better else min)(scored, key=scores.__getitem__, default=None)


def _before_smoothing(stages: Stages, metric: str) -> dict[str, Any] | None:
    """Return the `step` and `value` of the last step before the smoothers, if there are any."""
    *earlier, last = stages
    if stages[last]["stage"] != "smooth":
        return None
    step = next(name for name in reversed(earlier) if stages[name].get("stage") != "smooth")
    return {"step": step, "value": stages[step]["focus_scores"][metric]}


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
        """Count the predictions of a shard that has so many `pieces`."""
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
    """Where the final predictions err: by class, by pair of classes, and by probability."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._classes = classes
        self._confusion = np.zeros((len(classes), len(classes)), np.int64)
        self._squared_errors = np.zeros(len(classes))
        self._showing: list[set[int]] = [set() for _ in classes]
        self._bins = np.zeros((3, _CALIBRATION_BINS))

    def add(self, scored: Scored) -> None:
        """Count a shard's predictions."""
        predicted, observed = scored.probabilities[scored.labelled], scored.truth[scored.labelled]
        self._confusion += scored.confusion
        people, true = scored.rows.person[scored.labelled], observed.argmax(axis=1)
        for number, showing in enumerate(self._showing):
            showing.update(np.unique(people[true == number]).tolist())
        self._squared_errors += np.sum((predicted - observed) ** 2, axis=0, dtype=float)
        bins = np.minimum((predicted * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
        counted = (None, predicted.ravel(), observed.ravel())
        for sums, weights in zip(self._bins, counted, strict=True):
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
