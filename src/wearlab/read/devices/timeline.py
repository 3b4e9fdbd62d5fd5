"""Putting a file's blocks on a clock that only runs forwards, with idle sleep filled in."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from wearlab.arrays import Bools
from wearlab.read.devices.blocks import Blocks, Tally, with_next

LONGEST_SLEEP_S = 86_400
_FILLED_BATCH = 1 << 18  # samples
_RESTART_GAP_S = 1.0
_STRAY = "Blocks whose time is repeated or fits no neighbour's were left out ({:,} in all)."
_SET_BACK = "The clock was set back ({:,} in all). Times count on, so later clock times are off."
_FILLED = "{:,} s of idle sleep were filled in as stillness."
_UNFILLED = "{:,} s of idle sleep were too long to fill in, and stay gaps."


def in_order(batches: Iterable[Blocks], tally: Tally) -> Iterator[Blocks]:
    """Yield the blocks so that each ends before the next starts."""
    shift = 0.0
    for batch, following in with_next(_without_strays(batches, tally)):
        lengths = batch.periods * batch.counts
        steps = np.diff(batch.starts, append=following.starts[0] if following else np.inf)
        is_set_back = steps < lengths / 4
        tally[_SET_BACK] += int(is_set_back.sum())
        moves = np.where(is_set_back, lengths + _RESTART_GAP_S - steps, 0)
        shifts = shift + np.cumulative_sum(moves, include_initial=True)
        periods = np.minimum(lengths, steps + moves) / batch.counts
        yield replace(batch, starts=batch.starts + shifts[:-1], periods=periods)
        shift = shifts[-1]


def _without_strays(batches: Iterable[Blocks], tally: Tally) -> Iterator[Blocks]:
    """Leave out a block whose neighbours agree with each other and not with it."""
    last, follows_stray = -np.inf, False
    for batch, following in with_next(batches):
        starts = batch.starts
        before = np.append(last, starts[:-1])
        after = np.append(starts[1:], following.starts[0] if following else np.inf)
        is_stray = (before < after) & ((starts < before) | (starts > after))
        # One wrong stamp makes its neighbour look wrong too, but that is the nearer to the rest.
        distance = np.minimum(np.abs(starts - before), np.abs(after - starts))
        distance -= 1.01 * (batch.ends - starts)
        is_stray &= distance > 0
        is_edge = np.isinf(before) != np.isinf(after)
        is_stray |= (is_edge & (distance > LONGEST_SLEEP_S)) | (starts == before)
        tally[_STRAY] += int(is_stray.sum())
        is_lost = is_stray & (starts != before)
        batch = replace(batch, woke=batch.woke & ~np.append(follows_stray, is_lost[:-1]))
        last, follows_stray = starts[-1], bool(is_lost[-1])
        if not is_stray.all():
            yield batch[~is_stray] if is_stray.any() else batch


def filled(batches: Iterable[Blocks], most: int, tally: Tally) -> Iterator[tuple[Blocks, Bools]]:
    """Yield the blocks, and which of them are new: these hold the last sample before a sleep.

    At most `most` samples are made up, so that a small file cannot claim years.
    """
    for batch, following in with_next(batches):
        after = following[:1] if following else replace(batch[-1:], woke=np.zeros(1, bool))
        pauses = np.append(batch.starts[1:], after.starts) - batch.ends
        lengths = batch.periods * batch.counts
        copies = np.where(np.append(batch.woke[1:], after.woke), pauses / lengths, 0).round()
        is_refused = pauses > LONGEST_SLEEP_S
        is_refused |= np.cumsum(np.where(is_refused, 0, copies) * batch.counts) > most
        tally[_UNFILLED] += round((copies * lengths)[is_refused].sum())
        copies = np.where(is_refused, 0, copies).astype(int)
        if not copies.any():
            yield batch, np.zeros(len(batch), bool)
            continue
        tally[_FILLED] += round(copies @ lengths)
        most -= int(copies @ batch.counts)
        rows = np.arange(len(batch)).repeat(copies + 1)
        steps = np.arange(len(rows)) - rows.searchsorted(rows)
        size = max(1, _FILLED_BATCH // batch.values.shape[1])
        for first in range(0, len(rows), size):
            own, step = batch[rows[first : first + size]], steps[first : first + size]
            own.values[step > 0] = own.values[step > 0, -1:]
            yield replace(own, starts=own.starts + step * own.periods * own.counts), step > 0
