"""Shrinkage linear discriminant analysis that favours features which generalise across people."""

from dataclasses import dataclass, field
from itertools import product
from typing import Annotated, Self

import numpy as np
from annotated_types import Len

from wearlab.arrays import Axes, Floats, Ints, Natural
from wearlab.learn.probabilities import softmax
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.table import Table, matching

_SHRINKAGES = ((0.02, 0.1), (0.2, 2.0))  # a ridge, and a penalty on between-person variance
_DEFAULT_WEIGHT = 0.2  # of all candidates together: a new person fits less well
_MAX_WEIGHT, _MIN_WEIGHT = 2.0, 1e-4
_WEIGHT_PENALTY = 0.001  # draws the candidates' weights together
_LABEL_NOISE = 0.02  # so many ticks may be of any class, so that none decides the weights
_VALIDATION_ROWS = 3000
_LOG_ZERO = -1e6

_MIN_PRIOR = 0.002  # rarer classes weigh as if they had this prior
_PRIOR_BETWEEN_PEOPLE = 0.3  # of a class's variance, assumed before seeing data


def _row_weights(targets: Floats) -> Floats:
    """Return each row's weight for each class, half way between uniform and class-balanced."""
    mass = targets * (targets @ (targets.mean(axis=0) + _MIN_PRIOR) ** -0.5)[:, None]
    return mass / mass.sum()


@dataclass(frozen=True, eq=False)
class Gaussians:
    """The moments of standardised features.

    Attributes:
        means: Classes by columns.
        between_people: For each column, the variance of people's means about their class's.
    """

    means: Floats
    covariance: Floats
    between_people: Floats

    @classmethod
    def of(cls, values: Floats, targets: Floats, people: Ints) -> Self:
        """Estimate them; with few people, a prior adds to the variance between people."""
        mass, everyone = _row_weights(targets), np.unique(people)
        means = _class_means(values, mass)
        residuals, between_people = values - targets @ means, np.zeros(values.shape[1], np.float32)
        for own in (people == person for person in everyone):
            between_people += mass[own].sum(axis=0) @ _class_means(residuals[own], mass[own]) ** 2
        residuals *= np.sqrt(mass.sum(axis=1, keepdims=True))
        covariance = residuals.T @ residuals
        prior = _PRIOR_BETWEEN_PEOPLE / len(everyone) * covariance.diagonal()
        return cls(means, covariance, between_people + prior)

    def discriminant(
        self, columns: Ints, ridge: float, person_penalty: float
    ) -> tuple[Floats, Floats]:
        """Return the slopes and intercepts of the log-likelihoods, given only some columns.

        Args:
            columns: The positions of the columns to use.
            ridge: Added to each variance.
            person_penalty: Each variance is also raised by this times that between people.
        """
        from scipy.linalg import cho_factor, cho_solve

        covariance = self.covariance[columns].take(columns, axis=1)
        covariance[np.diag_indices(len(columns))] += (
            ridge + person_penalty * self.between_people[columns]
        )
        factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        slopes = np.zeros(self.means.T.shape, np.float32)
        slopes[columns] = cho_solve(factor, self.means.T[columns], check_finite=False)
        return slopes, -np.vecdot(self.means, slopes.T) / 2


def _class_means(values: Floats, mass: Floats) -> Floats:
    return mass.T @ values / (mass.sum(axis=0)[:, None] + np.float32(1e-12))


