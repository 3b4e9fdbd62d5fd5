"""The sweeps among the overrides, as Optuna's distributions."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from hydra.core.override_parser.types import IntervalSweep, RangeSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from wearlab.errors import WearlabError
from wearlab.plan.sweep import choices_of, parse_override

_DIGITS = 4  # of a drawn number, so that folders' names and the best overrides stay readable
_MOST_CHOICES = 1000


@dataclass(frozen=True)
class Axis:
    """One searched key; `word` turns a value that Optuna draws into an override."""

    distribution: BaseDistribution
    word: Callable[[Any], str]


@dataclass(frozen=True)
class Space:
    """The overrides that all trials have, and the axes by their keys."""

    fixed: list[str]
    axes: dict[str, Axis]

    @classmethod
    def of(cls, words: Iterable[str]) -> Self:
        """Sort the overrides; their order does not change the search."""
        space = cls([], {})
        for word in sorted(words):
            if not (override := parse_override(word)).is_sweep_override():
                space.fixed.append(word)
            elif (key := override.get_key_element()) in space.axes:
                raise WearlabError(f"{key} is given twice.")
            else:
                try:
                    space.axes[key] = _axis(word, key, override.value())
                except (ValueError, ArithmeticError) as error:
                    raise WearlabError(f"{word} cannot be searched: {error}") from error
        return space


def _axis(word: str, key: str, sweep: Any) -> Axis:
    tags: set[str] = getattr(sweep, "tags", set())
    if unknown := tags - {"log"}:
        raise ValueError(f"the only tag is log, not {min(unknown)}.")
    if isinstance(sweep, IntervalSweep):
        return _interval(key, sweep.start, sweep.end, log="log" in tags)
    if tags:
        raise ValueError("tag(log, ...) takes interval(...) or int(interval(...)).")
    if isinstance(sweep, RangeSweep) and not sweep.shuffle:
        return _range(key, sweep)
    words = [change.word for change in choices_of(word, _MOST_CHOICES)]
    if len(words) > _MOST_CHOICES:
        raise ValueError(f"it has more than {_MOST_CHOICES} choices.")
    return Axis(CategoricalDistribution(words), str)


def _interval(key: str, low: Any, high: Any, log: bool) -> Axis:
    if not (math.isfinite(high - low) and low < high):
        raise ValueError("an interval goes from a number to a larger one.")
    if log and low <= 0:
        raise ValueError("a logarithmic interval starts above 0.")
    if isinstance(low, int) and isinstance(high, int):
        return Axis(IntDistribution(low, high, log=log), lambda value: f"{key}={value}")

    def word(value: float) -> str:
        scale = min(value, high - low) if log else high - low
        rounded = round(value, _DIGITS - 1 - math.floor(math.log10(scale)))
        return f"{key}={min(max(rounded, low), high)}"

    return Axis(FloatDistribution(low, high, log=log), word)


def _range(key: str, sweep: RangeSweep) -> Axis:
    """Return the values of a plain sweep, which leaves out `stop`, as numbers in order."""
    bounds = sweep.start, sweep.stop, sweep.step
    kind = int if all(isinstance(each, int) for each in bounds) else float
    start, stop, step = (Decimal(str(each)) for each in bounds)
    if not step or (count := math.ceil((stop - start) / step)) < 1:
        raise ValueError("it has no values.")
    return Axis(IntDistribution(0, count - 1), lambda n: f"{key}={kind(start + n * step)}")
