"""One support vector machine a person, of which the most confident decides."""

from dataclasses import dataclass, field
from itertools import product
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Count, Floats, Fraction, Natural, Positive
from wearlab.errors import WearlabError
from wearlab.learn.scaling import Scaler
from wearlab.spans import runs
from wearlab.store import Storable
from wearlab.table import Table, matching

_CHUNK_ROWS = 1024
_MIN_A_CLASS = 10


@dataclass(frozen=True, eq=False)
class RbfSvm(Storable):
    """An SVM with an RBF kernel as arrays, with Platt scaling (Platt 1999) to give log-odds."""

    vectors: Annotated[Floats, Axes("vectors columns")]
    weights: Annotated[Floats, Axes("vectors")]
    offset: float
    gamma: float

    @classmethod
    def of(cls, values: Floats, labels: Bools, max_rows: int, cost: float, gamma: float) -> Self:
        """Fit the SVM on the first `max_rows` rows, and its scale on all of them."""
        from sklearn.linear_model import LogisticRegression
        from sklearn.svm import SVC

        svm = SVC(C=cost, gamma=gamma).fit(values[:max_rows], labels[:max_rows])
        vectors, weights = svm.support_vectors_.astype("f4"), svm.dual_coef_[0].astype("f4")
        margins = cls(vectors, weights, 0.0, gamma).log_odds(values)
        platt = LogisticRegression().fit(margins[:, None], labels)
        return cls(vectors, weights * float(platt.coef_[0, 0]), float(platt.intercept_[0]), gamma)

    def log_odds(self, values: Floats) -> Floats:
        """Return the log-odds of the second class."""
        margins, lengths = [], (self.vectors**2).sum(axis=1)
        for chunk in np.split(values, range(_CHUNK_ROWS, len(values), _CHUNK_ROWS)):
            kernel = chunk @ (2 * self.gamma * self.vectors.T)
            kernel -= self.gamma * lengths
            kernel -= self.gamma * (chunk**2).sum(axis=1, keepdims=True)
            # Clipping keeps clear of subnormal numbers, which are slow.
            margins.append(np.exp(kernel.clip(-30, out=kernel), out=kernel) @ self.weights)
        return np.concatenate(margins) + self.offset


@dataclass(kw_only=True)
class SvmEnsemble(Storable):
    """Fits an RBF SVM to the early part of each person's clips, and tests it on the rest.

    This is the recipe of Lopes 2021, "Step Detection using SVM on NURVV Trackers". The most
    confident of the SVMs decides each row, and the prediction is a probability of 0 or 1.

    Attributes:
        costs: The values of C to try.
        gammas: The kernel widths to try.
        search_rows: Each person's C and gamma have the least log loss on the last fifth of so many
            of their training rows.
        rows: How many of a person's training rows the SVM is fitted to, at most.
        training: The fraction of each clip, in order of time, that is learnt from.
        averaged: Over how many rows the decisions are averaged for the test on the person's own.
        optional: Shell-style patterns for columns that a recording may lack. A second SVM without
            them predicts such rows.
        seed: Seeds the choice of rows.
    """

    costs: list[Positive]
    gammas: list[Positive]
    search_rows: Count = 1000
    rows: Count = 3000
    training: Fraction = 0.8
    averaged: Count = 5
    optional: list[str] = field(default_factory=lambda: ["gyroscope_*"])
    seed: Natural = 0

    reads_neighbours: ClassVar[bool] = True

    scaler_: Scaler = field(init=False, repr=False)
    required_: Annotated[Bools, Axes("columns")] = field(init=False, repr=False)
    machines_: list[tuple[RbfSvm, RbfSvm]] = field(init=False, repr=False)
    findings_: dict[str, Any] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not (self.costs and self.gammas):
            raise WearlabError("costs and gammas each need at least one value.")

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the SVMs; `findings_` has each person's settings and G-mean, by their number."""
        self.scaler_, self.machines_, self.findings_ = Scaler.of(table), [], {}
        self.required_ = ~matching(table.columns, self.optional)
        values, labels = self.scaler_.scale(table), targets.argmax(axis=1) == 1
        is_early = np.zeros(len(table), bool)
        for clip in runs(np.diff(table.rows.clip) != 0, len(table)):
            is_early[clip][: round(self.training * (clip.stop - clip.start))] = True
        for person in np.unique(table.rows.person).tolist():
            own, rng = table.rows.person == person, np.random.default_rng([self.seed, person])
            early, late = rng.permutation(np.flatnonzero(own & is_early)), own & ~is_early
            first = labels[early[: min(self.search_rows * 4 // 5, self.rows)]]
            if min(first.sum(), (~first).sum()) < _MIN_A_CLASS:
                continue
            cost, gamma = self._search(values[early], labels[early])
            full, reduced = (
                RbfSvm.of(values[early][:, columns], labels[early], self.rows, cost, gamma)
                for columns in (slice(None), self.required_)
            )
            self.machines_.append((full, reduced))
            own_g_mean = self._test(full, values[late], labels[late])
            self.findings_[str(person)] = {"C": cost, "gamma": gamma, "own_g_mean": own_g_mean}
        if not self.machines_:
            raise WearlabError("Nobody has enough ticks of both classes. Add longer recordings.")
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the most confident SVM's decision for each row."""
        values, strongest = self.scaler_.scale(table), np.zeros(len(table))
        lacking = np.isnan(table.values[:, ~self.required_]).all(axis=1)
        complete, reduced_values = values[~lacking], values[lacking][:, self.required_]
        for full, reduced in self.machines_:
            odds = np.empty(len(table))
            odds[~lacking] = full.log_odds(complete)
            odds[lacking] = reduced.log_odds(reduced_values)
            strongest = np.where(np.abs(odds) > np.abs(strongest), odds, strongest)
        return np.eye(2)[(strongest > 0).astype(int)]

    def _search(self, values: Floats, labels: Bools) -> tuple[float, float]:
        stop = min(self.search_rows, len(values))
        fitted, checked = slice(stop * 4 // 5), slice(stop * 4 // 5, stop)

        def log_loss(settings: tuple[float, float]) -> float:
            svm = RbfSvm.of(values[fitted], labels[fitted], stop, *settings)
            odds = svm.log_odds(values[checked])
            return float(np.logaddexp(0, np.where(labels[checked], -odds, odds)).mean())

        return min(product(self.costs, self.gammas), key=log_loss)

    def _test(self, svm: RbfSvm, values: Floats, labels: Bools) -> float:
        """Return the G-mean of the averaged decisions; NaN unless both classes occur."""
        if labels.all() or not labels.any():
            return np.nan
        votes = np.convolve(svm.log_odds(values) > 0, np.ones(self.averaged))[: len(values)]
        is_right = (votes > self.averaged / 2) == labels
        return float(np.sqrt(is_right[labels].mean() * is_right[~labels].mean()))