@dataclass(kw_only=True)
class Discriminant(Storable):
    """A weighted sum of regularised linear discriminants (Friedman 1989), two a feature group.

    One of each pair is shrunk lightly and one strongly. The weights are cross-validated over the
    training people, so a study finds out by itself whether, say, the sensors' axes mean the same
    for everyone.

    Attributes:
        views: Feature groups, each as patterns for column names, such as `*_norm_*`. All columns
            together are always a group.
        folds: The number of folds of training people; below 2 the weights are equal.
    """

    views: Annotated[dict[str, list[str] | None], Len(0, 20)] = field(default_factory=dict)
    folds: Natural = 4

    scaler_: Scaler = field(init=False, repr=False)
    slopes_: Annotated[Floats, Axes("columns classes")] = field(init=False, repr=False)
    intercepts_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the candidates and add them up."""
        self.scaler_, targets = Scaler.of(table), targets.astype(np.float32)
        values, people = self.scaler_.scale(table), table.rows.person
        groups = self._feature_groups(table)
        slopes, intercepts = _candidates(Gaussians.of(values, targets, people), groups)
        weights = np.full(len(slopes), _DEFAULT_WEIGHT / len(slopes))
        if self.folds > 1 and (folds := self._folds(people, targets)).any():
            weights = _best_weights(*_held_out(values, targets, people, folds, groups), weights)
        mass = targets.mean(axis=0)
        priors = np.log(mass, out=np.full_like(mass, _LOG_ZERO), where=mass > 0)
        self.slopes_ = np.tensordot(weights, slopes, 1).astype(np.float32)
        self.intercepts_ = weights @ intercepts + priors
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        return softmax(self.scaler_.scale(table) @ self.slopes_ + self.intercepts_)

    def _feature_groups(self, table: Table) -> list[Ints]:
        """Return the columns of each distinct feature group; all columns are one."""
        masks = [matching(table.columns, each or []) for each in [["*"], *self.views.values()]]
        distinct = {mask.tobytes(): mask for mask in masks if mask.any()}
        return [np.flatnonzero(mask) for mask in distinct.values()]

    def _folds(self, people: Ints, targets: Floats) -> Ints:
        """Return each row's fold: by person, or for one person by the halves of each class."""
        folds = np.unique(people, return_inverse=True)[1] % self.folds
        if not folds.any():
            classes = targets.argmax(axis=1)
            for own in (np.flatnonzero(classes == each) for each in np.unique(classes)):
                folds[own] = 2 * np.arange(len(own)) // len(own)
        return folds


def _candidates(gaussians: Gaussians, groups: list[Ints]) -> tuple[Floats, Floats]:
    pairs = [gaussians.discriminant(group, *how) for group, how in product(groups, _SHRINKAGES)]
    return np.array([slopes for slopes, _ in pairs]), np.array([offsets for _, offsets in pairs])


def _held_out(
    values: Floats, targets: Floats, people: Ints, folds: Ints, groups: list[Ints]
) -> tuple[Floats, Floats, Floats]:
    """Return for some rows each candidate's log-likelihoods, the log priors, and the weights."""
    mass, log_likelihoods, priors, counted = _row_weights(targets), [], [], []
    for held in (folds == fold for fold in np.unique(folds)):
        gaussians = Gaussians.of(values[~held], targets[~held], people[~held])
        slopes, intercepts = _candidates(gaussians, groups)
        rows = np.flatnonzero(held)[:: max(len(values) // _VALIDATION_ROWS, 1)]
        seen = targets[~held].any(axis=0)
        log_likelihoods.append(values[rows] @ slopes + intercepts[:, None])
        priors += [np.where(seen, np.log(mass.sum(axis=0) + 1e-12), _LOG_ZERO)] * len(rows)
        counted.append(mass[rows] * seen)
    return np.hstack(log_likelihoods), np.array(priors), np.concatenate(counted)


def _best_weights(log_likelihoods: Floats, priors: Floats, mass: Floats, initial: Floats) -> Floats:
    """Return the candidates' weights that give the least log loss."""
    from scipy.optimize import minimize

    flat = log_likelihoods.reshape(len(initial), -1).astype(float)
    mass = mass / (mass.sum() + 1e-12)

    def loss_and_gradient(logs: Floats) -> tuple[float, Floats]:
        weights, spread = np.exp(logs), logs - logs.mean()
        predicted = softmax((weights @ flat).reshape(mass.shape) + priors)
        smoothed = predicted + _LABEL_NOISE / mass.shape[1]
        credit = mass * predicted / smoothed
        slopes = predicted * credit.sum(axis=1, keepdims=True) - credit
        loss = _WEIGHT_PENALTY * spread @ spread - (mass * np.log(smoothed)).sum()
        return float(loss), weights * (flat @ slopes.ravel()) + 2 * _WEIGHT_PENALTY * spread

    bounds = [np.log([_MIN_WEIGHT, _MAX_WEIGHT])] * len(initial)
    options = {"maxiter": 30, "ftol": 1e-5}
    best = minimize(loss_and_gradient, np.log(initial), jac=True, bounds=bounds, options=options)
    return np.exp(best.x)
