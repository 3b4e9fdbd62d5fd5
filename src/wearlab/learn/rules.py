"""Simple rules to set beside a model's score; `findings_` puts each into a sentence."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from wearlab.arrays import Floats, Seconds, Share
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import normalised
from wearlab.recording import first_samples
from wearlab.store import Storable
from wearlab.table import Table, matching

_HIGH = 0.995  # the quantile that stands for a clip's highest peaks
_BEFORE_S, _AFTER_S = 0.03, 0.04  # the event around a peak, which comes after the first touch


@dataclass(kw_only=True)
class Halves(Storable):
    """Reads no sensor, and answers with the class shares of the first or second half of a clip."""

    shares_: Floats = field(init=False, repr=False)
    findings_: dict[str, str] = field(init=False, repr=False)

    reads_neighbours: ClassVar[bool] = True

    def fit(self, table: Table, targets: Floats) -> Self:
        """Count the classes in each half."""
        self.shares_ = normalised(np.eye(2)[_halves(table)].T @ targets)
        self.findings_ = {"rule": "Reads no sensor: one class for each half of a recording."}
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the shares of each row's half."""
        return self.shares_[_halves(table)]


def _halves(table: Table) -> list[int]:
    lengths = (clip.stop - clip.start for clip in table.rows.clips())
    return [2 * row // length for length in lengths for row in range(length)]


@dataclass(kw_only=True)
class Peaks(Storable):
    """Answers with the second class where the signal changes fastest. It may look ahead.

    Attributes:
        columns: Patterns for the columns of the signal; all columns count if none fits.
        differences: Take the columns' change from tick to tick; false if they are changes already.
        height: The least height of a peak, as a share of the highest ones of its clip.
        apart_s: Of two peaks that are nearer than this, the higher counts.
    """

    columns: list[str] = field(default_factory=lambda: ["acceleration*"])
    differences: bool = True
    height: Share = 0.3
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
