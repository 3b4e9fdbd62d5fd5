"""Repairing wrong, repeated and backward timestamps from their neighbours.

The order of the rows is trusted. Stamps that agree with it are inliers and stay where they are;
the others are interpolated between them by their row.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.notes import Moment, Note
from wearlab.read import limits
from wearlab.read.clock.rate import steady_rates, true_rate

SAME_STAMP_S = 2e-6
_ROUNDING_S = 1.05e-3
_STRIDE = 97
_PROBE = 2_000
_CONTEXT_SHARE = 16  # a section is repaired with a sixteenth more rows on either side
_JUMP_S = 0.5
_LONGEST_GAP_S = 365 * 86_400  # a longer one is a clock being set to the date
_NEIGHBOURS = 5
_BUNCHED = 0.25  # of a period
_FEWEST_IN_A_RUN = 3
_LOOK_AHEAD_RUNS = 8


@dataclass(frozen=True, eq=False)
class RepairedClock:
    """A clock before and after repair; `times` always rises.

    Attributes:
        restarts: For each row at which the clock was set anew, how far its stamps were moved.
        rates: The rates that the sensor keeps to in turn, if there are several.
        shift: How far the first rows' stamps were moved, by a restart in an earlier chunk.
    """

    raw: Floats
    times: Floats
    rate_hz: float
    restarts: dict[int, float] = field(default_factory=dict)
    rates: list[float] = field(default_factory=list)
    shift: float = 0.0

    @classmethod
    def concatenate(cls, chunks: Sequence[Self], raw: Floats | None = None) -> Self:
        """Return consecutive chunks as one; `raw` saves a copy if their stamps are in one array."""
        if len(chunks) == 1:
            return chunks[0]
        raw = np.concatenate([each.raw for each in chunks]) if raw is None else raw
        is_intact = all(each.times is each.raw for each in chunks)
        times = raw if is_intact else np.concatenate([each.times for each in chunks])
        firsts = np.cumsum([0, *(len(each.raw) for each in chunks)]).tolist()
        restarts = {
            first + row: shift
            for first, each in zip(firsts, chunks, strict=False)
            for row, shift in each.restarts.items()
        }
        return replace(chunks[0], raw=raw, times=times, restarts=restarts, rates=chunks[-1].rates)

    def of_rows(self, first: int, stop: int) -> Self:
        """Return a view of some consecutive rows."""
        raw = self.raw[first:stop]
        times = raw if self.times is self.raw else self.times[first:stop]
        restarts = {row - first: s for row, s in self.restarts.items() if first <= row < stop}
        shift = [self.shift, *(s for row, s in self.restarts.items() if row < first)][-1]
        return replace(self, raw=raw, times=times, restarts=restarts, shift=shift)

    def count_repaired(self) -> int:
        """Return how many stamps were moved by more than rounding, apart from restarts."""
        if self.times is self.raw:
            return 0
        moved = self.times - self.raw
        for (first, stop), shift in self._shifted_rows():
            moved[first:stop] -= shift
        return int(np.count_nonzero(~(np.abs(moved) <= max(_ROUNDING_S, 0.25 / self.rate_hz))))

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
        for (first, stop), shift in reversed(self._shifted_rows()):
            moved = moments + shift
            inside = (self.times[first] <= moved) & (moved <= self.times[stop - 1])
            carried[inside] = moved[inside]
        # Of several rows with one stamp, that which moved least comes first.
        order = np.lexsort((np.abs(self.times - self.raw), self.raw))
        found = self.raw[order].searchsorted(moments - SAME_STAMP_S)
        rows = order[np.minimum(found, len(order) - 1)]
        return np.where(np.abs(self.raw[rows] - moments) <= SAME_STAMP_S, self.times[rows], carried)

    def _shifted_rows(self) -> list[tuple[tuple[int, int], float]]:
        shifts = {0: self.shift} | self.restarts
        return list(zip(pairwise([*shifts, len(self.raw)]), shifts.values(), strict=True))


class ClockRepair:
    """Repairs a clock of any length in bounded memory, with one result for any size of chunk.

    It works on sections of `limits.CHUNK_ROWS` stamps, each with some context on either side.

    Args:
        name: What to call the clock in an error.
        rate_hz: The sensor's rate; without it, that of the first section.
    """

    def __init__(self, name: str, rate_hz: float | None = None) -> None:
        self.name, self.rate_hz = name, rate_hz
        self._raw: list[Floats] = []  # the context before the next section, and all after it
        self._context, self._held = 0, 0
        self._next: RepairedClock | None = None  # that section's first row, as seen from the last
        self._lengths = deque[int]()  # of the chunks that have not been returned
        self._sections = deque[RepairedClock]()
        self._rates: list[float] = []
        self._repaired, self._restarts_s = 0, list[float]()

    def add(self, raw: Floats, is_last: bool) -> list[RepairedClock]:
        """Take a chunk's stamps; return, in order, the chunks whose repair is now final."""
        self._raw.append(raw)
        self._lengths.append(len(raw))
        self._held += len(raw)
        self._repair_sections(is_last)
        chunks = []
        while self._lengths and self._sections and self._lengths[0] <= self._ready():
            chunks.append(self._take(self._lengths.popleft(), raw if is_last else None))
        return chunks

    def notes(self) -> list[Note]:
        """Return what was repaired so far."""
        rates, repaired, restarts_s = self._rates, self._repaired, self._restarts_s
        notes = []
        if rates:
            template = "The rate changes between {rates} Hz; the stamps were kept."
            notes.append(
                Note("rate_changes", template, rates=" and ".join(f"{e:.3g}" for e in rates))
            )
        if repaired:
            template = "{count} wrong, repeated or backward timestamps were repaired."
            notes.append(Note("repaired_timestamps", template, count=repaired))
        if restarts_s:
            template = (
                "The clock starts anew at {first} ({count} in all), which splits the "
                "recording. Times count on."
            )
            notes.append(
                Note(
                    "clock_restarts",
                    template,
                    first=Moment(restarts_s[0], 2),
                    count=len(restarts_s),
                )
            )
        return notes

    def _repair_sections(self, is_last: bool) -> None:
        rows, margin = limits.CHUNK_ROWS, limits.CHUNK_ROWS // _CONTEXT_SHARE
        if not is_last and self._held <= self._context + rows + margin:
            return
        raw = self._raw[0] if len(self._raw) == 1 else np.concatenate(self._raw)
        while len(raw) > (stop := self._context + rows) + margin:
            self._add_section(raw[: stop + margin], stop)
            raw, self._context = raw[stop - margin :], margin
        if is_last:
            self._add_section(raw, len(raw))
        self._raw, self._held = [raw], len(raw)

    def _add_section(self, raw: Floats, stop: int) -> None:
        if self._next and np.isfinite(raw).sum() < 2:  # no stamps: count on
            times = np.arange(len(raw)) / self._next.rate_hz
            clock = RepairedClock(raw, times, self._next.rate_hz)
        else:
            clock = _repair_section(raw, self.name, self.rate_hz)
        clock = clock.of_rows(self._context, len(raw))
        clock = _continued(clock, self._next) if self._next else clock
        self._rates = self._rates or clock.rates
        clock, stop = replace(clock, rates=self._rates), stop - self._context
        own, self._next = clock.of_rows(0, stop), clock.of_rows(stop, stop + 1)
        self.rate_hz, self._repaired = clock.rate_hz, self._repaired + own.count_repaired()
        self._restarts_s += own.times[list(own.restarts)].tolist()
        self._sections.append(own)

    def _ready(self) -> int:
        return sum(len(each.raw) for each in self._sections)

    def _take(self, length: int, last: Floats | None) -> RepairedClock:
        """Return the next rows; the last section stays, even if empty, for an empty chunk."""
        taken, raw = [], last if last is not None and not self._lengths else None
        while length > len(self._sections[0].raw):
            length -= len((section := self._sections.popleft()).raw)
            taken += [section] if len(section.raw) else []
        section = self._sections[0]
        self._sections[0] = section.of_rows(length, len(section.raw))
        return RepairedClock.concatenate([*taken, section.of_rows(0, length)], raw)


