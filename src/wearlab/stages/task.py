"""What searching and fitting have in common: the examples, folds and bags of a step."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools
from wearlab.fit.crossfit import Examples, require_labels
from wearlab.fit.ensemble import join_inputs
from wearlab.label.labels import Labels
from wearlab.parts import build
from wearlab.split.folds import Fold
from wearlab.stages import cached
from wearlab.stages.job import Job


@dataclass(frozen=True, eq=False)
class Task:
    """A step's data.

    Attributes:
        cuts: The rows of each cut that there is to train on.
        scored: The rows that are scored, which come first.
    """

    labels: Labels
    examples: Examples
    folds: list[Fold]
    cuts: list[Bools]
    scored: Bools

    @classmethod
    def of(cls, job: Job) -> Self:
        """Load the inputs that the job's spec names."""
        spec, labels, cuts = job.spec, cached.labels(job), cached.cuts(job)
        table = join_inputs({name: cached.table(job, name) for name in spec["inputs"]})
        targets = labels.targets(spec["target"], table.rows)
        examples = Examples(table, targets, ~np.isnan(targets[:, 0]))
        folds = build(spec["folds"]).folds(labels, table.rows)
        require_labels(examples, folds)
        if spec["stacked"]:  # Rows that no fold holds out have no predictions to learn from.
            predicted = np.any([fold.held_out for fold in folds], axis=0)
            examples = replace(examples, usable=examples.usable & predicted)
        cut = cuts.cut[: len(table)]
        training = [cut == number for number in cuts.training if number <= cut[-1]]
        return cls(labels, examples, folds, training or [cut == 0], cut == 0)

    def inner_folds(self, splitter: dict[str, Any] | None) -> list[Fold]:
        """Return the folds to search on: the first fold, or a split of its training rows."""
        outer = self.folds[0]
        folds = [outer]
        if splitter:
            folds = [
                Fold(fold.name, fold.training & outer.training, fold.held_out & outer.training)
                for fold in build(splitter).folds(self.labels, self.examples.table.rows)
            ]
        folds = [
            Fold(fold.name, fold.training & self.cuts[0], fold.held_out & self.scored)
            for fold in folds
            if (fold.held_out & self.scored & self.examples.usable).any()
        ]
        require_labels(self.examples, folds)
        return folds
