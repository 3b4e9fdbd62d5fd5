"""Making probabilities as sure as they should be."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wearlab.arrays import Floats, NonNegative
from wearlab.learn.objectives import brier_derivatives, brier_loss
from wearlab.learn.probabilities import TINY, softmax, weights_of
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Calibrate(Storable):
    """A temperature and an offset a class on log probabilities, fitted to the Brier score.

    Attributes:
        penalty: Draws the offsets towards 0.
    """

    penalty: NonNegative = 0.001
    class_weights: list[NonNegative] | None = None

    sharpness_: float = field(init=False, repr=False)
    offsets_: Floats = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find the temperature and the offsets."""
        from scipy.optimize import minimize

        logs = np.log(table.values.astype(float) + TINY)
        weights = weights_of(self.class_weights, targets.shape[1])

        def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
            sharpness, offsets = parameters[0], parameters[1:]
            margins = sharpness * logs + offsets
            slopes = brier_derivatives(margins, targets, weights)[0] / len(logs)
            loss = brier_loss(softmax(margins), targets, weights) + self.penalty * offsets @ offsets
            return loss, np.r_[np.sum(slopes * logs), slopes.sum(0) + 2 * self.penalty * offsets]

        best = np.r_[1.0, np.zeros(targets.shape[1])]
        if len(table):
            best = minimize(loss_and_gradient, best, jac=True, method="L-BFGS-B").x
        self.sharpness_, self.offsets_ = float(best[0]), best[1:]
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the calibrated probabilities."""
        return softmax(self.sharpness_ * np.log(table.values + TINY) + self.offsets_)
