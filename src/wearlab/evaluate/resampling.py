"""How sure the score of an outcome is: bootstrap intervals over people, and permutation tests."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.evaluate.scored import Metric, Scored
from wearlab.fit.ensemble import mean_predictions
from wearlab.fit.sample import Examples
from wearlab.progress import track
from wearlab.split.folds import Fold

_RESAMPLES = 1000


def bootstrap_intervals(scored: Scored, metrics: Mapping[str, Metric]) -> dict[str, list[float]]:
    """Return each metric's 95 % percentile interval, from drawing people with replacement.

    Efron and Tibshirani (1993), "An Introduction to the Bootstrap". The models are not refitted.
    """
    rng, people = np.random.default_rng(0), _rows_by_person(scored.rows.person)
    scores = np.empty((len(metrics), _RESAMPLES))
    for number, drawn in enumerate(rng.integers(len(people), size=(_RESAMPLES, len(people)))):
        own = scored.where(np.concatenate([people[person] for person in drawn]))
        scores[:, number] = [metric.score(own) for metric in metrics.values()]
    known = {name: own[~np.isnan(own)] for name, own in zip(metrics, scores, strict=True)}
    return {n: np.quantile(own, [0.025, 0.975]).tolist() for n, own in known.items() if len(own)}


def shuffled_scores(scored: Scored, metric: Metric, count: int) -> Floats:
    """Return the scores of the same predictions when they are dealt to other people."""
    orders = _permutations(scored.rows.person, count)
    shuffled = (replace(scored, probabilities=scored.probabilities[order]) for order in orders)
    return np.array([metric.score(each) for each in shuffled])


def refitted_scores(
    scored: Scored,
    metric: Metric,
    count: int,
    learner: Any,
    examples: Examples,
    folds: Sequence[Fold],
) -> Floats:
    """Return the scores of whole cross-validations in which people have each other's features.

    Ojala and Garriga (2010), "Permutation tests for studying classifier performance", Journal of
    Machine Learning Research 11. The outcomes stay in place, and so the folds stay stratified.

    Args:
        scored: The real predictions, for their classes and people.
        metric: What to score by.
        count: How many permutations.
        learner: Unfitted.
        examples: All rows of the study.
        folds: Their folds.
    """
    table, scores = examples.table, []
    folds = [fold for fold in folds if not fold.inner and fold.held_out.any()]
    held_out = np.concatenate([np.flatnonzero(fold.held_out) for fold in folds])
    scored = replace(scored, rows=table.rows[held_out], truth=examples.targets[held_out])
    for order in track(_permutations(table.rows.person, count), "permutation test", count):
        permuted = replace(examples, table=replace(table, values=table.values[order]))
        models = ([permuted.fit(learner, fold.training)] for fold in folds)
        predicted = [
            mean_predictions(model, permuted.table[fold.held_out], examples.classes)
            for model, fold in zip(models, folds, strict=True)
        ]
        scores.append(metric.score(replace(scored, probabilities=np.concatenate(predicted))))
    return np.array(scores)


def p_value(score: float, by_chance: Floats, metric: Metric) -> float:
    """Return how often chance scores as well, counting the real score (Phipson and Smyth 2010)."""
    leads = (score - by_chance) * (1 if metric.higher_is_better else -1)
    return (1 + int(np.sum(~(leads > 1e-9 * abs(score))))) / (1 + len(by_chance))


def _rows_by_person(people: Ints) -> list[Ints]:
    order = np.argsort(people, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(people[order])) + 1)


def _permutations(people: Ints, count: int) -> Iterator[Ints]:
    """Yield orders of rows that swap people who have equally many, and shuffle each one's own."""
    rng, alike = np.random.default_rng(0), defaultdict(list)
    for rows in _rows_by_person(people):
        alike[len(rows)].append(rows)
    groups = [np.array(own) for own in alike.values()]
    for _ in range(count):
        order = np.empty(len(people), int)
        for rows in groups:
            order[rows] = rng.permuted(rng.permutation(rows), axis=1)
        yield order
