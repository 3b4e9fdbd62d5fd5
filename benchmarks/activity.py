"""The activity recipe beside MiniRocket and window statistics: same ticks, folds and sensors.

It needs `hapt.zip`, `dsads.zip` and `daphnet.zip` in `$WEARLAB_DATA`, and a Python with aeon.
"""

import os
import shutil
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Memory

from benchmarks.activity_rivals import Problem, minirocket, statistics_and_forest
from benchmarks.processes import wearlab
from benchmarks.timing import print_table
from wearlab.arrays import Floats, Ints
from wearlab.evaluate.metrics import Macro
from wearlab.plan.graph import Plan
from wearlab.plan.request import Request
from wearlab.stages.evaluate import predictions_of
from wearlab.stages.job import Job

SETS = ("hapt", "dsads", "daphnet")
HEADER = ("Method", "Macro F1", "Ours less this, 95 % interval", "CPU s", "Peak MB", "Model MB")
_DRAWS = 2000


def run(folder: Path, *overrides: str) -> tuple[Job, list[str]]:
    """Run the recipe; return its job that scores, and cells with what it cost."""
    words = ["experiment=activity", "track=false", *overrides]
    folder.mkdir(exist_ok=True)
    cost = wearlab(folder, "run", *words, "--cores", 2)
    with chdir(folder):
        plan = Plan.of(Request.of({"overrides": words}), cores=2)
        saved = sum(file.stat().st_size for file in (plan.runs[0].folder / "model").iterdir())
    (evaluation,) = (job for job in plan.jobs.values() if job.stage == "evaluate")
    return evaluation, [f"{cost.cpu_s:.0f}", f"{cost.peak_mb:.0f}", f"{saved / 1e6:.1f}"]


def predicted_classes(folder: Path, evaluation: Job) -> Ints:
    """Return the last stage's prediction for each labelled tick."""
    with chdir(folder):
        shards = (shard.evidence.scored for shard in predictions_of(evaluation).shards())
        return np.concatenate([each.probabilities[each.labelled].argmax(1) for each in shards])


def scores(problem: Problem, predicted: Ints) -> Floats:
    """Return the macro F1 over everyone, and then over people drawn with replacement."""
    people = np.unique(problem.people, return_inverse=True)[1]
    count, classes = people.max() + 1, max(problem.truth.max(), predicted.max()) + 1
    confusions = np.zeros((count, classes, classes), int)
    np.add.at(confusions, (people, problem.truth, predicted), 1)
    draws = [np.arange(count), *np.random.default_rng(0).integers(count, size=(_DRAWS, count))]
    return np.array([Macro().from_sums(confusions[draw].sum(axis=0)) for draw in draws])


def compare(name: str, folder: Path, aeon_python: str, kept: Memory) -> Iterator[list[str]]:
    """Yield a row for each method; MiniRocket's only given a Python."""
    evaluation, costs = run(folder, f"data={name}")
    with chdir(folder):
        problem = Problem.of(evaluation)
    ours = scores(problem, predicted_classes(folder, evaluation))

    def row(method: str, predicted: Ints, *cells: str) -> list[str]:
        own = scores(problem, predicted)
        low, high = np.quantile((ours - own)[1:], [0.025, 0.975])
        gap = f"{ours[0] - own[0]:+.3f} ({low:+.3f} to {high:+.3f})"
        return [method, f"{own[0]:.3f}", gap, *cells, "", "", ""][: len(HEADER)]

    yield ["ours", f"{ours[0]:.3f}", "", *costs]
    for method, word in {"smoothing": "neighbours", "balance": "balance"}.items():
        evaluation, _ = run(folder, f"data={name}", f"smooth.{word}=null")
        yield row(f"ours without {method}", predicted_classes(folder, evaluation))
    shutil.rmtree(folder / "results")  # or the quick variant would find its cleaning done
    evaluation, costs = run(folder, f"data={name}", "learner=quick")
    yield row("ours, quick", predicted_classes(folder, evaluation), *costs)
    predicted, cpu_s = kept.cache(statistics_and_forest)(problem)
    yield row("statistics and a forest", predicted, f"{cpu_s:.0f}")
    if aeon_python:
        predicted, cpu_s = kept.cache(minirocket)(problem, aeon_python)
        yield row("MiniRocket", predicted, f"{cpu_s:.0f}")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS, help="names for data=NAME")
    parser.add_argument("--aeon-python", default=sys.executable, help="'' leaves MiniRocket out")
    parser.add_argument(
        "--keep", help="a folder that keeps the rivals' predicted for the next time"
    )
    options = parser.parse_args()
    python = options.aeon_python and str(Path(options.aeon_python).absolute())
    os.environ["WEARLAB_DATA"] = str(Path(os.environ.get("WEARLAB_DATA") or "resources").resolve())
    kept = Memory(options.keep, verbose=0)
    for each in options.sets:
        with TemporaryDirectory() as scratch:
            print_table(each, HEADER, compare(each, Path(scratch), python, kept))
