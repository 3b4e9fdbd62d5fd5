"""`experiment=regression` beside boosted trees on simple features, on people it never saw.

It writes each study as a user's folder would be, each with another form of target, and runs the
experiment's one config. The rival gets the same ticks, labels and folds.
"""

import argparse
import csv
import io
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.io import loadmat
from xgboost import XGBRegressor

from benchmarks.public_sets import members
from benchmarks.timing import print_table
from wearlab.arrays import Floats
from wearlab.datasets.simulated.pulse import SimulatedPulse
from wearlab.files import read_json
from wearlab.recording import STANDARD_GRAVITY

_TREADMILL_PEOPLE = "111122222333344355"
_ACCELERATION = [f"acc {axis} (m/s^2)" for axis in "xyz"]


def write_treadmill(folder: Path) -> list[str]:
    """Write the force in body weights as a column of the recordings, and return the overrides."""
    about = io.TextIOWrapper(next(members("treadmill.zip", "_INFO.csv"))[1], "utf-8-sig")
    weights_kg = [float(row[2]) for row in list(csv.reader(about))[1:19]]
    trials = loadmat(next(members("treadmill.zip", ".mat"))[1], simplify_cells=True)["data"]
    for number, trial in enumerate(trials):
        table = pd.DataFrame(trial["Accelerometer"] * STANDARD_GRAVITY, columns=_ACCELERATION)
        table.insert(0, "time (s)", table.index / trial["SamplingRate"])
        table["force"] = -trial["GroundReactionForce"] / STANDARD_GRAVITY / weights_kg[number]
        table["person"] = f"p{_TREADMILL_PEOPLE[number]}"
        table.to_csv(folder / f"trial{number + 1}.csv", index=False, float_format="%.5f")
    return ["data.source.label_column=force"]


def write_foot_positions(folder: Path) -> list[str]:
    """Write the level path in each second as a label table; each trial counts as a person."""
    rows = []
    for path, file in members("foot_positions.zip", ".mat"):
        trial = loadmat(file)
        names = [*_ACCELERATION, *(f"gyro {axis} (rad/s)" for axis in "xyz")]
        table = pd.DataFrame(trial["imu"], columns=names)
        table.insert(0, "time (s)", table.index / 200)
        table.to_csv(folder / f"{path.stem}.csv", index=False, float_format="%.5f")
        # At 10 Hz, since the markers' jitter would lengthen a finer path.
        way = np.linalg.norm(np.diff(trial["gt"][::20, :2], axis=0), axis=1)
        metres = way[: len(way) // 10 * 10].reshape(-1, 10).sum(axis=1)
        rows += [(path.stem, path.stem, n, n + 1, each) for n, each in enumerate(metres)]
    labels = pd.DataFrame(rows, columns=["recording", "person", "start", "end", "label"])
    labels.to_csv(folder / "labels.csv", index=False, float_format="%.4f")
    return []


def write_pulse(folder: Path) -> list[str]:
    """Write simulated people with a reference device's files; eight more are the test set."""
    for name, people, seed in (("train", 12, 11), ("test", 8, 12)):
        (folder / name).mkdir()
        SimulatedPulse(people=people, seed=seed).write(folder / name)
        for file in list((folder / name).iterdir()):
            file.rename(file.with_name(f"{name}{file.name[1:]}"))
    return ["split.test=[test/*]"]


def _lags(samples: Floats, middles: Floats) -> Floats:
    signals = np.column_stack([samples[:, 1:4], np.linalg.norm(samples[:, 1:4], axis=1)])
    rows = samples[:, 0].searchsorted(middles)[:, None] - 1 + np.arange(-72, 73, 4)
    return signals.take(rows, axis=0, mode="clip").reshape(len(rows), -1)


def _windows(samples: Floats, middles: Floats, seconds: float) -> Floats:
    half = round(seconds / 2 / (samples[1, 0] - samples[0, 0]))
    rows = samples[:, 0].searchsorted(middles)[:, None] + np.arange(-half, half)
    return samples[:, 1:].take(rows, axis=0, mode="clip")


def _statistics(samples: Floats, middles: Floats) -> Floats:
    axes = _windows(samples, middles, 1)
    norms = np.linalg.norm(axes.reshape(*axes.shape[:2], -1, 3), axis=3)
    signals = np.concatenate([axes, np.abs(axes), norms], axis=2)
    return np.hstack([each(signals, axis=1) for each in (np.mean, np.std, np.min, np.max)])


def _spectra(samples: Floats, middles: Floats) -> Floats:
    windows = _windows(samples, middles, 8)
    windows -= windows.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(windows, 2 * windows.shape[1], axis=1))[:, 8:65]  # to 4 Hz
    spectra /= spectra.max(axis=1, keepdims=True)
    return np.hstack([spectra.reshape(len(spectra), -1), spectra.argmax(axis=1)])


