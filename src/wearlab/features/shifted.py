"""Lags and leads: features of the ticks before and after."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from annotated_types import MaxLen

from wearlab.arrays import Size
from wearlab.errors import WearlabError
from wearlab.parts import Columns, Extractor
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks, matching

_MOST_COPIES = 50_000


@dataclass(kw_only=True)
class Shifted(Storable):
    """An extractor's columns, followed by copies `<column>_lag<n>` and `<column>_lead<n>`.

    A copy is NaN where it would reach past the clip's edge.

    Attributes:
        lags: How many ticks earlier each copy is from.
        leads: How many ticks later each copy is from.
        columns: Shell-style patterns for the columns to copy.
    """

    source: Extractor
    lags: Annotated[list[Size], MaxLen(1000)]
    leads: Annotated[list[Size], MaxLen(1000)]
    columns: list[str] = field(default_factory=lambda: ["*"])

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the source's columns and their copies."""
        values, names = self.source.extract(clip, ticks)
        if not (chosen := np.flatnonzero(matching(names, self.columns)).tolist()):
            raise WearlabError(f"columns {self.columns} fit none of {names[0]} to {names[-1]}.")
        shifts = {f"lag{n}": -n for n in self.lags} | {f"lead{n}": n for n in self.leads}
        if len(shifts) * len(chosen) > _MOST_COPIES:
            raise WearlabError(f"Lags and leads may add {_MOST_COPIES} columns at most.")
        reach = max(map(abs, shifts.values()), default=0)
        padded = np.full((len(ticks) + 2 * reach, len(chosen)), np.nan, np.float32)
        padded[reach : reach + len(ticks)] = values[:, chosen]
        copies = [padded[reach + shift :][: len(ticks)] for shift in shifts.values()]
        copy_names = [f"{names[position]}_{suffix}" for suffix in shifts for position in chosen]
        return np.hstack([values, *copies], dtype=np.float32), names + copy_names
