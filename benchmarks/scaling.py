"""Each stage's time and memory at ten times the people, and at ten times the length.

It runs the jobs of `sphere_paper` on the simulated house. Each job gets a process of its own in
which the libraries are imported already, or their fixed cost would hide how the work grows.
"""

import argparse
import gc
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import chdir, redirect_stderr
from importlib import import_module
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

from benchmarks.timing import print_table
from wearlab.plan.graph import Plan
from wearlab.plan.keys import module_of
from wearlab.plan.request import Request
from wearlab.plan.session import usable_cores
from wearlab.stages.job import Job
from wearlab.stages.usage import usage

PEOPLE, SECONDS, FACTOR = 10, 150, 10
# With a fold a person, as the room model has by default, the work grows with the people squared.
FIVE_FOLDS = ("split.folds.groups=5", "transfer.room.folds.groups=5")
LIBRARIES = ["jinja2", "pandas", "scipy.optimize", "sklearn.ensemble", "skops.io", "xgboost"]


class Cost(NamedTuple):
    """A stage's processor time over all its jobs, and the most memory that one of them added."""

    seconds: float = 0.0
    megabytes: float = 0.0


def _execute(job: Job, folder: Path) -> Cost:
    stage = import_module(module_of(job.stage)).run
    gc.freeze()  # or a collection would copy every page of the libraries into this process
    with chdir(folder), redirect_stderr(StringIO()):
        idle_mb, began = usage()["peak_mb"], process_time()
        peak_mb = job.execute(stage)["peak_mb"]
        return Cost(process_time() - began, peak_mb - idle_mb)


def _plan(folder: Path, people: int, seconds: int, overrides: list[str]) -> list[Job]:
    size = (f"data.twin.people={people}", f"data.twin.seconds={seconds}")
    words = ("experiment=sphere_paper", *size, *FIVE_FOLDS, *overrides)
    folder.mkdir()
    with chdir(folder):
        plan = Plan.of(Request(words, simulate=True, track=False), cores=1)
    return [job for job in plan.jobs.values() if job not in plan.closing]


def _costs(jobs: list[Job], folder: Path) -> dict[str, Cost]:
    costs: dict[str, Cost] = {}
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for job in jobs:
            own, others = pool.submit(_execute, job, folder).result(), costs.get(job.stage, Cost())
            costs[job.stage] = Cost(
                own.seconds + others.seconds, max(own.megabytes, others.megabytes)
            )
    seconds, megabytes = zip(*costs.values(), strict=True)
    return costs | {"all": Cost(sum(seconds), max(megabytes))}


def _rows(base: dict[str, Cost], *larger: dict[str, Cost]) -> Iterator[list[str]]:
    for stage, (seconds, megabytes) in base.items():
        grown = [costs[stage] for costs in larger]
        yield [
            stage,
            f"{seconds:.2f}",
            *(f"{each.seconds:.2f} ({each.seconds / seconds:.1f})" for each in grown),
            f"{megabytes:.0f}",
            *(f"{each.megabytes:.0f} ({each.megabytes / max(megabytes, 1):.1f})" for each in grown),
        ]


def main() -> None:
    """Print a row a stage."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="as for `wearlab run`")
    overrides = parser.parse_args().overrides
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    multiprocessing.set_forkserver_preload(["wearlab.plan.session", *LIBRARIES])
    sizes = {
        "base": (PEOPLE, SECONDS),
        "people": (PEOPLE * FACTOR, SECONDS),
        "length": (PEOPLE, SECONDS * FACTOR),
    }
    with TemporaryDirectory() as root, ThreadPoolExecutor(usable_cores(None)) as threads:
        folders = [Path(root, name) for name in sizes]
        plans = [_plan(folder, *sizes[folder.name], overrides) for folder in folders]
        costs = list(threads.map(_costs, plans, folders))
    larger = [f"{FACTOR} times the {name}" for name in ("people", "length")]
    print_table(
        f"SIMULATED: {PEOPLE} people for {SECONDS} s each; in brackets, the factor of growth.",
        ["stage", "CPU s", *larger, "MB", *larger],
        _rows(*costs),
    )


if __name__ == "__main__":
    main()
