"""Learners of a number: a linear model, boosted trees and a small network."""

import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np

from wearlab.arrays import Axes, Count, Floats, Fraction, Ints, Natural, NonNegative, Positive
from wearlab.errors import WearlabError
from wearlab.learn.scaling import Scaler
from wearlab.learn.trees import Trees
from wearlab.store import Storable
from wearlab.store.checks import checked, require_within
from wearlab.table import Table, matching

_PENALTIES = np.geomspace(1e-5, 10, 13)  # for each row
_CLOSE = 0.8  # the variance that one column must explain, for other learners to start from it


@dataclass(kw_only=True)
class _Regressor:
    """Chooses and scales the columns, and leaves to its subclass what a line does not explain.

    Attributes:
        without: Shell-style patterns for the columns to leave out.
    """

    without: list[str] = field(default_factory=list)

    kept_: Annotated[Ints, Axes("columns")] = field(init=False, repr=False)
    scaler_: Scaler = field(init=False, repr=False)
    slopes_: Annotated[Floats, Axes("columns")] = field(init=False, repr=False)
    mean_: float = field(init=False, repr=False)
    spread_: float = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the line, and then the rest."""
        self.kept_ = np.flatnonzero(~matching(table.columns, self.without))
        if not len(self.kept_):
            raise WearlabError(f"without={self.without} leaves no column to learn from.")
        self.scaler_ = Scaler.of(chosen := self._chosen(table))
        values, self.mean_ = self.scaler_.scale(chosen), float(targets.mean())
        self.slopes_ = self._line(values, targets - self.mean_, table.rows.person)
        rest = targets - self.mean_ - values @ self.slopes_
        self.spread_ = float(rest.std()) or 1.0
        self._fit_rest(values, rest / self.spread_)
        return self

    def predict(self, table: Table) -> Floats:
        """Return a number for each row."""
        values = self.scaler_.scale(self._chosen(table))
        return self.mean_ + values @ self.slopes_ + self.spread_ * self._rest(values)

    def _chosen(self, table: Table) -> Any:
        require_within(self.kept_, table.shape[1], "a column")
        return table.values[:, self.kept_]

    def _line(self, values: Floats, targets: Floats, people: Ints) -> Floats:
        """Return the slope of a column that nearly is the target, which no tree could follow."""
        products, squares = targets @ values, np.einsum("ij,ij->j", values, values) + 1e-9
        slopes, best = np.zeros(values.shape[1]), np.argmax(products**2 / squares)
        if products[best] ** 2 / squares[best] > _CLOSE * (targets @ targets):
            slopes[best] = products[best] / squares[best]
        return slopes

    def _fit_rest(self, values: Floats, targets: Floats) -> None:
        """Learn what the line leaves, in units of its deviation."""

    def _rest(self, values: Floats) -> Floats:
        return np.zeros(len(values))


@dataclass(kw_only=True)
class RidgeRegression(_Regressor, Storable):
    """Ridge regression (Hoerl and Kennard 1970) on standardised columns.

    The penalty is that which best predicts each fifth of the training people from the others.
    """

    def _line(self, values: Floats, targets: Floats, people: Ints) -> Floats:
        numbers = np.unique(people, return_inverse=True)[1]
        folds = numbers % 5 if numbers.any() else np.arange(len(people)) * 5 // len(people)
        own = [(values[folds == n].astype(float), targets[folds == n]) for n in np.unique(folds)]
        grams, products = np.array([x.T @ x for x, _ in own]), np.array([y @ x for x, y in own])

        def solutions(gram: Floats, product: Floats) -> Floats:
            sizes, axes = np.linalg.eigh(gram)
            return axes @ ((product @ axes) / (sizes + _PENALTIES[:, None] * len(values))).T

        errors = np.zeros(len(_PENALTIES))
        for gram, product in zip(grams, products, strict=True):
            slopes = solutions(grams.sum(axis=0) - gram, products.sum(axis=0) - product)
            errors += (slopes * (gram @ slopes)).sum(axis=0) - 2 * product @ slopes
        return solutions(grams.sum(axis=0), products.sum(axis=0))[:, errors.argmin()]


@dataclass(kw_only=True)
class RegressionTrees(_Regressor, Storable):
    """XGBoost (Chen and Guestrin 2016) on the squared error.

    Attributes:
        rounds: How many trees.
        learning_rate: The shrinkage of each tree.
        max_depth: The greatest depth of a tree.
        min_child_weight: The fewest rows in a leaf.
        colsample_bynode: The fraction of the columns that each split may use.
        seed: Seeds the sampling of rows and columns.
    """

    rounds: Count = 200
    learning_rate: Positive = 0.06
    max_depth: Count = 6
    min_child_weight: NonNegative = 5.0
    colsample_bynode: Fraction = 0.2
    seed: Natural = 0

    trees_: Trees = field(init=False, repr=False)

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        checked(self.trees_)

    def _fit_rest(self, values: Floats, targets: Floats) -> None:
        names = ("learning_rate", "max_depth", "min_child_weight", "colsample_bynode", "seed")
        settings = {name: getattr(self, name) for name in names}
        self.trees_ = boost(values, targets, self.rounds, subsample=0.7, **settings)

    def _rest(self, values: Floats) -> Floats:
        return self.trees_.sums(values)[:, 0]


@dataclass(kw_only=True)
class RegressionNetwork(_Regressor, Storable):
    """A multilayer perceptron with rectified units, fitted by scikit-learn and kept as arrays.

    Attributes:
        hidden: The units of each hidden layer.
        updates: About how many batches it is trained on, whatever the number of rows.
        penalty: The weight of the L2 penalty.
        seed: Seeds the first weights and the order of the rows.
    """

    hidden: list[Count] = field(default_factory=lambda: [128, 64])
    updates: Count = 3000
    penalty: NonNegative = 0.5
    seed: Natural = 0

    weights_: list[Floats] = field(init=False, repr=False)
    biases_: list[Floats] = field(init=False, repr=False)

    def _fit_rest(self, values: Floats, targets: Floats) -> None:
        from sklearn.neural_network import MLPRegressor

        batch = min(128, len(values))
        epochs = min(max(self.updates * batch // len(values), 1), 100)
        network = MLPRegressor(
            hidden_layer_sizes=self.hidden,
            alpha=self.penalty,
            batch_size=batch,
            max_iter=epochs,
            n_iter_no_change=epochs,
            random_state=self.seed,
        )
        with warnings.catch_warnings(action="ignore"):  # that it was stopped before converging
            network.fit(values, targets.astype(np.float32))
        self.weights_, self.biases_ = network.coefs_, network.intercepts_

    def _rest(self, values: Floats) -> Floats:
        for layer, (weights, biases) in enumerate(zip(self.weights_, self.biases_, strict=True)):
            values = (np.maximum(values, 0) if layer else values) @ weights + biases
        return values[:, 0]


def boost(values: Floats, targets: Floats, rounds: int, **settings: Any) -> Trees:
    """Return XGBoost's trees, grown on one thread from a margin of 0; `settings` are its own."""
    import xgboost

    start = 0.5 if settings.get("objective") == "binary:logistic" else 0.0
    settings = {"max_bin": 64, "nthread": 1, "base_score": start} | settings
    rows = xgboost.QuantileDMatrix(values, targets, max_bin=settings["max_bin"], nthread=1)
    booster = xgboost.train(settings, rows, rounds)
    return Trees.of_xgboost(bytes(booster.save_raw("ubj")), values.shape[1], 1)
