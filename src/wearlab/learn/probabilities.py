"""Arithmetic on rows of class probabilities, and losses against soft labels.

The losses share their arguments. `probabilities`, `margins` (the logits) and `targets` (the soft
labels) are rows by classes, and `weights` has one for each class.
"""

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError

TINY = 1e-7


def softmax(margins: Floats) -> Floats:
    """Return probabilities proportional to `exp(margins)`."""
    powers = np.exp(margins - margins.max(axis=1, keepdims=True))
    return powers / powers.sum(axis=1, keepdims=True)


def normalised(scores: Floats) -> Floats:
    """Return scores clipped at zero and scaled to sum to 1; a row of zeros becomes uniform."""
    positive = np.maximum(scores, 0) + 1e-30
    return positive / positive.sum(axis=1, keepdims=True)


def weights_of(class_weights: list[float] | None, classes: int) -> Floats:
    """Return one weight a class, 1 by default.

    Args:
        class_weights: The setting of that name, or None.
        classes: How many classes there are.
    """
    if class_weights is not None and len(class_weights) != classes:
        raise WearlabError(f"There are {len(class_weights)} class_weights for {classes} classes.")
    return np.array(class_weights or [1] * classes, np.float32)


def macro_f1(probabilities: Floats, targets: Floats) -> float:
    """Return the mean F1 of the classes that are the likeliest of any row, in either array."""
    true, predicted, classes = (
        targets.argmax(axis=1),
        probabilities.argmax(axis=1),
        targets.shape[1],
    )
    counts = np.bincount(np.append(true, predicted), minlength=classes)
    hits = np.bincount(true[true == predicted], minlength=classes)
    return float(np.mean(2 * hits[counts > 0] / counts[counts > 0]))


def brier_loss(probabilities: Floats, targets: Floats, weights: Floats) -> float:
    """Return the weighted Brier score (Brier 1950): the mean of `sum_c w_c (p_c - y_c)^2`."""
    return float(np.mean((probabilities - targets) ** 2 @ weights))


def brier_derivatives(margins: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each row's gradient of `brier_loss` and its Hessian's diagonal, perhaps negative."""
    p = softmax(margins)
    weighted_p = weights * p
    residuals = weighted_p - weights * targets
    gradient = 2 * p * (residuals - np.einsum("nc,nc->n", residuals, p)[:, None])
    slope = 1 - 2 * p
    spread = np.einsum("nc,nc->n", weighted_p, p)[:, None]
    return gradient, 2 * p * p * (weights * slope + spread) + slope * gradient


def log_loss_derivatives(margins: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Return each row's gradient of the cross-entropy, and its Hessian's diagonal."""
    p = softmax(margins)
    return p - targets, p * (1 - p)
