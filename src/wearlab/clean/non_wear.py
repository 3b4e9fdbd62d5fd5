"""Dropping the time in which a device was not worn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from wearlab.arrays import Bools, Floats, Positive
from wearlab.clean.stillness import EPOCH_S, Epochs, epochs_of
from wearlab.notes import Moment, Note
from wearlab.recording import Recording
from wearlab.sites import leading_streams
from wearlab.spans import Spans, lasting, runs, shared_spans, without
from wearlab.store import Storable

_BRIDGED_S = 60.0  # a shorter gap in the samples does not end a still episode
_FLAT = 0.95  # of gravity along z, which points through the face of each maker's device
_NUDGE_S, _NUDGE_G = 30.0, 0.05  # a nudge is no longer, and leaves the device tilted no further
_TURN_G = 0.1  # between two epochs, neither of which need have seen the movement
_BETWEEN_NUDGES_S = 600.0
_COLD_C, _COLDER_C = 26.0, 4.0  # below the first (Zhou et al. 2015), and so far below wear
_SKIN_C = 30.0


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
        nudged_minutes: So many are non-wear although the device is nudged now and then, if it stays
            in one position.
        cold_minutes: So many are non-wear if the device ends up below 26 °C, and 4 °C colder than
            it is in movement. With this setting, one that stays at 30 °C and as warm as in movement
            is on a still sleeper, for up to `flat_minutes`.
    """

    still_mg: Positive = 13.0
    minutes: Positive = 90.0
    flat_minutes: Positive = 240.0
    nudged_minutes: Positive | None = None
    cold_minutes: Positive | None = None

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
            template = "Non-wear was left out: {minutes:,} minutes without movement, first at {at}."
            first = Moment(proven[0][0])
            notes.append(Note("non_wear", template, minutes=_minutes(proven), at=first))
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
        worn_c = _usual_celsius(epochs.celsius[~is_still]) if self.cold_minutes else np.nan
        has_thermometer = np.ptp(epochs.celsius) > _COLDER_C / 2
        for run in self._still_runs(epochs, is_still):
            minutes, last_c = (run.stop - run.start) * EPOCH_S / 60, epochs.celsius[run.stop - 1]
            is_cold = last_c < _COLD_C and last_c < worn_c - _COLDER_C
            if minutes < (self.cold_minutes if is_cold and self.cold_minutes else self.minutes):
                continue
            settled_c = epochs.celsius[(run.start + run.stop) // 2 : run.stop].min()
            is_warm = has_thermometer and settled_c >= _SKIN_C and settled_c >= worn_c
            if is_warm and minutes < self.flat_minutes:
                continue
            up = epochs.means[run].mean(axis=0)
            is_flat = minutes >= self.flat_minutes and abs(up[2]) >= _FLAT * np.linalg.norm(up)
            awake_min = np.count_nonzero(~epochs.is_idle[run]) * EPOCH_S / 60
            start, last = epochs.starts[run][[0, -1]].tolist()
            yield start, last + EPOCH_S, bool(is_flat or is_cold or awake_min >= self.minutes)

    def _still_runs(self, epochs: Epochs, is_still: Bools) -> Iterator[slice]:
        """Yield the runs of still epochs; those that only nudges part are one, if that is long."""
        breaks = np.diff(is_still) | (np.diff(epochs.starts) > EPOCH_S + _BRIDGED_S)
        breaks |= np.linalg.norm(np.diff(epochs.means, axis=0), axis=1) > _TURN_G
        groups: list[list[slice]] = []
        for run in (each for each in runs(breaks, len(is_still)) if is_still[each.start]):
            if not (groups and self.nudged_minutes and _is_nudge(epochs, groups[-1], run)):
                groups.append([])
            groups[-1].append(run)
        for group in groups:
            whole = slice(group[0].start, group[-1].stop)
            seconds = (whole.stop - whole.start) * EPOCH_S
            is_long = seconds >= max(
                60 * (self.nudged_minutes or 0), len(group) * _BETWEEN_NUDGES_S
            )
            yield from [whole] if is_long else group


def _is_nudge(epochs: Epochs, before: list[slice], after: slice) -> bool:
    moved_s = epochs.starts[after.start] - epochs.starts[before[-1].stop - 1] - EPOCH_S
    tilt = epochs.means[after.start] - epochs.means[before[0].stop - 1]
    return bool(moved_s <= _NUDGE_S and tilt @ tilt <= _NUDGE_G**2)


def _usual_celsius(celsius: Floats) -> float:
    return float(np.median(celsius)) if len(celsius) else np.nan


def _minutes(spans: Spans) -> int:
    return round(lasting(spans) / 60)
