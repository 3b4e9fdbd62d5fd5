"""Weighted means of probabilities, fitted to the weighted Brier score."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wearlab.arrays import Floats, NonNegative
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import weights_of
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Blend(Storable):
    """The best weighted mean of several learners' probabilities."""

    class_weights: list[NonNegative] | None = None

    shares_: Floats = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find each input's share."""
        classes = targets.shape[1]
        if table.shape[1] % classes:
            raise WearlabError("A blend's inputs must all be learners of the same classes.")
        candidates = table.values.reshape(len(table), table.shape[1] // classes, classes)
        self.shares_ = best_mixture(candidates, targets, weights_of(self.class_weights, classes))
        self.importances_ = np.repeat(self.shares_ / classes, classes)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the weighted mean."""
        return self.shares_ @ table.values.reshape(len(table), len(self.shares_), -1)


def best_mixture(candidates: Floats, targets: Floats, class_weights: Floats) -> Floats:
    """Return the shares, none negative and summing to 1, with the least weighted Brier score.

    `candidates` is rows by candidates by classes. Without rows, the shares are equal.
    """
    from scipy.optimize import minimize

    count = candidates.shape[1]
    errors = (candidates - targets[:, None, :]) * np.sqrt(class_weights)
    gram = np.tensordot(errors, errors, axes=([0, 2], [0, 2])) / max(len(targets), 1)
    best = minimize(
        lambda shares: (shares @ gram @ shares, 2 * gram @ shares),
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        options={"ftol": 1e-12},
    )
    shares = np.maximum(best.x, 0)
    return shares / shares.sum()
