"""The within-person protocol: train on the start of each recording, and score on its end."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, NonNegative
from wearlab.label.labels import Labels, Piece
from wearlab.split.clips import break_times
from wearlab.split.folds import Fold
from wearlab.store import Storable
from wearlab.survey import natural_order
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
        sessions: Take `training` of each person's recordings, by the order of their names, and
            keep each whole. A person with only one is split as usual.
    """

    training: Annotated[float, Interval(gt=0, lt=1)] = 0.7
    gap_s: NonNegative = 0.0
    pooled: bool = False
    sessions: bool = False

    @property
    def protocol(self) -> str:
        """How reports name it."""
        models = "one model for everyone" if self.pooled else "a model for each person"
        whole = "their recordings" if self.sessions else "each recording"
        return (
            f"within-person, in order of time: {models}, trained on the first "
            f"{100 * self.training:g} % of {whole} and scored on the rest"
        )

    def folds(self, labels: Labels, rows: Rows) -> list[Fold]:
        """Return for each model its fold, and two inner ones within its training rows."""
        middle, boundary = (times[rows.piece] for times in self._breaks(labels.pieces))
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

    def _breaks(self, pieces: Sequence[Piece]) -> tuple[Floats, Floats]:
        """Return for each piece the middle of its training time, and the end."""
        middles, ends = break_times(pieces, self.training / 2), break_times(pieces, self.training)
        names = defaultdict(set)
        for piece in pieces if self.sessions else ():
            names[piece.person].add(piece.recording)
        is_early: dict[str, bool] = {}
        for own in (sorted(own, key=natural_order) for own in names.values() if len(own) > 1):
            count = min(max(round(self.training * len(own)), 1), len(own) - 1)
            is_early |= {name: number < count for number, name in enumerate(own)}
        for number, (piece, half) in enumerate(zip(pieces, break_times(pieces, 0.5), strict=True)):
            if piece.recording in is_early:
                middles[number], ends[number] = half, inf if is_early[piece.recording] else -inf
        return middles, ends
