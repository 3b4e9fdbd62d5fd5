"""Telling the timestamps that can be trusted from those that cannot."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Ints

_JUMP_S = 0.5
_LONGEST_GAP_S = 365 * 86_400  # a longer one is a clock being set to the date
_NEIGHBOURS = 5
_BUNCHED = 0.25  # of a period
_FEWEST_IN_A_RUN = 3
_LOOK_AHEAD_RUNS = 8


@dataclass(eq=False)
class Anchors:
    """The rows whose stamps are still trusted, their stamps, and roughly the time per row.

    A jump is a step that is far off what its rows account for, and a run lies between jumps.
    """

    rows: Ints
    times: Floats
    period_s: float

    @classmethod
    def of(cls, raw: Floats, rate_hz: float | None) -> Self | None:
        """Start from every stamp that moves on from the one before; None if none does."""
        rows = np.flatnonzero(np.isfinite(raw))
        times = raw[rows]
        period_s = 1 / rate_hz if rate_hz else usual_step(times, rows, 1.1e-3)
        if not (len(rows) and period_s > 0):
            return None
        anchors = cls(rows, times, period_s)
        anchors._keep(np.abs(np.diff(times, prepend=np.inf)) >= _BUNCHED * period_s)
        return anchors

    def drop_strays(self) -> None:
        """Drop stamps that stand alone, unless they lie in order within a real gap."""
        lengths = np.diff(self._run_edges())
        solid = np.repeat(lengths >= _FEWEST_IN_A_RUN, lengths)
        if solid.all() or not solid.any():
            return
        strays, others = np.flatnonzero(~solid), np.flatnonzero(solid)
        place = others.searchsorted(strays)
        before, after = others[np.maximum(place - 1, 0)], others[np.minimum(place, len(others) - 1)]
        between = (self.times[before] < self.times[strays]) & (
            self.times[strays] < self.times[after]
        )
        solid[strays] = between & (self._excess(before, after) > self._jump_s)
        self._keep(solid)

    def drop_excursions(self) -> None:
        """Drop the runs between jumps that cancel, unless they outnumber those around them."""
        edges = self._run_edges()
        firsts = edges[1:-1]
        jumped_s = np.append(0, self._excess(firsts - 1, firsts).cumsum())  # before each run
        # Across rows without a stamp, a jump is only as exact as the period.
        doubt_s = np.append(0, np.diff(self.rows)[firsts - 1].cumsum()) * 0.1 * self.period_s
        lengths = np.diff(edges)
        keep, run = np.ones(len(self.rows), bool), 0
        while run < len(lengths) - 2:
            later = np.arange(run + 2, min(run + _LOOK_AHEAD_RUNS, len(lengths)))
            slack_s = self._jump_s + doubt_s[later] - doubt_s[run]
            rejoins = np.abs(jumped_s[later] - jumped_s[run]) <= slack_s
            rejoins &= edges[later] - edges[run + 1] <= lengths[run] + lengths[later]
            following = int(later[rejoins.argmax()]) if rejoins.any() else run + 1
            keep[edges[run + 1] : edges[following]] = False
            run = following
        self._keep(keep)

    def bridge_restarts(self) -> dict[int, float]:
        """Make a clock that was set anew follow on; return the shift from each such row."""
        restarts, shift = {}, 0.0
        for first, stop in pairwise(self._run_edges()[1:]):
            lead = float(self._excess(np.array([first - 1]), np.array([first]))[0])
            before = np.arange(max(first - _NEIGHBOURS, 0), first)
            after = np.arange(first, min(first + _NEIGHBOURS, stop))
            usual_lead = float(
                np.median(self._excess(before.repeat(len(after)), np.tile(after, len(before))))
            )
            if max(lead, usual_lead) + shift < -self._jump_s / 2:
                shift = restarts[int(self.rows[first])] = -lead
            elif lead + shift > _LONGEST_GAP_S:
                is_first_clock_again = 0 < lead < _LONGEST_GAP_S
                shift = restarts[int(self.rows[first])] = 0.0 if is_first_clock_again else -lead
            self.times[first:stop] += shift
        return restarts

    def drop_disorder(self) -> None:
        """Drop stamps that are a little out of order: lone ones, then all that still overlap."""
        if not len(backward := np.flatnonzero(np.diff(self.times) <= 0)):
            return
        keep = np.ones(len(self.rows), bool)
        if len(keep) >= 7:
            offsets = self.times - self.rows * self.period_s
            around = sliding_window_view(offsets, 7)[np.clip(backward - 3, 0, len(keep) - 7)]
            usual = np.median(around, axis=1)
            second = np.abs(offsets[backward + 1] - usual) > np.abs(offsets[backward] - usual)
            keep[backward + second] = False
            self._keep(keep)
        after_all_earlier = self.times[1:] > np.maximum.accumulate(self.times)[:-1]
        before_all_later = self.times[:-1] < np.minimum.accumulate(self.times[::-1])[-2::-1]
        keep = np.append(True, after_all_earlier) & np.append(before_all_later, True)
        self._keep(keep if keep.sum() >= 2 else np.append(True, after_all_earlier))

    def drop_bunched(self) -> None:
        """Keep one stamp a burst, and none of a burst that only catches up after a stall."""
        steps, rows = self.unbroken_steps()
        self.period_s = float(steps.sum() / rows.sum())
        self._keep(np.diff(self.times, prepend=-np.inf) >= _BUNCHED * self.period_s)
        if len(self.rows) < _FEWEST_IN_A_RUN or (sizes := np.diff(self.rows)).max() == 1:
            return
        keep = np.ones(len(self.rows), bool)
        if np.median(sizes) > 1:
            keep[0] = sizes[0] >= np.median(sizes) or sizes.std() > 0.3 * sizes.mean()
        else:
            lateness = np.diff(self.times) / self.period_s - sizes
            keep[1:-1] = ~((lateness[:-1] > 0.5) & (lateness[1:] < -0.5) & (sizes[1:] > 1))
        self._keep(keep)

    def unbroken_steps(self) -> tuple[Floats, Ints]:
        """Return the time and the rows from each anchor to the next, jumps left out."""
        steps, rows, jumps = np.diff(self.times), np.diff(self.rows), self._jumps()
        if jumps.all():
            return np.array([self.period_s]), np.array([1])
        return (steps[~jumps], rows[~jumps]) if jumps.any() else (steps, rows)

    @property
    def _jump_s(self) -> float:
        return max(_JUMP_S - self.period_s, 2.5 * self.period_s)

    def _excess(self, earlier: Ints | slice, later: Ints | slice) -> Floats:
        """Return the time that passed beyond what the rows account for."""
        excess = (self.rows[earlier] - self.rows[later]) * self.period_s
        excess += self.times[later] - self.times[earlier]
        return excess

    def _jumps(self) -> Bools:
        return np.abs(self._excess(slice(-1), slice(1, None))) > self._jump_s

    def _run_edges(self) -> Ints:
        return np.concatenate([[0], np.flatnonzero(self._jumps()) + 1, [len(self.rows)]])

    def _keep(self, which: Bools) -> None:
        if not which.all():
            self.rows, self.times = self.rows[which], self.times[which]


def usual_step(stamps: Floats, rows: Ints, burst: float = 0.0) -> float:
    """Return roughly how far stamps advance per row, or 0 if they do not.

    Stamps that are at most `burst` apart are taken as one packet, if such packets keep coming.
    """
    steps = np.abs(np.diff(stamps, prepend=np.inf))
    leads = np.flatnonzero(steps > burst)
    if len(leads) < max(5, len(stamps) / 500):
        leads = np.flatnonzero(steps > 0)
    leads = leads[:100_000]
    paces = np.diff(stamps[leads]) / np.diff(rows[leads])
    rising = np.sort(paces[paces > 0])
    return float(rising[(len(rising) - 1) // 2]) if len(rising) else 0.0
