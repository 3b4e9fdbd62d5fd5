"""Tiny models that a release saved, trained on simulated data, and what they answered.

`python tests/golden.py` adds the folders that are missing. Never make one anew to get a test to
pass: users' models would have changed too.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from running import run_here

import wearlab
from wearlab.plan.adaptation import adapt_model

GOLDEN = Path(__file__).parent / "model/golden"
TWO_FOLDS = "split.folds.groups=2"
KERNELS = "features.convolutions.extractors.convolutions.kernels"
# Between them, they hold every part that the experiments save. A later model of an experiment is
# named EXPERIMENT-WHAT.
SHRUNK = {
    "activity": [TWO_FOLDS, "learner.forest.trees=8"],
    "activity-adapted": [],  # activity-sites, after `adapted`
    "activity-sites": [f"{KERNELS}=8", "learner.forest.trees=2"],
    "cohort": [TWO_FOLDS, "learner.compact.rounds=5"],
    "cohort-familiar": [TWO_FOLDS, "learner.compact.rounds=2"],
    "cohort-restlessness": [TWO_FOLDS, "learner.compact.rounds=2"],
    "fatigue": [],
    "fatigue-pace": [],
    "fatigue_paper": [],
    "foot_strike": [],
    "foot_strike-filtered": ["learner.network.hidden=[8]"],
    "foot_strike_paper": ["learner.svms.rows=200"],
    "lower_back": [],
    "outcome": [],
    "phone": ["learner.extra_trees.trees=5"],
    "phone_paper": [],
    "phone_paper-plain": [],
    "regression": ["features.signals.extractors.context.cells=2", "learner.trees.rounds=4"],
    "sphere": [
        *("+smooth.again={_target_:wearlab.smooth.calibrate.Calibrate}", "learner.network.width=8"),
        *("learner.network.sensors.wrist.width=8", "learner.network.sensors.cameras.width=8"),
        *("learner.network.refit=true", "learner.xgboost.refit=true", "learner.xgboost.rounds=2"),
        TWO_FOLDS,
    ],
    "sphere_paper": [
        *("learner.forest_plain=null", "learner.forest=null", "learner.xgboost=null"),
        *(
            f"learner.{name}={{_target_:wearlab.learn.linear.{kind},inputs:[room]}}"
            for name, kind in {"ridge": "Ridge", "naive_bayes": "NaiveBayes"}.items()
        ),
        *("transfer.room.trees=2", "transfer.room.refit=true", "stack.stacker.refit=true"),
        TWO_FOLDS,
    ],
    "steps": [],
    "steps_paper": ["learner.boosting.learner.estimator.n_estimators=5"],
    "steps_paper-plain": ["learner.boosting.learner.estimator.n_estimators=5"],
    "windows": ["learner.forest.trees=2"],
    "windows-tinyhar": [
        *("learner=tinyhar", "learner.tinyhar.module.filters=4", "learner.tinyhar.epochs=8"),
        TWO_FOLDS,
    ],
}
NAMES = [
    pytest.param(name, marks=[pytest.mark.neural] * name.endswith("-tinyhar"))
    for name in sorted(SHRUNK)
]


def probe(model):
    """Two minutes of each of the model's sensors: a steady rhythm, an unsteady one, and rest."""
    times = np.arange(12_000) / 100
    unrest = (times > 60) * np.sin(1.7 * times) * np.sin(0.61 * times)
    streams = {}
    for name, sensor in model.pipeline.sensors.items():
        if name == "strides" and model.pipeline.ticker.paces:
            continue  # it is to find them itself; release 1's answers are to listed strides
        numbers = np.arange(1, len(sensor.channels) + 1)
        phases = 2 * np.pi * 1.1 * times[:, None] + numbers + unrest[:, None] / 4
        values = np.sin(phases) ** 9 + (0.4 + 0.3 * unrest[:, None]) * np.sin(2 * phases * numbers)
        values *= np.interp(times, [30, 100, 105], [1, 3, 0.002])[:, None]
        values[:, -1] += bool(sensor.gravity) or sensor.unit in ("g", "m/s^2")
        scale = {"m/s^2": 9.8, "deg": 30, "rad/s": 4}.get(sensor.unit, 1)
        streams[name] = wearlab.Stream(
            times, scale * values, sensor.channels, sensor.unit, 100.0, sensor.gravity
        )
    return wearlab.Recording("probe", streams, 0.0, 120.0)


def answers(model):
    """At most 60 rows of times and probabilities, from all over the probe."""
    spans = [None] if model.pipeline.level == "tick" else [[(t, t + 20)] for t in range(0, 120, 20)]
    rows = pd.concat(model.predict(probe(model), between=each) for each in spans).iloc[:, 1:]
    return rows.iloc[:: len(rows) // 60 + 1].astype(float).reset_index(drop=True)


def adapted(model):
    """The model, adapted to the probe, whose labels are not what it would predict."""
    study, acceleration = Path("person"), probe(wearlab.load(model)).stream("acceleration")
    study.mkdir()
    header = "time (s),acc x (m/s^2),acc y (m/s^2),acc z (m/s^2)"
    table = np.column_stack([acceleration.times, acceleration.values])
    np.savetxt(study / "probe.csv", table, "%.4f", ",", header=header, comments="")
    labels = "recording,person,start,end,label\nprobe.csv,q,10,25,sit\nprobe.csv,q,70,85,stand\n"
    (study / "labels.csv").write_text(labels)
    adapt_model(model, study, Path("adapted"))
    return Path("adapted")


if __name__ == "__main__":
    for name, overrides in SHRUNK.items():
        if not (folder := GOLDEN.absolute() / name).exists():
            experiment = name.partition("-")[0]
            with TemporaryDirectory() as scratch, chdir(scratch):
                words = (f"experiment={experiment}", "simulate=true", "track=false", *overrides)
                if name == "activity-adapted":
                    model = adapted(folder.with_name("activity-sites") / "model")
                else:
                    model = run_here(*words)[0] / "model"
                shutil.copytree(model, folder / "model")
            answers(wearlab.load(folder)).round(6).to_csv(folder / "answers.csv", index=False)
