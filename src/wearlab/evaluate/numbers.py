"""Scoring a predicted number: its errors, its intervals, and Bland and Altman's limits."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from wearlab.arrays import Floats
from wearlab.evaluate.scored import Scored
from wearlab.evaluate.sums import Summed

_PLOTTED_TICKS = 1000
_Z_95 = 1.96


class _Mean(Summed):
    """The mean of one term for each labelled tick; NaN if the terms are."""

    numeric: ClassVar[bool] = True
    higher_is_better: ClassVar[bool] = False

    def terms(self, scored: Scored) -> Floats:
        """Return the terms."""
        return scored.errors

    def sums(self, scored: Scored) -> Floats:
        """Return the terms' sum, and their number."""
        terms = self.terms(scored)
        return np.array([terms.sum(dtype=float), len(terms)])

    def from_sums(self, sums: Floats) -> float:
        """Return the score."""
        return float(sums[0] / sums[1])


@dataclass(kw_only=True)
class Bias(_Mean):
    """The mean of the prediction less the truth. It has a sign, so do not rank by it."""

    title: ClassVar[str] = "bias"


@dataclass(kw_only=True)
class Mae(_Mean):
    """The mean absolute error."""

    title: ClassVar[str] = "MAE"

    def terms(self, scored: Scored) -> Floats:
        """Return the absolute errors."""
        return np.abs(scored.errors)


@dataclass(kw_only=True)
class Rmse(_Mean):
    """The root of the mean squared error."""

    title: ClassVar[str] = "RMSE"

    def terms(self, scored: Scored) -> Floats:
        """Return the squared errors."""
        return scored.errors**2

    def from_sums(self, sums: Floats) -> float:
        """Return the score."""
        return float(np.sqrt(sums[0] / sums[1]))


@dataclass(kw_only=True)
class Coverage(_Mean):
    """How often the truth lies within the prediction's interval; NaN without intervals."""

    title: ClassVar[str] = "interval coverage"
    higher_is_better: ClassVar[bool] = True

    def terms(self, scored: Scored) -> Floats:
        """Return 1 for each interval that held."""
        _, low, high = scored.probabilities[scored.labelled].T
        truth = scored.truth[scored.labelled, 0].astype(low.dtype)
        return np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))


@dataclass(kw_only=True)
class IntervalWidth(_Mean):
    """The mean width of the predictions' intervals; NaN without intervals."""

    title: ClassVar[str] = "interval width"

    def terms(self, scored: Scored) -> Floats:
        """Return the widths."""
        _, low, high = scored.probabilities[scored.labelled].T
        return high - low


@dataclass(kw_only=True)
class R2(Summed):
    """The fraction of the truth's variance that is explained; NaN if the truth does not vary."""

    title: ClassVar[str] = "R²"
    numeric: ClassVar[bool] = True
    higher_is_better: ClassVar[bool] = True

    def sums(self, scored: Scored) -> Floats:
        """Return the number of ticks, and the sums of truths, their squares and squared errors."""
        truth = scored.truth[scored.labelled, 0].astype(float)
        return np.array([len(truth), truth.sum(), truth @ truth, scored.errors @ scored.errors])

    def from_sums(self, sums: Floats) -> float:
        """Return the score."""
        count, total, squares, errors = sums
        spread = squares - total**2 / count
        return float(1 - errors / spread) if spread > 1e-11 * squares else np.nan


class Agreement:
    """The 95 % limits of agreement between predictions and truth, with many ticks a person.

    The variance of the errors is that within people plus that between them, from a one-way
    analysis of variance. Bland and Altman (2007), "Agreement between methods of measurement with
    multiple observations per individual", Journal of Biopharmaceutical Statistics 17(4).
    """

    def __init__(self, people: int) -> None:
        self._sums = np.zeros((3, people))  # of the errors' powers 0, 1 and 2
        self._points = np.empty((0, 3))  # a random key, the mean of both, the error
        self._rng = np.random.default_rng(0)

    def add(self, scored: Scored) -> None:
        """Count a shard's predictions, and keep a random sample of all so far."""
        errors, people = scored.errors, scored.rows.person[scored.labelled]
        for power, sums in enumerate(self._sums):
            sums += np.bincount(people, errors**power, len(sums))
        means = scored.truth[scored.labelled, 0] + errors / 2
        keys = self._rng.random(len(errors))
        points = np.vstack([self._points, np.column_stack([keys, means, errors])])
        self._points = points[np.argsort(points[:, 0])[:_PLOTTED_TICKS]]

    def summary(self) -> dict[str, Any]:
        """Return `agreement`, with a sample of `points` to plot, and no `classes`."""
        counts, totals, squares = self._sums[:, self._sums[0] > 0]
        ticks, people = counts.sum(), len(counts)
        bias = totals.sum() / ticks
        within = max((squares - totals**2 / counts).sum(), 0) / max(ticks - people, 1)
        between = 0.0
        if people > 1:
            mean_square = counts @ (totals / counts - bias) ** 2 / (people - 1)
            ticks_a_person = (ticks**2 - counts @ counts) / ((people - 1) * ticks)
            between = max(mean_square - within, 0) / ticks_a_person
        half = _Z_95 * np.sqrt(within + between)
        numbers = {"bias": bias, "low": bias - half, "high": bias + half}
        numbers |= {"sd_within_people": np.sqrt(within), "sd_between_people": np.sqrt(between)}
        points = [[float(f"{each:.5g}") for each in point] for point in self._points[:, 1:]]
        agreement = {name: float(each) for name, each in numbers.items()}
        return {"classes": {}, "agreement": agreement | {"ticks": int(ticks), "points": points}}
