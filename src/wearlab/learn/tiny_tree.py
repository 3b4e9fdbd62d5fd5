"""The best few thresholds: a simple rule for any study, in NumPy, so that its job starts fast."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from wearlab.arrays import Floats, Ints, Reach, Size
from wearlab.learn.probabilities import normalised
from wearlab.store import Storable
from wearlab.table import Table

_MOST_ROWS, _MOST_CELLS = 20_000, 8_000_000  # that thresholds are chosen on
_QUANTILES = np.arange(1, 20) / 20
_FEWEST_LEAVES = 4
_FEWEST_ROWS = 5


class _Split(NamedTuple):
    gain: float
    column: int
    threshold: float


@dataclass(kw_only=True)
class TinyTree(Storable):
    """A decision tree that is small enough to apply by hand. A missing value counts as low.

    Attributes:
        leaves: How many cases it tells apart; by default one a class, and at least four.
        around: If not 0, it reads each feature's mean and mean size over so many ticks to either
            side, for ticks that are single samples.
    """

    leaves: Size | None = None
    around: Reach = 0

    splits_: Ints = field(init=False, repr=False)  # the leaf that is split, and by which column
    thresholds_: Floats = field(init=False, repr=False)
    shares_: Floats = field(init=False, repr=False)
    findings_: dict[str, str] = field(init=False, repr=False)

    @property
    def reads_neighbours(self) -> bool:
        """Whether it needs unbroken runs of ticks."""
        return self.around > 0

    def fit(self, table: Table, targets: Floats) -> Self:
        """Split the leaf that gains most, again and again."""
        values, most = self._values(table), self.leaves or max(targets.shape[1], _FEWEST_LEAVES)
        count = min(_MOST_ROWS, _MOST_CELLS // values.shape[1])
        chosen = np.random.default_rng(0).permutation(len(values))[:count]
        some, truth = values[chosen], targets[chosen].astype(np.float32)
        members = [np.ones(len(some), bool)]
        best, splits, thresholds = [_best_split(some, truth)], [], []
        while len(best) < most and (split := max(best)).gain > 0:
            leaf, is_high = best.index(split), some[:, split.column] > split.threshold
            splits.append((leaf, split.column))
            thresholds.append(split.threshold)
            low, high = members[leaf] & ~is_high, members[leaf] & is_high
            members[leaf], best[leaf] = low, _best_split(some[low], truth[low])
            members.append(high)
            best.append(_best_split(some[high], truth[high]))
        self.splits_, self.thresholds_ = np.reshape(splits, (-1, 2)), np.array(thresholds)
        leaves = self._leaves(values)
        counts = [np.bincount(leaves, shares, len(best)) for shares in targets.T]
        self.shares_ = normalised(np.column_stack(counts))
        rule = (
            f"A decision tree of up to {most} leaves."
            if most > 2
            else "One threshold on one feature."
        )
        self.findings_ = {"rule": rule}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the class shares of each row's leaf."""
        return self.shares_[self._leaves(self._values(table))]

    def _leaves(self, values: Floats) -> Ints:
        leaves = np.zeros(len(values), int)
        for number, (leaf, column) in enumerate(self.splits_):
            leaves[(leaves == leaf) & (values[:, column] > self.thresholds_[number])] = number + 1
        return leaves

    def _values(self, table: Table) -> Floats:
        if not self.around:
            return table.values
        means = np.empty((len(table), 2 * table.shape[1]), np.float32)
        for clip in table.rows.clips():
            own, width = np.nan_to_num(table.values[clip]), 2 * self.around + 1
            margins = [(self.around + 1, self.around), (0, 0)]
            padded = np.pad(np.hstack([own, np.abs(own)]), margins, "edge")
            sums = padded.cumsum(axis=0, dtype=float)
            means[clip] = (sums[width:] - sums[:-width]) / width
        return means


def _best_split(values: Floats, targets: Floats) -> _Split:
    """Return the split that lowers the Brier score most."""
    best, ordered = _Split(0.0, 0, 0.0), np.sort(np.nan_to_num(values, nan=-np.inf), axis=0)
    errors = targets - targets.mean(axis=0)
    for thresholds in ordered[(_QUANTILES * len(values)).astype(int)]:
        is_high = (values > thresholds).astype(np.float32)
        high = is_high.sum(axis=0)
        low = len(values) - high
        gains = np.sum((errors.T @ is_high) ** 2, axis=0) * len(values) / np.maximum(high * low, 1)
        gains[np.minimum(high, low) < _FEWEST_ROWS] = 0
        column = int(gains.argmax())
        best = max(best, _Split(float(gains[column]), column, float(thresholds[column])))
    return best
