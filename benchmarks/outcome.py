"""`experiment=outcome` on patients.zip, beside trees on simple features.

    python -m benchmarks.outcome FOLDER [OVERRIDE...]

writes the set as an ordinary study into the new FOLDER, and runs the experiment on it there.
"""

import csv
import json
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.metrics import balanced_accuracy_score, mean_absolute_error
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import wearlab
from benchmarks.public_sets import members
from benchmarks.timing import print_table
from wearlab.arrays import Floats
from wearlab.files import read_json

_FACTS = ("PathologyGroup", "Age", "Gender", "Height", "Weight", "Laterality", "Sensor")
_COLUMNS = [
    f"{side}_foot {kind} {axis} ({unit})"
    for side in ("left", "right")
    for kind, unit in (("acc", "g"), ("gyro", "deg/s"))
    for axis in "xyz"
]
_SEEDS = "0,1,2"


def write_study(folder: Path) -> dict[str, Floats]:
    """Write a recording a person and participants.csv, and return each person's samples."""
    folder.mkdir(parents=True)
    abouts = {path.stem: json.load(file) for path, file in members("patients.zip", ".json")}
    samples, header = dict[str, Floats](), ",".join(["time (s)", *_COLUMNS])
    for path, file in members("patients.zip", ".csv"):
        person = f"p{abouts[path.stem]['Subject']}"
        # Every fourth column is a vertical component, which the others imply.
        own = samples[person] = np.delete(
            np.loadtxt(file, delimiter=",", skiprows=1), np.s_[::4], 1
        )
        table = np.column_stack([np.arange(len(own)) / 100, own])
        np.savetxt(folder / f"{person}.csv", table, "%.6g", ",", header=header, comments="")
    rows = [[f"p{each['Subject']}", *(each[name] for name in _FACTS)] for each in abouts.values()]
    with (folder / "participants.csv").open("w", encoding="utf-8", newline="") as table_file:
        csv.writer(table_file).writerows([["person", *_FACTS], *rows])
    (folder / "study.yaml").write_text("unlabelled: [NC]\ngravity: false\n", "utf-8")
    return samples


def simple_features(samples: Floats) -> Floats:
    """Return each channel's spread, quantiles, roughness and strongest frequency."""
    centred = samples - samples.mean(axis=0)
    peak = np.abs(np.fft.rfft(centred, axis=0)).argmax(axis=0) / len(samples)
    quantiles = np.quantile(samples, [0.01, 0.25, 0.75, 0.99], axis=0).ravel()
    return np.hstack(
        [centred.std(axis=0), quantiles, np.abs(np.diff(samples, axis=0)).mean(0), peak]
    )


def trees_score(run: Path, samples: dict[str, Floats]) -> float:
    """Return the score of extra trees on simple features, in a run's folds."""
    rows = pd.read_parquet(run / "predictions.parquet")
    values = np.array([simple_features(samples[person]) for person in rows.person])
    trees, metric = ExtraTreesClassifier(100, class_weight="balanced"), balanced_accuracy_score
    if rows.truth.dtype == float:
        trees, metric = ExtraTreesRegressor(100, max_features=0.3), mean_absolute_error
    folds, truth = PredefinedSplit(rows.fold.astype(int)), rows.truth.to_numpy()
    predicted = cross_val_predict(trees.set_params(random_state=0), values, truth, cv=folds)
    return float(metric(truth, predicted))


def main(folder: Path, overrides: list[str]) -> None:
    """Print each outcome's scores for three seeds."""
    samples, rows = write_study(folder / "study"), []
    with chdir(folder):
        for column in _FACTS[:2]:
            words = (f"data.source.label_column={column}", f"seed={_SEEDS}", "track=false")
            wearlab.run("experiment=outcome", "data.path=study", *words, *overrides, cores=1)
        for run in sorted(Path("results/outcome").glob("*/")):
            metrics = read_json(run / "metrics.json")
            headline, rivals = metrics["headline"], metrics["outcome"]["rivals"]
            scores = [headline["value"], trees_score(run, samples), headline["rule"]["value"]]
            scores += [rivals["together"], headline["baseline"]]
            name = [
                word for word in metrics["overrides"] if "label_column" in word or "seed" in word
            ]
            rows.append([" ".join(name), *(f"{each:.3f}" for each in scores)])
    headings = ["run", "model", "trees", "best feature", "the other columns", "baseline"]
    print_table("Balanced accuracy, or MAE in years", headings, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
