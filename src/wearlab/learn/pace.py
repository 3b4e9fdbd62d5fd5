"""The pace of a person's strides, and what it leaves unexplained of their shapes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Floats
from wearlab.table import Rows

_NEARBY, _LASTING = 9, 31  # strides whose median is the pace, and a pace that is kept up
_UNIT = np.array([0.03, 0.12])  # changes of duration and of vigour that mean about the same
_NOTABLE = np.array([0.08, 0.4]) / _UNIT
_RIDGE = 5.0
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Paced:
    """One clip's strides.

    Attributes:
        starts: When each stride begins.
        paces: The duration and the vigour of the strides around each, as logarithms. A unit is
            3 % of duration or 12 % of vigour.
        residuals: Each stride's shape over its pace's vigour, less what is usual at that pace.
    """

    starts: Floats
    paces: Floats
    residuals: Floats

    @classmethod
    def of(cls, shapes: Floats, rows: Rows) -> Self:
        """Take the pace out of `shapes`, whose spread within a row is that stride's vigour."""
        measures = np.column_stack([rows.ends - rows.starts, shapes.std(axis=1)])
        logs = _running_median(np.log(measures.clip(_TINY)), _NEARBY)
        scaled = (shapes - shapes.mean()) / np.exp(logs[:, 1:])
        paces = (logs - logs.mean(axis=0)) / _UNIT
        terms = np.column_stack([paces, paces**2, paces.prod(axis=1)])
        terms, scaled = terms - terms.mean(axis=0), scaled - scaled.mean(axis=0)
        penalty = _RIDGE * np.eye(terms.shape[1])
        slopes = np.linalg.solve(terms.T @ terms + penalty, terms.T @ scaled)
        return cls(rows.starts, paces, scaled - terms @ slopes)

    def change(self) -> str:
        """Describe the largest lasting change of pace, if there is one."""
        lasting = _running_median(self.paces, _LASTING)
        if not (notable := np.ptp(lasting, axis=0) > _NOTABLE).any():
            return ""
        which = notable.argmax()
        own = lasting[:, which] * _UNIT[which]
        first, last = sorted([own.argmin(), own.argmax()])
        return (
            f"change of pace: the strides' {('duration', 'vigour')[which]} changes by "
            f"{100 * np.expm1(own[last] - own[first]):+.0f} % between {self.starts[first]:.0f} s "
            f"and {self.starts[last]:.0f} s, which by itself is not taken for fatigue"
        )


def _running_median(values: Floats, width: int) -> Floats:
    from scipy.ndimage import median_filter

    return np.column_stack([median_filter(each, min(width, len(each))) for each in values.T])
