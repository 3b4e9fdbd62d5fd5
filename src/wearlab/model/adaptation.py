"""Adapting a saved model: a correction for a new person goes between its learners and smoothers."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.evaluate.scored import ShardPredictions
from wearlab.features.bare import BareMovement
from wearlab.features.feature_set import FeatureSet
from wearlab.features.raw import RawWindows
from wearlab.fit.ensemble import Ensemble, join_inputs, learner_of
from wearlab.fit.sample import balanced_ticks
from wearlab.label.ticks import Windows
from wearlab.learn.correction import MAX_EXAMPLES, LocalCorrection
from wearlab.model.saved import Model
from wearlab.pipeline.driver import Pipeline
from wearlab.smooth.events import Runs
from wearlab.smooth.temporal import Hmm
from wearlab.table import Rows, Table

_STEP, _FEATURES = "personal", "movement"


def require_adaptable(pipeline: Pipeline) -> None:
    """Refuse a model that predicts anything but a class for each window."""
    if not pipeline.classes:
        reason = "it predicts a number"
    elif pipeline.level != "tick":
        reason = f"it gives one prediction for each {pipeline.level}"
    elif not isinstance(pipeline.decoder, Runs):
        reason = "it finds events, such as steps"
    elif not isinstance(pipeline.ticker, Windows):
        reason = "its ticks are not windows of time"
    else:
        return
    raise WearlabError(
        f"This model cannot be adapted, since {reason}. Only models that give each window a class "
        "can be. Add the recordings to its study, and train again."
    )


def with_comparable_features(pipeline: Pipeline) -> Pipeline:
    """Give a network's pipeline measures of movement, since raw windows say little of likeness."""
    if _comparable_features(pipeline):
        return pipeline
    raw = next(iter(pipeline.features.values()))
    windows = next(each for each in raw.extractors.values() if isinstance(each, RawWindows))
    movement = replace(raw, extractors={_FEATURES: BareMovement(windows=windows)})
    return replace(pipeline, features=pipeline.features | {_unused(_FEATURES, pipeline): movement})


def correction_inputs(model: Model) -> list[str]:
    """Return the last step before the smoothers, and then the feature sets to compare ticks by."""
    steps = model.pipeline.steps
    alike = [[name] for name in steps if model.ensembles[name].classes == model.classes]
    name = next(reversed(steps))
    while steps[name] in alike:
        (name,) = steps[name]
    return [name, *_comparable_features(model.pipeline)]


def labelled_examples(
    shards: Iterable[ShardPredictions], inputs: list[str]
) -> tuple[Table, Floats]:
    """Return the inputs and labels of at most `MAX_EXAMPLES` ticks, equally many of each class."""
    kept: list[tuple[Table, Floats]] = []
    rng = np.random.default_rng(0)
    for shard in shards:
        scored = shard.evidence.scored
        own = join_inputs({name: shard.evidence.table(name)[scored.labelled] for name in inputs})
        tables, truths = zip(*kept, (own, scored.truth[scored.labelled]), strict=True)
        values, truth = np.concatenate([each.values for each in tables]), np.concatenate(truths)
        table = Table(values, own.columns, Rows.concatenate([each.rows for each in tables]))
        if len(table) > MAX_EXAMPLES:
            rows = balanced_ticks(truth.argmax(axis=1), MAX_EXAMPLES, rng).positions[:MAX_EXAMPLES]
            table, truth = table[rows], truth[rows]
        kept = [(table, truth)]
    return kept[0]


def adapted(
    model: Model, table: Table, truth: Floats, priors: list[float] | None
) -> tuple[Model, str]:
    """Return a model with one more step, and that step's name.

    Args:
        model: With comparable features.
        table: The inputs that `labelled_examples` returned.
        truth: Their labels.
        priors: The class proportions of its training data; by default as its smoother knows them.
    """
    smoothers = (learner_of(each.members[0]) for each in model.ensembles.values())
    priors = priors or next((s.priors_.tolist() for s in smoothers if isinstance(s, Hmm)), None)
    pipeline = model.pipeline
    new, inputs = _unused(_STEP, pipeline), correction_inputs(model)
    old, steps, ensembles = inputs[0], dict[str, list[str]](), dict[str, Ensemble]()
    for name, own in pipeline.steps.items():
        steps[name], ensembles[name] = own, model.ensembles[name]
        if name == old:
            correction = LocalCorrection(priors=priors).fit(table, truth)
            steps[new], ensembles[new] = (
                inputs,
                Ensemble([correction], table.columns, model.classes),
            )
        elif own == [old]:
            columns = tuple(f"{new}/{each}" for each in model.classes)
            steps[name], ensembles[name] = [new], replace(ensembles[name], columns=columns)
    return replace(model, pipeline=replace(pipeline, steps=steps), ensembles=ensembles), new


def _comparable_features(pipeline: Pipeline) -> list[str]:
    def is_raw(features: FeatureSet) -> bool:
        return any(isinstance(each, RawWindows) for each in features.extractors.values())

    return [name for name, features in pipeline.features.items() if not is_raw(features)]


def _unused(name: str, pipeline: Pipeline) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if each not in {*pipeline.features, *pipeline.steps})
