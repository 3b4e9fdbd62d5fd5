"""Kernel ridge regression, for few rows with many columns: classes or a number."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Annotated, ClassVar, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Count, Floats, NonNegative, Positive
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.table import Table, matching

_CLIP_DEVIATIONS = 3.0
_LOG_ODDS = 3.0  # of a row that is as typical of one class of a pair as the training rows were


@dataclass(kw_only=True)
class KernelRidge(Storable):
    """Ridge regression with a linear and a Gaussian kernel (Saunders, Gammerman and Vovk 1998).

    Each column counts by its correlation with the target in the training rows, so a few telling
    ones are not lost among thousands. Classes are told apart in pairs, as if they were equally
    common, and the pairs are coupled as by Price, Knerr, Personnaz and Dreyfus (1995). A fit
    takes time with the cube of the rows.

    Attributes:
        penalty: The ridge, against a linear kernel whose diagonal is about 1.
        gaussian: The weight of the Gaussian kernel; 0 gives a linear model.
        focus: A column's weight is its squared correlation to this power; 0 weighs all alike.
        columns: Use only so many of the most correlated columns.
        apart: Patterns for columns that keep their weight; those of the others are scaled to sum
            to 1. A covariate would otherwise be outweighed by hundreds of like features.
    """

    penalty: Positive = 0.3
    gaussian: NonNegative = 2.0
    focus: NonNegative = 1.0
    columns: Count | None = None
    apart: list[str] = field(default_factory=list)

    # A model is that of the number, or of one pair of classes.
    scaler_: Scaler = field(init=False, repr=False)
    rows_: Annotated[Floats, Axes("rows columns")] = field(init=False, repr=False)
    scales_: Annotated[Floats, Axes("models columns")] = field(init=False, repr=False)
    centres_: Annotated[Floats, Axes("models columns")] = field(init=False, repr=False)
    duals_: Annotated[Floats, Axes("models rows")] = field(init=False, repr=False)
    offsets_: Annotated[Floats, Axes("models")] = field(init=False, repr=False)
    counts_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    fits_quickly: ClassVar[bool] = True

    @property
    def importances_(self) -> Floats:
        """The weight of each column."""
        return (self.scales_**2).mean(axis=0)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit a number, or each pair of classes."""
        self.scaler_ = Scaler.of(table)
        self.rows_ = self._standardised(table)
        apart = matching(table.columns, self.apart)
        if targets.ndim == 1:
            self.counts_ = np.empty(0)
            models = [self._solve(targets, np.ones(len(targets)), apart)]
        else:
            classes = np.eye(targets.shape[1])[targets.argmax(axis=1)]
            self.counts_ = classes.sum(axis=0)
            balanced = classes / np.maximum(self.counts_, 1)
            models = [
                self._solve(classes[:, a] - classes[:, b], balanced[:, a] + balanced[:, b], apart)
                for a, b in combinations(range(len(self.counts_)), 2)
            ]
        self.scales_, self.centres_, self.duals_, self.offsets_ = map(
            np.array, zip(*models, strict=True)
        )
        return self

    def predict(self, table: Table) -> Floats:
        """Return a number for each row."""
        return self._outputs(table)[0]

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities; 0 for a class that training lacked."""
        is_seen = self.counts_ > 0
        odds_against = np.ones((len(is_seen), len(table)))
        pairs = combinations(range(len(is_seen)), 2)
        for (a, b), margins in zip(pairs, self._outputs(table), strict=True):
            odds = np.exp(_LOG_ODDS * margins.clip(-10, 10).round(4))  # A tie stays one.
            odds_against[a] += is_seen[b] / odds
            odds_against[b] += is_seen[a] * odds
        probabilities = is_seen[:, None] / odds_against
        return (probabilities / probabilities.sum(axis=0)).T

    def _standardised(self, table: Table) -> Floats:
        return self.scaler_.scale(table).clip(-_CLIP_DEVIATIONS, _CLIP_DEVIATIONS)

    def _solve(
        self, targets: Floats, weights: Floats, apart: Bools
    ) -> tuple[Floats, Floats, Floats, float]:
        """Return a model's column scales, centre, dual coefficients and offset."""
        duals, used = np.zeros(len(targets)), weights > 0
        if not used.any():
            nothing = np.zeros(self.rows_.shape[1], np.float32)
            return nothing, nothing, duals, 0.0
        values, targets, weights = self.rows_[used], targets[used], weights[used]
        weights = weights / weights.mean()
        scales = self._scales(values, targets, apart)
        centre = np.average(values, axis=0, weights=weights).astype(np.float32)
        points, offset = (values - centre) * scales, float(np.average(targets, weights=weights))
        kernel = self._kernel(points, points) + np.diag(self.penalty / weights)
        duals[used] = np.linalg.solve(kernel, targets - offset)
        return scales, centre, duals, offset

    def _scales(self, values: Floats, targets: Floats, apart: Bools) -> Floats:
        """Return what gives each column its weight as its variance."""
        deviations, spread = values - values.mean(axis=0), targets - targets.mean()
        variances = np.einsum("ij,ij->j", deviations, deviations) / len(values)
        varies = variances > 1e-6
        variances = np.where(varies, variances, np.inf)
        squares = (spread / (np.linalg.norm(spread) + 1e-30) @ deviations) ** 2 / variances
        weights = varies * (squares / len(values)) ** self.focus
        if self.columns:
            weights[np.argsort(-squares, kind="stable")[self.columns :]] = 0
        weights[~apart] /= weights[~apart].sum() + 1e-30
        return np.sqrt(weights / variances).astype(np.float32)

    def _kernel(self, points: Floats, others: Floats) -> Floats:
        products = (points @ others.T).astype(float)
        distances = np.vecdot(points, points)[:, None] + np.vecdot(others, others) - 2 * products
        return products + self.gaussian * np.exp(-distances.clip(0) / 2)

    def _outputs(self, table: Table) -> Floats:
        """Return each model's output for each row."""
        values, models = self._standardised(table), (self.scales_, self.centres_, self.duals_)
        outputs = [
            self._kernel((values - centre) * scales, (self.rows_ - centre) * scales) @ duals
            for scales, centre, duals in zip(*models, strict=True)
        ]
        return np.array(outputs) + self.offsets_[:, None]
