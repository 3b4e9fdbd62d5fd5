"""Learning from fewer rows, for learners too slow for every sample of a study."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Count, Floats, Natural
from wearlab.parts import Learner
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Thinned(Storable):
    """Fits `learner`, which must take each row by itself, on at most `rows` random rows."""

    learner: Learner
    rows: Count
    seed: Natural = 0

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the learner."""
        chosen = np.sort(np.random.default_rng(self.seed).permutation(len(table))[: self.rows])
        self.learner.fit(table[chosen], targets[chosen])
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the learner's probabilities."""
        return self.learner.predict_proba(table)