def repair_clock(raw: Floats, name: str, rate_hz: float | None = None) -> RepairedClock:
    """Repair a whole clock.

    Args:
        raw: The stamps in seconds, NaN where missing. If none needs repair, they are the `times`.
        name: What to call the clock in an error.
        rate_hz: The sensor's rate; estimated if not given.
    """
    if len(raw) <= limits.CHUNK_ROWS:
        return _repair_section(raw, name, rate_hz)
    (clock,) = ClockRepair(name, rate_hz).add(raw, is_last=True)
    return replace(clock, raw=raw, times=raw if clock.times is clock.raw else clock.times)


def _continued(clock: RepairedClock, first: RepairedClock) -> RepairedClock:
    """Return a section moved so that it goes on from the one before, which saw its first row."""
    by = first.restarts.get(0, first.shift) - clock.restarts.get(0, clock.shift)
    if abs(first.times[0] - clock.times[0] - by) > 0.5 / clock.rate_hz:
        by = float(first.times[0] - clock.times[0])
    restarts = {row: shift + by for row, shift in clock.restarts.items()}
    times = clock.times + by if by else clock.times
    return replace(clock, times=times, restarts=restarts, shift=clock.shift + by)


def _repair_section(raw: Floats, name: str, rate_hz: float | None) -> RepairedClock:
    steps = np.diff(raw)
    least, most = (steps.min(), steps.max()) if len(steps) else (0, 0)
    is_exact = most - least <= SAME_STAMP_S
    if least > SAME_STAMP_S and (is_exact or most < min(1.4 * least, 0.5)):
        own_hz = rate_hz or true_rate(raw[-1:] - raw[0], np.array([len(steps)]))
        residuals = raw[::_STRIDE] - np.arange(0, len(raw), _STRIDE) / own_hz
        if is_exact or (0.7 < own_hz * least < 1.2 and np.ptp(residuals) > _ROUNDING_S):
            return RepairedClock(raw, raw, own_hz)
    rates = steady_rates(steps)
    if steps.size and 0.3 * steps.mean() < least <= most < 0.4:  # no stamp can be wrong
        rate_hz = (
            rate_hz or next(iter(rates), 0) or true_rate(steps, np.broadcast_to(1, len(steps)))
        )
        times, restarts = raw.copy(), dict[int, float]()
    else:
        del steps
        times, rate_hz, restarts = _from_inliers(raw, name, rate_hz, rates)
    for run in RepairedClock(raw, times, rate_hz, restarts).runs(0.5):
        _undo_rounding(times[run], rate_hz)
    return RepairedClock(
        raw, raw if np.array_equal(times, raw) else times, rate_hz, restarts, rates
    )


