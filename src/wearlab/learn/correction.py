"""Correcting a model's predictions near a few labelled examples, as of a new person."""

from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats, NonNegative, Positive
from wearlab.learn.probabilities import TINY, normalised, softmax
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.table import Table

MAX_EXAMPLES = 2000
_ADDED_VARIANCE = 0.1  # to each standardised column's variance within classes
_MIN_KNOWN = 0.5  # the fraction of the examples that a column needs
_ITERATIONS = 40
_CHUNK_ROWS = 2048


@dataclass(kw_only=True)
class LocalCorrection(Storable):
    """Gaussian process classification whose prior mean is another model's log probabilities.

    It reads that model's probabilities, and then features. The correction fades with the distance
    from the examples, so the other model still decides whatever is unlike them. It only chooses
    among the examples' classes: any other keeps its odds against the best of those, and so is not
    forgotten. See Rasmussen and Williams (2006), "Gaussian Processes for Machine Learning",
    chapter 3; the posterior's mode is used.

    Attributes:
        variance: The least prior variance of the correction to a log probability. It is larger
            if the other model's squared errors on the examples are.
        width: The kernel falls to 1/e at this fraction of the median squared distance between
            examples of the same class, or of any two if no class has several.
        temperature: Softens the other model's correct predictions while fitting, so that those
            examples count too.
        priors: The class proportions that the other model expects. Without them, the examples'
            own proportions are learnt too.
    """

    variance: Positive = 3.0
    width: Positive = 0.6
    temperature: Positive = 2.0
    priors: list[NonNegative] | None = None

    scaler_: Scaler = field(init=False, repr=False)
    # What each standardised column is multiplied by, to give distances in the kernel's units.
    factors_: Annotated[Floats, Axes("columns")] = field(init=False, repr=False)
    examples_: Annotated[Floats, Axes("examples columns")] = field(init=False, repr=False)
    coefficients_: Annotated[Floats, Axes("examples classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Keep the examples' features, and find the correction that each of them adds."""
        logs, features = _parted(table, targets.shape[1])
        self.scaler_, classes = Scaler.of(features), targets.argmax(axis=1)
        values = self.scaler_.scale(features)
        self.examples_ = values.astype(np.float16)
        means = targets.T @ values / (targets.sum(axis=0)[:, None] + TINY)
        within = (values - targets @ means).var(axis=0) + _ADDED_VARIANCE
        is_known = np.isnan(features.values).mean(axis=0) <= 1 - _MIN_KNOWN
        self.factors_ = (is_known * values.any(axis=0) / np.sqrt(within)).astype(np.float32)
        distances = self._squared_distances(features)
        alike = np.triu(classes[:, None] == classes, 1)
        typical = float(np.median(distances[alike] if alike.any() else distances))
        unit = self.width * max(typical, 1.0)
        self.factors_ /= unit**0.5
        given = np.unique(classes)
        logs, own = logs[:, given], normalised(targets[:, given])
        if self.priors is not None:  # as the other model would predict among these examples
            logs += np.log(own.mean(axis=0) / np.maximum(self.priors, TINY)[given])
        errors = logs.max(axis=1) - logs[np.arange(len(own)), own.argmax(axis=1)]
        logs[errors == 0] /= self.temperature
        variance = max(self.variance, float(np.mean(errors**2)))
        kernel = variance * np.exp(-distances / unit)
        self.coefficients_ = np.zeros(targets.shape, np.float32)
        self.coefficients_[:, given] = variance * _mode(kernel, logs, own)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the corrected probabilities."""
        logs, features = _parted(table, self.coefficients_.shape[1])
        given = np.flatnonzero(self.coefficients_.any(axis=0))
        for first in range(0, len(table) if len(given) else 0, _CHUNK_ROWS):
            rows = slice(first, first + _CHUNK_ROWS)
            old, kernel = logs[rows, given], np.exp(-self._squared_distances(features[rows]))
            new = old + kernel @ self.coefficients_[:, given]
            logs[rows, given] = new + (old.max(axis=1) - new.max(axis=1))[:, None]
        return softmax(logs)

    def check_loaded(self) -> None:
        """Refuse more examples than are ever kept, and numbers that are not finite."""
        arrays = (self.factors_, self.examples_, self.coefficients_)
        if len(self.examples_) > MAX_EXAMPLES or not all(np.isfinite(a).all() for a in arrays):
            raise ValueError("its examples are too many, or not finite")

    def _squared_distances(self, features: Table) -> Floats:
        """Return rows by examples, over the columns that each row has, scaled up to all."""
        rows, examples = (
            self.scaler_.scale(features) * self.factors_,
            self.examples_ * self.factors_,
        )
        distances = (
            (rows**2).sum(axis=1)[:, None] + (examples**2).sum(axis=1) - 2 * rows @ examples.T
        )
        lacks = np.isnan(features.values) & (self.factors_ > 0)
        if (some := lacks.any(axis=1)).any():
            distances[some] -= lacks[some] @ (examples**2).T
            known = 1 - lacks[some].sum(axis=1, keepdims=True) / np.count_nonzero(self.factors_)
            distances[some] = np.where(known > 0, distances[some] / np.maximum(known, TINY), 1e9)
        return np.maximum(distances, 0)


def _parted(table: Table, classes: int) -> tuple[Floats, Table]:
    """Return the other model's log probabilities, and the features."""
    features = Table(table.values[:, classes:], table.columns[classes:], table.rows)
    return np.log(table.values[:, :classes] + 10 * TINY), features


def _mode(kernel: Floats, logs: Floats, targets: Floats) -> Floats:
    """Return the coefficients of the kernel's columns at the posterior's mode.

    The steps use a fixed bound on the Hessian (Böhning 1992), with Nesterov's momentum.
    """
    step = np.linalg.inv(np.eye(len(kernel), dtype=np.float32) + kernel / 2)
    current: Floats = np.zeros(targets.shape, np.float32)
    previous = current
    for number in range(_ITERATIONS):
        ahead = current + (current - previous) * number / (number + 3)
        residuals = (targets - softmax(logs + kernel @ ahead) - ahead).astype(np.float32)
        previous, current = current, ahead + step @ residuals
    return current
