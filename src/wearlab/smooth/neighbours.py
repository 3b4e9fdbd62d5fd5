"""Smoothing by a weighted mean over neighbouring ticks."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np

from wearlab.arrays import Axes, Floats, NonNegative, Reach
from wearlab.learn.blend import best_mixture
from wearlab.learn.probabilities import weights_of
from wearlab.store import Storable
from wearlab.table import Table, shift_within_clips


@dataclass(kw_only=True)
class Neighbours(Storable):
    """Averages each tick with `before` earlier and `after` later ones of its clip.

    A neighbour beyond the clip's edge is stood in for by the tick itself.

    Attributes:
        fitted: Fit the weights to the weighted Brier score; otherwise they are equal.
    """

    before: Reach = 2
    after: Reach = 2
    fitted: bool = True
    class_weights: list[NonNegative] | None = None

    reads_neighbours: ClassVar[bool] = True

    shares_: Annotated[Floats, Axes("neighbours")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find each neighbour's share."""
        width = self.before + 1 + self.after
        self.shares_ = np.full(width, 1 / width)
        if self.fitted:
            weights = weights_of(self.class_weights, targets.shape[1])
            self.shares_ = best_mixture(self._neighbours(table), targets, weights)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the smoothed probabilities."""
        return self.shares_ @ self._neighbours(table)

    def _neighbours(self, table: Table) -> Floats:
        runs, shifts = table.rows.run_ids(), range(self.before, -self.after - 1, -1)
        stack = np.stack([shift_within_clips(table.values, runs, n) for n in shifts], axis=1)
        return np.where(np.isnan(stack), table.values[:, None, :], stack)
