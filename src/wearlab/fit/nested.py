"""Nested cross-validation, so that a stack is weighted within each fold's training rows.

A learner's out-of-fold predictions for one person come from a model that saw every other person.
Weights that are chosen on them depend on the labels of whoever is held out next. Here the learners
are fitted again without two folds, and each of the two validates for the other.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wearlab.fit.ensemble import join_inputs, mean_predictions
from wearlab.fit.sample import Examples, Task
from wearlab.parts import Learner
from wearlab.progress import track
from wearlab.table import Table

_TRAINING_TICKS = 3000  # enough to rank learners, at a fraction of their cost
_VALIDATION_TICKS = 10_000


@dataclass(frozen=True, eq=False)
class Member:
    """An input of a stack: a learner that is not fitted, and its task."""

    task: Task
    learner: Learner


def inner_predictions(members: Mapping[str, Member], label: str) -> list[Examples]:
    """Return for each fold what a stack would read, from models that never saw that fold.

    The usable rows are those of the two neighbouring folds. With fewer than three folds, none is.

    Args:
        members: The stack's inputs by name, all with the same target and folds.
        label: What progress lines call the work.
    """
    predicted = {name: _cross_predict(each, f"{label}: {name}") for name, each in members.items()}
    by_fold = []
    for own in zip(*predicted.values(), strict=True):
        table = join_inputs({name: each.table for name, each in zip(members, own, strict=True)})
        by_fold.append(replace(own[0], table=table))
    return by_fold


def _cross_predict(member: Member, label: str) -> list[Examples]:
    """Fit a model without each pair of neighbouring folds, and let it predict both."""
    task, outputs = member.task, member.task.target.outputs
    smaller = replace(task, sample_ticks=min(task.size, _TRAINING_TICKS))
    examples, _ = smaller.training(member.learner, task.clip_sets[:1])
    validation = replace(task, sample_ticks=_VALIDATION_TICKS).validation()
    fitting, scoring = task.folds(examples.table.rows), task.folds(validation.table.rows)
    count = len(fitting)
    values = np.full((count, len(validation.table), len(outputs)), np.nan, np.float32)
    for one in track(range(count), label):
        other = (one + 1) % count
        training = fitting[one].training & fitting[other].training
        if one == other or not (training & examples.usable).any():
            continue
        model = examples.fit(member.learner, training)
        for outer, inner in ((one, other), (other, one)):
            rows = scoring[outer].training & scoring[inner].held_out
            values[outer, rows] = mean_predictions(
                [model], validation.table[rows], len(task.target.classes)
            )
    return [
        Examples(
            Table(own, outputs, validation.table.rows),
            validation.targets,
            validation.usable & ~np.isnan(own[:, 0]),
        )
        for own in values
    ]
