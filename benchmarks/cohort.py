"""Time and memory for a whole cohort, on simulated wrists at 100 Hz in CAPTURE-24's layout.

Writing 150 different days would take longer than training on them. So a few donors' days are
simulated and packed in pieces of ten minutes, and each person draws every piece from any donor.
All files differ and are read in full, but people share pieces: their scores mean nothing.
"""

import argparse
import gzip
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import Cost, measure, wearlab
from benchmarks.timing import at_least, at_most, print_table
from wearlab.datasets.simulated import devices
from wearlab.datasets.simulated.cohort import HEADER, SimulatedCohort
from wearlab.files import read_json
from wearlab.read.file import FileReader
from wearlab.recording import STANDARD_GRAVITY
from wearlab.stages.job import CACHE, RECEIPT, RESULTS

WRISTS = SimulatedCohort(rate_hz=100, bout_s=600)
DONORS = 4
PREPARING = ("clean", "label", "split", "features")
DISK_MB_AN_HOUR = 7  # the file and its cache
STUDY = ("data.path=study", "data.source.label_names=Walmsley2020")
RUN = ("run", "experiment=cohort", *STUDY, "data.audit=false")  # Everyone is made of the donors.

Rows = Iterator[list[str]]


@cache
def donor(number: int, hours: float) -> list[bytes]:
    """Return a simulated person's rows, packed a piece at a time."""
    return [gzip.compress(rows, 1, mtime=0) for rows in replace(WRISTS, hours=hours).bouts(number)]


def write_cohort(project: Path, people: int, hours: float) -> None:
    """Write the folder `study`, or add people to it."""
    (folder := project / "study").mkdir(parents=True, exist_ok=True)
    slots = list(zip(*(donor(number, hours) for number in range(DONORS)), strict=True))
    for person, path in enumerate(replace(WRISTS, people=people).write_tables(folder)):
        if not path.exists():
            rng = np.random.default_rng(person)
            pieces = [slot[rng.integers(DONORS)] for slot in slots]
            path.write_bytes(b"".join([gzip.compress(HEADER, mtime=0), *pieces]))


def cpu_by_stage(project: Path) -> dict[str, float]:
    """Return the CPU seconds in the receipts of all jobs so far."""
    return {
        stage.name: sum(read_json(path)["cpu_seconds"] for path in stage.glob(f"*/{RECEIPT}"))
        for stage in sorted((project / CACHE).iterdir())
    }


def model_of(project: Path) -> Path:
    """Return the folder of a saved model."""
    return next((project / RESULTS / "cohort").glob("*/model"))


