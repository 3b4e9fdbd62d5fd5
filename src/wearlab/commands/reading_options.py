"""The flags that say what a file does not tell, shared by `inspect` and `predict`."""

import argparse
from typing import Any

from wearlab.read.options import CHOICES, FLAG_NAMES, flag

_UNIT_SPELLINGS = {"m/s2": "m/s^2", "m/s²": "m/s^2", "ms2": "m/s^2", "G": "g", "dps": "deg/s"}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each reading option."""
    group = parser.add_argument_group("what a file does not tell")

    def add(name: str, about: str, **settings: Any) -> None:
        group.add_argument(flag(name), help=about, **settings)

    add("rate_hz", "the sampling rate of a file without times", type=float, metavar="HZ")
    add("time_column", "its name or number from 1; 'none' to use --rate-hz", metavar="COLUMN")
    add("time_unit", "the unit of the time column", choices=CHOICES["time_unit"])
    add("date_order", "whether dates have day or month first", choices=CHOICES["date_order"])
    for sensor, counted in (("acceleration", "g"), ("gyroscope", "deg/s")):
        units = ", ".join(CHOICES[f"{sensor}_unit"])
        add(f"{sensor}_columns", "names or numbers from 1", type=_columns, metavar="X,Y,Z")
        add(f"{sensor}_unit", f"{units}, or raw counts per {counted}", type=_unit, metavar="UNIT")
    add("acceleration_zero", "the raw count at 0 g", type=float, metavar="COUNT")
    add("channels", "further columns of numbers to read", type=_columns, metavar="A,B")
    add("site_column", "the column that tells each row's device, or 'none'", metavar="COLUMN")
    add("skip_lines", "how many lines come before the table", type=int, metavar="N")
    add("header", "whether the table has a line of names", action=argparse.BooleanOptionalAction)
    add(
        "gravity",
        "take acceleration with or without gravity, where a file has both or does not show which",
        action=argparse.BooleanOptionalAction,
    )
    add("encoding", "that of text in a legacy code page, such as cp1250", metavar="NAME")
    add("decimal", "the decimal mark, where numbers do not show it", choices=CHOICES["decimal"])


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given."""
    options = {name: getattr(arguments, name) for name in FLAG_NAMES}
    return {name: value for name, value in options.items() if value is not None}


def _columns(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _unit(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return _UNIT_SPELLINGS.get(text, text)
