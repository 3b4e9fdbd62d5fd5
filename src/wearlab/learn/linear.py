"""Linear and naive Bayes learners on soft labels."""

from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Count, Floats, Positive
from wearlab.learn.probabilities import TINY, normalised, softmax
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Ridge(Storable):
    """Ridge regression (Hoerl and Kennard 1970) of the soft labels on standardised features.

    Attributes:
        alpha: The L2 penalty, against the summed squared error.
    """

    alpha: Positive = 1000.0

    scaler_: Scaler = field(init=False, repr=False)
    slopes_: Annotated[Floats, Axes("columns classes")] = field(init=False, repr=False)
    intercepts_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Solve for the coefficients."""
        from sklearn.linear_model import Ridge as Solver

        self.scaler_ = Scaler.of(table)
        solver = Solver(alpha=self.alpha, copy_X=False).fit(self.scaler_.scale(table), targets)
        self.slopes_, self.intercepts_ = solver.coef_.T, solver.intercept_
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the regression's values, clipped and scaled into probabilities."""
        return normalised(self.scaler_.scale(table) @ self.slopes_ + self.intercepts_)


@dataclass(kw_only=True)
class Logistic(Storable):
    """Multinomial logistic regression on standardised features.

    Attributes:
        alpha: The L2 penalty, against the mean log loss.
        iterations: The most iterations of L-BFGS.
    """

    alpha: Positive = 0.01
    iterations: Count = 100

    scaler_: Scaler = field(init=False, repr=False)
    # The last row is the intercepts.
    coefficients_: Annotated[Floats, Axes("_ classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Minimise the cross-entropy, which scikit-learn does only for hard labels."""
        from scipy.optimize import minimize

        self.scaler_ = Scaler.of(table)
        values = self.scaler_.scale(table)
        start = np.zeros((values.shape[1] + 1, targets.shape[1]))
        start[-1] = np.log(targets.mean(axis=0) + TINY)

        def loss_and_gradient(flat: Floats) -> tuple[float, Floats]:
            slopes, intercepts = np.split(flat.reshape(start.shape).astype(np.float32), [-1])
            p = softmax(values @ slopes + intercepts)
            errors = ((p - targets) / len(values)).astype(np.float32)
            loss = -np.sum(targets * np.log(p + TINY)) / len(values)
            gradient = np.vstack([values.T @ errors + self.alpha * slopes, errors.sum(axis=0)])
            return loss + self.alpha / 2 * np.sum(slopes**2), gradient.ravel().astype(float)

        options = {"maxiter": self.iterations}
        best = minimize(
            loss_and_gradient, start.ravel(), jac=True, method="L-BFGS-B", options=options
        )
        self.coefficients_ = best.x.reshape(start.shape)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        slopes, intercepts = self.coefficients_[:-1], self.coefficients_[-1]
        return softmax(self.scaler_.scale(table) @ slopes + intercepts)


@dataclass(kw_only=True)
class NaiveBayes(Storable):
    """Gaussian naive Bayes on standardised features, each row weighted by its soft label.

    Attributes:
        smoothing: Added to every variance.
        temperature: Divides the log-likelihood, which correlated features count many times over.
    """

    smoothing: Positive = 0.1
    temperature: Positive = 1.0

    scaler_: Scaler = field(init=False, repr=False)
    log_priors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)
    means_: Annotated[Floats, Axes("classes columns")] = field(init=False, repr=False)
    variances_: Annotated[Floats, Axes("classes columns")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Estimate each class's means and variances."""
        self.scaler_ = Scaler.of(table)
        values = self.scaler_.scale(table)
        row_weights = (targets / (targets.sum(axis=0) + TINY)).T.astype(np.float32)
        self.log_priors_ = np.log(targets.mean(axis=0) + 1e-300)
        self.means_ = (row_weights @ values).astype(float)
        self.variances_ = np.maximum(row_weights @ values**2 - self.means_**2, 0) + self.smoothing
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        values, precisions = self.scaler_.scale(table).astype(float), 1 / self.variances_
        constants = np.sum(self.means_**2 * precisions + np.log(self.variances_), axis=1)
        squares = values**2 @ precisions.T + constants
        log_likelihoods = values @ (self.means_ * precisions).T - squares / 2
        return softmax(log_likelihoods / self.temperature + self.log_priors_)
