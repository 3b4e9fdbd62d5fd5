"""How fast a clean CSV is read beside pandas, and how much memory predicting a day takes.

    python benchmarks/reading.py [MODEL...]

The recordings are simulated. Without a model, the tiny one of the tests predicts the day.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from wearlab.arrays import Floats
from wearlab.read.file import FileReader

RATE_HZ = 100
HOUR_ROWS = 3600 * RATE_HZ
MOST_TIME_RATIO = 1.5
MOST_BYTES = 2e9
GOLDEN = Path(__file__).parents[1] / "tests/model/golden/model"


def write_walk(path: Path, hours: int, gyroscope: bool, dates: bool, lost: float = 0) -> None:
    """Write a steady walk, stamped in Unix milliseconds or as dates, an hour at a time."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for hour in range(hours):
            rows = np.flatnonzero(rng.random(HOUR_ROWS) >= lost) + hour * HOUR_ROWS
            stamps = pa.array(1_700_000_000_000 + rows * 1000 // RATE_HZ)
            columns = {"time": stamps.cast(pa.timestamp("ms")) if dates else stamps}
            stride = np.sin(2 * np.pi * rows / RATE_HZ) ** 3
            for axis, level in zip("xyz", (1.0, 0.5, 9.7), strict=True):
                columns[f"acc {axis} (m/s^2)"] = rng.normal(level + 8 * stride, 0.2).round(4)
                if gyroscope:
                    columns[f"gyro {axis} (rad/s)"] = rng.normal(stride, 0.05).round(4)
            csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=not hour))


def least_times(works: list[Callable[[], object]], repeats: int = 7) -> Floats:
    """Return the least elapsed and processor time of each work, run in turns."""
    times = np.empty((repeats, len(works), 2))
    for repeat, number in np.ndindex(repeats, len(works)):
        began = np.array([time.perf_counter(), time.process_time()])
        works[number]()
        times[repeat, number] = [time.perf_counter(), time.process_time()] - began
    return times.min(axis=0)


def compare_with_pandas(path: Path) -> None:
    """Print the time to read an hour as a multiple of that of `pandas.read_csv`."""
    shapes = {"3 axes": (False, False), "6 axes": (True, False), "3 axes, dates": (False, True)}
    for shape, (gyroscope, dates) in shapes.items():
        write_walk(path, 1, gyroscope, dates)
        with_pandas = partial(pd.read_csv, path, parse_dates=["time"] * dates)
        ours, theirs = least_times([partial(FileReader().read, path), with_pandas])
        elapsed, processor = ours / theirs
        print(
            f"reading an hour, {shape}: {ours[0]:.3f} s, {elapsed:.2f} times pandas "
            f"(at most {MOST_TIME_RATIO}); {processor:.2f} times its processor time"
        )


def predict_a_day(path: Path, model: Path) -> None:
    """Print the peak memory of `wearlab predict` as a share of the budget."""
    words = ["-m", "wearlab", "predict", model, path, "--events", "-o", path.with_name("out.csv")]
    process = os.posix_spawn(sys.executable, [sys.executable, *map(str, words)], os.environ)
    _, status, usage = os.wait4(process, 0)
    if status:
        sys.exit(f"{model} could not predict the day.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"predicting a day with {model}: {peak / 1e9:.2f} GB, {peak / MOST_BYTES:.2f} of the "
        f"budget, in {usage.ru_utime + usage.ru_stime:.0f} s"
    )


def main() -> None:
    """Run both measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, default=[GOLDEN], metavar="MODEL")
    models = parser.parse_args().models
    with TemporaryDirectory() as folder:
        path = Path(folder, "walk.csv")
        compare_with_pandas(path)
        write_walk(path, 24, gyroscope=True, dates=False, lost=0.001)
        for model in models:
            predict_a_day(path, model)


if __name__ == "__main__":
    main()
