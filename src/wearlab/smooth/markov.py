"""Inference in a Markov chain, rescaled at each tick so that no length underflows."""

import numpy as np

from wearlab.arrays import Floats


def forward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given the ticks up to it.

    `likelihoods` is ticks by states, each row up to a factor and not all zero;
    `transitions[i, j]` is the chance that state j follows state i.
    """
    filtered = np.empty(likelihoods.shape)
    expected = initial
    for tick, likelihood in enumerate(likelihoods):
        joint = expected * likelihood
        filtered[tick] = joint = joint / joint.sum()
        expected = joint @ transitions
    return filtered


def forward_backward(likelihoods: Floats, initial: Floats, transitions: Floats) -> Floats:
    """Return each tick's state probabilities given all ticks."""
    posterior = forward(likelihoods, initial, transitions)
    later = np.ones(len(initial))
    for tick in range(len(likelihoods) - 2, -1, -1):
        later = transitions @ (later * likelihoods[tick + 1])
        later /= later.sum()
        posterior[tick] *= later
    return posterior / posterior.sum(axis=1, keepdims=True)
