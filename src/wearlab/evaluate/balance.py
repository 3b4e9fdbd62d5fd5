"""A score for classes of very different sizes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Ints
from wearlab.evaluate.sums import OfConfusion


@dataclass(kw_only=True)
class GMean(OfConfusion):
    """The geometric mean of the classes' recalls; for two, of sensitivity and specificity."""

    title: ClassVar[str] = "G-mean"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        return g_mean(sums)


def g_mean(confusion: Ints) -> float:
    """Return the G-mean of counts by true (row) and predicted class; NaN if one never occurs."""
    true = confusion.sum(axis=1)
    return float(np.prod(np.diag(confusion) / true) ** (1 / len(true))) if true.all() else np.nan
