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

    Every column gives its `mean`, and if there is a column `weight`, also its `weighted_mean`. So
    a minute's walk is not lost in a day of rest.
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
        weightings = [lengths := table.rows.ends - table.rows.starts]
        if WEIGHT in table.columns:
            weightings.append(lengths * np.nan_to_num(table.values[:, table.columns.index(WEIGHT)]))
        known = ~np.isnan(table.values)
        self._sums += np.array([weightings @ each for each in (np.nan_to_num(table.values), known)])

    def table(self, row: Rows) -> Table:
        """Return the features of the one `row`; NaN where no tick had a value."""
        totals, weights = self._sums
        means = totals / np.where(weights > 0, weights, np.nan)
        kinds = ("mean", "weighted_mean")[: len(means)]
        names = tuple(f"{column}_{kind}" for kind in kinds for column in self._columns)
        return Table(means.astype(np.float32).reshape(1, -1), names, row)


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