def _from_inliers(
    raw: Floats, name: str, rate_hz: float | None, rates: list[float]
) -> tuple[Floats, float, dict[int, float]]:
    """Return the times by the stamps that can be trusted, the rate, and the clock's restarts."""
    inliers = _Inliers.of(raw, max(rates, default=rate_hz))
    if inliers is None:
        raise WearlabError(f"{name} needs at least two samples at different times.")
    inliers.drop_strays()
    inliers.drop_excursions()
    restarts = inliers.bridge_restarts()
    inliers.drop_disorder()
    if not rates:
        inliers.drop_bunched()
    rate_hz = rate_hz or next(iter(rates), 0) or true_rate(*inliers.unbroken_steps())
    return _interpolated(inliers.rows, inliers.times, len(raw), 1 / rate_hz), rate_hz, restarts


def _interpolated(rows: Ints, stamps: Floats, length: int, period_s: float) -> Floats:
    """Return a time for every row: evenly between inliers, but never spread across a gap."""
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
    head_s = _grid_of(times[:_PROBE], rate_hz)[1] if len(times) > _PROBE else _ROUNDING_S
    if not SAME_STAMP_S < head_s <= _ROUNDING_S:
        return
    grid, spread_s = _grid_of(times, rate_hz)
    if SAME_STAMP_S < spread_s <= min(_ROUNDING_S, 0.6 / rate_hz):
        times[:] = grid


def _grid_of(times: Floats, rate_hz: float) -> tuple[Floats, float]:
    """Return the nearest times on the rate's grid, and how far the stamps stray from them."""
    grid = np.zeros(len(times))
    periods = np.subtract(times[1:], times[:-1], out=grid[1:])
    periods *= rate_hz
    np.maximum(periods.round(out=periods), 1, out=periods).cumsum(out=periods)
    grid /= rate_hz
    grid += times[0]
    return grid, float(np.ptp(times - grid))


@dataclass(eq=False)
class _Inliers:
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
        inliers = cls(rows, times, period_s)
        inliers._keep(np.abs(np.diff(times, prepend=np.inf)) >= _BUNCHED * period_s)
        return inliers

    def drop_strays(self) -> None:
        """Drop stamps that stand alone, unless they lie in order within or beyond a real gap."""
        lengths = np.diff(self._run_edges())
        solid = np.repeat(lengths >= _FEWEST_IN_A_RUN, lengths)
        if solid.all() or not solid.any():
            return
        strays, others = np.flatnonzero(~solid), np.flatnonzero(solid)
        place = others.searchsorted(strays)
        before, after = others[np.maximum(place - 1, 0)], others[np.minimum(place, len(others) - 1)]
        own = self.times[strays]
        between = (self.times[before] < own) & (own < self.times[after])
        solid[strays] = between & (self._excess(before, after) > self._jump_s)
        for end in (slice(others[0] + 1), slice(others[-1], None)):
            steps = np.diff(self.times[end])
            solid[end] |= len(steps) > 1 and bool(((steps > 0) & (steps < _LONGEST_GAP_S)).all())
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
            pairs = before.repeat(len(after)), np.tile(after, len(before))
            usual_lead = float(np.median(self._excess(*pairs)))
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
        """Return the time and the rows from each inlier to the next, jumps left out."""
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
