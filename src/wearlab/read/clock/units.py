"""The units of time, and what a column's name or a stamp's size says of its own."""

import re

from wearlab.read.table.headings import Heading, unit_of

EPOCH_RANGE_S = (9e8, 4.2e9)  # 1998 to 2103
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "d": 86_400.0}
METRIC = (1.0, 1e-3, 1e-6, 1e-9)


def time_unit_in(heading: Heading) -> str:
    """Return the unit in a name such as `t (ms)`, `seconds_elapsed` or `timestampMs`."""
    words = re.split(r"[\W_]+", heading.words)
    glued = re.match(
        r".*(?:time(?!stamp)|stamp|epoch|elapsed|start|end)(?:in)?(\w*)$", heading.words
    )
    units = [unit_of(word) for word in (*words, glued[1] if glued else "") if len(word) > 1]
    return next((unit for unit in (heading.unit, *units) if unit in SECONDS), "")


def epoch_unit_s(number: float) -> float | None:
    """Return the unit in which `number` is a present-day Unix time, if there is one."""
    return next((u for u in METRIC if EPOCH_RANGE_S[0] < number * u < EPOCH_RANGE_S[1]), None)
