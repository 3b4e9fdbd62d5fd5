"""A step of a pipeline after fitting: models of several folds and bags, averaged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.parts import Predictor
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(frozen=True, eq=False)
class Ensemble(Storable):
    """Fitted learners, with the columns that they read and the classes that they predict."""

    members: list[Predictor]
    columns: tuple[str, ...]
    classes: tuple[str, ...]

    def predict(self, table: Table) -> Table:
        """Return the members' mean probabilities."""
        mean = mean_probabilities(self.members, table, len(self.classes))
        return Table(mean, self.classes, table.rows)


def mean_probabilities(members: Sequence[Predictor], table: Table, classes: int) -> Floats:
    """Return the mean of the members' answers, having checked that they are probabilities."""
    total = np.zeros((len(table), classes))
    for member in members if len(table) else ():
        answer = np.asarray(member.predict_proba(table))
        if answer.shape != total.shape or not np.allclose(answer.sum(axis=1), 1, atol=1e-3):
            raise WearlabError(
                f"{type(member).__name__}.predict_proba must give {classes} probabilities a row "
                "that sum to 1. For a classifier of hard labels, use "
                "wearlab.learn.wrappers.Classifier."
            )
        total += answer
    return (total / len(members)).astype(np.float32)


def join_inputs(tables: Mapping[str, Table]) -> Table:
    """Return a learner's inputs side by side, each column named `<input>/<column>`."""
    return Table.beside(
        [
            Table(each.values, tuple(f"{name}/{c}" for c in each.columns), each.rows)
            for name, each in tables.items()
        ]
    )
