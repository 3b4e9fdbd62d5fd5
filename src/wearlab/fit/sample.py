"""Choosing the ticks to learn from, where a study has more than a learner should hold.

People get equal parts of the sample, as far as they can fill them. Which of a person's ticks are
taken depends on nobody else's labels, so a held-out person's labels reach no model that way.
"""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Bools, Floats, Ints

_MOST_TICKS = 500_000
_MOST_CELLS = 100_000_000  # 400 MB of features
_STRETCHES_A_PERSON = 10
_STRETCH_TICKS = (200, 5_000)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Positions in order, and how many ticks each of them stands for."""

    positions: Ints
    weights: Floats


def usual_size(columns: int) -> int:
    """Return how many ticks to learn from, if the config does not say."""
    return min(_MOST_TICKS, _MOST_CELLS // max(columns, 1))


def fair_shares(sizes: Ints, total: int) -> Ints:
    """Divide `total` equally; what the small cannot use goes to the others. None gets nothing."""
    shares, left = np.array(sizes), total
    for served, position in enumerate(np.argsort(sizes, kind="stable")):
        shares[position] = min(sizes[position], max(left // (len(sizes) - served), 1))
        left -= shares[position]
    return shares


def single_ticks(classes: Ints, quota: int, rng: np.random.Generator) -> Drawn:
    """Draw equally from each of a person's `classes`, evenly over the time that it covers."""
    order = np.argsort(classes, kind="stable")
    _, firsts, sizes = np.unique(classes[order], return_index=True, return_counts=True)
    shares = fair_shares(sizes, quota)
    steps = np.repeat(sizes / shares, shares)
    ranks = np.arange(len(steps)) - np.repeat(np.cumsum(shares) - shares, shares)
    # One at random from each equal part: neighbours tell much the same, and a stride may repeat.
    low, high = (np.floor(edge * steps + 1e-6).astype(int) for edge in (ranks, ranks + 1))
    positions = order[np.repeat(firsts, shares) + rng.integers(low, high)]
    in_order = np.argsort(positions)
    return Drawn(positions[in_order], steps[in_order])


def stretches(run_ids: Ints, labelled: Bools, quota: int, rng: np.random.Generator) -> Drawn:
    """Draw unbroken stretches whatever their classes, and those without any label last."""
    length = min(int(np.clip(quota // _STRETCHES_A_PERSON, *_STRETCH_TICKS)), quota)
    within_run = np.arange(len(run_ids)) - run_ids.searchsorted(run_ids)
    stretch = np.cumsum(within_run % length == 0) - 1
    is_blank = np.bincount(stretch, labelled) == 0
    turn = rng.permutation(len(is_blank)) + len(is_blank) * is_blank
    positions = np.sort(np.argsort(turn[stretch], kind="stable")[:quota])
    return Drawn(positions, np.ones(len(positions)))
