"""Arithmetic on rows of class probabilities."""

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
    """Return one weight a class, 1 by default."""
    if class_weights is not None and len(class_weights) != classes:
        raise WearlabError(f"There are {len(class_weights)} class_weights for {classes} classes.")
    return np.array(class_weights or [1] * classes, np.float32)
