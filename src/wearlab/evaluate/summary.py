"""Scores broken down by person and class, as plain data for metrics.json."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.evaluate.metrics import class_scores
from wearlab.evaluate.scored import Metric, Scored
from wearlab.split.folds import Fold

_CALIBRATION_BINS = 10


def scores_of(scored: Scored, metrics: Mapping[str, Metric], focus: Ints | None) -> dict[str, Any]:
    """Return every metric over everyone, over the people in `focus`, and for each person."""

    def over(part: Scored) -> dict[str, float]:
        if not part.labelled.any():
            return dict.fromkeys(metrics, np.nan)
        return {name: metric.score(part) for name, metric in metrics.items()}

    person, labelled = scored.rows.person, np.unique(scored.rows.person[scored.labelled])
    order = np.argsort(person, kind="stable")
    bounds = person[order].searchsorted(labelled[:, None] + [0, 1])
    overall = over(scored.where(np.isin(person, labelled)))
    return {
        "scores": overall,
        "focus_scores": overall if focus is None else over(scored.where(np.isin(person, focus))),
        "by_person": {
            scored.people[number]: over(scored.where(order[first:stop]))
            for number, (first, stop) in zip(labelled, bounds, strict=True)
        },
    }


def by_class(scored: Scored) -> dict[str, dict[str, float]]:
    """Return each class's number of ticks, precision, recall, F1 and unweighted Brier score."""
    errors = (scored.probabilities - scored.truth)[scored.labelled]
    columns = class_scores(scored.confusion) | {"brier": np.mean(errors**2, axis=0)}
    ticks = scored.confusion.sum(axis=1)
    return {
        name: {"ticks": int(ticks[c])} | {key: float(each[c]) for key, each in columns.items()}
        for c, name in enumerate(scored.classes)
    }


def calibration(scored: Scored) -> list[dict[str, float]]:
    """Return, for bins of predicted probability over all classes, how much came true."""
    predicted = scored.probabilities[scored.labelled].ravel()
    observed = scored.truth[scored.labelled].ravel()
    bins = np.minimum((predicted * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
    return [
        {
            "predicted": float(predicted[bins == number].mean()),
            "observed": float(observed[bins == number].mean()),
            "count": int((bins == number).sum()),
        }
        for number in np.unique(bins)
    ]


def prior_probabilities(truth: Floats, folds: Sequence[Fold]) -> Floats:
    """Return the baseline: for each held-out row, the class shares of its fold's training rows."""
    prior = np.full(truth.shape, np.nan)
    for fold in folds:
        prior[fold.held_out] = np.nanmean(truth[fold.training], axis=0)
    return prior
