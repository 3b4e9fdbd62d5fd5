"""Grid search that drops poor candidates after a cheap trial."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from statistics import fmean
from typing import Any

from wearlab.arrays import Bools, Count, Floats
from wearlab.errors import WearlabError
from wearlab.fit.corrected import learner_of
from wearlab.fit.crossfit import Examples, run_all
from wearlab.fit.ensemble import mean_probabilities
from wearlab.nested import flatten, updated
from wearlab.parts import build
from wearlab.split.folds import Fold


@dataclass(kw_only=True)
class Grid:
    """Tries every combination of a learner's settings.

    Attributes:
        grid: The values to try, nested like the learner's settings.
        trial: Settings that make a first pass cheap; the best `finalists` then run in full.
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

        `learner` is a config. A fold trains on rows of `examples` and holds out rows of
        `validation`, and `score` takes those with their probabilities.
        """

        def ranked(candidates: list[dict[str, Any]], final: bool) -> list[dict[str, Any]]:
            cheap, stop = {} if final else self.cheap, final and self.early_stopping
            specs = [updated(learner, settings | cheap) for settings in candidates]
            tasks = [(spec, examples, validation, folds, stop) for spec in specs]
            outcomes = run_all(_try, tasks, workers, label)
            results = [
                {
                    "settings": settings | found,
                    "score": fmean(map(score, (fold.held_out for fold in folds), answers)),
                    "finalist": final,
                }
                for settings, (answers, found) in zip(candidates, outcomes, strict=True)
            ]
            return sorted(results, key=lambda result: result["score"], reverse=higher_is_better)

        candidates, dropped = self.candidates(), []
        if self.trial and len(candidates) > self.finalists:
            tried = ranked(candidates, final=False)
            candidates = [result["settings"] for result in tried[: self.finalists]]
            dropped = tried[self.finalists :]
        return ranked(candidates, final=True) + dropped


def _try(
    spec: dict[str, Any],
    examples: Examples,
    validation: Examples,
    folds: Sequence[Fold],
    early_stopping: bool,
) -> tuple[list[Floats], dict[str, Any]]:
    answers = []
    found: dict[str, Any] = {}
    for fold in folds:
        table, targets = validation.table[fold.held_out], validation.targets[fold.held_out]
        labelled = validation.usable[fold.held_out]
        options = {"validation": (table[labelled], targets[labelled])} if early_stopping else {}
        learner = examples.fit(build(spec), fold.training, 0, **options)
        answers.append(mean_probabilities([learner], table, targets.shape[1]))
        found = getattr(learner_of(learner), "found_", {})
    return answers, found
