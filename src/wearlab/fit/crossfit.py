"""Fitting a learner out of fold."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.fit.corrected import Corrected, class_factors
from wearlab.parts import Learner, Predictor
from wearlab.progress import track
from wearlab.split.folds import Fold
from wearlab.table import Table

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Examples:
    """A sample of a study's rows with their targets, NaN where a row has no label.

    Attributes:
        usable: The rows that can be learnt from.
        weights: How many of the study's ticks each row stands for, if that differs by class.
    """

    table: Table
    targets: Floats
    usable: Bools
    weights: Floats | None = None

    def fit(self, learner: Any, rows: Bools, bag: int = 0, **options: Any) -> Predictor:
        """Return a copy of `learner`, seeded for `bag` and fitted on the usable ones of `rows`."""
        usable = rows & self.usable
        rows = rows if getattr(learner, "reads_unlabelled", False) else usable
        learner = deepcopy(learner)
        if hasattr(learner, "seed"):
            learner.seed += bag
        learner.fit(self.table[rows], self.targets[rows], **options)
        if self.weights is None or (self.weights[usable] == 1).all():
            return learner
        return Corrected(learner, class_factors(self.targets[usable], self.weights[usable]))


# Takes a fitted model with the numbers of its fold and bag, and answers for the held-out people.
Answering: TypeAlias = Callable[[Predictor, int, int], None]


def cross_fit(
    learner: Learner,
    examples: Examples,
    folds: Sequence[Fold],
    bags: Sequence[Bools],
    answer: Answering,
    *,
    refit: bool = False,
    workers: int = 1,
    label: str = "fitting",
) -> list[Predictor]:
    """Fit one model a fold and bag, let each `answer`, and return the models to keep.

    With `refit`, those are fitted on all rows instead of being the folds'.
    """
    tasks: list[tuple[Any, ...]] = [
        (learner, examples, rows, bag, None, 0, True) for bag, rows in enumerate(bags) if refit
    ]
    tasks += [
        (learner, examples, fold.training & rows, bag, answer, number, not refit)
        for number, fold in enumerate(folds)
        for bag, rows in enumerate(bags)
    ]
    members = run_all(_fit_and_answer, tasks, workers, label)
    return [member for member in members if member is not None]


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


def _fit_and_answer(
    learner: Learner,
    examples: Examples,
    training: Bools,
    bag: int,
    answer: Answering | None,
    fold: int,
    keep: bool,
) -> Predictor | None:
    member = examples.fit(learner, training, bag)
    if answer:
        answer(member, fold, bag)
    return member if keep else None
