"""Cutting out the time in which a device was not worn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from wearlab.arrays import Positive
from wearlab.clean.leaders import leaders
from wearlab.clean.stillness import EPOCH_S, Epochs, epochs_of
from wearlab.recording import Recording
from wearlab.spans import Spans, runs, shared_spans
from wearlab.store import Storable

_BRIDGED_S = 60.0  # a shorter gap in the samples does not end a still episode
_FLAT = 0.95  # of gravity along z, which points through the face of each maker's device


@dataclass(frozen=True, eq=False)
class NonWear:
    """What was found for one recording."""

    non_wear: Spans
    notes: list[str]

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the worn stretches of any piece of that recording."""
        edges = [-np.inf, *(edge for span in self.non_wear for edge in span), np.inf]
        worn = list(zip(edges[::2], edges[1::2], strict=True))
        noted, leading = recording.noting(*self.notes), leaders(recording)
        spans = shared_spans(worn, [(recording.start, recording.end)])
        pieces = [noted.between(start, end) for start, end in spans]
        return [each for each in pieces if all(len(each.streams[name]) for name in leading)]


@dataclass(kw_only=True)
class DropNonWear(Storable):
    """Cuts out long episodes in which no accelerometer moves: the UK Biobank's rule.

    Doherty et al. 2017 ask for 60 minutes; a longer time is less often reached by a sleeper.

    Attributes:
        still_mg: Ten seconds are still if no axis has a greater standard deviation.
        minutes: So many still minutes in a row are non-wear. Idle sleep does not count as such,
            as the device then also sleeps through the slight movements that would show wear.
        flat_minutes: Idle sleep or not, so many are non-wear if the device lies face up or down.
    """

    still_mg: Positive = 13.0
    minutes: Positive = 90.0
    flat_minutes: Positive = 240.0

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the worn stretches."""
        return self.primed([recording]).clean(recording)

    def primed(self, pieces: Iterable[Recording]) -> NonWear:
        """Return the non-wear that all pieces of a recording show together."""
        episodes = [list(self._episodes(epochs)) for epochs in epochs_of(pieces).values()] or [[]]
        still = reduce(shared_spans, ([(a, b) for a, b, _ in own] for own in episodes))
        proven = reduce(shared_spans, ([(a, b) for a, b, sure in own if sure] for own in episodes))
        notes = []
        if proven:
            notes.append(
                f"Non-wear was left out: {_minutes(proven):,} minutes without movement, "
                f"first at {proven[0][0]:.0f} s."
            )
        if doubtful := _minutes(still) - _minutes(proven):
            notes.append(
                f"The device slept through long still episodes of {doubtful:,} minutes in all. "
                "They count as worn, though it may have been off."
            )
        return NonWear(proven, notes)

    def _episodes(self, epochs: Epochs) -> Iterator[tuple[float, float, bool]]:
        """Yield each long still episode's start and end, and whether it proves non-wear."""
        is_still = epochs.spreads < self.still_mg / 1000
        breaks = np.diff(is_still) | (np.diff(epochs.starts) > EPOCH_S + _BRIDGED_S)
        least, least_flat = (60 * each / EPOCH_S for each in (self.minutes, self.flat_minutes))
        for run in runs(breaks, len(is_still)):
            if is_still[run.start] and (count := run.stop - run.start) >= least:
                up = epochs.means[run].mean(axis=0)
                is_flat = count >= least_flat and abs(up[2]) >= _FLAT * np.linalg.norm(up)
                is_sure = is_flat or np.count_nonzero(~epochs.is_idle[run]) >= least
                start, last = epochs.starts[run][[0, -1]].tolist()
                yield start, last + EPOCH_S, bool(is_sure)


def _minutes(spans: Spans) -> int:
    return round(sum(end - start for start, end in spans) / 60)
