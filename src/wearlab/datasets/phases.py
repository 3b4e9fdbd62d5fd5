"""Turning the known phases of a foot into the labels of steps."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import Intervals

Phase: TypeAlias = Literal["swing", "contact"]

CLASSES = ("none", "step")


def between(spans: Floats) -> Floats:
    """Return what lies around ordered `(start, end)` rows, from minus to plus infinity."""
    return np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)


def steps_within(steps: Floats, zones: Sequence[Sequence[float]]) -> tuple[Intervals]:
    """Label the `zones`; a step that reaches over a zone's edge is left without a label."""
    spans = []
    for first, last in zones:
        spans += [(start, end, "step") for start, end in steps if first <= start < end <= last]
        pauses = between(steps).clip(first, last)
        spans += [(start, end, "none") for start, end in pauses if start < end]
    return (Intervals.of(sorted(spans)),)
