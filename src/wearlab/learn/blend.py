"""Combining several learners' probabilities, by an arithmetic or a geometric mean."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats, NonNegative, Positive
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import TINY, macro_f1, softmax, weights_of
from wearlab.store import Storable
from wearlab.table import Table

_FLOOR = 0.003  # no learner alone makes a class rarer than this fraction of its prior
_MIN_PRIOR = 0.001
_TOLERANCE = 0.02  # of macro F1


@dataclass(kw_only=True)
class Blend(Storable):
    """The weighted mean of several learners' probabilities with the least Brier score.

    The weights are not negative and sum to 1, as in stacked regressions (Breiman 1996).

    Attributes:
        class_weights: Each class's weight in the Brier score; equal if None.
    """

    class_weights: list[NonNegative] | None = None

    shares_: Annotated[Floats, Axes("learners")] = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find each input's weight."""
        classes = targets.shape[1]
        candidates = input_probabilities(table, classes, self)
        self.shares_ = best_mixture(candidates, targets, weights_of(self.class_weights, classes))
        self.importances_ = np.repeat(self.shares_ / classes, classes)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the weighted mean."""
        return self.shares_ @ table.values.reshape(len(table), len(self.shares_), -1)


def input_probabilities(table: Table, classes: int, part: object) -> Floats:
    """Return a table of learners' predictions as rows by learners by classes; refuse any other.

    Args:
        table: The input of a stacking or smoothing step.
        classes: How many classes there are.
        part: That step's learner, to be named in an error.
    """
    learners, left_over = divmod(table.shape[1], classes)
    if not left_over:
        probabilities = table.values.reshape(len(table), learners, classes)
        if np.allclose(probabilities.sum(axis=2), 1, atol=1e-2):
            return probabilities
    raise WearlabError(
        f"{type(part).__name__} reads class probabilities, {classes} a learner. "
        "Name only learners of the same classes in its inputs, and no features."
    )


def single_input(table: Table, classes: int, part: object) -> Floats:
    """Return `input_probabilities` of a table that must come from one learner."""
    probabilities = input_probabilities(table, classes, part)
    if probabilities.shape[1] != 1:
        raise WearlabError(
            f"{type(part).__name__} reads one learner, not {probabilities.shape[1]}. "
            "Name one in its inputs, or put a Blend before it."
        )
    return probabilities[:, 0]


def best_mixture(candidates: Floats, targets: Floats, class_weights: Floats) -> Floats:
    """Return the weights, none negative and summing to 1, with the least weighted Brier score.

    Args:
        candidates: Probabilities as rows by candidates by classes. No rows give equal weights.
        targets: The soft labels, rows by classes.
        class_weights: One for each class.
    """
    from scipy.optimize import minimize

    count = candidates.shape[1]
    errors = (candidates - targets[:, None, :]) * np.sqrt(class_weights)
    gram = np.tensordot(errors, errors, axes=([0, 2], [0, 2])) / max(len(targets), 1)
    best = minimize(
        lambda mix: (mix @ gram @ mix, 2 * gram @ mix),
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda mix: mix.sum() - 1},
        options={"ftol": 1e-12},
    )
    mix = np.maximum(best.x, 0)
    return mix / mix.sum()


@dataclass(kw_only=True)
class Pool(Storable):
    """The weighted geometric mean of several learners' probabilities.

    This is a logarithmic opinion pool (Genest and Zidek 1986). Weights that sum to more than 1
    count the class priors only once. Freely fitted weights follow the few people that there are,
    so they leave `initial_weights` only as far as is needed to match the best input's macro F1.

    Attributes:
        weights: How much an input counts, by its name. If any is not None, none is fitted.
        initial_weights: The weights to fit from; any other input counts 1. If None, none is fitted.
    """

    weights: dict[str, Positive | None] = field(default_factory=dict)
    initial_weights: dict[str, Positive] | None = None

    shares_: Annotated[Floats, Axes("learners")] = field(init=False, repr=False)
    floors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    @property
    def nested(self) -> bool:
        """Whether it fits its weights, which must not depend on the person who is held out."""
        return self.initial_weights is not None and not any(self.weights.values())

    def fit(
        self, table: Table, targets: Floats, validation: tuple[Table, Floats] | None = None
    ) -> Self:
        """Store the class priors, and find the weights: on `validation`, if that is given."""
        input_probabilities(table, targets.shape[1], self)
        inputs = [column.partition("/")[0] for column in table.columns[:: targets.shape[1]]]
        fixed = {name: weight for name, weight in self.weights.items() if weight}
        given = (self.initial_weights or {}) | fixed
        weights = np.array([given.get(name, 1.0) for name in inputs])
        self.shares_, self.floors_ = weights / weights.sum(), _FLOOR * targets.mean(axis=0) + TINY
        table, targets = validation or (table, targets)
        if self.nested and len(table):
            self._match_best_input(table, targets)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the pooled probabilities."""
        probabilities = table.values.reshape(len(table), len(self.shares_), -1)
        log_priors = np.log(np.maximum(self.floors_ / _FLOOR, _MIN_PRIOR))
        surplus = (self.shares_.sum() - 1) * log_priors
        return softmax(self.shares_ @ np.log(probabilities + self.floors_) - surplus)

    def _match_best_input(self, table: Table, targets: Floats) -> None:
        members = input_probabilities(table, targets.shape[1], self).swapaxes(0, 1)
        scores = [macro_f1(each, targets) for each in members]
        for shares in _towards(self.shares_, int(np.argmax(scores))):
            self.shares_ = shares
            if macro_f1(self.predict_proba(table), targets) >= max(scores) - _TOLERANCE:
                break


def _towards(weights: Floats, best: int) -> Iterator[Floats]:
    """Yield the weights, then some with more for the `best` input, and then less for the others."""
    alone = np.eye(len(weights))[best]
    for fraction in (0.0, 0.25, 0.5, 0.75, 1.0):
        yield weights + fraction * (1 - weights[best]) * alone
    for factor in (0.5, 0.25, 0.1, 0.03, 0.0):
        yield alone + factor * weights * (1 - alone)
