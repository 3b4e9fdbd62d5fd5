"""Whether something other than the sensors predicts an outcome, and the score within its strata."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.evaluate.metrics import BalancedAccuracy
from wearlab.evaluate.numbers import Mae
from wearlab.evaluate.resampling import p_value, shuffled_scores
from wearlab.evaluate.scored import Metric, Scored
from wearlab.fit.ensemble import mean_predictions
from wearlab.learn.kernel import KernelRidge
from wearlab.notes import Note
from wearlab.table import Table

Column = Sequence[float | str | None]  # a value for each scored row

_NEARLY = 0.5  # of the model's lead over the baseline
_PERMUTATIONS, _SIGNIFICANCE = 999, 0.01
_FOLDS, _TRAINING_ROWS = 10, 300
_MOST_LEVELS, _MOST_STRATA = 50, 8
_FEWEST_IN_A_STRATUM = 4  # people


def try_rivals(
    scored: Scored, baseline: Scored, folds: Ints, columns: Mapping[str, Column]
) -> tuple[dict[str, Any], list[Note]]:
    """Predict the outcome from each column alone, and from all together.

    A column is a `confounder` if it beats chance (p <= 0.01), and has at least half of the model's
    lead over the baseline. The measure is balanced accuracy, or for a number the MAE.

    Args:
        scored: The model's predictions, all labelled.
        baseline: The baseline's.
        folds: The fold of each row. One alone, such as a test set, is divided for the rivals.
        columns: By name.

    Returns:
        `rivals` for metrics.json, and a warning for each confounder.
    """
    metric: Metric = BalancedAccuracy() if scored.classes else Mae()
    score, least = metric.score(scored), metric.score(baseline)
    sign = 1 if metric.higher_is_better else -1
    folds = folds if len(np.unique(folds)) > 1 else _dealt(scored)
    encoded = {name: _encoded(column) for name, column in columns.items()}
    usable = {n: each for n, each in encoded.items() if each.size and len(np.unique(folds)) > 1}
    tried: dict[str, dict[str, Any]] = {}
    for name, values in usable.items():
        own = metric.score(rival := _cross_validated(scored, values, folds))
        is_near = sign * (own - least) >= _NEARLY * max(sign * (score - least), 0)
        is_confounder = is_near and (
            p_value(own, shuffled_scores(rival, metric, _PERMUTATIONS), metric) <= _SIGNIFICANCE
        )
        strata = _within_strata(scored, columns[name], metric) if is_confounder else {}
        tried[name] = {"score": own, "confounder": is_confounder, "strata": strata}
    together = None
    if len(usable) > 1:
        together = metric.score(_cross_validated(scored, np.hstack([*usable.values()]), folds))
    tried = dict(sorted(tried.items(), key=lambda each: -sign * each[1]["score"]))
    rivals = {"metric": metric.title, "model": score, "baseline": least, "together": together}
    rivals |= {"columns": tried, "untried": [name for name in columns if name not in tried]}
    return rivals, [_warning(name, rivals) for name, own in tried.items() if own["confounder"]]


def _is_text(column: Column) -> bool:
    return any(isinstance(value, str) for value in column)


def _encoded(column: Column) -> Floats:
    """Return a column of numbers, or one for each text that recurs; none if nothing varies."""
    if len({value for value in column if value is not None}) < 2:
        return np.empty((len(column), 0))
    if not _is_text(column):
        return np.array(column, float)[:, None]
    levels = [level for level, count in Counter(column).most_common(_MOST_LEVELS) if count > 1]
    return np.array([[value == level for level in levels] for value in column], float)


def _dealt(scored: Scored) -> Ints:
    """Return folds of whole people, dealt in the order of their outcomes."""
    _, firsts, people = np.unique(scored.rows.person, return_index=True, return_inverse=True)
    outcomes = scored.truth.argmax(axis=1) if scored.classes else scored.truth[:, 0]
    return np.argsort(np.argsort(outcomes[firsts], kind="stable"))[people] % _FOLDS


def _cross_validated(scored: Scored, values: Floats, folds: Ints) -> Scored:
    table = Table(values.astype(np.float32), ("",) * values.shape[1], scored.rows)
    targets = scored.truth if scored.classes else scored.truth[:, 0]
    predicted, rng = np.empty_like(scored.probabilities), np.random.default_rng(0)
    for held_out in (folds == fold for fold in np.unique(folds)):
        training = rng.permutation(np.flatnonzero(~held_out))[:_TRAINING_ROWS]
        model = KernelRidge().fit(table[training], targets[training])
        predicted[held_out] = mean_predictions([model], table[held_out], len(scored.classes))
    return replace(scored, probabilities=predicted)


def _strata(column: Column) -> dict[str, Bools]:
    """Return the rows of each common value; of many different numbers, the two halves."""
    counts = Counter(value for value in column if value is not None)
    if _is_text(column) or len(counts) <= _MOST_STRATA // 2:
        return {
            level if isinstance(level, str) else f"{level:g}": np.array(
                [v == level for v in column]
            )
            for level, _ in counts.most_common(_MOST_STRATA)
        }
    median = np.nanmedian(values := np.array(column, float))
    return {f"up to {median:.4g}": values <= median, f"over {median:.4g}": values > median}


def _within_strata(scored: Scored, column: Column, metric: Metric) -> dict[str, dict[str, Any]]:
    """Return each stratum's `people`, and if its outcomes allow it a `score` and a `baseline`."""
    strata = {}
    for name, rows in _strata(column).items():
        own, score, baseline = scored.where(rows), None, None
        people, outcomes = len(np.unique(own.rows.person)), len(np.unique(own.truth, axis=0))
        if people >= _FEWEST_IN_A_STRATUM and outcomes > 1:
            score = metric.score(own)
            baseline = 1 / outcomes if own.classes else np.abs(own.truth - own.truth.mean()).mean()
        strata[name] = {"people": people, "score": score, "baseline": baseline and float(baseline)}
    return strata


def _warning(name: str, rivals: Mapping[str, Any]) -> Note:
    own = rivals["columns"][name]
    strata = [
        f"{stratum}: {each['score']:.3g} against a baseline of {each['baseline']:.3g}"
        if each["score"] is not None
        else f"{stratum}: no score, with one outcome or too few people"
        for stratum, each in own["strata"].items()
    ]
    return Note(
        "confounder",
        "Warning: {name} may confound the result. Its {metric} alone is {score:.3g}, the "
        "model's {model:.3g}, and the baseline's {baseline:.3g}. The model within its strata: "
        "{strata}.",
        severity="warning",
        name=name,
        score=own["score"],
        strata="; ".join(strata),
        **{key: rivals[key] for key in ("metric", "model", "baseline")},
    )
