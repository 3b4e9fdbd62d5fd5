"""Sleep from changes of posture, without a model: in each epoch, and as nights and naps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Bools, Floats, Fraction, Positive, Seconds
from wearlab.spans import true_runs
from wearlab.summaries.wear import EPOCH_S

_SCORED = 6  # epochs that are scored together, as the 30 s of polysomnography
_RESTLESS = 2  # so many turns among them count in full
_UNKNOWN = 0.5  # the restlessness of time that was not worn
_PER_MINUTE = 60 / EPOCH_S
_SOUND_MIN = 15.0  # a sleep period begins and ends with so much unbroken rest
_NIGHTS_APART_H = 14.0  # between the middles of two main sleeps
_FRAGMENTS_APART_H = 3.0  # rest so near shows that a short sleep period is of a broken night
_WORN_AROUND_MIN = (15.0, 5.0)  # rest keeps almost so far from time that was not worn
_LEAST_WORN = 0.9
_FLAT = 0.95  # of gravity along z, which points through the face of each maker's device


@dataclass(frozen=True)
class SleepPeriod:
    """The epochs from falling asleep to waking for good.

    Attributes:
        is_night: It is the main sleep of its day, at whatever hour; otherwise it is a nap.
        in_bed: The diary's epochs, if it guided the search.
    """

    epochs: slice
    is_night: bool
    in_bed: slice | None = None


@dataclass(kw_only=True)
class SleepRule:
    """Takes for sleep the time around which the device seldom turns.

    A turn is a change of posture as in van Hees et al. 2015 (PLoS ONE 10:e0142533), but in any
    direction. Turns are weighted over time, the past more than the future, as counts are by Cole
    et al. 1992 (Sleep 15:461). Rest is joined into sleep periods as in van Hees et al. 2018
    (Sci Rep 8:12975).

    Attributes:
        turn_deg: By how much gravity's direction must change from one epoch to the next.
        past_s: The time constant of the weights before an epoch.
        future_s: That of the weights after it.
        threshold: Rest is where the weighted restlessness, from 0 to 1, is lower.
        gap_min: A longer time awake ends a sleep period.
        nap_min: The least sleep of a nap. Rest outside naps and nights is not sleep.
        night_min: The least rest in and near a night, unless a diary names it or wear cuts it.
    """

    turn_deg: Positive = 5.0
    past_s: Seconds = 450.0
    future_s: Seconds = 200.0
    threshold: Fraction = 0.11
    gap_min: Positive = 60.0
    nap_min: Positive = 30.0
    night_min: Positive = 120.0

    def find(
        self, directions: Floats, worn: Bools, diary: list[slice], naps: Sequence[slice] = ()
    ) -> tuple[Bools, list[SleepPeriod]]:
        """Return which epochs are asleep, and the sleep periods in order of time.

        Args:
            directions: Gravity's, as a unit vector for each of consecutive epochs.
            worn: Whether the device was worn in each.
            diary: The times in bed.
            naps: Those that the diary calls naps.
        """
        changes = np.linalg.norm(np.diff(directions, axis=0, prepend=directions[:1]), axis=1)
        turns = (changes > 2 * np.sin(np.radians(self.turn_deg) / 2)) & worn
        rest = (self._restlessness(turns, worn) < self.threshold) & worn
        periods = _guided(rest, diary, naps)
        free = rest.copy()
        for period in periods:
            free[period.epochs] = False
        candidates = [
            own
            for own in self._joined(free, periods)
            if rest[own].sum() >= self.nap_min * _PER_MINUTE
            and not _lies_on_a_table(directions[own][rest[own]], turns[own])
        ]
        apart = _NIGHTS_APART_H * 60 * _PER_MINUTE
        near = round(_FRAGMENTS_APART_H * 60 * _PER_MINUTE)
        for own in sorted(candidates, key=lambda each: -rest[each].sum()):
            nights = (_middle(each.epochs) for each in periods if each.is_night)
            is_alone = all(abs(_middle(own) - middle) > apart for middle in nights)
            around = rest[max(own.start - near, 0) : own.stop + near]
            is_long = around.sum() >= self.night_min * _PER_MINUTE
            is_night = is_alone and (is_long or not is_whole(own, worn))
            periods.append(SleepPeriod(own, bool(is_night)))
        asleep = np.zeros(len(rest), bool)
        for period in periods:
            asleep[period.epochs] = rest[period.epochs]
        return asleep, sorted(periods, key=lambda each: each.epochs.start)

    def _restlessness(self, turns: Bools, worn: Bools) -> Floats:
        firsts = np.arange(0, len(turns), _SCORED)
        levels = np.minimum(np.add.reduceat(turns, firsts, dtype=int) / _RESTLESS, 1)
        levels[~np.logical_or.reduceat(worn, firsts)] = _UNKNOWN
        reach = round(6 * max(self.past_s, self.future_s) / (_SCORED * EPOCH_S))
        ago_s = np.arange(-reach, reach + 1) * _SCORED * EPOCH_S
        weights = np.exp(-np.abs(ago_s) / np.where(ago_s > 0, self.past_s, self.future_s))
        padded = np.pad(levels, reach, constant_values=_UNKNOWN)
        return np.convolve(padded, weights / weights.sum(), "valid").repeat(_SCORED)[: len(turns)]

    def _joined(self, rest: Bools, taken: list[SleepPeriod]) -> list[slice]:
        """Return the spans of sound rest, joined across short gaps that hold no other period."""
        spans: list[slice] = []
        for first, stop in true_runs(rest).tolist():
            if stop - first < _SOUND_MIN * _PER_MINUTE:
                continue
            if (
                spans
                and (~rest[(end := spans[-1].stop) : first]).sum() < self.gap_min * _PER_MINUTE
            ):
                is_parted = any(end <= each.epochs.start < first for each in taken)
                first = first if is_parted else spans.pop().start
            spans.append(slice(first, stop))
        return spans


def is_whole(epochs: slice, worn: Bools) -> bool:
    """Tell whether the device was worn before, after and nearly all through a sleep period."""
    before, after = (round(minutes * _PER_MINUTE) for minutes in _WORN_AROUND_MIN)
    around = worn[max(epochs.start - before, 0) : epochs.stop + after]
    return bool(around[0] and around[-1] and around.mean() >= _LEAST_WORN)


def _guided(rest: Bools, diary: list[slice], naps: Sequence[slice]) -> list[SleepPeriod]:
    """Return the rest within each time in bed. Of two that lie close, the longer is the night."""
    periods: list[SleepPeriod] = []
    for in_bed in [*sorted(diary, key=lambda each: each.start - each.stop), *naps]:
        own = in_bed.start + np.flatnonzero(rest[in_bed])
        if len(own) and all(own[-1] < p.epochs.start or own[0] >= p.epochs.stop for p in periods):
            epochs, apart = slice(int(own[0]), int(own[-1]) + 1), _NIGHTS_APART_H * 60 * _PER_MINUTE
            nights = (_middle(each.epochs) for each in periods if each.is_night)
            is_alone = all(abs(_middle(epochs) - middle) > apart for middle in nights)
            periods.append(SleepPeriod(epochs, is_alone and in_bed not in naps, in_bed))
    return periods


def _middle(epochs: slice) -> float:
    return float(epochs.start + epochs.stop) / 2


def _lies_on_a_table(directions: Floats, turns: Bools) -> bool:
    """Tell a rest, too short to prove non-wear, in which the device only lies face up or down."""
    return bool(np.abs(directions[:, 2]).min() >= _FLAT and not turns.any())
