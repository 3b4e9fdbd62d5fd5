"""Gradient-boosted trees by XGBoost, on hard or soft labels."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np

from wearlab.arrays import Axes, Count, Floats, Fraction, Ints, Natural, NonNegative, Positive
from wearlab.learn.forest import Forest
from wearlab.learn.probabilities import (
    brier_derivatives,
    brier_loss,
    log_loss_derivatives,
    softmax,
    weights_of,
)
from wearlab.learn.trees import Trees
from wearlab.parts import READS_NEIGHBOURS, Learner
from wearlab.store import Storable
from wearlab.store.checks import checked
from wearlab.table import Table

_MIN_HESSIAN = 1e-6
_MIN_START_PROBABILITY = 1e-5


@dataclass(kw_only=True)
class Boosting(Storable):
    """XGBoost (Chen and Guestrin 2016) with a softmax over all classes, also those not seen.

    Attributes:
        objective: `hard` is log loss on each row's likeliest class, and `soft` on its soft label.
            `brier` is the weighted Brier score on the soft label. `duplicated` approximates that
            with hard labels, by turning each row into `copies` rows.
        rounds: The number of boosting rounds; each grows one tree a class.
        learning_rate: The shrinkage of each tree.
        max_depth: The greatest depth of a tree.
        min_child_weight: The least sum of Hessians in a leaf.
        colsample_bytree: The fraction of the columns that each tree may use.
        subsample: The fraction of the rows that each tree is grown on.
        reg_lambda: The L2 penalty on leaf values.
        max_bin: The number of histogram bins a feature.
        start: A learner whose predictions the trees correct; without one they start from the class
            priors. A stacker does better when it starts from a blend of its inputs.
        max_columns: Keep only so many columns, those that a few extra trees find most useful in the
            training rows. Column sampling saves XGBoost no time; this does.
        max_trees: Stop before growing more trees than this, which bounds the model's size.
        copies: How many hard labels stand for a soft one with `objective=duplicated`.
        warm_up: For the two Brier objectives, how many first rounds use log loss. The Brier score's
            gradient vanishes for a class thought unlikely, so alone it starts slowly.
        patience: With validation rows, stop after so many rounds without a better Brier score.
        class_weights: Each class's weight in the Brier score; equal if None.
        seed: Seeds the sampling of rows and columns.
    """

    objective: Literal["hard", "soft", "duplicated", "brier"] = "soft"
    rounds: Count = 100
    learning_rate: Positive = 0.1
    max_depth: Count = 5
    min_child_weight: NonNegative = 1.0
    colsample_bytree: Fraction = 1.0
    subsample: Fraction = 1.0
    reg_lambda: NonNegative = 1.0
    max_bin: Count = 32
    start: Learner | None = None
    max_columns: Count | None = None
    max_trees: Count | None = None
    copies: Count = 10
    warm_up: Natural = 0
    patience: Count = 10
    class_weights: list[NonNegative] | None = None
    seed: Natural = 0

    kept_: Annotated[Ints, Axes("kept")] = field(init=False, repr=False)
    trees_: bytes = field(init=False, repr=False)
    offsets_: Annotated[Floats, Axes("classes")] = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)
    curves_: dict[str, list[float]] = field(init=False, repr=False)
    found_: dict[str, Any] = field(init=False, repr=False)

    @property
    def reads_neighbours(self) -> bool:
        """Whether the learner that it starts from needs consecutive ticks."""
        return READS_NEIGHBOURS.of(self.start)

    def fit(
        self, table: Table, targets: Floats, validation: tuple[Table, Floats] | None = None
    ) -> Self:
        """Grow the trees; with `validation`, keep the best number of rounds in `found_`."""
        import xgboost

        self.kept_ = self._select_columns(table, targets)
        values, (rows, labels, copies) = self._values(table), self._training_rows(targets)
        self.offsets_ = np.log(targets.mean(axis=0) + 0.1 / len(targets)).astype(np.float32)
        if self.start:
            self.start.fit(table, targets)
        weights, base = weights_of(self.class_weights, targets.shape[1]), self._base(table)[rows]
        training = xgboost.QuantileDMatrix(values[rows], max_bin=self.max_bin, nthread=1)
        matrices: list[xgboost.DMatrix] = [training]
        if validation:
            matrices.append(xgboost.DMatrix(self._values(validation[0]), nthread=1))
            validation_base = self._base(validation[0])
        booster = xgboost.Booster(self._parameters(), matrices)
        losses: list[float] = []
        allowed = max(1, self.max_trees // self._outputs) if self.max_trees else self.rounds
        for round_ in range(min(self.rounds, allowed)):
            derivatives = self._objective(round_, base, labels, copies, weights)
            booster.update(training, round_, fobj=derivatives)
            if validation:
                raw = booster.predict(matrices[1], output_margin=True)
                margins = self._margins(validation_base, raw)
                losses.append(brier_loss(softmax(margins), validation[1], weights))
                if round_ - np.argmin(losses) >= self.patience and round_ >= self.warm_up:
                    break
        self.found_ = {"rounds": int(np.argmin(losses)) + 1} if losses else {}
        self.curves_ = {"validation_brier": losses} if losses else {}
        self._keep(booster[: self.found_["rounds"]] if losses else booster, table.shape[1])
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities."""
        raw = self._trees.sums(self._values(table))
        return softmax(self._margins(self._base(table), raw))

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        checked(self._trees)

    def _select_columns(self, table: Table, targets: Floats) -> Ints:
        if self.max_columns is None or table.shape[1] <= self.max_columns:
            return np.arange(table.shape[1])
        forest = Forest(kind="extra", trees=20, max_samples=0.5, seed=self.seed).fit(table, targets)
        return np.sort(np.argsort(-forest.importances_, kind="stable")[: self.max_columns])

    def _values(self, table: Table) -> Floats:
        values = np.asarray(table)
        return values if len(self.kept_) == values.shape[1] else values.take(self.kept_, axis=1)

    def _training_rows(self, targets: Floats) -> tuple[Ints | slice, Floats, Floats]:
        """Return the rows to learn from, their targets, and the weight of each."""
        one_hot = np.eye(targets.shape[1], dtype=np.float32)
        if self.objective == "duplicated":
            # A row's copies that get the same label are one row that weighs as much as they.
            counts = np.diff(np.round(targets.cumsum(axis=1) * self.copies), axis=1, prepend=0)
            rows, classes = np.nonzero(counts)
            return rows, one_hot[classes], (counts[rows, classes] / self.copies).astype(np.float32)
        labels = one_hot[targets.argmax(axis=1)] if self.objective == "hard" else targets
        return slice(None), labels.astype(np.float32), np.ones(len(targets), np.float32)

    def _objective(
        self, round_: int, base: Floats, labels: Floats, copies: Floats, weights: Floats
    ) -> Callable[[Floats, Any], tuple[Floats, Floats]]:
        def derivatives(raw: Floats, _: Any) -> tuple[Floats, Floats]:
            margins = self._margins(base, raw)
            if self.objective in ("hard", "soft") or round_ < self.warm_up:
                gradient, hessian = log_loss_derivatives(margins, labels)
            else:
                gradient, hessian = brier_derivatives(margins, labels, weights)
                # A Newton step needs positive curvature; this also keeps it within one unit.
                hessian = np.maximum(hessian, np.abs(gradient))
            grown = slice(-self._outputs, None)
            hessian = np.maximum(hessian[:, grown], _MIN_HESSIAN)
            return gradient[:, grown] * copies[:, None], hessian * copies[:, None]

        return derivatives

    @property
    def _outputs(self) -> int:
        """The number of trees a round: two classes need only the difference of their margins."""
        return 1 if len(self.offsets_) == 2 else len(self.offsets_)

    def _base(self, table: Table) -> Floats:
        """Return the margins before the first tree."""
        if self.start:
            probabilities = self.start.predict_proba(table)
            return np.log(probabilities + _MIN_START_PROBABILITY, dtype=np.float32)
        return np.broadcast_to(self.offsets_, (len(table), len(self.offsets_)))

    def _margins(self, base: Floats, raw: Floats) -> Floats:
        margins = base.copy()
        margins[:, -self._outputs :] += raw.reshape(len(raw), self._outputs)
        return margins

    def _parameters(self) -> dict[str, Any]:
        shared = ("learning_rate", "max_depth", "min_child_weight", "colsample_bytree")
        shared_too = ("subsample", "reg_lambda", "max_bin", "seed")
        return {name: getattr(self, name) for name in (*shared, *shared_too)} | {
            "num_target": self._outputs,
            "base_score": 0.0,
            "max_delta_step": 3.0,
            "nthread": 1,
        }

    def _keep(self, booster: Any, columns: int) -> None:
        self.trees_ = bytes(booster.save_raw("ubj"))
        vars(self).pop("_trees", None)
        self.importances_ = np.zeros(columns, np.float32)
        for feature, gain in booster.get_score(importance_type="total_gain").items():
            self.importances_[self.kept_[int(feature[1:])]] = gain

    @cached_property
    def _trees(self) -> Trees:
        return Trees.of_xgboost(self.trees_, len(self.kept_), self._outputs)
