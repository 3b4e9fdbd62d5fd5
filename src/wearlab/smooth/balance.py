"""Giving rare classes a fair chance of being the answer."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge

from wearlab.arrays import Axes, Floats, Probability
from wearlab.learn.blend import sole_answer_in
from wearlab.learn.probabilities import normalised
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Balance(Storable):
    """Raises the probabilities of rare classes, which suits macro F1 and overstates their time.

    Attributes:
        strength: A class is raised by how many times rarer it is than the commonest, to this
            power. 0 changes nothing, and 1 answers as if all classes were equally common.
        most: The largest factor.
    """

    strength: Probability = 0.5
    most: Annotated[float, Ge(1)] = 6.0

    factors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Count the classes; one that never occurs is not raised."""
        sole_answer_in(table, targets.shape[1], self)
        counts = targets.sum(axis=0, dtype=float)
        rarity = counts.max() / np.where(counts > 0, counts, counts.max())
        self.factors_ = np.minimum(rarity**self.strength, self.most)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the balanced probabilities."""
        return normalised(table.values * self.factors_)

    @property
    def findings_(self) -> dict[str, Any]:
        """The largest factor, by which the report tells that probabilities are balanced."""
        return {"balanced_by": float(self.factors_.max())}
