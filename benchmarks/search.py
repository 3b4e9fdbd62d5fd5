"""Optuna's TPE against random search at an equal number of trials, on the real phone study.

Both propose trials as `wearlab run` has them do, and the workflow's own jobs score each trial, in
this process. It needs the phone data in $WEARLAB_DATA.
"""

import argparse
import os
from contextlib import chdir
from functools import cache
from importlib import import_module
from statistics import fmean, stdev
from tempfile import TemporaryDirectory

from benchmarks.timing import print_table
from wearlab.files import read_json
from wearlab.plan.graph import Plan
from wearlab.plan.home import data_folder
from wearlab.plan.request import Request
from wearlab.plan.search import Space, Words, propose
from wearlab.plan.sweeper import parse_sweeper
from wearlab.stages.cached import DETAILS
from wearlab.stages.job import module_of

TRIALS = 20
COMMON = ["rule=null", "evaluate.headline=f1", "split=each_person"]
SPACES = {
    "SVM: C and gamma": [
        *("experiment=phone_paper", "search=null"),
        "learner.svm.estimator.C=tag(log,interval(0.01,1000))",
        "learner.svm.estimator.gamma=tag(log,interval(0.000001,1))",
    ],
    "Logistic regression: alpha": [
        *("experiment=phone", "learner.extra_trees=null", "stack=null", "smooth=null"),
        "learner.logistic.alpha=tag(log,interval(0.0001,10))",
    ],
}


@cache
def _score(words: Words) -> float:
    plan = Plan.of(Request(words, track=False), cores=1)
    evaluated = plan.runs[0].inputs["evaluate"]
    for job in plan.jobs.values():
        if job.stage != "package" and not (job.receipt.exists() or (evaluated / DETAILS).exists()):
            job.execute(import_module(module_of(job.stage)).run)
    return read_json(evaluated / DETAILS)["headline"]["value"]


def _best(words: list[str], sampler: str, seed: int) -> float:
    settings = ["hydra/sweeper=optuna", f"hydra/sweeper/sampler={sampler}"]
    settings += [f"hydra.sweeper.n_trials={TRIALS}", f"hydra.sweeper.sampler.seed={seed}"]
    space, scores = Space.of(words), list[float]()

    def losses_of(trials: list[Words]) -> list[float]:
        scores.extend(_score((*space.fixed, *trial)) for trial in trials)
        return [-score for score in scores[-len(trials) :]]

    propose(space, parse_sweeper(settings)[0], losses_of)
    return max(scores)


def _row(name: str, words: list[str], seeds: int) -> list[str]:
    tpe, random = ([_best(words, each, s) for s in range(seeds)] for each in ("tpe", "random"))
    gains = [ours - theirs for ours, theirs in zip(tpe, random, strict=True)]
    tally = (sum(g > 0 for g in gains), gains.count(0), sum(g < 0 for g in gains))
    gain = f"{fmean(gains):+.4f} ± {stdev(gains) / seeds**0.5:.4f}"
    return [name, f"{fmean(tpe):.4f}", f"{fmean(random):.4f}", gain, " / ".join(map(str, tally))]


def main() -> None:
    """Print the mean of the best scores, and TPE's gain with its standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, choices=range(2, 1000), metavar="N")
    seeds = parser.parse_args().seeds
    os.environ["WEARLAB_DATA"] = str(data := data_folder().resolve())
    if not any((data / name).exists() for name in ("phone.zip", "phone")):
        print("\nSearch: skipped, as the phone data is not in $WEARLAB_DATA.")
        return
    with TemporaryDirectory() as folder, chdir(folder):
        print_table(
            f"Best macro F1 of {TRIALS} trials, mean of {seeds} seeds",
            ("Space", "TPE", "Random", "Gain", "Seeds won / tied / lost"),
            (_row(name, [*COMMON, *words], seeds) for name, words in SPACES.items()),
        )


if __name__ == "__main__":
    main()
