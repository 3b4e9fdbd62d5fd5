"""Fitting a learner out of fold."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.fit.ensemble import mean_probabilities
from wearlab.parts import Learner
from wearlab.progress import track
from wearlab.split.folds import Fold
from wearlab.table import Table

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Examples:
    """A table with its targets, NaN where a row has no label.

    Attributes:
        usable: The rows that can be learnt from.
    """

    table: Table
    targets: Floats
    usable: Bools

    def fit(self, learner: Any, rows: Bools, bag: int = 0, **options: Any) -> Learner:
        """Return a copy of `learner`, seeded for `bag` and fitted on the usable ones of `rows`."""
        rows = rows if getattr(learner, "reads_unlabelled", False) else rows & self.usable
        learner = deepcopy(learner)
        if hasattr(learner, "seed"):
            learner.seed += bag
        learner.fit(self.table[rows], self.targets[rows], **options)
        return learner


@dataclass(frozen=True, eq=False)
class CrossFit:
    """The held-out probabilities, NaN for rows that no fold holds out, and the models to keep."""

    held_out: Floats
    members: list[Learner]


def cross_fit(
    learner: Learner,
    examples: Examples,
    folds: Sequence[Fold],
    bags: Sequence[Bools],
    *,
    refit: bool = False,
    workers: int = 1,
    label: str = "fitting",
) -> CrossFit:
    """Fit one model a fold and bag, and predict each fold's held-out rows with its own.

    With `refit`, the models that are kept are fitted on all rows instead of being the folds'.
    """
    everyone = np.ones(len(examples.table), bool)
    final = [Fold("all", everyone, ~everyone)] if refit else []
    tasks = [
        (learner, examples, fold.training & rows, fold.held_out, bag, keep)
        for group, keep in ((final, True), (folds, not refit))
        for fold in group
        for bag, rows in enumerate(bags)
    ]
    total = np.zeros(examples.targets.shape)
    members = []
    for task, (member, answer) in zip(
        tasks, run_all(_fit_and_predict, tasks, workers, label), strict=True
    ):
        total[task[3]] += answer / len(bags)
        members += [member] if member is not None else []
    total[~np.any([fold.held_out for fold in folds], axis=0)] = np.nan
    return CrossFit(total.astype(np.float32), members)


def require_labels(examples: Examples, folds: Sequence[Fold]) -> None:
    """Refuse folds that leave nothing to learn from."""
    for fold in folds:
        if not (fold.training & examples.usable).any():
            raise WearlabError(
                f"With {fold.name} held out, no labelled tick is left to learn from. "
                "Label recordings of more people."
            )


def run_all(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], workers: int, label: str
) -> list[Result]:
    """Return `function(*task)` for every task.

    Each runs on one thread, so that results do not depend on the number of cores.
    """
    results: Iterable[Result] = (function(*task) for task in tasks)
    if min(workers, len(tasks)) > 1:
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(min(workers, len(tasks)), return_as="generator", mmap_mode="c")
            results = pool(delayed(function)(*task) for task in tasks)
    return list(track(results, label, len(tasks)))


def _fit_and_predict(
    learner: Learner, examples: Examples, training: Bools, held_out: Bools, bag: int, keep: bool
) -> tuple[Learner | None, Floats]:
    member = examples.fit(learner, training, bag)
    answer = mean_probabilities([member], examples.table[held_out], examples.targets.shape[1])
    return member if keep else None, answer
