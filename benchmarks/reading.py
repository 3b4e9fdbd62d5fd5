"""How fast a CSV is read beside pandas, and whether memory follows a recording's length.

    python -m benchmarks.reading [--days 7]

The recordings are simulated.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from isal import igzip
from pyarrow import csv

from benchmarks.processes import measure
from benchmarks.timing import at_most, print_table, race
from wearlab.read.file import FileReader

RATE_HZ = 100
HOUR_ROWS = 3600 * RATE_HZ
MOST_TIME_RATIO = 1.5
IN_PARTS = "import sys, wearlab\nfor part in wearlab.FileReader().parts(sys.argv[1]): pass"


@dataclass(frozen=True)
class Shape:
    """How a walk is written; `lost` is the share of its rows that are missing."""

    sites: tuple[str, ...] = ("",)
    gyroscope: bool = False
    dates: bool = False
    lost: float = 0.0


SHAPES = {
    "3 axes, Unix milliseconds": Shape(),
    "6 axes": Shape(gyroscope=True),
    "6 axes, 1 % of the rows lost": Shape(gyroscope=True, lost=0.01),
    "3 sites of 6 axes": Shape(("ankle", "hip", "wrist"), gyroscope=True),
    "3 axes, ISO dates, which pandas parses too": Shape(dates=True),
}


def write_walk(path: Path, hours: int, shape: Shape) -> Path:
    """Write a steady walk, an hour at a time."""
    rng = np.random.default_rng(0)
    opener: Callable[..., Any] = igzip.open if path.suffix == ".gz" else open
    with opener(path, "wb") as file:
        rows = np.flatnonzero(rng.random(HOUR_ROWS) >= shape.lost)
        stride, columns = np.sin(2 * np.pi * rows / RATE_HZ) ** 3, {}
        for site in shape.sites:
            for axis, level in zip("xyz", (1.0, 0.5, 9.7), strict=True):
                columns[f"{site} acc {axis} (m/s^2)"] = rng.normal(level + 8 * stride, 0.2).round(4)
                if shape.gyroscope:
                    columns[f"{site} gyro {axis} (rad/s)"] = rng.normal(stride, 0.05).round(4)
        for hour in range(hours):
            stamps = pa.array(1_700_000_000_000 + (rows + hour * HOUR_ROWS) * 1000 // RATE_HZ)
            times = {"time": stamps.cast(pa.timestamp("ms")) if shape.dates else stamps}
            options = csv.WriteOptions(include_header=not hour)
            csv.write_csv(pa.table(times | columns), file, options)
    return path


def against_pandas(folder: Path, name: str, shape: Shape) -> list[str]:
    """Return the processor time to read an hour of this shape."""
    path = write_walk(folder / "hour.csv", 1, shape)
    rivals = {
        "wearlab": lambda: FileReader().read(path),
        "pandas": lambda: pd.read_csv(path, parse_dates=["time"] * shape.dates),
    }
    ours, theirs = race(rivals, 11, time.process_time)[0].values()
    ratio = ours / theirs
    return [name, f"{ours:.3f}", f"{theirs:.3f}", f"{ratio:.2f}", at_most(ratio, MOST_TIME_RATIO)]


def in_parts(folder: Path, days: int) -> Iterator[list[str]]:
    """Yield what a process takes to read a quarter of a day, and many days, in parts."""
    for name in ("walk.csv", "walk.csv.gz"):
        for hours in (6, 24 * days):
            path = write_walk(folder / name, hours, Shape(dates=True))
            cost = measure(folder, sys.executable, "-c", IN_PARTS, path)
            size_mb = path.stat().st_size / 1e6
            yield [name, *(f"{each:.0f}" for each in (hours, size_mb, cost.cpu_s, cost.peak_mb))]
        path.unlink()


def main() -> None:
    """Run both measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7, help="a day takes 0.4 GB of disk")
    days = parser.parse_args().days
    with TemporaryDirectory() as folder:
        print_table(
            "Reading an hour at 100 Hz",
            ["File", "wearlab, CPU s", "pandas.read_csv, CPU s", "Ratio", "Target"],
            (against_pandas(Path(folder), *each) for each in SHAPES.items()),
        )
        print_table(
            "Reading three axes at 100 Hz in parts",
            ["File", "Hours", "Size, MB", "CPU s", "Peak, MB"],
            in_parts(Path(folder), days),
        )


if __name__ == "__main__":
    main()
