"""How fast a clean CSV is read beside pandas, and how much memory predicting a day takes.

    python -m benchmarks.reading [MODEL...]

The recordings are simulated. Without a model, the tiny one of the tests predicts the day.
"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.timing import at_most, print_table, race
from wearlab.read.file import FileReader

RATE_HZ = 100
HOUR_ROWS = 3600 * RATE_HZ
MOST_TIME_RATIO = 1.5
MOST_GB = 2
# Whether there is a gyroscope, and whether the times are dates.
SHAPES = {"3 axes": (False, False), "6 axes": (True, False), "3 axes, dates": (False, True)}
GOLDEN = Path(__file__).parents[1] / "tests/model/golden/activity/model"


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


def against_pandas(path: Path, shape: str) -> list[str]:
    """Return the times to read an hour of this shape."""
    gyroscope, dates = SHAPES[shape]
    write_walk(path, 1, gyroscope, dates)
    rivals = {
        "wearlab": partial(FileReader().read, path),
        "pandas": partial(pd.read_csv, path, parse_dates=["time"] * dates),
    }
    ours, theirs = race(rivals, turns=21)[0].values()
    ratio = ours / theirs
    return [shape, f"{ours:.3f}", f"{theirs:.3f}", f"{ratio:.2f}", at_most(ratio, MOST_TIME_RATIO)]


def predict_a_day(path: Path, model: Path) -> list[str]:
    """Return the processor time and the peak memory of `wearlab predict`."""
    words = ["-m", "wearlab", "predict", model, path, "--events", "-o", path.with_name("out.csv")]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    command = [sys.executable, *map(str, words)]
    process = os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet)
    _, status, usage = os.wait4(process, 0)
    if status:
        sys.exit(f"{model} could not predict the day.")
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    seconds = usage.ru_utime + usage.ru_stime
    return [
        *(os.path.relpath(model), f"{seconds:.0f}", f"{peak_gb:.2f}", f"{peak_gb / MOST_GB:.2f}"),
        at_most(peak_gb, MOST_GB, " GB"),
    ]


def main() -> None:
    """Run both measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, default=[GOLDEN], metavar="MODEL")
    models = parser.parse_args().models
    with TemporaryDirectory() as folder:
        path = Path(folder, "walk.csv")
        print_table(
            "Reading an hour at 100 Hz",
            ["File", "wearlab (s)", "pandas.read_csv (s)", "Ratio", "Target"],
            (against_pandas(path, shape) for shape in SHAPES),
        )
        write_walk(path, 24, gyroscope=True, dates=False, lost=0.001)
        print_table(
            "Predicting a day of six axes at 100 Hz",
            ["Model", "Processor (s)", "Peak (GB)", "Share of the budget", "Target"],
            (predict_a_day(path, model) for model in models),
        )


if __name__ == "__main__":
    main()
