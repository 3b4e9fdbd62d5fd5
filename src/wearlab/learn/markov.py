"""Inference in a Markov chain, rescaled at each tick so that no length underflows.

`likelihoods` is ticks by states, each row up to a factor and not all zero. `transitions[i, j]` is
the chance that state j follows state i; no sequence of likelihoods may be impossible under them.
"""

import math

import numpy as np

from wearlab.arrays import Floats

_LEAST = np.finfo(float).tiny
_SHORTEST_BLOCK = 64


def forward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given the ticks up to it."""
    return _scaled(_expected(likelihoods, initial, transitions) * likelihoods)


def forward_backward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given all ticks."""
    return _scaled(forward(likelihoods, initial, transitions) * _later(likelihoods, transitions))


def within_reach(
    likelihoods: Floats, initial: Floats, transitions: Floats, before: int | None, after: int | None
) -> Floats:
    """Return `forward_backward` given only so many ticks before and after each; None for all."""
    earlier = _recent(likelihoods, initial, transitions, before)
    later = _recent(likelihoods[::-1], np.ones(len(transitions)), transitions.T, after)[::-1]
    return _scaled(_scaled(earlier * likelihoods) * later)


def expectations(
    likelihoods: Floats, initial: Floats, transitions: Floats
) -> tuple[Floats, Floats, float]:
    """Return `forward_backward`, the expected count of each transition, and the log-likelihood."""
    joint = _expected(likelihoods, initial, transitions) * likelihoods
    filtered, later = _scaled(joint), _later(likelihoods, transitions)
    before, after = filtered[:-1], (likelihoods * later)[1:]
    totals = ((before @ transitions) * after).sum(axis=1, keepdims=True)
    counts = transitions * ((before / totals).T @ after)
    return _scaled(filtered * later), counts, float(np.log(joint.sum(axis=1)).sum())


def _later(likelihoods: Floats, transitions: Floats) -> Floats:
    """Return how likely each state makes the ticks after it, up to a factor."""
    return _expected(likelihoods[::-1], np.ones(len(transitions)), transitions.T)[::-1]


def _recent(likelihoods: Floats, initial: Floats, transitions: Floats, reach: int | None) -> Floats:
    """Return each tick's state probabilities given the `reach` ticks before it."""
    if reach is None or reach >= len(likelihoods):
        return _expected(likelihoods, initial, transitions)
    expected = np.tile(np.asarray(initial, float), (len(likelihoods), 1))
    for _ in range(reach):
        expected[1:] = _scaled(expected[:-1] * likelihoods[:-1]) @ transitions
    return expected


def _expected(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given the ticks before it.

    The ticks are cut into blocks that advance side by side, so Python loops over the square root
    of their number.
    """
    ticks, states = likelihoods.shape
    length = min(max(math.isqrt(ticks), _SHORTEST_BLOCK), max(ticks, 1))
    padded = np.concatenate([likelihoods, np.ones((-ticks % length, states))])
    blocks = padded.reshape(-1, length, states)
    expected, current = np.empty(blocks.shape), _entries(blocks, initial, transitions)
    for tick in range(length if ticks else 0):
        expected[:, tick] = current
        current = _scaled(current * blocks[:, tick]) @ transitions
    return expected.reshape(-1, states)[:ticks]


def _entries(blocks: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return what is expected of each block's first tick."""
    entries = [np.asarray(initial, float)]
    if len(blocks) > 1:
        # For each block and each state that it may begin in: where that leads, and how likely.
        exits = np.tile(np.eye(len(initial)), (len(blocks) - 1, 1, 1))
        logs = np.zeros(exits.shape[:2])
        for likelihoods in blocks[:-1].transpose(1, 0, 2):
            exits *= likelihoods[:, None, :]
            logs += np.log(exits.sum(axis=2) + _LEAST)
            exits = _scaled(exits) @ transitions
        for leads_to, log in zip(exits, logs, strict=True):
            weights = np.log(entries[-1] + _LEAST) + log
            entries.append(_scaled(np.exp(weights - weights.max()) @ leads_to))
    return np.array(entries)


def _scaled(weights: Floats) -> Floats:
    return weights / (weights.sum(axis=-1, keepdims=True) + _LEAST)
