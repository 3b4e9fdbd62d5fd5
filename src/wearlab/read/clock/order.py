"""Telling rows that are out of order, with stamps that are right, from stamps that are wrong."""

import numpy as np

from wearlab.arrays import Floats, Ints

_BLOCK_ROWS = 5


def order_of_blocks(stamps: Floats, values: Floats) -> Ints | None:
    """Return the order by time, if it makes blocks of rows meet without a hole or an overlap."""
    backward = np.count_nonzero(stamps[1:] < stamps[:-1])
    if not backward or not np.isfinite(stamps).all():
        return None
    order = np.argsort(stamps, kind="stable")
    steps = np.diff(stamps[order])
    seams = np.flatnonzero(np.diff(order) != 1)
    period = np.median(steps)
    meet = (steps[seams] > 0.4 * period) & (steps[seams] < 1.75 * period)
    if len(seams) > 3 * backward or meet.mean() < 0.6 or (steps[seams] <= 0).any():
        return None
    if np.diff(seams, prepend=-1, append=len(steps)).min() >= _BLOCK_ROWS:
        return order
    # Of a few rows, either the stamps or the rows were swapped: motion is smooth in true order.
    sorted_path, own_path = (np.abs(np.diff(v, axis=0)).sum() for v in (values[order], values))
    at_seams = np.abs(values[order[seams + 1]] - values[order[seams]]).sum()
    return order if own_path - sorted_path > 0.2 * at_seams else None
