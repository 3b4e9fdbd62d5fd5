"""Filling in templates, which escape everything that they are given."""

import json
import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearlab.progress import duration

_UNKNOWN = "n/a"
ROUNDING = 1e-7  # of scores from single-precision probabilities
_MAX_STEPS = 5
_LONGEST_NAME = 48
# The first seven are Okabe and Ito's, which stay apart for colour-blind readers. The live monitor's
# charts.js has the same.
_PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#6b4c9a", "#8c613c", "#8cd17d", "#e01e5a", "#00585e", "#d4b9f0", "#79706e"),
)


def render(template: str, **context: Any) -> str:
    """Return a page."""
    return _environment().get_template(template).render(context)


@cache  # It keeps the templates that it has compiled.
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("wearlab.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (score, percent, count, duration, setting, colour, shortened)
    environment.filters.update({each.__name__: each for each in filters})
    environment.tests["has"] = operator.contains
    environment.globals.update(axis=Axis.covering, verdict=verdict)
    return environment


def score(value: float | None, sign: str = "") -> str:
    """Return a score to four decimals, or to seven if those would all be 0."""
    if value is None:
        return _UNKNOWN
    value = value if abs(value) >= ROUNDING else 0
    form = ".7f" if 0 < abs(value) < 0.00005 else ".4f" if abs(value) < 10 else ".1f"
    return f"{value:{sign if value else ''}{form}}".replace("-", "\N{MINUS SIGN}")


def percent(value: float | None) -> str:
    """Return a proportion in percent, which is 0 only if the proportion is."""
    if value is None:
        return _UNKNOWN
    return "under 0.1 %" if 0 < value < 0.001 else f"{100 * value:.{1 if value else 0}f} %"


def count(number: int, one: str = "", many: str = "") -> str:
    """Return `1,200 people` for `count(1200, "person", "people")`."""
    noun = one if number == 1 or not one else many or f"{one}s"
    return f"{number:,} {noun}".strip()


def setting(value: Any) -> str:
    """Return a config's value in short; a part goes by its class, and a group by its members."""
    if isinstance(value, Mapping) and value:
        return value["_target_"].rpartition(".")[2] if "_target_" in value else ", ".join(value)
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def colour(number: int) -> str:
    """Return the colour of a class, by its place among the model's classes."""
    return _PALETTE[number] if number < len(_PALETTE) else f"hsl({number * 137 % 360} 45% 55%)"


def shortened(names: Sequence[str]) -> list[str]:
    """Return names for a picture, where text cannot wrap; whole if they would else read alike."""
    half = _LONGEST_NAME // 2
    short = [n if len(n) <= _LONGEST_NAME else f"{n[:half]}…{n[1 - half :]}" for n in names]
    return [name if short.count(own) > 1 else own for name, own in zip(names, short, strict=True)]


def verdict(difference: Mapping[str, Any], higher_is_better: bool) -> str:
    """Return `better` or `worse` if the interval excludes 0, else `same` or `unclear`."""
    low, high = difference["low"], difference["high"]
    if all(abs(value or 0) < ROUNDING for value in (low, difference["mean"], high)):
        return "same"
    if low is None or low <= 0 <= high:
        return "unclear"
    return "better" if (low > 0) == higher_is_better else "worse"


@dataclass(frozen=True)
class Axis:
    """A linear scale between round numbers."""

    ticks: tuple[float, ...]

    @classmethod
    def covering(cls, *groups: Iterable[float | None]) -> Self:
        """Return a scale that holds all the numbers; None is passed over."""
        known = [value for group in groups for value in group if value is not None] or [0.0]
        low, high = min(known), max(known)
        if math.isclose(low, high):
            high = low + (abs(low) or 1)
        power = 10 ** math.floor(math.log10((high - low) / _MAX_STEPS))
        step = next(n * power for n in (1, 2, 5, 10, 20) if n * power * _MAX_STEPS >= high - low)
        first, last = math.floor(round(low / step, 9)), math.ceil(round(high / step, 9))
        return cls(tuple(float(f"{n * step:.12g}") for n in range(first, last + 1)))

    def percent(self, value: float) -> float:
        """Return how far along `value` lies, from 0 to 100."""
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)
