"""Telling rows that are out of order, with stamps that are right, from stamps that are wrong."""

import numpy as np

from wearlab.arrays import Floats, Ints

_BLOCK_ROWS = 5


def order_of_blocks(stamps: Floats, values: Floats) -> Ints | None:
    """Return the order by time, if the rows are blocks that fit together without an overlap."""
    backward = np.count_nonzero(stamps[1:] < stamps[:-1])
    if not backward or not np.isfinite(stamps).all():
        return None
    order = np.argsort(stamps, kind="stable")
    steps = np.diff(stamps[order])
    seams = np.flatnonzero(np.diff(order) != 1)
    if len(seams) > 3 * backward or (steps[seams] <= 0).any():
        return None
    period = float(np.median(steps))
    meet = (steps[seams] > 0.4 * period) & (steps[seams] < 1.75 * period)
    if np.diff(seams, prepend=-1, append=len(steps)).min() >= _BLOCK_ROWS:
        return order if meet.mean() >= 0.6 or _lie_in_gaps(stamps, order, seams, period) else None
    if meet.mean() < 0.6:
        return None
    # Of a few rows, either the stamps or the rows were swapped: motion is smooth in true order.
    sorted_path, own_path = (np.abs(np.diff(v, axis=0)).sum() for v in (values[order], values))
    at_seams = np.abs(values[order[seams + 1]] - values[order[seams]]).sum()
    return order if own_path - sorted_path > 0.2 * at_seams else None


def _lie_in_gaps(stamps: Floats, order: Ints, seams: Ints, period: float) -> bool:
    """Tell blocks that belong in the pauses between others from a clock that was wrong a while.

    A wrong clock leaves a hole of just its rows, and one that was set back begins before all else.
    """
    firsts = np.sort(order[np.append(0, seams + 1)])
    before, after = firsts[1:-1] - 1, firsts[2:]
    excess = np.abs(stamps[after] - stamps[before] - (after - before) * period)
    leaves_hole = excess < 0.5 + 0.05 * (after - before) * period
    return not leaves_hole.any() and (order[0] == 0 or order[-1] == len(order) - 1)
