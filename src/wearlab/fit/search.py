"""Grid search that drops poor candidates after a cheap trial."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from statistics import fmean
from typing import Any

from wearlab.arrays import Bools, Count, Floats
from wearlab.errors import WearlabError
from wearlab.fit.crossfit import require_labels, run_all
from wearlab.fit.ensemble import learner_of, mean_predictions
from wearlab.fit.sample import Examples, Task
from wearlab.nested import flatten, updated
from wearlab.parts import FOUND_SETTINGS, build
from wearlab.split.folds import Fold, Splitter
from wearlab.table import Rows


@dataclass(kw_only=True)
class Grid:
    """Tries every combination of a learner's settings.

    Attributes:
        grid: The values to try, nested like the learner's settings.
        trial: Settings that make a first pass cheap.
        finalists: How many of the best in that pass then run in full.
        early_stopping: Let the learner watch the held-out rows, and keep the settings that it
            finds so (its `found_`). Its `fit` must take `validation`.
    """

    grid: dict[str, Any]
    trial: dict[str, Any] = field(default_factory=dict)
    finalists: Count = 2
    early_stopping: bool = False

    def __post_init__(self) -> None:
        for key, values in flatten(self.grid).items():
            if values != {} and not (isinstance(values, list) and values):
                raise WearlabError(f"grid.{key} must be a list of values to try, not {values}.")

    @property
    def cheap(self) -> dict[str, Any]:
        """The trial's settings, by dotted key."""
        return flatten(self.trial)

    def candidates(self) -> list[dict[str, Any]]:
        """Return the combinations, by dotted key."""
        axes = {key: values for key, values in flatten(self.grid).items() if values}
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    def search(
        self,
        learner: dict[str, Any],
        examples: Examples,
        validation: Examples,
        folds: Sequence[Fold],
        score: Callable[[Bools, Floats], float],
        *,
        higher_is_better: bool,
        workers: int = 1,
        label: str = "search",
    ) -> list[dict[str, Any]]:
        """Return each candidate's `settings`, `score` and whether it was a `finalist`, best first.

        Args:
            learner: The learner's config.
            examples: The sample of which each fold has `training` rows.
            validation: The sample of which each fold has `held_out` rows.
            folds: As `search_folds` gives them.
            score: Takes a fold's held-out rows and their predictions.
            higher_is_better: Which way that score improves.
            workers: How many processes fit at once.
            label: What progress lines call the work.
        """

        def ranked(candidates: list[dict[str, Any]], final: bool) -> list[dict[str, Any]]:
            cheap, stop = {} if final else self.cheap, final and self.early_stopping
            specs = [updated(learner, settings | cheap) for settings in candidates]
            tasks = [(spec, examples, validation, folds, stop) for spec in specs]
            outcomes = run_all(_try, tasks, workers, label)
            results = [
                {
                    "settings": settings | found,
                    "score": fmean(map(score, (fold.held_out for fold in folds), predictions)),
                    "finalist": final,
                }
                for settings, (predictions, found) in zip(candidates, outcomes, strict=True)
            ]
            return sorted(results, key=lambda result: result["score"], reverse=higher_is_better)

        candidates, dropped = self.candidates(), []
        if self.trial and len(candidates) > self.finalists:
            tried = ranked(candidates, final=False)
            candidates = [result["settings"] for result in tried[: self.finalists]]
            dropped = tried[self.finalists :]
        return ranked(candidates, final=True) + dropped


def search_folds(
    task: Task, examples: Examples, validation: Examples, inner: Splitter | None
) -> list[Fold]:
    """Return folds that train on rows of `examples` and hold out rows of `validation`.

    Args:
        task: Its first fold is searched on.
        examples: The sample to train on.
        validation: The sample to score on.
        inner: Splits that fold's training rows, so that its held-out rows choose nothing.
    """

    def folds_of(rows: Rows) -> list[Fold]:
        outer = task.folds(rows)[0]
        if inner is None:
            return [outer]
        return [
            Fold(fold.name, fold.training & outer.training, fold.held_out & outer.training)
            for fold in task.study.folds(inner, rows)
        ]

    pairs = zip(folds_of(examples.table.rows), folds_of(validation.table.rows), strict=True)
    folds = [
        Fold(learnt.name, learnt.training, scored.held_out)
        for learnt, scored in pairs
        if (scored.held_out & validation.usable).any()
    ]
    if not folds:
        raise WearlabError("The people whom the search holds out have no labels.")
    require_labels(examples, folds)
    return folds


def _try(
    spec: dict[str, Any],
    examples: Examples,
    validation: Examples,
    folds: Sequence[Fold],
    early_stopping: bool,
) -> tuple[list[Floats], dict[str, Any]]:
    predictions = []
    found: dict[str, Any] = {}
    for fold in folds:
        table, targets = validation.table[fold.held_out], validation.targets[fold.held_out]
        labelled = validation.usable[fold.held_out]
        targets = targets if examples.classes else targets[:, 0]
        options = {"validation": (table[labelled], targets[labelled])} if early_stopping else {}
        learner = examples.fit(build(spec), fold.training, 0, **options)
        predictions.append(mean_predictions([learner], table, examples.classes))
        found = dict(FOUND_SETTINGS.of(learner_of(learner)))
    return predictions, found
