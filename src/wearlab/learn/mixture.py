"""Mixtures of Gaussians, and Markov chains over them, by expectation maximisation (EM)."""

from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from wearlab.arrays import Floats
from wearlab.learn.markov import expectations
from wearlab.learn.probabilities import normalised

_MOST_ROUNDS = 200
_CONVERGED = 1e-6  # gain in log-likelihood a row
_RARE = 0.01  # added to counts, so that nothing becomes impossible
_NARROWEST = 1e-4  # a Gaussian's least variance, as a share of the data's


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mean, a covariance and a share for each Gaussian."""

    means: Floats
    covariances: Floats
    shares: Floats

    @classmethod
    def of(cls, values: Floats, memberships: Floats) -> Self:
        """Return the Gaussians that fit best, given how much each row belongs to each."""
        weights = memberships + 1e-12
        sizes = weights.sum(axis=0)
        means = weights.T @ values / sizes[:, None]
        deviations = values - means[:, None]
        covariances = (deviations * weights.T[:, :, None]).mT @ deviations / sizes[:, None, None]
        floor = np.diag(_NARROWEST * values.var(axis=0) + 1e-18)
        return cls(means, covariances + floor, sizes / sizes.sum())

    @property
    def widths(self) -> Floats:
        """Each Gaussian's standard deviation; the geometric mean over its principal axes."""
        return np.exp(np.linalg.slogdet(self.covariances).logabsdet / (2 * self.means.shape[1]))

    @property
    def parameters(self) -> int:
        """How many numbers are free to be fitted."""
        count, columns = self.means.shape
        return count * (columns * (columns + 3) // 2 + 1) - 1

    def likelihoods(self, values: Floats) -> tuple[Floats, float]:
        """Return each row's densities over its highest, and the summed logarithm of the highest."""
        deviations = values - self.means[:, None]
        distances = ((deviations @ np.linalg.inv(self.covariances)) * deviations).sum(axis=2)
        logs = -distances.T / 2 - values.shape[1] * np.log(np.sqrt(2 * np.pi) * self.widths)
        highest = logs.max(axis=1, keepdims=True)
        return np.exp(logs - highest), float(highest.sum())

    def memberships(self, values: Floats) -> tuple[Floats, float]:
        """Return how much each row belongs to each Gaussian, and the log-likelihood of all."""
        likelihoods, offset = self.likelihoods(values)
        totals = likelihoods @ self.shares
        return likelihoods * self.shares / totals[:, None], offset + float(np.log(totals).sum())


@dataclass(frozen=True, eq=False)
class Chain:
    """States that follow each other; a row of `blends` is a state's share of each Gaussian."""

    mixture: Mixture
    blends: Floats
    transitions: Floats

    @property
    def widths(self) -> Floats:
        """The mean width of each state's Gaussians."""
        return self.blends @ self.mixture.widths

    @property
    def parameters(self) -> int:
        """How many numbers are free to be fitted."""
        blends = int(np.count_nonzero(self.blends))
        return self.mixture.parameters + blends + self.transitions.size - 2 * len(self.blends)

    def evidence(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the arguments for `forward` and `forward_backward`."""
        likelihoods = self.mixture.likelihoods(values)[0] @ self.blends.T
        return likelihoods, self.mixture.shares, self.transitions


Fitted = TypeVar("Fitted", Mixture, Chain)


@dataclass(frozen=True, eq=False)
class Climb(Generic[Fitted]):
    """The model at each round of EM on so many `rows`, and its log-likelihood."""

    rows: int
    models: list[Fitted]
    log_likelihoods: list[float]

    @property
    def has_converged(self) -> bool:
        """Whether another round is not worth it."""
        gains = np.diff(self.log_likelihoods[-2:])
        return len(self.models) >= _MOST_ROUNDS or bool((gains < _CONVERGED * self.rows).any())

    @property
    def merit(self) -> float:
        """The last log-likelihood, less the Bayesian information criterion's penalty."""
        return self.log_likelihoods[-1] - self.models[-1].parameters * np.log(self.rows) / 2


def fit_mixture(values: Floats, memberships: Floats) -> Climb[Mixture]:
    """Run EM from a first guess of the memberships."""
    climb: Climb[Mixture] = Climb(len(values), [], [])
    while not climb.has_converged:
        climb.models.append(Mixture.of(values, memberships))
        memberships, log_likelihood = climb.models[-1].memberships(values)
        climb.log_likelihoods.append(log_likelihood)
    return climb


def two_transitions(counts: Floats, least_kept: float) -> Floats:
    """Return the transitions that fit their counts best, given the least chance of staying."""
    kept = normalised(counts + _RARE).diagonal().clip(least_kept)[:, None]
    return np.where(np.eye(2), kept, 1 - kept)


def fit_chain(values: Floats, mixture: Mixture, blends: Floats, least_kept: float) -> Climb[Chain]:
    """Learn two states' transitions and blends by Baum and Welch's EM.

    A share of 0 in `blends` stays 0, and each state is kept with a chance of `least_kept` or more.
    """
    densities, offset = mixture.likelihoods(values)
    climb: Climb[Chain] = Climb(len(values), [], [])
    counts: Floats = np.eye(2)
    while not climb.has_converged:
        transitions = two_transitions(counts, least_kept)
        climb.models.append(Chain(mixture, blends, transitions))
        likelihoods = densities @ blends.T
        states, counts, log_likelihood = expectations(likelihoods, mixture.shares, transitions)
        climb.log_likelihoods.append(offset + log_likelihood)
        drawn = (states / np.maximum(likelihoods, 1e-300)).T @ densities + _RARE
        blends = blends * drawn / (blends * drawn).sum(axis=1, keepdims=True)
    return climb
