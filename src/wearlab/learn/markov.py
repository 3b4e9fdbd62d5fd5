"""The forward-backward algorithm (Rabiner 1989), rescaled at each tick against underflow.

The functions share three arguments. `likelihoods` is ticks by states, each row up to a factor and
not all zero. `initial` has the first tick's state probabilities. `transitions[i, j]` is the
probability that state j follows state i; no sequence of likelihoods may be impossible under them.
"""

import math

import numpy as np

from wearlab.arrays import Floats

_TINY = np.finfo(float).tiny
_SHORTEST_CHUNK = 64


def forward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given the ticks up to it."""
    return _normalised(_predicted(likelihoods, initial, transitions) * likelihoods)


def forward_backward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given all ticks."""
    return _normalised(
        forward(likelihoods, initial, transitions) * _backward(likelihoods, transitions)
    )


def fixed_lag(
    likelihoods: Floats, initial: Floats, transitions: Floats, before: int | None, after: int | None
) -> Floats:
    """Return `forward_backward` given only so many ticks before and after each; None for all."""
    earlier = _predicted_from_recent(likelihoods, initial, transitions, before)
    backward = _predicted_from_recent(
        likelihoods[::-1], np.ones(len(transitions)), transitions.T, after
    )[::-1]
    return _normalised(_normalised(earlier * likelihoods) * backward)


def expectations(
    likelihoods: Floats, initial: Floats, transitions: Floats
) -> tuple[Floats, Floats, float]:
    """Return `forward_backward`, the expected count of each transition, and the log-likelihood."""
    joint = _predicted(likelihoods, initial, transitions) * likelihoods
    filtered, backward = _normalised(joint), _backward(likelihoods, transitions)
    before, after = filtered[:-1], (likelihoods * backward)[1:]
    totals = ((before @ transitions) * after).sum(axis=1, keepdims=True)
    counts = transitions * ((before / totals).T @ after)
    return _normalised(filtered * backward), counts, float(np.log(joint.sum(axis=1)).sum())


def _backward(likelihoods: Floats, transitions: Floats) -> Floats:
    """Return how likely each state makes the ticks after it, up to a factor."""
    return _predicted(likelihoods[::-1], np.ones(len(transitions)), transitions.T)[::-1]


def _predicted_from_recent(
    likelihoods: Floats, initial: Floats, transitions: Floats, reach: int | None
) -> Floats:
    """Return each tick's state probabilities given the `reach` ticks before it."""
    if reach is None or reach >= len(likelihoods):
        return _predicted(likelihoods, initial, transitions)
    predicted = np.tile(np.asarray(initial, float), (len(likelihoods), 1))
    for _ in range(reach):
        predicted[1:] = _normalised(predicted[:-1] * likelihoods[:-1]) @ transitions
    return predicted


def _predicted(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given the ticks before it.

    The ticks are split into chunks that advance side by side, so Python loops over the square root
    of their number.
    """
    ticks, states = likelihoods.shape
    length = min(max(math.isqrt(ticks), _SHORTEST_CHUNK), max(ticks, 1))
    padded = np.concatenate([likelihoods, np.ones((-ticks % length, states))])
    chunks = padded.reshape(-1, length, states)
    predicted, current = np.empty(chunks.shape), _chunk_starts(chunks, initial, transitions)
    for tick in range(length if ticks else 0):
        predicted[:, tick] = current
        current = _normalised(current * chunks[:, tick]) @ transitions
    return predicted.reshape(-1, states)[:ticks]


def _chunk_starts(chunks: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return the state probabilities of each chunk's first tick, given the chunks before."""
    starts = [np.asarray(initial, float)]
    if len(chunks) > 1:
        # For each chunk and each state that it may begin in: where that leads, and how likely.
        exits = np.tile(np.eye(len(initial)), (len(chunks) - 1, 1, 1))
        logs = np.zeros(exits.shape[:2])
        for likelihoods in chunks[:-1].transpose(1, 0, 2):
            exits *= likelihoods[:, None, :]
            logs += np.log(exits.sum(axis=2) + _TINY)
            exits = _normalised(exits) @ transitions
        for leads_to, log in zip(exits, logs, strict=True):
            weights = np.log(starts[-1] + _TINY) + log
            starts.append(_normalised(np.exp(weights - weights.max()) @ leads_to))
    return np.array(starts)


def _normalised(weights: Floats) -> Floats:
    return weights / (weights.sum(axis=-1, keepdims=True) + _TINY)
