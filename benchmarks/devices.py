"""Reading a simulated day at 100 Hz in each device's format, beside actfast.

Run `pip install actfast`, then `python -m benchmarks.devices`.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import actfast
import numpy as np

from benchmarks import device_files
from benchmarks.timing import at_most, print_table, race
from wearlab.arrays import Floats
from wearlab.datasets.simulated import devices
from wearlab.read.file import FileReader

WRITERS: dict[str, Callable[[Floats], bytes]] = {
    "AX3 packed.cwa": lambda g: devices.cwa(g, packed=True, rate_hz=98.5),
    "AX3 unpacked.cwa": lambda g: devices.cwa(g, rate_hz=98.5),
    "AX6.cwa": lambda g: devices.cwa(g, 100 * g, rate_hz=98.5),
    "wGT3X-BT.gt3x": lambda g: device_files.gt3x(b"".join(device_files.log_records(g))),
    "Link.gt3x": lambda g: device_files.gt3x(b"".join(device_files.log_records(g, packed=False))),
    "old format.gt3x": device_files.old_gt3x,
    "GENEActiv.bin": device_files.geneactiv,
}


def ours(path: Path) -> int:
    """Read a file whole, and count its samples."""
    return len(FileReader().read(path).stream("acceleration"))


def theirs(path: Path) -> int:
    """Do the same with actfast; 0 if it cannot."""
    try:
        tables = actfast.read(path)["timeseries"].values()
    except ValueError:
        return 0
    return sum(len(table.get("acceleration", ())) for table in tables)


def peak_in_parts_mb(path: Path) -> float:
    """Return the most memory that reading a file in parts takes at a time."""
    tracemalloc.start()
    deque(FileReader().parts(path), maxlen=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def row(path: Path, samples: int) -> list[str]:
    """Race the two readers on a file."""
    rivals = {"ours": lambda: ours(path), "theirs": lambda: theirs(path)}
    seconds, counts = race(rivals, 3, time.process_time)
    if counts["ours"] != samples:
        raise SystemExit(f"{path.name}: read {counts['ours']} of {samples} samples.")
    ratio = seconds["ours"] / seconds["theirs"]
    beside = [f"{seconds['theirs']:.2f}", f"{ratio:.2f}", at_most(ratio, 3)]
    beside = beside if counts["theirs"] == samples else ["cannot read it", "", ""]
    return [path.name, f"{seconds['ours']:.2f}", *beside, f"{peak_in_parts_mb(path):.0f}"]


def rows(hours: float) -> Iterator[list[str]]:
    """Write and measure one file after the other."""
    g = np.random.default_rng(0).normal([0, 0, 1], 0.2, (round(hours * 1200) * 300, 3))
    for name, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, name)).write_bytes(write(g))
            yield row(path, len(g))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    hours = parser.parse_args().hours
    header = ["File", "wearlab, CPU s", "actfast, CPU s", "Ratio", "Target", "In parts, peak MB"]
    print_table(f"{hours:g} simulated hours at 100 Hz", header, rows(hours))
