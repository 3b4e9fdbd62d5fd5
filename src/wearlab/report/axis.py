"""Where a number lies along a chart."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_MOST_STEPS = 5


@dataclass(frozen=True)
class Axis:
    """A linear scale between round numbers."""

    marks: tuple[float, ...]

    @classmethod
    def covering(cls, *groups: Iterable[float | None]) -> Self:
        """Return a scale that holds all the numbers; None is passed over."""
        known = [value for group in groups for value in group if value is not None] or [0.0]
        low, high = min(known), max(known)
        if math.isclose(low, high):
            high = low + (abs(low) or 1)
        power = 10 ** math.floor(math.log10((high - low) / _MOST_STEPS))
        step = next(n * power for n in (1, 2, 5, 10, 20) if n * power * _MOST_STEPS >= high - low)
        first, last = math.floor(round(low / step, 9)), math.ceil(round(high / step, 9))
        return cls(tuple(float(f"{n * step:.12g}") for n in range(first, last + 1)))

    def percent(self, value: float) -> float:
        """Return how far along `value` lies, from 0 to 100."""
        return round(100 * (value - self.marks[0]) / (self.marks[-1] - self.marks[0]), 2)
