"""How fast a file is read beside its own library, and whether memory follows its length.

    python -m benchmarks.reading [--days 7]

The recordings are simulated.
"""

import argparse
import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import edfio
import fastavro
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
from isal import igzip
from pyarrow import csv
from scipy.io import loadmat, savemat

from benchmarks.processes import measure
from benchmarks.timing import at_most, print_table, race
from wearlab.read.file import FileReader

RATE_HZ = 100
HOUR_ROWS = 3600 * RATE_HZ
MOST_TIME_RATIO = 1.5
IN_CHUNKS = "import sys, wearlab\nfor chunk in wearlab.FileReader().parts(sys.argv[1]): pass"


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
LIBRARIES: dict[str, tuple[str, Callable[[Path], object]]] = {
    "npy": ("numpy.load", np.load),
    "npz": ("numpy.load", lambda path: np.load(path)["acc"]),
    "mat": ("scipy.io.loadmat", loadmat),
    "h5": ("h5py", lambda path: h5py.File(path)["acc"][()]),
    "edf": ("edfio", lambda path: [each.data for each in edfio.read_edf(path).signals]),
    "json": ("json", lambda path: json.loads(path.read_bytes())),
    "jsonl": ("json", lambda path: list(map(json.loads, path.read_text().splitlines()))),
    "avro": ("fastavro", lambda path: list(fastavro.reader(io.BytesIO(path.read_bytes())))),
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


def write_container(path: Path, hours: int) -> Path:
    """Write three axes in g, with their rate or their times, as the path's ending says."""
    rows = np.arange(hours * HOUR_ROWS)
    values = np.random.default_rng(0).normal([0.1, 0.05, 1], 0.02, (len(rows), 3))
    values = (values + 0.8 * np.sin(2 * np.pi * rows / RATE_HZ)[:, None] ** 3).round(4)

    def records() -> list[dict[str, float]]:
        table = np.column_stack([rows / RATE_HZ, values]).tolist()
        return [dict(zip("txyz", row, strict=True)) for row in table]

    match path.suffix:
        case ".npy":
            np.save(path, np.column_stack([rows / RATE_HZ, values]))
        case ".npz":
            np.savez_compressed(path, acc=values, fs=RATE_HZ)
        case ".mat":
            savemat(path, {"acc": values, "fs": RATE_HZ}, do_compression=True)
        case ".h5":
            with h5py.File(path, "w") as file:
                file.create_dataset("acc", data=values, compression="gzip").attrs["fs"] = RATE_HZ
        case ".edf":
            axes = zip("xyz", values.T, strict=True)
            edfio.Edf([edfio.EdfSignal(v, RATE_HZ, label=f"acc {a}") for a, v in axes]).write(path)
        case ".json":
            path.write_text(json.dumps(records()))
        case ".jsonl":
            path.write_text("".join(json.dumps(each) + "\n" for each in records()))
        case ".avro":
            fields = [{"name": name, "type": "double"} for name in "txyz"]
            with path.open("wb") as file:
                fastavro.writer(file, {"type": "record", "name": "R", "fields": fields}, records())
    return path


def against_library(folder: Path, ending: str) -> list[str]:
    """Return the processor time to read an hour in a container; the library only loads it."""
    path, (name, load) = write_container(folder / f"hour.{ending}", 1), LIBRARIES[ending]
    rivals = {"wearlab": lambda: FileReader().read(path), name: lambda: load(path)}
    ours, theirs = race(rivals, 5, time.process_time)[0].values()
    figures = (f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}")
    return [ending, name, *figures, at_most(ours / theirs, MOST_TIME_RATIO)]


def containers_in_chunks(folder: Path) -> Iterator[list[str]]:
    """Yield what a process takes to read a quarter of a day, and a day, from a container."""
    for name in ("walk.npy", "walk.h5", "walk.edf"):
        for hours in (6, 24):
            yield _cost_in_chunks(write_container(folder / name, hours), hours)
        (folder / name).unlink()


def _cost_in_chunks(path: Path, hours: int) -> list[str]:
    cost = measure(path.parent, sys.executable, "-c", IN_CHUNKS, path)
    size_mb = path.stat().st_size / 1e6
    return [path.name, *(f"{each:.0f}" for each in (hours, size_mb, cost.cpu_s, cost.peak_mb))]


def in_chunks(folder: Path, days: int) -> Iterator[list[str]]:
    """Yield what a process takes to read a quarter of a day, and many days, in chunks."""
    for name in ("walk.csv", "walk.csv.gz"):
        for hours in (6, 24 * days):
            yield _cost_in_chunks(write_walk(folder / name, hours, Shape(dates=True)), hours)
        (folder / name).unlink()


def main() -> None:
    """Run all measurements."""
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
            "Reading an hour of three axes from a container",
            ["File", "Library", "wearlab, CPU s", "Library, CPU s", "Ratio", "Target"],
            (against_library(Path(folder), ending) for ending in LIBRARIES),
        )
        print_table(
            "Reading three axes at 100 Hz in chunks",
            ["File", "Hours", "Size, MB", "CPU s", "Peak, MB"],
            chain(in_chunks(Path(folder), days), containers_in_chunks(Path(folder))),
        )


if __name__ == "__main__":
    main()
