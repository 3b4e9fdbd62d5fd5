"""Smoothing probabilities over time, by a hidden Markov model or a moving average."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np

from wearlab.arrays import Axes, Floats, NonNegative, Positive, Reach
from wearlab.learn.blend import best_mixture, single_input
from wearlab.learn.markov import fixed_lag
from wearlab.learn.probabilities import TINY, normalised, weights_of
from wearlab.store import Storable
from wearlab.table import Table, shift_within_clips


@dataclass(kw_only=True)
class Hmm(Storable):
    """Forward-backward within each clip (Rabiner 1989), with transitions counted in the labels.

    A classifier's probabilities over the class priors serve as the likelihoods. The prediction is a
    mixture of that input and the posterior, which alone is overconfident.

    Attributes:
        evidence: The power that the likelihoods are raised to. Below 1 allows for neighbouring
            ticks' predictions resting on the same signal.
        pseudocount: Added to the count of every transition.
        class_weights: Each class's weight in the Brier score; equal if None.
        before: How many earlier ticks count; None for all of the clip.
        after: How many later ticks count; None for all of the clip.
        fitted: Fit the mixture to the Brier score; otherwise the input gets a quarter.
    """

    evidence: Positive = 0.5
    pseudocount: Positive = 0.1
    class_weights: list[NonNegative] | None = None
    before: Reach | None = None
    after: Reach | None = None
    fitted: bool = True

    reads_neighbours: ClassVar[bool] = True

    priors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)
    transitions_: Annotated[Floats, Axes("classes classes")] = field(init=False, repr=False)
    shares_: Annotated[Floats, Axes("2")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Count the transitions between consecutive ticks."""
        single_input(table, targets.shape[1], self)
        follows = np.diff(table.rows.run_ids()) == 0
        counts = targets[:-1][follows].T @ targets[1:][follows]
        self.transitions_ = normalised(counts + self.pseudocount)
        self.priors_ = normalised(targets.sum(axis=0, keepdims=True) + 1)[0]
        self.shares_ = np.array([0.25, 0.75])
        if self.fitted:
            weights = weights_of(self.class_weights, targets.shape[1])
            self.shares_ = best_mixture(self._input_and_posterior(table), targets, weights)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the smoothed probabilities."""
        return self.shares_ @ self._input_and_posterior(table)

    def _input_and_posterior(self, table: Table) -> Floats:
        likelihoods = ((table.values + TINY) / self.priors_) ** self.evidence
        posterior = np.empty(table.shape)
        for clip in table.rows.clips():
            posterior[clip] = fixed_lag(
                likelihoods[clip], self.priors_, self.transitions_, self.before, self.after
            )
        return np.stack([table.values, posterior], axis=1)


@dataclass(kw_only=True)
class Neighbours(Storable):
    """A weighted moving average of the probabilities within each clip.

    The tick itself replaces a neighbour beyond the clip's edge.

    Attributes:
        before: How many earlier ticks are averaged.
        after: How many later ticks are averaged; with 0 it is causal.
        fitted: Fit the weights to the Brier score; otherwise they are equal.
        class_weights: Each class's weight in the Brier score; equal if None.
    """

    before: Reach = 2
    after: Reach = 2
    fitted: bool = True
    class_weights: list[NonNegative] | None = None

    reads_neighbours: ClassVar[bool] = True

    shares_: Annotated[Floats, Axes("neighbours")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find each neighbour's weight."""
        width = self.before + 1 + self.after
        self.shares_ = np.full(width, 1 / width)
        if self.fitted:
            weights = weights_of(self.class_weights, targets.shape[1])
            self.shares_ = best_mixture(self._neighbours(table), targets, weights)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the smoothed probabilities."""
        return self.shares_ @ self._neighbours(table)

    def _neighbours(self, table: Table) -> Floats:
        runs, shifts = table.rows.run_ids(), range(self.before, -self.after - 1, -1)
        stack = np.stack([shift_within_clips(table.values, runs, n) for n in shifts], axis=1)
        return np.where(np.isnan(stack), table.values[:, None, :], stack)
