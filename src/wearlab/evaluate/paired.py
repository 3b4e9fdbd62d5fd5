"""How sure a difference between two models is, judged over people."""

import math
from collections.abc import Mapping
from statistics import fmean, stdev
from typing import TypedDict


class Difference(TypedDict):
    """A mean difference with its 95 % interval, which one person alone does not give."""

    mean: float
    low: float | None
    high: float | None
    people: int


def paired_difference(
    scores: Mapping[str, float | None], others: Mapping[str, float | None], comparisons: int = 1
) -> Difference | None:
    """Return `scores` less `others` over the people whom both have, by Student's t.

    Args:
        scores: By person.
        others: By person.
        comparisons: So many such intervals hold together with 95 %, by Bonferroni's correction.
    """
    from scipy.special import stdtrit

    pairs = [(score, others.get(person)) for person, score in scores.items()]
    gaps = [a - b for a, b in pairs if a is not None and b is not None and math.isfinite(a - b)]
    if len(gaps) < 2:
        return Difference(mean=gaps[0], low=None, high=None, people=1) if gaps else None
    mean = fmean(gaps)
    quantile = float(stdtrit(len(gaps) - 1, 1 - 0.025 / comparisons))
    half = quantile * stdev(gaps) / math.sqrt(len(gaps))
    return Difference(mean=mean, low=mean - half, high=mean + half, people=len(gaps))
