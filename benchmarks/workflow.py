"""What the workflow around the work costs: starting, planning, imports, tracking and sweeps.

It runs `sphere_paper` from nothing, then again with nothing to do, then as a sweep of eight
smoothers. The sweep from nothing is taken to cost the first run and what the sweep adds to it.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.timing import at_least, at_most, print_table
from wearlab.files import read_json
from wearlab.plan.session import usable_cores
from wearlab.stages.job import CACHE, RECEIPT, RESULTS

SWEEP = ("smooth.neighbours.before=1,2,3,4", "smooth.neighbours.after=1,2")
# Python's record of an outermost import; MLflow's counts as tracking.
_IMPORT = re.compile(r"^import time: +\d+ \| +(\d+) \| (?!mlflow)\S", re.MULTILINE)

Receipts = dict[str, list[dict[str, Any]]]


class Cost(NamedTuple):
    """A command's seconds on the clock, and those of all its processes: in all, and importing."""

    clock_s: float
    cpu_s: float
    imports_s: float


def _wearlab(folder: Path, *words: str) -> Cost:
    def cpu_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    environment = os.environ | {
        "PYTHONPROFILEIMPORTTIME": "1",
        "MLFLOW_TRACKING_URI": "",
        "WEARLAB_DATA": str(Path(os.environ.get("WEARLAB_DATA") or "resources").resolve()),
    }
    began, cpu_before = time.perf_counter(), cpu_s()
    command = [sys.executable, "-m", "wearlab", *words]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(re.sub(r"(?m)^import time:.*\n", "", done.stderr))
    imports_s = sum(map(int, _IMPORT.findall(done.stderr))) / 1e6
    return Cost(time.perf_counter() - began, cpu_s() - cpu_before, imports_s)


def _receipts(folder: Path, seen: set[Path]) -> Receipts:
    """Return, by stage, the receipts that are not yet in `seen`, and add them to it."""
    paths = {path: path.parts[-3] for path in (folder / CACHE).glob(f"*/*/{RECEIPT}")}
    for pattern in ("*/*/.publish-*.json", ".index-*.json", ".track-*.json"):
        paths |= {path: path.name[1:].split("-")[0] for path in (folder / RESULTS).glob(pattern)}
    by_stage = defaultdict(list)
    for path in sorted(paths.keys() - seen, key=lambda path: path.stat().st_mtime):
        by_stage[paths[path]].append(read_json(path))
    seen.update(paths)
    return dict(by_stage)


def _cpu_s(receipts: Receipts, *stages: str) -> float:
    return sum(job["cpu_seconds"] for stage in stages for job in receipts.get(stage, ()))


def _shares(first: Cost, idle: Cost, sweep: Cost, jobs: Receipts, real: bool) -> list[list[str]]:
    """Return the rows whose targets are for the real data: the twin's jobs do next to nothing."""
    parts = {
        "Snakemake and planning": first.cpu_s - _cpu_s(jobs, *jobs),
        # The leading process imports the same with nothing to do, and is counted above.
        "the jobs' imports": first.imports_s - idle.imports_s,
        "tracking": _cpu_s(jobs, "track"),
    }
    overhead = 100 * sum(parts.values()) / first.cpu_s
    busy = 100 * first.cpu_s / (first.clock_s * usable_cores(None))
    ratio = (first.clock_s + sweep.clock_s) / first.clock_s
    judged = [
        ("those three together", f"{overhead:.1f} %", at_most(overhead, 10, " %")),
        (f"share of {usable_cores(None)} cores busy", f"{busy:.0f} %", at_least(busy, 85, " %")),
        ("sweep of eight over one run", f"{ratio:.2f}", at_most(ratio, 1.5)),
    ]
    return [
        ["one run from nothing", f"{first.clock_s:.0f} s ({first.cpu_s:.0f} s of CPU)", ""],
        *([name, f"{100 * each / first.cpu_s:.1f} % of CPU", ""] for name, each in parts.items()),
        *([name, value, target if real else "needs --real"] for name, value, target in judged),
    ]


def _stage_rows(first: Receipts, added: Receipts) -> Iterator[list[object]]:
    for stage, jobs in first.items():
        longest_s, peak_mb = (max(job[key] for job in jobs) for key in ("seconds", "peak_mb"))
        own = f"{_cpu_s(first, stage):.1f}", f"{longest_s:.1f}", peak_mb
        yield [stage, len(jobs), *own, len(added.get(stage, ())), f"{_cpu_s(added, stage):.1f}"]


def measure(folder: Path, real: bool) -> None:
    """Run the commands in `folder`, and print the whole and the stages."""
    run = ["run", "experiment=sphere_paper", f"simulate={not real}"]
    seen: set[Path] = set()
    help_s = min(_wearlab(folder, "--help").clock_s for _ in range(5))
    first, jobs = _wearlab(folder, *run), _receipts(folder, seen)
    idle, again = min(_wearlab(folder, *run) for _ in range(2)), _receipts(folder, seen)
    sweep, added = _wearlab(folder, *run, *SWEEP), _receipts(folder, seen)
    print_table(
        f"sphere_paper on {'the real' if real else 'SIMULATED'} data.",
        ["what", "measured", "target"],
        [
            ["`wearlab --help`", f"{help_s:.2f} s", at_most(help_s, 0.3, " s")],
            ["a run with nothing to do", f"{idle.clock_s:.1f} s", at_most(idle.clock_s, 5, " s")],
            *_shares(first, idle, sweep, jobs, real),
        ],
    )
    print_table(
        "By stage, imports included.",
        [
            "stage",
            "jobs",
            "CPU s",
            "longest job s",
            "peak MB",
            "jobs the sweep adds",
            "their CPU s",
        ],
        _stage_rows(jobs, added),
    )
    if again:
        sys.exit(f"A second run did not find all done ({', '.join(again)}). Was the code edited?")


def main() -> None:
    """Measure on the twin in a temporary folder, or on the real data in one that is kept."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--real", type=Path, metavar="FOLDER", help="use the real data, and keep FOLDER/results"
    )
    if (folder := parser.parse_args().real) is None:
        with TemporaryDirectory() as name:
            measure(Path(name), real=False)
    elif (folder / CACHE).exists():
        parser.error(f"{folder / CACHE} exists, so the run would not start from nothing.")
    else:
        folder.mkdir(parents=True, exist_ok=True)
        measure(folder, real=True)


if __name__ == "__main__":
    main()
