"""Losses of softmax margins against soft targets, with their derivatives."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.learn.probabilities import softmax


def brier_loss(probabilities: Floats, targets: Floats, weights: Floats) -> float:
    """Return the mean over rows of `sum_c w_c (p_c - y_c)^2`."""
    return float(np.mean((probabilities - targets) ** 2 @ weights))


def brier_derivatives(margins: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each row's gradient, and the diagonal of its Hessian, which can be negative."""
    p = softmax(margins)
    weighted = weights * p
    residuals = weighted - weights * targets
    gradient = 2 * p * (residuals - np.einsum("nc,nc->n", residuals, p)[:, None])
    slope = 1 - 2 * p
    spread = np.einsum("nc,nc->n", weighted, p)[:, None]
    return gradient, 2 * p * p * (weights * slope + spread) + slope * gradient


def log_loss_derivatives(margins: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Return each row's gradient and the diagonal of its Hessian for the cross-entropy."""
    p = softmax(margins)
    return p - targets, p * (1 - p)
