"""Correcting each tick's probabilities: calibration, and rebalancing for rare classes."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge

from wearlab.arrays import Axes, Floats, NonNegative, Probability
from wearlab.learn.blend import single_input
from wearlab.learn.probabilities import (
    TINY,
    brier_derivatives,
    brier_loss,
    normalised,
    softmax,
    weights_of,
)
from wearlab.store import Storable
from wearlab.table import Table

# Inverse temperatures to start from. Predictions of 0 and 1 give no gradient until softened.
_SHARPNESSES = (1.0, 0.3, 0.1)


@dataclass(kw_only=True)
class Calibrate(Storable):
    """Temperature scaling (Guo et al. 2017) with an offset a class, fitted to the Brier score.

    Attributes:
        penalty: The L2 penalty on the offsets.
        class_weights: Each class's weight in the Brier score; equal if None.
    """

    penalty: NonNegative = 0.001
    class_weights: list[NonNegative] | None = None

    sharpness_: float = field(init=False, repr=False)
    offsets_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find the temperature and the offsets."""
        from scipy.optimize import minimize

        logs = np.log(single_input(table, targets.shape[1], self).astype(float) + TINY)
        weights = weights_of(self.class_weights, targets.shape[1])

        def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
            sharpness, offsets = parameters[0], parameters[1:]
            margins = sharpness * logs + offsets
            slopes = brier_derivatives(margins, targets, weights)[0] / len(logs)
            loss = brier_loss(softmax(margins), targets, weights) + self.penalty * offsets @ offsets
            gradient = np.r_[np.sum(slopes * logs), slopes.sum(0) + 2 * self.penalty * offsets]
            return float(loss), gradient

        starts = [np.r_[sharpness, np.zeros(targets.shape[1])] for sharpness in _SHARPNESSES]
        best = starts[0]
        if len(table):
            start = min(starts, key=lambda parameters: loss_and_gradient(parameters)[0])
            best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B").x
        self.sharpness_, self.offsets_ = float(best[0]), best[1:]
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the calibrated probabilities."""
        return softmax(self.sharpness_ * np.log(table.values + TINY) + self.offsets_)


@dataclass(kw_only=True)
class Balance(Storable):
    """Raises the probabilities of rare classes, which suits macro F1 and overstates their time.

    This is post-hoc logit adjustment (Menon et al. 2021), with a cap.

    Attributes:
        strength: A class is raised by how many times rarer it is than the commonest, to this power.
            0 changes nothing, and 1 predicts as if all classes were equally common.
        most: The largest factor.
    """

    strength: Probability = 0.5
    most: Annotated[float, Ge(1)] = 6.0

    factors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Count the classes; one that never occurs is not raised."""
        single_input(table, targets.shape[1], self)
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