@dataclass
class Bench:
    """The rows of the table; each method leaves its files under `folder`."""

    folder: Path
    options: argparse.Namespace

    def train(self, people: int, hours: float) -> tuple[Path, Cost]:
        """Run the recipe from nothing."""
        project = self.folder / f"{people}x{hours:g}"
        shutil.rmtree(project, ignore_errors=True)
        write_cohort(project, people, hours)
        return project, self.run(project)

    def run(self, project: Path) -> Cost:
        """Run the recipe on whatever is there."""
        return wearlab(project, *RUN, "--cores", self.options.cores)

    def whole(self) -> Rows:
        """The whole cohort, its model, and the same command again."""
        hours, free_mb = self.options.hours, shutil.disk_usage(self.folder).free / 1e6
        people = min(self.options.people, int(free_mb / DISK_MB_AN_HOUR / hours))
        if people < self.options.people:
            yield [f"The disk has room for only {people} people", "", ""]
        project, cost = self.train(people, hours)
        work, minutes, gb = f"{people} people x {hours:g} h", cost.clock_s / 60, cost.peak_mb / 1e3
        yield [f"{work} from nothing", f"{minutes:.1f} min", at_most(minutes, 60, " min")]
        yield ["its peak memory", f"{gb:.2f} GB", at_most(gb, 4, " GB")]
        stages = ", ".join(f"{name} {s:.0f}" for name, s in cpu_by_stage(project).items() if s > 1)
        yield ["its CPU seconds", f"{cost.cpu_s:.0f}, of which {stages}", ""]
        files_mb, cache_mb = _size_mb(project / "study"), _size_mb(project / CACHE)
        yield ["its files, and its cache", f"{files_mb / 1e3:.1f} GB, {cache_mb / 1e3:.1f} GB", ""]
        model_mb, again_s = _size_mb(model_of(project)), self.run(project).clock_s
        yield ["its saved model", f"{model_mb:.1f} MB", at_most(model_mb, 50, " MB")]
        yield ["the same command again", f"{again_s:.1f} s", at_most(again_s, 10, " s")]

    def memory(self) -> Rows:
        """Ten times the people."""
        few, many = (self.train(people, 3)[1].peak_mb for people in (6, 60))
        measured = f"{many / few:.2f} ({many:.0f} MB over {few:.0f} MB)"
        yield ["Peak memory for 60 people x 3 h, over 6 x 3 h", measured, at_most(many / few, 1.5)]

    def seventh(self) -> Rows:
        """One more person."""
        project, _ = self.train(6, 3)
        six = sum(cpu_by_stage(project)[stage] for stage in PREPARING)
        write_cohort(project, 7, 3)
        self.run(project)
        more = sum(cpu_by_stage(project)[stage] for stage in PREPARING) - six
        measured = f"{more / six:.2f} ({more:.1f} s over {six:.1f} s)"
        yield ["Preparing a seventh person, over six (CPU)", measured, at_most(more / six, 0.4)]

    def predict(self) -> Rows:
        """Three days as text and as a device's file, beside scikit-digital-health."""
        trained = [each for each in sorted(self.folder.glob("*x*")) if each.is_dir()]
        model = model_of(trained[0] if trained else self.train(6, 3)[0])
        text, binary = self.folder / "days.csv.gz", self.folder / "days.cwa"
        text.write_bytes(b"".join([gzip.compress(HEADER), *donor(0, 24 * self.options.days)]))
        g = FileReader().read(text).stream("acceleration").values / STANDARD_GRAVITY
        binary.write_bytes(devices.cwa(g.clip(-7, 7), packed=True, rate_hz=98.5))
        del g
        rival = (self.options.skdh, Path(__file__).with_name("skdh_features.py").resolve())
        for path in (text, binary):
            ours = wearlab(self.folder, "predict", model, path, "-o", "answers.csv")
            theirs = measure(self.folder, *rival, path)
            ratio = theirs.cpu_s / ours.cpu_s
            yield [
                f"Predicting {self.options.days:g} days of {''.join(path.suffixes)}: "
                "scikit-digital-health's CPU time over ours",
                f"{ratio:.1f} ({theirs.cpu_s:.1f} s and {theirs.peak_mb:.0f} MB, "
                f"over {ours.cpu_s:.1f} s and {ours.peak_mb:.0f} MB)",
                at_least(ratio, 1),
            ]


def _size_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def main() -> None:
    """Print the chosen rows."""
    rows = ["whole", "memory", "seventh", "predict"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=rows, default=rows)
    parser.add_argument("--people", type=int, default=150, help="of the whole cohort")
    parser.add_argument("--hours", type=float, default=24, help="a person of the whole cohort")
    parser.add_argument("--days", type=float, default=3, help="to predict")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument(
        "--skdh", default=sys.executable, help="a Python with scikit-digital-health"
    )
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave the files there")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        (folder := Path(options.keep or scratch).resolve()).mkdir(parents=True, exist_ok=True)
        if "predict" in options.rows:
            measure(folder, options.skdh, "-c", "import skdh")  # better to fail now than last
        bench = Bench(folder, options)
        table = (row for name in options.rows for row in getattr(bench, name)())
        title = f"Simulated wrists at 100 Hz, on {options.cores} cores"
        print_table(title, ["Work", "Measured", "Target"], table)


if __name__ == "__main__":
    main()
