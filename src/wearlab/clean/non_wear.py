"""Dropping the time in which a device was not worn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from wearlab.arrays import Positive
from wearlab.clean.stillness import EPOCH_S, Epochs, epochs_of
from wearlab.notes import Note
from wearlab.recording import Recording
from wearlab.sites import leading_streams
from wearlab.spans import Spans, lasting, runs, shared_spans, without
from wearlab.store import Storable

_BRIDGED_S = 60.0  # a shorter gap in the samples does not end a still episode
_FLAT = 0.95  # of gravity along z, which points through the face of each maker's device


@dataclass(frozen=True, eq=False)
class NonWear:
    """What was found for one recording."""

    non_wear: Spans
    notes: list[Note]

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the worn spans of any piece of that recording."""
        noted, leading = recording.noting(*self.notes), leading_streams(recording)
        spans = without([(recording.start, recording.end)], self.non_wear)
        pieces = [noted.between(start, end) for start, end in spans]
        return [each for each in pieces if all(len(each.streams[name]) for name in leading)]


@dataclass(kw_only=True)
class DropNonWear(Storable):
    """Drops long episodes in which no accelerometer moves: the UK Biobank's rule.

    Doherty et al. 2017 (PLoS ONE 12:e0169649) ask for 60 minutes; a sleeper less often reaches a
    longer time.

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
        """Return the worn spans."""
        return self.primed([recording]).clean(recording)

    def primed(self, pieces: Iterable[Recording]) -> NonWear:
        """Return the non-wear that all pieces of a recording show together."""
        episodes = [list(self._episodes(epochs)) for epochs in epochs_of(pieces).values()] or [[]]
        still = reduce(shared_spans, ([(a, b) for a, b, _ in own] for own in episodes))
        proven = reduce(shared_spans, ([(a, b) for a, b, sure in own if sure] for own in episodes))
        notes = []
        if proven:
            template = (
                "Non-wear was left out: {minutes:,} minutes without movement, "
                "first at {first_s:.0f} s."
            )
            notes.append(Note("non_wear", template, minutes=_minutes(proven), first_s=proven[0][0]))
        if doubtful := _minutes(still) - _minutes(proven):
            template = (
                "The device slept through long still episodes of {minutes:,} minutes in all. "
                "They count as worn, though it may have been off."
            )
            notes.append(Note("idle_sleep", template, minutes=doubtful))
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
    return round(lasting(spans) / 60)
