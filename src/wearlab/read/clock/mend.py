"""Repairing wrong, repeated and backward timestamps from their neighbours.

The order of the rows is trusted. Stamps that agree with it stay where they are and serve as
anchors; the others are placed between the anchors by their row.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.clock.anchors import Anchors
from wearlab.read.clock.rate import steady_rates, true_rate

SAME_STAMP_S = 2e-6
_ROUNDING_S = 1.05e-3
_STRIDE = 97
_PROBE = 2_000


@dataclass(frozen=True, eq=False)
class Mended:
    """A clock before and after repair; `times` always rises.

    Attributes:
        restarts: For each row at which the clock was set back, how far its stamps were moved.
        rates: The rates that the sensor keeps to in turn, if there are several.
    """

    raw: Floats
    times: Floats
    rate_hz: float
    restarts: dict[int, float] = field(default_factory=dict)
    rates: list[float] = field(default_factory=list)

    def notes(self) -> list[str]:
        """Return what was repaired, a sentence each."""
        rates = " and ".join(f"{rate:.3g}" for rate in self.rates)
        notes = [f"The rate changes between {rates} Hz; the stamps were kept."] if rates else []
        if self.times is self.raw:
            return notes
        moved = self.times - self.raw
        for (first, stop), shift in self._eras():
            moved[first:stop] -= shift
        count = np.count_nonzero(~(np.abs(moved) <= max(_ROUNDING_S, 0.25 / self.rate_hz)))
        if count:
            notes.append(f"{count} wrong, repeated or backward timestamps were repaired.")
        if self.restarts:
            notes.append(
                f"The clock starts anew at {self.times[min(self.restarts)]:.2f} s "
                f"({len(self.restarts)} in all), which splits the recording. Times count on."
            )
        return notes

    def runs(self, max_gap_s: float) -> list[slice]:
        """Return the rows between gaps; two lost samples in a row never make a gap."""
        longest_s = max(max_gap_s, 3.5 / self.rate_hz) + SAME_STAMP_S
        gaps = np.flatnonzero(np.diff(self.times) > longest_s) + 1
        edges = sorted({0, *gaps.tolist(), *self.restarts, len(self.times)})
        return [slice(first, stop) for first, stop in pairwise(edges)]

    def carry(self, moments: Floats) -> Floats:
        """Return moments on the raw clock as times on the repaired one.

        A moment that equals a stamp follows that stamp's row. One that a clock passed twice
        is taken as the first.
        """
        if self.times is self.raw:
            return moments
        carried = moments.astype(float)
        for (first, stop), shift in reversed(self._eras()):
            moved = moments + shift
            inside = (self.times[first] <= moved) & (moved <= self.times[stop - 1])
            carried[inside] = moved[inside]
        # Of several rows with one stamp, that which moved least comes first.
        order = np.lexsort((np.abs(self.times - self.raw), self.raw))
        found = self.raw[order].searchsorted(moments - SAME_STAMP_S)
        rows = order[np.minimum(found, len(order) - 1)]
        return np.where(np.abs(self.raw[rows] - moments) <= SAME_STAMP_S, self.times[rows], carried)

    def _eras(self) -> list[tuple[tuple[int, int], float]]:
        shifts = {0: 0.0} | self.restarts
        return list(zip(pairwise([*shifts, len(self.raw)]), shifts.values(), strict=True))


def mend(raw: Floats, name: str, rate_hz: float | None = None) -> Mended:
    """Repair the stamps of `name`, in seconds and NaN where missing; find the rate if not given."""
    steps = np.diff(raw)
    least, most = (steps.min(), steps.max()) if len(steps) else (0, 0)
    is_exact = most - least <= SAME_STAMP_S
    if least > SAME_STAMP_S and (is_exact or most < min(1.4 * least, 0.5)):
        own_hz = rate_hz or true_rate(raw[-1:] - raw[0], np.array([len(steps)]))
        strays = raw[::_STRIDE] - np.arange(0, len(raw), _STRIDE) / own_hz
        if is_exact or (0.7 < own_hz * least < 1.2 and np.ptp(strays) > _ROUNDING_S):
            return Mended(raw, raw, own_hz)
    rates = steady_rates(steps)
    if steps.size and 0.3 * steps.mean() < least <= most < 0.4:  # no stamp can be wrong
        rate_hz = rate_hz or next(iter(rates), 0) or true_rate(steps, np.ones(len(steps), int))
        times, restarts = raw.copy(), dict[int, float]()
    else:
        del steps
        times, rate_hz, restarts = _anchored(raw, name, rate_hz, rates)
    for run in Mended(raw, times, rate_hz, restarts).runs(0.5):
        _undo_rounding(times[run], rate_hz)
    return Mended(raw, raw if np.array_equal(times, raw) else times, rate_hz, restarts, rates)


def _anchored(
    raw: Floats, name: str, rate_hz: float | None, rates: list[float]
) -> tuple[Floats, float, dict[int, float]]:
    """Return the times by the stamps that can be trusted, the rate, and the clock's restarts."""
    anchors = Anchors.of(raw, max(rates, default=rate_hz))
    if anchors is None:
        raise WearlabError(f"{name} needs at least two samples at different times.")
    anchors.drop_strays()
    anchors.drop_excursions()
    restarts = anchors.bridge_restarts()
    anchors.drop_disorder()
    if not rates:
        anchors.drop_bunched()
    rate_hz = rate_hz or next(iter(rates), 0) or true_rate(*anchors.unbroken_steps())
    return _place(anchors.rows, anchors.times, len(raw), 1 / rate_hz), rate_hz, restarts


def _place(rows: Ints, stamps: Floats, length: int, period_s: float) -> Floats:
    """Return a time for every row: evenly between anchors, but never spread across a gap."""
    if len(rows) == length:
        return stamps.copy()
    counts = np.diff(rows, append=length)
    paces = np.diff(stamps, append=np.inf) / counts
    paces[paces > 1.5 * period_s] = period_s
    counts[0] += rows[0]
    times = np.arange(length, dtype=float)
    times -= rows.repeat(counts)
    times *= paces.repeat(counts)
    times[: rows[0]] = np.arange(-rows[0], 0) * period_s
    times += stamps.repeat(counts)
    return times


def _undo_rounding(times: Floats, rate_hz: float) -> None:
    """Put a run's stamps on the rate's grid, if only rounding to milliseconds took them off it."""
    if len(times) > _PROBE and _grid_of(times[:_PROBE], rate_hz)[1] > _ROUNDING_S:
        return
    grid, spread_s = _grid_of(times, rate_hz)
    if SAME_STAMP_S < spread_s <= min(_ROUNDING_S, 0.6 / rate_hz):
        times[:] = grid


def _grid_of(times: Floats, rate_hz: float) -> tuple[Floats, float]:
    """Return the nearest times on the rate's grid, and how far the stamps stray from them."""
    grid = np.zeros(len(times))
    np.cumsum(np.maximum(np.round(np.diff(times) * rate_hz), 1), out=grid[1:])
    grid /= rate_hz
    grid += times[0]
    return grid, float(np.ptp(times - grid))
