"""Simple baselines to set beside a model's score, in NumPy so that their jobs start fast.

Each describes itself in a sentence, as `findings_["rule"]`.
"""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from wearlab.arrays import Floats, Fraction, Ints, Reach, Seconds, Size
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import normalised
from wearlab.recording import first_samples
from wearlab.store import Storable
from wearlab.table import Table, matching

_MAX_ROWS, _MAX_CELLS = 20_000, 8_000_000  # that thresholds are chosen on
_QUANTILES = np.arange(1, 20) / 20
_MIN_LEAVES = 4
_MIN_ROWS = 5

_HIGH = 0.995  # the quantile that stands for a clip's highest peaks
_BEFORE_S, _AFTER_S = 0.03, 0.04  # the event around a peak, which comes after the first touch


class _Split(NamedTuple):
    gain: float
    column: int
    threshold: float


@dataclass(kw_only=True)
class TinyTree(Storable):
    """A decision tree (Breiman et al. 1984) that is small enough to apply by hand.

    It is grown best-first on the Brier score. A missing value counts as low.

    Attributes:
        leaves: The number of leaves; by default one a class, and at least four.
        around: If not 0, it reads each feature's mean and mean absolute value over so many ticks to
            either side, for ticks that are single samples.
    """

    leaves: Size | None = None
    around: Reach = 0

    splits_: Ints = field(init=False, repr=False)  # the leaf that is split, and by which column
    thresholds_: Floats = field(init=False, repr=False)
    shares_: Floats = field(init=False, repr=False)
    findings_: dict[str, str] = field(init=False, repr=False)

    @property
    def reads_neighbours(self) -> bool:
        """Whether it needs consecutive ticks."""
        return self.around > 0

    def fit(self, table: Table, targets: Floats) -> Self:
        """Split the leaf that gains most, again and again."""
        values, most = self._values(table), self.leaves or max(targets.shape[1], _MIN_LEAVES)
        count = min(_MAX_ROWS, _MAX_CELLS // values.shape[1])
        chosen = np.random.default_rng(0).permutation(len(values))[:count]
        sample, truth = values[chosen], targets[chosen].astype(np.float32)
        members = [np.ones(len(sample), bool)]
        best, splits, thresholds = [_best_split(sample, truth)], [], []
        while len(best) < most and (split := max(best)).gain > 0:
            leaf, is_high = best.index(split), sample[:, split.column] > split.threshold
            splits.append((leaf, split.column))
            thresholds.append(split.threshold)
            low, high = members[leaf] & ~is_high, members[leaf] & is_high
            members[leaf], best[leaf] = low, _best_split(sample[low], truth[low])
            members.append(high)
            best.append(_best_split(sample[high], truth[high]))
        self.splits_, self.thresholds_ = np.reshape(splits, (-1, 2)), np.array(thresholds)
        leaves = self._leaves(values)
        counts = [np.bincount(leaves, column, len(best)) for column in targets.T]
        self.shares_ = normalised(np.column_stack(counts))
        rule = f"A decision tree of up to {most} leaves."
        self.findings_ = {"rule": rule if most > 2 else "One threshold on one feature."}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the class proportions of each row's leaf."""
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
        gains[np.minimum(high, low) < _MIN_ROWS] = 0
        column = int(gains.argmax())
        best = max(best, _Split(float(gains[column]), column, float(thresholds[column])))
    return best


@dataclass(kw_only=True)
class Halves(Storable):
    """Reads no sensor, and predicts the class proportions of each half of a clip."""

    shares_: Floats = field(init=False, repr=False)
    findings_: dict[str, str] = field(init=False, repr=False)

    reads_neighbours: ClassVar[bool] = True

    def fit(self, table: Table, targets: Floats) -> Self:
        """Count the classes in each half."""
        self.shares_ = normalised(np.eye(2)[_halves(table)].T @ targets)
        self.findings_ = {"rule": "Reads no sensor: one class for each half of a recording."}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the class proportions of each row's half."""
        return self.shares_[_halves(table)]


def _halves(table: Table) -> list[int]:
    lengths = (clip.stop - clip.start for clip in table.rows.clips())
    return [2 * row // length for length in lengths for row in range(length)]


@dataclass(kw_only=True)
class Peaks(Storable):
    """Predicts the second class where the signal changes fastest. It may look ahead.

    Attributes:
        columns: Patterns for the columns of the signal; all columns count if none fits.
        differences: Take the columns' change from tick to tick; false if they are changes already.
        height: The least height of a peak, as a fraction of the highest ones of its clip.
        apart_s: Of two peaks that are nearer than this, the higher counts.
    """

    columns: list[str] = field(default_factory=lambda: ["acceleration*"])
    differences: bool = True
    height: Fraction = 0.3
    apart_s: Seconds = 0.65

    findings_: dict[str, str] = field(init=False, repr=False)

    reads_neighbours: ClassVar[bool] = True

    def fit(self, table: Table, targets: Floats) -> Self:
        """Learn nothing."""
        if targets.shape[1] != 2:
            raise WearlabError(
                f"The rule Peaks needs two classes, and there are {targets.shape[1]}. "
                "Use rule=tiny_tree."
            )
        self.findings_ = {"rule": "The sharpest change of the signal in a stride; it looks ahead."}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return 1 for the second class around each peak."""
        chosen, is_event = matching(table.columns, self.columns), np.zeros(len(table))
        for clip in table.rows.clips():
            values, times = table.values[clip, chosen | ~chosen.any()], table.rows.starts[clip]
            if self.differences:
                values = np.diff(values, axis=0, prepend=values[:1])
            change = np.sqrt(np.nansum(values**2, axis=1))
            high = np.flatnonzero(change > self.height * np.quantile(change, _HIGH))
            is_near = np.zeros(len(times), bool)
            for peak in high[np.argsort(-change[high], kind="stable")]:
                if not is_near[peak]:
                    is_near[_around(times, peak, self.apart_s, self.apart_s)] = True
                    is_event[clip][_around(times, peak, _BEFORE_S, _AFTER_S)] = 1
        return np.column_stack([1 - is_event, is_event])


def _around(times: Floats, row: int, before_s: float, after_s: float) -> slice:
    return slice(*first_samples(times, [times[row] - before_s, times[row] + after_s]))
