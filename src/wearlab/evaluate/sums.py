"""Metrics made of sums, so that a study is scored without holding all of its predictions."""

from abc import ABC, abstractmethod
from typing import Any, TypeGuard

from wearlab.arrays import Ints
from wearlab.evaluate.scored import Scored


class Summed(ABC):
    """A metric whose `sums` add up over people and recordings."""

    @abstractmethod
    def sums(self, scored: Scored) -> Any:
        """Return an array of one shape for any rows, also if none of them has a label."""

    @abstractmethod
    def from_sums(self, sums: Any) -> float:
        """Return the score of all the rows whose sums were added."""

    def score(self, scored: Scored) -> float:
        """Return the score."""
        return self.from_sums(self.sums(scored))


class OfConfusion(Summed):
    """A metric of the counts of ticks by true and predicted class."""

    def sums(self, scored: Scored) -> Ints:
        """Return the counts."""
        return scored.confusion


def is_summed(metric: object) -> TypeGuard[Summed]:
    """Tell whether the sums give the score, which they need not if a subclass has its own."""
    return isinstance(metric, Summed) and type(metric).score is Summed.score
