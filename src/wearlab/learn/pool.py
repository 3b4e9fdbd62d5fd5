"""Pooling learners' evidence with weights that are given, so that nothing can be overfitted."""

from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats, Positive
from wearlab.learn.blend import answers_in
from wearlab.learn.probabilities import TINY, softmax
from wearlab.store import Storable
from wearlab.table import Table

_DOUBT = 0.003  # no learner alone makes a class rarer than this part of its usual share


@dataclass(kw_only=True)
class Pool(Storable):
    """The weighted geometric mean of several learners' probabilities.

    Attributes:
        weights: How much each input counts, by its name; any other counts 1.
    """

    weights: dict[str, Positive] = field(default_factory=dict)

    shares_: Annotated[Floats, Axes("learners")] = field(init=False, repr=False)
    floors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Note the inputs' weights and the classes' shares."""
        answers_in(table, targets.shape[1], self)
        inputs = [column.partition("/")[0] for column in table.columns[:: targets.shape[1]]]
        weights = np.array([self.weights.get(name, 1.0) for name in inputs])
        self.shares_, self.floors_ = weights / weights.sum(), _DOUBT * targets.mean(axis=0) + TINY
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the pooled probabilities."""
        answers = table.values.reshape(len(table), len(self.shares_), -1)
        return softmax(self.shares_ @ np.log(answers + self.floors_))
