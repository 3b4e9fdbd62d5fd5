"""The within-person protocol: train on the start of each recording, and score on its end."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import NonNegative
from wearlab.label.labels import Labels
from wearlab.split.clips import break_times
from wearlab.split.folds import Fold
from wearlab.store import Storable
from wearlab.table import Rows


@dataclass(kw_only=True)
class WithinPerson(Storable):
    """Scores each person on the end of their recordings, by a model of the time before.

    A tick that lies across the boundary is on neither side. Set `split.break_at` to `training`,
    as `split=within_person` does, so that no feature or smoother looks across it either.

    Attributes:
        training: The fraction of each recording, from its start, to train on.
        gap_s: The seconds after that which are not scored.
        pooled: Train one model on the start of everyone's recordings, and not one a person.
    """

    training: Annotated[float, Interval(gt=0, lt=1)] = 0.7
    gap_s: NonNegative = 0.0
    pooled: bool = False

    @property
    def protocol(self) -> str:
        """How reports name it."""
        models = "one model for everyone" if self.pooled else "a model for each person"
        return (
            f"within-person, in order of time: {models}, trained on the first "
            f"{100 * self.training:g} % of each recording and scored on the rest"
        )

    def folds(self, labels: Labels, rows: Rows) -> list[Fold]:
        """Return for each model its fold, and two inner ones within its training rows."""
        middle, boundary = (
            break_times(labels.pieces, fraction)[rows.piece]
            for fraction in (self.training / 2, self.training)
        )
        early, late = rows.ends <= boundary, rows.starts >= boundary + self.gap_s
        first_half = rows.starts + rows.ends <= 2 * middle
        models = [("everyone", np.ones(len(rows), bool))]
        if not self.pooled:
            models = [(name, rows.person == number) for number, name in enumerate(labels.people)]
        folds = [Fold(f"the end of {name}", own & early, own & late) for name, own in models]
        for name, own in models:
            for half in (first_half, ~first_half):
                sides = own & early & ~half, own & early & half
                folds.append(Fold(f"half of the start of {name}", *sides, inner=True))
        return folds
