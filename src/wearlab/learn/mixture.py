"""Gaussian mixtures, and hidden Markov models over them, by EM (Dempster et al. 1977)."""

from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from wearlab.arrays import Floats
from wearlab.learn.markov import expectations
from wearlab.learn.probabilities import normalised

_MAX_ITERATIONS = 200
_TOLERANCE = 1e-6  # gain in log-likelihood a row
_PSEUDOCOUNT = 0.01  # added to counts, so that nothing becomes impossible
_VARIANCE_FLOOR = 1e-4  # a Gaussian's least variance, as a fraction of the data's


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mean, a covariance and a mixing weight (`shares`) for each Gaussian."""

    means: Floats
    covariances: Floats
    shares: Floats

    @classmethod
    def of(cls, values: Floats, responsibilities: Floats) -> Self:
        """Return the Gaussians that fit best, given how much each row belongs to each."""
        weights = responsibilities + 1e-12
        sizes = weights.sum(axis=0)
        means = weights.T @ values / sizes[:, None]
        deviations = values - means[:, None]
        covariances = (deviations * weights.T[:, :, None]).mT @ deviations / sizes[:, None, None]
        floor = np.diag(_VARIANCE_FLOOR * values.var(axis=0) + 1e-18)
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

    def responsibilities(self, values: Floats) -> tuple[Floats, float]:
        """Return how much each row belongs to each Gaussian, and the log-likelihood of all."""
        likelihoods, offset = self.likelihoods(values)
        totals = likelihoods @ self.shares
        return likelihoods * self.shares / totals[:, None], offset + float(np.log(totals).sum())


@dataclass(frozen=True, eq=False)
class MixtureHmm:
    """A hidden Markov model; a row of `emissions` is a state's weight on each Gaussian."""

    mixture: Mixture
    emissions: Floats
    transitions: Floats

    @property
    def widths(self) -> Floats:
        """The mean width of each state's Gaussians."""
        return self.emissions @ self.mixture.widths

    @property
    def parameters(self) -> int:
        """How many numbers are free to be fitted."""
        emissions = int(np.count_nonzero(self.emissions))
        return self.mixture.parameters + emissions + self.transitions.size - 2 * len(self.emissions)

    def inference_inputs(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the arguments for `forward` and `forward_backward`."""
        likelihoods = self.mixture.likelihoods(values)[0] @ self.emissions.T
        return likelihoods, self.mixture.shares, self.transitions


Fitted = TypeVar("Fitted", Mixture, MixtureHmm)


@dataclass(frozen=True, eq=False)
class EmTrace(Generic[Fitted]):
    """The model at each iteration of EM on so many `rows`, and its log-likelihood."""

    rows: int
    models: list[Fitted]
    log_likelihoods: list[float]

    @property
    def has_converged(self) -> bool:
        """Whether another iteration is not worth it."""
        gains = np.diff(self.log_likelihoods[-2:])
        return len(self.models) >= _MAX_ITERATIONS or bool((gains < _TOLERANCE * self.rows).any())

    @property
    def bic_score(self) -> float:
        """The last log-likelihood, less the penalty of the BIC (Schwarz 1978)."""
        return self.log_likelihoods[-1] - self.models[-1].parameters * np.log(self.rows) / 2


def fit_mixture(values: Floats, responsibilities: Floats) -> EmTrace[Mixture]:
    """Fit a Gaussian mixture by EM.

    Args:
        values: Rows by columns.
        responsibilities: The first guess of how much each row belongs to each Gaussian.
    """
    trace: EmTrace[Mixture] = EmTrace(len(values), [], [])
    while not trace.has_converged:
        trace.models.append(Mixture.of(values, responsibilities))
        responsibilities, log_likelihood = trace.models[-1].responsibilities(values)
        trace.log_likelihoods.append(log_likelihood)
    return trace


def two_transitions(counts: Floats, min_stay: float) -> Floats:
    """Return the two-state transition matrix that fits expected counts best.

    Args:
        counts: How often each state follows each.
        min_stay: The least probability that a state follows itself.
    """
    stay = normalised(counts + _PSEUDOCOUNT).diagonal().clip(min_stay)[:, None]
    return np.where(np.eye(2), stay, 1 - stay)


def fit_hmm(
    values: Floats, mixture: Mixture, emissions: Floats, min_stay: float
) -> EmTrace[MixtureHmm]:
    """Fit two states' transitions and emission weights by the Baum-Welch algorithm.

    Args:
        values: Rows by columns, in order of time.
        mixture: The Gaussians, which stay fixed.
        emissions: Each state's first weights on the Gaussians; a weight of 0 stays 0.
        min_stay: The least probability that a state follows itself.
    """
    densities, offset = mixture.likelihoods(values)
    trace: EmTrace[MixtureHmm] = EmTrace(len(values), [], [])
    counts: Floats = np.eye(2)
    while not trace.has_converged:
        transitions = two_transitions(counts, min_stay)
        trace.models.append(MixtureHmm(mixture, emissions, transitions))
        likelihoods = densities @ emissions.T
        states, counts, log_likelihood = expectations(likelihoods, mixture.shares, transitions)
        trace.log_likelihoods.append(offset + log_likelihood)
        drawn = (states / np.maximum(likelihoods, 1e-300)).T @ densities + _PSEUDOCOUNT
        emissions = emissions * drawn / (emissions * drawn).sum(axis=1, keepdims=True)
    return trace
