"""From a row a tick to one row for a whole recording or person, in constant memory."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.features.feature_set import FeatureSet
from wearlab.parts import Columns, Ticker
from wearlab.recording import Recording
from wearlab.split.clips import signal_of
from wearlab.store import Storable
from wearlab.table import WEIGHT, Rows, Table, Ticks, require_same_columns

COVARIATE = "covariate_"  # begins the name of a column that comes from the participants table


class Pool:
    """Sums up the features of any number of ticks; each counts by its length.

    Every column gives its `mean` and `sd`. If there is a column `weight`, the `sd` is weighted by
    it, and a `weighted_mean` is added. So a minute's walk is not lost in a day of rest.
    """

    def __init__(self) -> None:
        self._sums: Any = 0.0
        self._columns: tuple[str, ...] = ()
        self._first = ""

    def add(self, table: Table, recording: str) -> None:
        """Count some ticks of a recording."""
        if not self._first:
            self._columns, self._first = table.columns, recording or "a recording"
        require_same_columns(self._first, self._columns, recording, table.columns)
        weights = lengths = table.rows.ends - table.rows.starts
        if WEIGHT in table.columns:
            weights = lengths * np.nan_to_num(table.values[:, table.columns.index(WEIGHT)])
        known = ~np.isnan(table.values)
        values = np.where(known, table.values, 0).astype(float)
        plain = [lengths @ known, lengths @ values]
        self._sums += np.array([*plain, weights @ known, weights @ values, weights @ values**2])

    def table(self, row: Rows) -> Table:
        """Return the features of the one `row`; NaN where no tick had a value."""
        seconds, total, weight, first, second = self._sums
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = first / weight
            variance = second / weight - mean**2
            sd = np.sqrt(np.where(variance < 1e-12 * mean**2, 0, variance))  # rounding is no spread
            pooled = {"mean": total / seconds, "sd": sd}
        if WEIGHT in self._columns:
            pooled["weighted_mean"] = mean
        names = tuple(f"{column}_{how}" for how in pooled for column in self._columns)
        return Table(np.concatenate(list(pooled.values()), dtype=np.float32)[None], names, row)


def pool_of(pieces: Iterable[Recording], ticker: Ticker, features: FeatureSet) -> Pool:
    """Return the features of all ticks of some cleaned pieces."""
    pool = Pool()
    for piece in pieces:
        if len(ticks := ticker.ticks(piece)):
            pool.add(features.table([signal_of(piece, ticks)], Rows.of_clip(ticks)), piece.name)
    return pool


@dataclass(kw_only=True)
class Covariates(Storable):
    """The columns of the participants table that `data.source.covariates` names, if any."""

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the same values for every tick."""
        values = np.array(list(clip.covariates.values()), np.float32)
        return np.tile(values, (len(ticks), 1)), [COVARIATE + name for name in clip.covariates]
