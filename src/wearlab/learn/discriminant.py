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

_SHRINKAGES = ((0.02, 0.1), (0.2, 2.0))  # a ridge, and the caution about personal features
_USUAL_WEIGHT = 0.2  # of all candidates together: evidence holds less well for a new person
_MOST_WEIGHT, _LEAST_WEIGHT = 2.0, 1e-4
_EVENNESS = 0.001  # draws the candidates' weights together
_DOUBT = 0.02  # the share of ticks that may be of any class, so that none decides the weights
_WEIGHING_ROWS = 3000
_NEVER = -1e6

_RARE = 0.002  # rarer classes weigh as if they had this share
_USUAL_SHARE = 0.3  # of a class's variance that lies between people, until the data tells


@dataclass(kw_only=True)
class Discriminant(Storable):
    """A weighted sum of linear discriminants: one lightly and one strongly shrunk for each view.

    The weights are those that predict best when some of the training people are held out in turn.
    So a study finds out by itself whether, say, the sensors' axes mean the same for everyone.

    Attributes:
        views: Groups of features, each as patterns for their names, such as `*_norm_*`.
        folds: Into how many groups the training people are dealt; below 2 the weights are equal.
    """

    views: Annotated[dict[str, list[str] | None], Len(0, 20)] = field(default_factory=dict)
    folds: Natural = 4

    scaler_: Scaler = field(init=False, repr=False)
    slopes_: Annotated[Floats, Axes("columns classes")] = field(init=False, repr=False)
    intercepts_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the candidates and add them up."""
        self.scaler_, targets = Scaler.of(table), targets.astype(np.float32)
        values, people, views = self.scaler_.scale(table), table.rows.person, self._views(table)
        slopes, intercepts = _candidates(Gaussians.of(values, targets, people), views)
        weights = np.full(len(slopes), _USUAL_WEIGHT / len(slopes))
        if self.folds > 1 and (folds := self._folds(people, targets)).any():
            weights = _best_weights(*_held_out(values, targets, people, folds, views), weights)
        shares = targets.mean(axis=0)
        priors = np.log(shares, out=np.full_like(shares, _NEVER), where=shares > 0)
        self.slopes_ = np.tensordot(weights, slopes, 1).astype(np.float32)
        self.intercepts_ = weights @ intercepts + priors
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        return softmax(self.scaler_.scale(table) @ self.slopes_ + self.intercepts_)

    def _views(self, table: Table) -> list[Ints]:
        """Return the columns of each distinct view; all columns are one."""
        masks = [matching(table.columns, each or []) for each in [["*"], *self.views.values()]]
        return [
            np.flatnonzero(mask) for mask in {m.tobytes(): m for m in masks if m.any()}.values()
        ]

    def _folds(self, people: Ints, targets: Floats) -> Ints:
        """Return each row's fold: by person, or for one person by the halves of each class."""
        folds = np.unique(people, return_inverse=True)[1] % self.folds
        if not folds.any():
            classes = targets.argmax(axis=1)
            for own in (np.flatnonzero(classes == each) for each in np.unique(classes)):
                folds[own] = 2 * np.arange(len(own)) // len(own)
        return folds


def _candidates(gaussians: "Gaussians", views: list[Ints]) -> tuple[Floats, Floats]:
    pairs = [gaussians.discriminant(view, *how) for view, how in product(views, _SHRINKAGES)]
    return np.array([slopes for slopes, _ in pairs]), np.array([offsets for _, offsets in pairs])


def _held_out(
    values: Floats, targets: Floats, people: Ints, folds: Ints, views: list[Ints]
) -> tuple[Floats, Floats, Floats]:
    """Return for some rows each candidate's evidence, the log priors, and the rows' shares."""
    shares, evidence, priors, counted = row_shares(targets), [], [], []
    for held in (folds == fold for fold in np.unique(folds)):
        gaussians = Gaussians.of(values[~held], targets[~held], people[~held])
        slopes, intercepts = _candidates(gaussians, views)
        rows = np.flatnonzero(held)[:: max(len(values) // _WEIGHING_ROWS, 1)]
        seen = targets[~held].any(axis=0)
        evidence.append(values[rows] @ slopes + intercepts[:, None])
        priors += [np.where(seen, np.log(shares.sum(axis=0) + 1e-12), _NEVER)] * len(rows)
        counted.append(shares[rows] * seen)
    return np.hstack(evidence), np.array(priors), np.concatenate(counted)


def _best_weights(evidence: Floats, priors: Floats, shares: Floats, usual: Floats) -> Floats:
    """Return the candidates' weights that give the least log loss."""
    from scipy.optimize import minimize

    flat, shares = evidence.reshape(len(usual), -1).astype(float), shares / (shares.sum() + 1e-12)

    def loss_and_gradient(logs: Floats) -> tuple[float, Floats]:
        weights, spread = np.exp(logs), logs - logs.mean()
        answers = softmax((weights @ flat).reshape(shares.shape) + priors)
        doubted = answers + _DOUBT / shares.shape[1]
        credit = shares * answers / doubted
        slopes = answers * credit.sum(axis=1, keepdims=True) - credit
        loss = _EVENNESS * spread @ spread - (shares * np.log(doubted)).sum()
        return float(loss), weights * (flat @ slopes.ravel()) + 2 * _EVENNESS * spread

    bounds = [np.log([_LEAST_WEIGHT, _MOST_WEIGHT])] * len(usual)
    options = {"maxiter": 30, "ftol": 1e-5}
    best = minimize(loss_and_gradient, np.log(usual), jac=True, bounds=bounds, options=options)
    return np.exp(best.x)


def row_shares(targets: Floats) -> Floats:
    """Return what each row counts for each class, half way from counting rows to classes."""
    shares = targets * (targets @ (targets.mean(axis=0) + _RARE) ** -0.5)[:, None]
    return shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Gaussians:
    """The moments of standardised features.

    Attributes:
        means: Classes by columns.
        personal: For each column, the variance of people's means about their class's.
    """

    means: Floats
    covariance: Floats
    personal: Floats

    @classmethod
    def of(cls, values: Floats, targets: Floats, people: Ints) -> Self:
        """Measure them; few people show too little of how people differ, which a guess makes up."""
        shares, everyone = row_shares(targets), np.unique(people)
        means = _class_means(values, shares)
        residuals, personal = values - targets @ means, np.zeros(values.shape[1], np.float32)
        for own in (people == person for person in everyone):
            personal += shares[own].sum(axis=0) @ _class_means(residuals[own], shares[own]) ** 2
        residuals *= np.sqrt(shares.sum(axis=1, keepdims=True))
        covariance = residuals.T @ residuals
        return cls(
            means, covariance, personal + _USUAL_SHARE / len(everyone) * covariance.diagonal()
        )

    def discriminant(self, columns: Ints, ridge: float, caution: float) -> tuple[Floats, Floats]:
        """Return the slopes and intercepts of the log-likelihoods, given only some columns.

        Each variance is raised by `ridge`, and by `caution` times the personal one.
        """
        from scipy.linalg import cho_factor, cho_solve

        covariance = self.covariance[columns].take(columns, axis=1)
        covariance[np.diag_indices(len(columns))] += ridge + caution * self.personal[columns]
        factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        slopes = np.zeros(self.means.T.shape, np.float32)
        slopes[columns] = cho_solve(factor, self.means.T[columns], check_finite=False)
        return slopes, -np.vecdot(self.means, slopes.T) / 2


def _class_means(values: Floats, shares: Floats) -> Floats:
    return shares.T @ values / (shares.sum(axis=0)[:, None] + np.float32(1e-12))
