"""Trying each fold's model without some of its sensors, for a learner that can spare them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.evaluate.sensors import confusions, contributions, trials_of
from wearlab.fit.crossfit import Examples
from wearlab.parts import Predictor
from wearlab.split.folds import Fold
from wearlab.stages import cached
from wearlab.stages.answering import Answering


@dataclass(frozen=True, eq=False)
class Sparing:
    """Answers as `answering` does, and counts how the fold's part of the sample fares."""

    answering: Answering
    examples: Examples
    folds: Sequence[Fold]

    def __call__(self, model: Predictor, fold: int, bag: int) -> None:
        """Answer for the rows that the fold holds out; its first model also takes the trials."""
        self.answering(model, fold, bag)
        if not bag:
            for person, counts in confusions(
                model, self.examples, self.folds[fold].held_out
            ).items():
                cached.save_array(counts, self.answering.scratch / f"spared-{person}.npy")

    def details(self) -> dict[str, Any]:
        """Return what `sensors` add, if anyone was scored."""
        files = sorted(self.answering.scratch.glob("spared-*.npy"))
        counts = {file.stem: np.load(file) for file in files}
        return {"sensors": contributions(counts, self.examples.table.columns)} if counts else {}


def can_spare(learner: Any, columns: Sequence[str]) -> bool:
    """Tell whether a learner answers well without some sensors, and has more than one."""
    return getattr(learner, "spares_sensors", False) and len(trials_of(columns)) > 1
