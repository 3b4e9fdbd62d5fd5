"""Standardising features for learners that cannot take them raw."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats
from wearlab.store import Storable
from wearlab.table import Table

_CLIP_DEVIATIONS = 6.0


@dataclass(frozen=True, eq=False)
class Scaler(Storable):
    """Scales columns to mean 0 and deviation 1, clips outliers, and puts 0 for what is missing."""

    means: Annotated[Floats, Axes("columns")]
    deviations: Annotated[Floats, Axes("columns")]

    @classmethod
    def of(cls, table: Table) -> Self:
        """Measure the columns of `table`."""
        values = np.asarray(table)
        known = ~np.isnan(values)
        counts = np.maximum(known.sum(axis=0), 1)
        means = (values.sum(axis=0, where=known, dtype=float) / counts).astype(np.float32)
        spread = np.sqrt(((values - means) ** 2).sum(axis=0, where=known, dtype=float) / counts)
        return cls(means, np.where(spread > 0, spread, 1).astype(np.float32))

    def scale(self, table: Table) -> Floats:
        """Return the standardised values."""
        scaled = np.asarray(table) - self.means
        scaled /= self.deviations
        scaled[np.isnan(scaled)] = 0
        return scaled.clip(-_CLIP_DEVIATIONS, _CLIP_DEVIATIONS, out=scaled)
