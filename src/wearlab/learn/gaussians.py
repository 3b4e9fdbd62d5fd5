"""Gaussian classes with one covariance, and how much each feature differs between people."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Floats, Ints

_RARE = 0.002  # rarer classes weigh as if they had this share
_USUAL_SHARE = 0.3  # of a class's variance that lies between people, until the data tells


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
