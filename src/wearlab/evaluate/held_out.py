"""The predictions of a cross-validation, each beside its truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.evaluate.names import BASELINE
from wearlab.evaluate.scored import (
    Evaluation,
    Evidence,
    Predictions,
    Scored,
    ShardPredictions,
    Step,
)
from wearlab.fit.ensemble import Ensemble
from wearlab.fit.study import Shard, Study
from wearlab.notes import Note
from wearlab.parts import PROTOCOL, Decoder
from wearlab.split.folds import Fold, Splitter, fold_numbers
from wearlab.table import Rows, Table, Target

_NOT_TRAINED = (
    "{fraction:.1%} of the scored ticks are of a class that their model was never trained on. "
    "If each session goes through the classes once, try split=later_sessions."
)


def held_out_predictions(
    study: Study,
    target: Target,
    splitter: Splitter,
    steps: Sequence[Step],
    decoder: Decoder,
    ensemble: Callable[[str], Ensemble],
) -> Predictions:
    """Return every step's predictions of the rows that some fold holds out.

    Args:
        study: Its shards have a table for each step.
        target: What the steps predict.
        splitter: Makes the folds that they were fitted under.
        steps: In the order of running.
        decoder: Turns predictions into events.
        ensemble: Loads a step's fitted models by name, for figures.
    """
    priors, unseen_people, protocol = _describe_folds(study, target, splitter)

    def predictions_of(shard: Shard) -> ShardPredictions:
        rows, truth, folds = _scored_rows(shard, target, splitter)
        numbers = fold_numbers(folds)
        held_out = np.any([fold.held_out for fold in folds if not fold.inner], axis=0)
        baseline = Scored(
            rows=shard.local(rows[held_out]),
            truth=truth[held_out],
            probabilities=priors[numbers[held_out]],
            classes=target.classes,
            people=study.people,
            decoder=decoder,
            recordings=cache(shard.data.pieces),
        )
        scored = {BASELINE: baseline} | {
            step.name: replace(baseline, probabilities=shard.table(step.name).values[held_out])
            for step in steps
        }

        def table(name: str) -> Table:
            own = shard.table(name)
            return replace(own, rows=shard.local(own.rows))

        evidence = Evidence(scored[steps[-1].name], table, ensemble)
        return ShardPredictions(scored, numbers[held_out], shard.recording_names, evidence)

    def shards() -> Iterator[ShardPredictions]:
        return map(predictions_of, study.shards())

    return Predictions(target, study.people, steps, unseen_people, shards, protocol)


def _describe_folds(
    study: Study, target: Target, splitter: Splitter
) -> tuple[Floats, bool, Evaluation]:
    """Return the mean label that each fold trains on, if none scores those people, and how."""

    def people_in(rows: Rows, which: Bools) -> Bools:
        return np.bincount(rows.person[which], minlength=len(study.people)) > 0

    sums: Any = 0.0
    counts: Any = 0
    scored: Any = 0.0
    trained_on: Any = False
    scored_on: Any = False
    for shard in study.shards():
        rows, truth, folds = _scored_rows(shard, target, splitter)
        truth, labelled = np.nan_to_num(truth), ~np.isnan(truth[:, 0])
        counts += np.array([(fold.training & labelled).sum() for fold in folds])
        sums += np.array([fold.training @ truth for fold in folds])
        scored += np.array([(fold.held_out & (not fold.inner)) @ truth for fold in folds])
        trained_on |= np.array([people_in(rows, fold.training) for fold in folds])
        scored_on |= np.array([people_in(rows, fold.held_out) for fold in folds])
    totals = sums.sum(axis=1) if target.classes else counts
    priors = target.as_outputs(sums / np.maximum(totals, 1e-30)[:, None])
    if target.classes and target.level != "tick":
        # Of a few rows, a fold trains on least of the class that it holds out, and so its own
        # proportions would score below chance.
        priors[:] = priors.mean(axis=0)
    unseen_people, notes = not (trained_on & scored_on).any(), []
    # Where people are held out, the page names such classes one by one.
    if target.classes and not unseen_people and (never := scored[sums == 0].sum()):
        fraction = float(never / scored.sum())
        notes.append(Note("class_not_trained", _NOT_TRAINED, severity="warning", fraction=fraction))
    protocol = Evaluation(
        PROTOCOL.of(splitter) or f"the folds of {type(splitter).__name__}",
        [str(number) for number in range(len(priors))],
        {"training_people": float(trained_on.sum(axis=1).mean())},
        notes,
    )
    return priors.astype(float), unseen_people, protocol


def _scored_rows(
    shard: Shard, target: Target, splitter: Splitter
) -> tuple[Rows, Floats, list[Fold]]:
    rows = shard.rows[shard.clip_sets.scored]
    return rows, shard.truth(target, shard.clip_sets.scored), shard.study.folds(splitter, rows)