_Features = Callable[[Floats, Floats], Floats]
_STUDIES: dict[str, tuple[Callable[[Path], list[str]], _Features]] = {
    "treadmill": (write_treadmill, _lags),
    "foot_positions": (write_foot_positions, _statistics),
    "pulse": (write_pulse, _spectra),
}


def _rival(folder: Path, scored: pd.DataFrame, features: _Features) -> Floats:
    """Return the errors of trees that learn from the rows of the other folds, or of `train`."""
    ticks = scored.assign(middle=(scored.start + scored.end) / 2)
    for file in folder.glob("train/*_reference.csv"):
        own = pd.read_csv(file).set_axis(["middle", "truth"], axis=1)
        ticks = pd.concat([ticks, own.assign(recording=file.stem.split("_")[0], fold="")])
    ticks, tables = ticks.sort_values("recording", kind="stable"), []
    for name, own in ticks.groupby("recording"):
        samples = pd.read_csv(next(folder.rglob(f"{Path(str(name)).name}.csv")))
        samples = samples.drop(columns=["force", "person"], errors="ignore")
        tables.append(features(samples.to_numpy(), own.middle.to_numpy()))
    values, truth, errors = np.concatenate(tables), ticks.truth.to_numpy(), []
    for fold in scored.fold.unique():
        held_out = (ticks.fold == fold).to_numpy()
        trees = XGBRegressor(n_estimators=200, learning_rate=0.06, max_bin=64, n_jobs=1)
        trees.fit(values[~held_out], truth[~held_out])
        errors.append(trees.predict(values[held_out]) - truth[held_out])
    return np.concatenate(errors)


def _row(name: str, work: Path) -> list[object]:
    write, features = _STUDIES[name]
    (folder := work / name / "study").mkdir(parents=True)
    words = ["experiment=regression", f"data.path={folder}", "track=false", *write(folder)]
    subprocess.run(["wearlab", "run", *words, "--cores", "1"], cwd=folder.parent, check=True)
    (run,) = (each.parent for each in folder.parent.glob("results/regression/*/metrics.json"))
    metrics, scored = read_json(run / "metrics.json"), pd.read_parquet(run / "predictions.parquet")
    scores, errors = metrics["scores"], _rival(folder, scored, features)
    return [
        name,
        f"{scores['mae']:.3f}, {scores['r2']:.3f}",
        f"{np.abs(errors).mean():.3f}, {1 - np.mean(errors**2) / scored.truth.var(ddof=0):.3f}",
        f"{metrics['headline']['rule']['value']:.3f}",
        f"{metrics['headline']['baseline']:.3f}",
        f"{100 * scores['coverage']:.1f} %",
        f"{sum(each['cpu_seconds'] for each in metrics['timings'].values()):.0f}",
    ]


def main() -> None:
    """Print the scores."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(_STUDIES), help=", ".join(_STUDIES))
    parser.add_argument("--keep", type=Path, help="a new folder for the studies and their runs")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        rows = [
            _row(name, (arguments.keep or Path(scratch)).resolve()) for name in arguments.studies
        ]
    header = ["Study", "MAE, R²", "Simple trees", "Linear, MAE", "Mean, MAE", "Coverage", "CPU s"]
    print_table("Numbers on unseen people (pulse is simulated)", header, rows)


if __name__ == "__main__":
    main()
