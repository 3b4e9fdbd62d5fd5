"""A step after fitting: the models of its folds and bags, corrected and averaged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.parts import PREDICT_INTERVAL, Predictor, Regressor
from wearlab.store import Storable
from wearlab.table import NUMBER_COLUMNS, Table


@dataclass(frozen=True, eq=False)
class Ensemble(Storable):
    """Fitted learners, with the columns that they read, and their classes: none for a number."""

    members: list[Predictor | Regressor]
    columns: tuple[str, ...]
    classes: tuple[str, ...]

    def predict(self, table: Table) -> Table:
        """Return the members' mean prediction."""
        mean = mean_predictions(self.members, table, len(self.classes))
        return Table(mean, self.classes or NUMBER_COLUMNS, table.rows)


@dataclass(frozen=True, eq=False)
class PriorCorrected(Storable):
    """A fitted learner whose probabilities follow the study's class proportions, not its sample's.

    Saerens, Latinne and Decaestecker (2002), "Adjusting the outputs of a classifier to new a
    priori probabilities", Neural Computation 14(1).

    Attributes:
        learner: Fitted on a sample that favours rare classes.
        factors: For each class, how many of the study's ticks one of the sample's stands for.
    """

    learner: Predictor
    factors: Floats

    @classmethod
    def of(cls, learner: Predictor, targets: Floats, weights: Floats) -> Self:
        """Correct by the mean weight of each class's rows; by the least if a class has none."""
        sampled = targets.sum(axis=0)
        means = weights @ targets / np.maximum(sampled, 1e-30)
        return cls(learner, np.where(sampled > 0, means, weights.min()))

    def predict_proba(self, table: Table) -> Floats:
        """Return the learner's probabilities, reweighted by Bayes's rule."""
        predicted = np.asarray(self.learner.predict_proba(table))
        if predicted.shape[-1:] != self.factors.shape:
            return predicted  # for the caller to refuse
        scaled = predicted * self.factors
        return scaled * (predicted.sum(axis=1) / scaled.sum(axis=1))[:, None]


def learner_of(member: Predictor | Regressor) -> Any:
    """Return the learner itself, with what it noted while fitting."""
    return member.learner if isinstance(member, PriorCorrected) else member


def mean_predictions(members: Sequence[Any], table: Table, classes: int) -> Floats:
    """Return the members' mean probabilities, or without `classes` their `NUMBER_COLUMNS`."""
    total = np.zeros((len(table), classes or len(NUMBER_COLUMNS)))
    for member in members if len(table) else ():
        total += _probabilities(member, table, classes) if classes else _numbers(member, table)
    return (total / len(members)).astype(np.float32)


def _probabilities(member: Predictor, table: Table, classes: int) -> Floats:
    predicted = np.asarray(member.predict_proba(table))
    if predicted.shape != (len(table), classes) or not np.allclose(predicted.sum(1), 1, atol=1e-3):
        raise WearlabError(
            f"{type(learner_of(member)).__name__}.predict_proba must give {classes} "
            "probabilities a row that sum to 1. For a classifier of hard labels, use "
            "wearlab.learn.wrappers.Classifier."
        )
    return predicted


def _numbers(member: Any, table: Table) -> Floats:
    if with_interval := PREDICT_INTERVAL.of(member):
        predicted = np.asarray(with_interval(table))
    else:
        numbers = np.ravel(member.predict(table))
        predicted = np.column_stack([numbers, np.full((len(numbers), 2), np.nan)])
    if predicted.shape != (len(table), 3) or not np.isfinite(predicted[:, 0]).all():
        raise WearlabError(f"{type(member).__name__}.predict must give a finite number a row.")
    return predicted


def require_classifier(kind: type, name: str) -> None:
    """Refuse the class of a regressor for a target of classes; `name` is what to call it."""
    if hasattr(kind, "predict") and not hasattr(kind, "predict_proba"):
        raise WearlabError(
            f"{name}: the target is classes, and {kind.__name__} has no method `predict_proba`. "
            "Take a classifier; scikit-learn's go in wearlab.learn.wrappers.Classifier."
        )


def as_regressor(learner: Any) -> Any:
    """Return a learner of numbers; one of scikit-learn's that refuses NaN is given means there."""
    if not hasattr(learner, "predict"):
        raise WearlabError(
            f"The target is a number, and {type(learner).__name__} has no method `predict`. "
            "Use a regressor, as learner=regression does."
        )
    if not hasattr(learner, "__sklearn_tags__") or learner.__sklearn_tags__().input_tags.allow_nan:
        return learner
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline

    return make_pipeline(SimpleImputer(keep_empty_features=True), learner)


def join_inputs(tables: Mapping[str, Table]) -> Table:
    """Return a learner's inputs side by side, each column named `<input>/<column>`."""
    return Table.beside(
        [
            Table(each.values, tuple(f"{name}/{c}" for c in each.columns), each.rows)
            for name, each in tables.items()
        ]
    )
