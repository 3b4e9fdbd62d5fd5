"""Metrics of single ticks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from wearlab.arrays import Bools, Floats, Ints, Natural, NonNegative
from wearlab.evaluate.scored import Scored
from wearlab.evaluate.sums import OfConfusion, Summed
from wearlab.learn.probabilities import weights_of


@dataclass(kw_only=True)
class Brier(Summed):
    """The mean over labelled ticks of `sum_c w_c (p_c - y_c)^2`; 0 is perfect.

    Brier (1950), "Verification of forecasts expressed in terms of probability", Monthly Weather
    Review 78(1).

    Attributes:
        class_weights: The `w_c`, in the order of the classes.
    """

    class_weights: list[NonNegative] | None = None
    higher_is_better: ClassVar[bool] = False

    @property
    def title(self) -> str:
        """The metric's name in reports."""
        return "weighted Brier score" if self.class_weights else "Brier score"

    def sums(self, scored: Scored) -> Floats:
        """Return the weighted squared error, and the number of labelled ticks."""
        errors = (scored.probabilities - scored.truth)[scored.labelled]
        weights = weights_of(self.class_weights, len(scored.classes))
        return np.array([np.sum(errors**2 @ weights, dtype=float), len(errors)])

    def from_sums(self, sums: Floats) -> float:
        """Return the score."""
        return float(sums[0] / sums[1])


@dataclass(kw_only=True)
class Accuracy(OfConfusion):
    """The fraction of labelled ticks whose likeliest class is the true one."""

    title: ClassVar[str] = "accuracy"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        return float(sums.trace() / sums.sum())


@dataclass(kw_only=True)
class BalancedAccuracy(OfConfusion):
    """The mean recall of the classes that occur."""

    title: ClassVar[str] = "balanced accuracy"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        return float(class_scores(sums)["recall"][sums.any(axis=1)].mean())


@dataclass(kw_only=True)
class Kappa(OfConfusion):
    """Agreement beyond chance; NaN if all ticks are of one class and are called that.

    Cohen (1960), "A coefficient of agreement for nominal scales", Educational and Psychological
    Measurement 20(1).
    """

    title: ClassVar[str] = "Cohen's kappa"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        joint = sums / sums.sum()
        chance = joint.sum(axis=0) @ joint.sum(axis=1)
        return float((joint.trace() - chance) / (1 - chance)) if chance < 1 else np.nan


@dataclass(kw_only=True)
class Mcc(OfConfusion):
    """The Matthews correlation coefficient; as in scikit-learn, 0 where it is undefined.

    Gorodkin (2004), "Comparing two K-category assignments by a K-category correlation
    coefficient", Computational Biology and Chemistry 28(5-6).
    """

    title: ClassVar[str] = "MCC"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        true, predicted = sums.sum(axis=1) / sums.sum(), sums.sum(axis=0) / sums.sum()
        spread = np.sqrt((1 - true @ true) * (1 - predicted @ predicted))
        return float((sums.trace() / sums.sum() - true @ predicted) / spread) if spread else 0.0


@dataclass(kw_only=True)
class LogLoss(Summed):
    """The mean negative logarithm of the probability of each tick's likeliest true class."""

    title: ClassVar[str] = "log loss"
    higher_is_better: ClassVar[bool] = False

    def sums(self, scored: Scored) -> Floats:
        """Return the summed loss, and the number of labelled ticks."""
        own = scored.where(scored.labelled)
        given = own.probabilities[np.arange(len(own.rows)), own.truth.argmax(axis=1)]
        floor = np.finfo(np.float32).eps  # as scikit-learn clips these probabilities
        return np.array([-np.log(np.maximum(given, floor), dtype=float).sum(), len(given)])

    def from_sums(self, sums: Floats) -> float:
        """Return the score."""
        return float(sums[0] / sums[1])


@dataclass(kw_only=True)
class Auroc:
    """The area under the ROC curve of each class that occurs against the rest, averaged.

    It ranks all ticks, so scoring holds their predictions in memory.
    """

    title: ClassVar[str] = "AUROC"
    higher_is_better: ClassVar[bool] = True

    def score(self, scored: Scored) -> float:
        """Return the score; NaN if only one class occurs."""
        from sklearn.metrics import roc_auc_score

        return _one_against_rest(roc_auc_score, scored)


@dataclass(kw_only=True)
class AveragePrecision:
    """The average precision of each class that occurs, averaged; of two classes, the second's.

    It ranks all ticks, so scoring holds their predictions in memory.
    """

    title: ClassVar[str] = "average precision"
    higher_is_better: ClassVar[bool] = True

    def score(self, scored: Scored) -> float:
        """Return the score; NaN if only one class occurs."""
        from sklearn.metrics import average_precision_score

        return _one_against_rest(average_precision_score, scored)


def _one_against_rest(metric: Callable[[Bools, Floats], float], scored: Scored) -> float:
    own = scored.where(scored.labelled)
    if len(occurring := np.unique(true := own.truth.argmax(axis=1))) < 2:
        return np.nan
    positive = occurring[1:] if len(scored.classes) == 2 else occurring
    return float(np.mean([metric(true == each, own.probabilities[:, each]) for each in positive]))


@dataclass(kw_only=True)
class Macro(OfConfusion):
    """The mean over classes; as in scikit-learn, each counts that is true or predicted.

    Attributes:
        of: The score of each class.
        labels: The positions of the only classes that may count.
    """

    of: Literal["precision", "recall", "f1"] = "f1"
    labels: list[Natural] | None = None
    higher_is_better: ClassVar[bool] = True

    @property
    def title(self) -> str:
        """The metric's name in reports."""
        return f"macro {self.of.replace('f1', 'F1')}"

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        occurs = sums.sum(axis=0) + sums.sum(axis=1) > 0
        if self.labels:
            occurs &= np.isin(np.arange(len(sums)), self.labels)
        return float(class_scores(sums)[self.of][occurs].mean())


@dataclass(kw_only=True)
class GMean(OfConfusion):
    """The geometric mean of the classes' recalls; for two, of sensitivity and specificity.

    Kubat and Matwin (1997), "Addressing the curse of imbalanced training sets", ICML.
    """

    title: ClassVar[str] = "G-mean"
    higher_is_better: ClassVar[bool] = True

    def from_sums(self, sums: Ints) -> float:
        """Return the score."""
        return g_mean(sums)


@dataclass(kw_only=True)
class FalseAlarms(OfConfusion):
    """The fraction of the first class's ticks, such as fresh strides, that were called another."""

    title: ClassVar[str] = "false alarms"
    higher_is_better: ClassVar[bool] = False

    def from_sums(self, sums: Ints) -> float:
        """Return the score; NaN if the first class never occurs."""
        return float(sums[0, 1:].sum() / sums[0].sum()) if sums[0].any() else np.nan


def class_scores(confusion: Ints) -> dict[str, Floats]:
    """Return each class's precision, recall and F1, with 0 where one is undefined."""
    hits, true, predicted = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    return {
        "precision": hits / np.maximum(predicted, 1),
        "recall": hits / np.maximum(true, 1),
        "f1": 2 * hits / np.maximum(true + predicted, 1),
    }


def g_mean(confusion: Ints) -> float:
    """Return the G-mean of counts by true (row) and predicted class; NaN if one never occurs."""
    true = confusion.sum(axis=1)
    return float(np.prod(np.diag(confusion) / true) ** (1 / len(true))) if true.all() else np.nan
