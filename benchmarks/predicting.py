"""Whether the memory of `wearlab predict` follows a recording's length, and what cores gain.

The recordings are a simulated wrist's, as an Axivity AX3 stores them at 100 Hz.
"""

import argparse
import gzip
import os
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cohort import donor
from benchmarks.processes import wearlab
from benchmarks.timing import print_table
from wearlab.datasets.simulated import devices
from wearlab.datasets.simulated.cohort import HEADER
from wearlab.read.file import FileReader
from wearlab.recording import STANDARD_GRAVITY

REPEATED_HOURS = 6
FOLDER_DAYS = 8
SUMMARIES = ("--days", "days.csv", "--report", "page.html")
_HEADER_BYTES = 1024


def write_days(path: Path, days: int) -> Path:
    """Write the same few hours over and over."""
    rows = HEADER + b"".join(map(gzip.decompress, donor(0, REPEATED_HOURS)))
    g = FileReader().read_bytes("hours.csv", rows).stream("acceleration").values / STANDARD_GRAVITY
    with path.open("wb") as file:
        for hour in range(0, 24 * days, REPEATED_HOURS):
            start = devices.START + timedelta(hours=hour)
            content = devices.cwa(g.clip(-7, 7), packed=True, start=start)
            file.write(content[_HEADER_BYTES if hour else 0 :])
    return path


def lengths(folder: Path, model: Path, files: list[Path]) -> Iterator[list[str]]:
    """Yield the costs of each file, and of the last with its days and its page."""
    for path, flags in [*((path, ()) for path in files), (files[-1], SUMMARIES)]:
        cost = wearlab(folder, "predict", model, path, "-o", "answers.csv", *flags)
        page = (
            f", and a page of {(folder / flags[-1]).stat().st_size / 1e6:.2f} MB" if flags else ""
        )
        yield [path.stem + page, f"{cost.cpu_s:.1f}", f"{cost.clock_s:.1f}", f"{cost.peak_mb:.0f}"]


def cores(folder: Path, model: Path, day: Path) -> Iterator[list[str]]:
    """Yield the costs of a folder on one core and on all."""
    (folder / "days").mkdir()
    for number in range(FOLDER_DAYS):
        os.link(day, folder / f"days/P{number}.cwa")
    for title, flags in {"one core": ("--cores", 1), "all cores": ()}.items():
        cost = wearlab(folder, "predict", model, "days", "-o", "answers.csv", *flags)
        work = f"{FOLDER_DAYS} files of a day on {title}"
        yield [work, f"{cost.cpu_s:.1f}", f"{cost.clock_s:.1f}", f"{cost.peak_mb:.0f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="such as results/cohort/simulated")
    parser.add_argument("--days", type=int, default=7, help="of the long recording")
    parser.add_argument("--no-folder", action="store_true", help="skip the rows on cores")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder, model = Path(scratch), options.model.resolve()
        files = [write_days(folder / f"{24 * days} hours.cwa", days) for days in (1, options.days)]
        rows = list(lengths(folder, model, files))
        rows += [] if options.no_folder else cores(folder, model, files[0])
    header = ["Work", "Processor (s)", "Clock (s)", "Peak (MB)"]
    print_table("Predicting a simulated wrist at 100 Hz", header, rows)


if __name__ == "__main__":
    main()
