"""Filling in templates, which escape everything that they are given."""

import json
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearlab.report.axis import Axis

_UNKNOWN = "n/a"
_ROUNDING = 1e-7  # of scores from single-precision probabilities


def render(template: str, **context: Any) -> str:
    """Return a page."""
    environment = Environment(
        loader=PackageLoader("wearlab.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (score, share, count, duration, setting)
    environment.filters.update({each.__name__: each for each in filters})
    environment.globals.update(axis=Axis.covering, verdict=verdict)
    return environment.get_template(template).render(context)


def score(value: float | None, sign: str = "") -> str:
    """Return a score to four decimals, or to seven if those would all be 0."""
    if value is None:
        return _UNKNOWN
    value = value if abs(value) >= _ROUNDING else 0
    form = ".7f" if 0 < abs(value) < 0.00005 else ".4f" if abs(value) < 10 else ".1f"
    return f"{value:{sign if value else ''}{form}}".replace("-", "\N{MINUS SIGN}")


def share(value: float | None) -> str:
    """Return a share in percent, which is 0 only if the share is."""
    if value is None:
        return _UNKNOWN
    return "under 0.1 %" if 0 < value < 0.001 else f"{100 * value:.{1 if value else 0}f} %"


def count(number: int, one: str = "", many: str = "") -> str:
    """Return `1,200 people` for `count(1200, "person", "people")`."""
    noun = one if number == 1 or not one else many or f"{one}s"
    return f"{number:,} {noun}".strip()


def duration(seconds: float) -> str:
    """Return a length of time in a unit that suits it."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"


def setting(value: Any) -> str:
    """Return a config's value in short; a part goes by its class, and a group by its members."""
    if isinstance(value, Mapping) and value:
        return value["_target_"].rpartition(".")[2] if "_target_" in value else ", ".join(value)
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def verdict(difference: Mapping[str, Any], higher_is_better: bool) -> str:
    """Return `better` or `worse` if the interval excludes 0, else `same` or `unclear`."""
    low, high = difference["low"], difference["high"]
    if all(abs(value or 0) < _ROUNDING for value in (low, difference["mean"], high)):
        return "same"
    if low is None or low <= 0 <= high:
        return "unclear"
    return "better" if (low > 0) == higher_is_better else "worse"
