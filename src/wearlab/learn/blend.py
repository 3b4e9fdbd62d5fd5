"""Combining several learners' probabilities, by an arithmetic or a geometric mean."""

from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats, NonNegative, Positive
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import TINY, softmax, weights_of
from wearlab.store import Storable
from wearlab.table import Table

_FLOOR = 0.003  # no learner alone makes a class rarer than this part of its usual share


@dataclass(kw_only=True)
class Blend(Storable):
    """The best weighted mean of several learners' probabilities."""

    class_weights: list[NonNegative] | None = None

    shares_: Annotated[Floats, Axes("learners")] = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find each input's share."""
        classes = targets.shape[1]
        candidates = answers_in(table, classes, self)
        self.shares_ = best_mixture(candidates, targets, weights_of(self.class_weights, classes))
        self.importances_ = np.repeat(self.shares_ / classes, classes)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the weighted mean."""
        return self.shares_ @ table.values.reshape(len(table), len(self.shares_), -1)


def answers_in(table: Table, classes: int, reader: object) -> Floats:
    """Return a table of learners' answers as rows by learners by classes; refuse any other."""
    learners, left_over = divmod(table.shape[1], classes)
    if not left_over:
        answers = table.values.reshape(len(table), learners, classes)
        if np.allclose(answers.sum(axis=2), 1, atol=1e-2):
            return answers
    raise WearlabError(
        f"{type(reader).__name__} reads class probabilities, {classes} a learner. "
        "Name only learners of the same classes in its inputs, and no features."
    )


def sole_answer_in(table: Table, classes: int, reader: object) -> Floats:
    """Return the answers of a table's only learner."""
    answers = answers_in(table, classes, reader)
    if answers.shape[1] != 1:
        raise WearlabError(
            f"{type(reader).__name__} reads one learner, not {answers.shape[1]}. "
            "Name one in its inputs, or put a Blend before it."
        )
    return answers[:, 0]


def best_mixture(candidates: Floats, targets: Floats, class_weights: Floats) -> Floats:
    """Return the shares, none negative and summing to 1, with the least weighted Brier score.

    `candidates` is rows by candidates by classes. Without rows, the shares are equal.
    """
    from scipy.optimize import minimize

    count = candidates.shape[1]
    errors = (candidates - targets[:, None, :]) * np.sqrt(class_weights)
    gram = np.tensordot(errors, errors, axes=([0, 2], [0, 2])) / max(len(targets), 1)
    best = minimize(
        lambda shares: (shares @ gram @ shares, 2 * gram @ shares),
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        options={"ftol": 1e-12},
    )
    shares = np.maximum(best.x, 0)
    return shares / shares.sum()


@dataclass(kw_only=True)
class Pool(Storable):
    """The weighted geometric mean of several learners' probabilities.

    Attributes:
        weights: How much each input counts, by its name; any other counts 1.
    """

    weights: dict[str, Positive] = field(default_factory=dict)

    shares_: Annotated[Floats, Axes("learners")] = field(init=False, repr=False)
    floors_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Note the inputs' weights and the classes' shares."""
        answers_in(table, targets.shape[1], self)
        inputs = [column.partition("/")[0] for column in table.columns[:: targets.shape[1]]]
        weights = np.array([self.weights.get(name, 1.0) for name in inputs])
        self.shares_, self.floors_ = weights / weights.sum(), _FLOOR * targets.mean(axis=0) + TINY
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the pooled probabilities."""
        answers = table.values.reshape(len(table), len(self.shares_), -1)
        return softmax(self.shares_ @ np.log(answers + self.floors_))
