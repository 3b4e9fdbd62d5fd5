"""Refining predicted numbers: a blend of learners, an average over time, and an interval."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Axes, Floats, Natural
from wearlab.errors import WearlabError
from wearlab.learn.regressors import boost
from wearlab.learn.trees import Trees
from wearlab.store import Storable
from wearlab.store.checks import checked
from wearlab.table import NUMBER_COLUMNS, Table, matching, shift_within_clips

_REWEIGHTINGS = 20
_LEAST_LEAF, _LEAVES = 50, 30  # rows in a leaf of the errors' trees, and the most leaves' worth


@dataclass(kw_only=True)
class WeightedMean(Storable):
    """The mean of the inputs' predictions, with the weights that give the least absolute error.

    The weights are at least 0 and sum to 1. With `ticks`, the predictions of neighbouring ticks
    take part, which smooths just as far as it helps, and makes up for a reference that lags.

    Attributes:
        ticks: How many ticks to either side.
    """

    ticks: Annotated[Natural, Interval(le=100)] = 0

    weights_: Annotated[Floats, Axes("inputs")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find the weights by iteratively reweighted non-negative least squares."""
        from scipy.optimize import nnls

        errors = self._inputs(table) - targets[:, None]
        errors /= np.abs(errors).mean(axis=0).min() + 1e-12
        self.weights_ = np.full(errors.shape[1], 1 / errors.shape[1])
        for _ in range(_REWEIGHTINGS):
            rows = errors / np.sqrt(len(errors) * (np.abs(errors @ self.weights_) + 0.05))[:, None]
            # The last row asks for a sum of 1, and scaling to it leaves the best proportions.
            system = np.vstack([np.linalg.qr(rows, mode="r"), np.ones(errors.shape[1])])
            weights = nnls(system, np.eye(len(system))[-1])[0]
            self.weights_ = weights / weights.sum()
        return self

    def predict(self, table: Table) -> Floats:
        """Return a number for each row."""
        return self._inputs(table) @ self.weights_

    def _inputs(self, table: Table) -> Floats:
        own, runs = _predictions(table), table.rows.run_ids()
        shifted = (shift_within_clips(own, runs, n) for n in range(-self.ticks, self.ticks + 1))
        return np.hstack([np.where(np.isnan(each), own, each) for each in shifted])


@dataclass(kw_only=True)
class Conformal(Storable):
    """Gives the first input's prediction an interval, from its errors on people it never saw.

    The errors are scaled by their expected size, which a few trees learn from the prediction and
    from how far any further inputs disagree with it. Lei et al. (2018), "Distribution-free
    predictive inference for regression", Journal of the American Statistical Association 113(523).

    Attributes:
        level: How often the interval should hold the truth, over all ticks and people.
    """

    level: Annotated[float, Interval(gt=0, lt=1)] = 0.9

    trees_: Trees = field(init=False, repr=False)
    half_width_: float = field(init=False, repr=False)

    @property
    def findings_(self) -> dict[str, Any]:
        """What the report says of it."""
        return {"interval_level": self.level}

    def fit(self, table: Table, targets: Floats) -> Self:
        """Learn the size of the errors, and find the quantile of the scaled ones."""
        values = _disagreements(table)
        errors = np.abs(values[:, 0] - targets)
        self.trees_ = boost(
            values,
            errors / (errors.mean() + 1e-30) - 1,
            rounds=10,
            learning_rate=0.15,
            max_depth=3,
            min_child_weight=max(_LEAST_LEAF, len(errors) // _LEAVES),
        )
        level = min(self.level * (1 + 1 / len(errors)), 1)
        self.half_width_ = float(np.quantile(errors / self._sizes(values), level, method="higher"))
        return self

    def predict(self, table: Table) -> Floats:
        """Return the first input's prediction."""
        return _predictions(table)[:, 0]

    def predict_interval(self, table: Table) -> Floats:
        """Return that with the ends of its interval."""
        values = _disagreements(table)
        return values[:, :1] + np.outer(self.half_width_ * self._sizes(values), [0, -1, 1])

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        checked(self.trees_)

    def _sizes(self, values: Floats) -> Floats:
        return np.maximum(1 + self.trees_.sums(values)[:, 0], 0.1)


def _predictions(table: Table) -> Floats:
    if not (chosen := matching(table.columns, NUMBER_COLUMNS[:1])).any():
        raise WearlabError(
            "The inputs of a blend or an interval must be steps that predict numbers."
        )
    return table.values[:, chosen].astype(float)


def _disagreements(table: Table) -> Floats:
    """Return the first prediction, and how far each of the others is from it."""
    own = _predictions(table)
    return np.hstack([own[:, :1], np.abs(own[:, 1:] - own[:, :1])])
