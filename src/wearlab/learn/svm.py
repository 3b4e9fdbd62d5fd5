"""One support vector machine a person, of which the most confident decides."""

from dataclasses import dataclass, field
from itertools import product
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Count, Floats, Natural, Positive, Share
from wearlab.errors import WearlabError
from wearlab.learn.scaling import Scaler
from wearlab.spans import runs
from wearlab.store import Storable
from wearlab.table import Table, matching

_BLOCK_ROWS = 1024
_FEWEST_A_CLASS = 10


@dataclass(frozen=True, eq=False)
class RbfSvm(Storable):
    """An RBF SVM as arrays, scaled after Platt so that it answers in log-odds."""

    vectors: Annotated[Floats, Axes("vectors columns")]
    weights: Annotated[Floats, Axes("vectors")]
    offset: float
    gamma: float

    @classmethod
    def of(cls, values: Floats, labels: Bools, most: int, cost: float, gamma: float) -> Self:
        """Fit the SVM on the first `most` rows, and its scale on all of them."""
        from sklearn.linear_model import LogisticRegression
        from sklearn.svm import SVC

        svm = SVC(C=cost, gamma=gamma).fit(values[:most], labels[:most])
        vectors, weights = svm.support_vectors_.astype("f4"), svm.dual_coef_[0].astype("f4")
        margins = cls(vectors, weights, 0.0, gamma).log_odds(values)
        platt = LogisticRegression().fit(margins[:, None], labels)
        return cls(vectors, weights * float(platt.coef_[0, 0]), float(platt.intercept_[0]), gamma)

    def log_odds(self, values: Floats) -> Floats:
        """Return the log-odds of the second class."""
        answers, lengths = [], (self.vectors**2).sum(axis=1)
        for block in np.split(values, range(_BLOCK_ROWS, len(values), _BLOCK_ROWS)):
            kernel = block @ (2 * self.gamma * self.vectors.T)
            kernel -= self.gamma * lengths
            kernel -= self.gamma * (block**2).sum(axis=1, keepdims=True)
            # Clipping keeps clear of subnormal numbers, which are slow.
            answers.append(np.exp(kernel.clip(-30, out=kernel), out=kernel) @ self.weights)
        return np.concatenate(answers) + self.offset


@dataclass(kw_only=True)
class SvmEnsemble(Storable):
    """Fits an RBF SVM to the early part of each person's clips, and tests it on the rest.

    A row goes to the second class if the machine that is surest of it says so. The answer is that
    decision, as a probability of 0 or 1.

    Attributes:
        costs: The values of C to try. Each person's C and gamma have the least log loss on the
            last fifth of `search_rows` of their training rows.
        rows: How many of a person's training rows the machine is fitted to, at most.
        training: The share of each clip, in order of time, that is learnt from.
        averaged: Over how many rows the decisions are averaged for the test on the person's own.
        optional: Shell-style patterns for columns that a recording may lack. Second machines
            without them answer for such rows.
    """

    costs: list[Positive]
    gammas: list[Positive]
    search_rows: Count = 1000
    rows: Count = 3000
    training: Share = 0.8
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
        """Fit the machines; `findings_` has each person's settings and G-mean, by their number."""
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
            if min(first.sum(), (~first).sum()) < _FEWEST_A_CLASS:
                continue
            cost, gamma = self._search(values[early], labels[early])
            full, bare = (
                RbfSvm.of(values[early][:, columns], labels[early], self.rows, cost, gamma)
                for columns in (slice(None), self.required_)
            )
            self.machines_.append((full, bare))
            own_g_mean = self._test(full, values[late], labels[late])
            self.findings_[str(person)] = {"C": cost, "gamma": gamma, "own_g_mean": own_g_mean}
        if not self.machines_:
            raise WearlabError("Nobody has enough ticks of both classes. Add longer recordings.")
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the surest machine's decision for each row."""
        values, surest = self.scaler_.scale(table), np.zeros(len(table))
        lacking = np.isnan(table.values[:, ~self.required_]).all(axis=1)
        complete, bare_values = values[~lacking], values[lacking][:, self.required_]
        for full, bare in self.machines_:
            odds = np.empty(len(table))
            odds[~lacking], odds[lacking] = full.log_odds(complete), bare.log_odds(bare_values)
            surest = np.where(np.abs(odds) > np.abs(surest), odds, surest)
        return np.eye(2)[(surest > 0).astype(int)]

    def _search(self, values: Floats, labels: Bools) -> tuple[float, float]:
        stop = min(self.search_rows, len(values))
        fitted, checked = slice(stop * 4 // 5), slice(stop * 4 // 5, stop)

        def log_loss(settings: tuple[float, float]) -> float:
            machine = RbfSvm.of(values[fitted], labels[fitted], stop, *settings)
            odds = machine.log_odds(values[checked])
            return float(np.logaddexp(0, np.where(labels[checked], -odds, odds)).mean())

        return min(product(self.costs, self.gammas), key=log_loss)

    def _test(self, machine: RbfSvm, values: Floats, labels: Bools) -> float:
        """Return the G-mean of the averaged decisions; NaN unless both classes occur."""
        if labels.all() or not labels.any():
            return np.nan
        votes = np.convolve(machine.log_odds(values) > 0, np.ones(self.averaged))[: len(values)]
        is_right = (votes > self.averaged / 2) == labels
        return float(np.sqrt(is_right[labels].mean() * is_right[~labels].mean()))
