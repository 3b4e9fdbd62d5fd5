"""What `wearlab adapt` gains on a new person, against the labelled seconds of each class.

Each person's held-out predictions of `experiment=activity` are corrected from their first seconds
of each class, smoothed as in their fold, and scored on later ticks. It needs the sets' archives in
`$WEARLAB_DATA`.
"""

import os
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from benchmarks.processes import wearlab
from benchmarks.timing import print_table
from wearlab.arrays import Bools, Floats, Ints, Texts
from wearlab.fit.study import Study
from wearlab.learn.correction import LocalCorrection
from wearlab.learn.probabilities import macro_f1
from wearlab.parts import build
from wearlab.plan.graph import Plan
from wearlab.plan.request import Request
from wearlab.split.folds import fold_numbers
from wearlab.stages import cached
from wearlab.table import Rows, Table

SETS = ("hapt", "dsads", "daphnet", "forth")
SECONDS = (0, 5, 10, 20, 30)
_GAP_TICKS = 5


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A study's ticks, which last a second.

    Attributes:
        inputs: The pool's held-out probabilities, and then the features.
        smoothers: The configs of the steps after the pool.
    """

    inputs: Table
    truth: Floats
    folds: Ints
    recordings: Texts
    smoothers: list[dict[str, object]]


def held_out(folder: Path, name: str) -> HeldOut:
    """Run the recipe, and load what it cached."""
    words = ["experiment=activity", f"data={name}", "track=false"]
    wearlab(folder, "run", *words)
    with chdir(folder):
        jobs = Plan.of(Request.of({"overrides": words}), cores=1).jobs.values()
        learner = next(job for job in jobs if job.stage == "train")
        pool = {"step/pool": next(job.folder for job in jobs if job.stage == "stack")}
        shards = [replace(each, inputs={**each.inputs, **pool}) for each in cached.shards(learner)]
        study = Study(cached.study_index(learner), shards)
        names, target = ["pool", *learner.spec["inputs"]], study.index.target("activity")
        tables = [shard.inputs(names, np.arange(len(shard.rows))) for shard in study.shards()]
        truth = np.concatenate([shard.truth(target) for shard in study.shards()])
    rows = Rows.concatenate([replace(each.rows, clip=each.rows.piece) for each in tables])
    return HeldOut(
        Table(np.concatenate([each.values for each in tables]), tables[0].columns, rows),
        truth,
        fold_numbers(study.folds(build(learner.spec["folds"]), rows)),
        np.array([piece.recording for piece in study.index.labels.pieces])[rows.piece],
        [job.spec["learner"] for job in jobs if job.stage == "smooth"],
    )


def first_and_later(data: HeldOut) -> tuple[Floats, Bools]:
    """Return each tick's rank among those to adapt on (else infinity), and the ticks to score.

    A person's class is scored on the recordings after those that gave its first 30 s. If it is
    in one recording only, at most half of it is adapted on, and the rest is scored after a gap.
    """
    ranks, scored = np.full(len(data.truth), np.inf), np.zeros(len(data.truth), bool)
    labelled, classes = np.flatnonzero(~np.isnan(data.truth[:, 0])), data.truth.argmax(axis=1)
    groups = (data.inputs.rows.person * data.truth.shape[1] + classes)[labelled]
    for own in (labelled[groups == group] for group in np.unique(groups)):
        names = data.recordings[own]
        if names[0] != names[-1]:
            first = own[names != names[-1]][: max(SECONDS)]
            scored[own[~np.isin(names, data.recordings[first])]] = True
        elif len(first := own[: min(max(SECONDS), len(own) // 2)]):
            scored[own[own > first[-1] + _GAP_TICKS]] = True
        ranks[first] = np.arange(len(first))
    return ranks, scored


def scores(data: HeldOut) -> Iterator[float]:
    """Yield the macro F1 of the later ticks for each of `SECONDS`."""
    (ranks, scored), rows, classes = first_and_later(data), data.inputs.rows, data.truth.shape[1]
    pool = Table(data.inputs.values[:, :classes], data.inputs.columns[:classes], rows)
    predicted = np.zeros((len(SECONDS), *pool.shape))
    for fold in np.unique(data.folds):
        training = (data.folds != fold) & ~np.isnan(data.truth[:, 0])
        others, truth = pool[training], data.truth[training]
        smoothers = [build(each).fit(others, truth) for each in data.smoothers]
        for person in np.unique(rows.person[data.folds == fold]):
            own = rows.person == person
            inputs = data.inputs[own]
            for number, seconds in enumerate(SECONDS):
                table, examples = pool[own], own & (ranks < seconds)
                correction = LocalCorrection(priors=truth.mean(axis=0).tolist())
                if examples.any():
                    correction.fit(data.inputs[examples], data.truth[examples])
                    table = replace(table, values=correction.predict_proba(inputs))
                for smoother in smoothers:
                    table = replace(table, values=smoother.predict_proba(table))
                predicted[number, own] = table.values
    return (macro_f1(each[scored], data.truth[scored]) for each in predicted)


def report(curves: dict[str, list[float]], picture: Path) -> None:
    """Print the scores, and plot them."""
    figure = Figure(figsize=(2.4 * len(curves), 2.6), dpi=110, layout="constrained")
    for axes, name in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        axes.plot(SECONDS, curves[name], marker="o")
        middle, half = np.mean(curves[name]), max(np.ptp(curves[name]), 0.04)
        axes.set(title=name, xticks=SECONDS, ylim=(middle - half, min(middle + half, 1)))
    figure.supxlabel("labelled seconds of each class")
    figure.supylabel("macro F1 on later ticks")
    figure.savefig(picture)
    curves = curves | {"mean": np.mean(list(curves.values()), axis=0).tolist()}
    rows = (
        [name, *(f"{each:.3f}" for each in own), f"{(own[-1] - own[0]) / (1 - own[0]):.1%}"]
        for name, own in curves.items()
    )
    print_table("Macro F1", ["Set", *(f"{each} s" for each in SECONDS), "Error falls by"], rows)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS, help="names for data=NAME")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the runs for the next time")
    parser.add_argument("--plot", type=Path, default="adaptation.png", help="the picture to write")
    options = parser.parse_args()
    os.environ["WEARLAB_DATA"] = str(Path(os.environ.get("WEARLAB_DATA") or "resources").resolve())
    with TemporaryDirectory() as scratch:
        (folder := options.keep or Path(scratch)).mkdir(exist_ok=True)
        report({name: list(scores(held_out(folder, name))) for name in options.sets}, options.plot)
