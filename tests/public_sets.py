"""Small made-up archives in the layout of each public data set, as files by name."""

import io
import json
from itertools import product
from zipfile import ZipFile

import numpy as np
from scipy.io import savemat

from wearlab.datasets.simulated.gait import limb_signals, swing_phases, walk
from wearlab.datasets.simulated.house import House
from wearlab.datasets.simulated.phone import SimulatedPhones


def zipped(files):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def _text(table, style="%.4f", delimiter=" ", header=""):
    text = io.BytesIO()
    np.savetxt(text, table, style, delimiter, header=header, comments="")
    return text.getvalue()


def _in_g(moves, rate_hz, rng):
    """Return an upright sensor's acceleration, which swings at the samples that `moves` picks."""
    swing = 0.5 * moves * np.sin(12 * np.arange(len(moves)) / rate_hz)
    return np.outer(1 + swing, [0, 1, 0]) + rng.normal(0, 0.02, (len(moves), 3))


def daphnet(_):
    files = {"README": b"Freezing of gait.\n", "doc/documentation.html": b"<p>Made up.</p>\n"}
    for person in (1, 2):
        rng, codes = np.random.default_rng(person), np.repeat([0, 1, 2, 1, 2], 640)
        sites = [1000 * _in_g(codes == 1, 64, rng) for _ in range(3)]
        table = np.column_stack([np.arange(1, len(codes) + 1) * 1000 / 64, *sites, codes])
        files[f"dataset/S{person:02}R01.txt"] = _text(table, "%d")
    return {f"dataset_fog_release/{name}": data for name, data in files.items()}


def dsads(_):
    files, rng = {}, np.random.default_rng(0)
    for activity, person, segment in product((1, 9), (1, 2), (1, 2, 3)):
        g = _in_g(np.full(125, activity == 9), 25, rng)
        site = np.hstack([9.81 * g, g - [0, 1, 0], rng.normal(0.5, 0.01, g.shape)])
        name = f"data/a{activity:02}/p{person}/s{segment:02}.txt"
        files[name] = _text(np.tile(site, 5), delimiter=",")
    return files


def hapt(_):
    files = {
        "README.txt": b"Made up.\n",
        "activity_labels.txt": b"1 WALKING\n5 STANDING\n",
        "Train/X_train.txt": _text(np.eye(20)),
        "Train/y_train.txt": b"1\n5\n" * 10,
        "RawData/labels.txt": b"1 1 1 1 750\n1 1 5 751 1500\n2 2 1 1 750\n2 2 5 751 1500\n",
    }
    for person in (1, 2):
        g = _in_g(np.arange(1500) < 750, 50, np.random.default_rng(person))
        files[f"RawData/acc_exp{person:02}_user{person:02}.txt"] = _text(g)
        files[f"RawData/gyro_exp{person:02}_user{person:02}.txt"] = _text(g - [0, 1, 0])
    return files


def utd_mhad(_):
    files, rng = {}, np.random.default_rng(0)
    for action, person, trial in product((1, 23), (1, 2), (1, 2, 3)):
        g, content = _in_g(np.full(200, action == 23), 50, rng), io.BytesIO()
        savemat(content, {"d_iner": np.hstack([g, 100 * (g - [0, 1, 0])])})
        files[f"mirror/Inertial/a{action}_s{person}_t{trial}_inertial.mat"] = content.getvalue()
    return files


def forth(_):
    files, codes = {}, np.repeat([1, 4, 1, 4], 512)
    for person in (1, 2):
        g = _in_g(codes == 4, 51.2, np.random.default_rng(person))
        device, ms = np.full(len(g), 2), np.arange(len(g)) * 1000 / 51.2
        table = np.column_stack([device, 9.81 * g, 100 * (g - [0, 1, 0]), g / 2, ms, codes])
        files[f"FORTH/part{person}/part{person}dev2.csv"] = _text(table, "%.7g", ",")
    return files


def sleep(_):
    files, codes = {}, np.repeat([6, 2, 6, 2], 1000)
    columns = [("t", "f8"), *((name, "u1") for name in ("x", "y", "z", "gt"))]
    for person in (1, 2):
        counts = (128 + 32 * _in_g(codes == 6, 100, np.random.default_rng(person))).round()
        days, content = 735000.9 + np.arange(len(codes)) / 8_640_000, io.BytesIO()
        np.save(content, np.rec.fromarrays([days, *counts.T, codes], columns))
        files[f"mirror/data/p00{person}.npy"] = content.getvalue()
    return files


def gait(_):
    files, times = {}, np.arange(2000) / 100
    for person in (1, 2):
        rng, stem = np.random.default_rng(person), f"ipol_dataset_1/GaitData/{person}-1"
        back, landings = walk(times, rng)
        left, right = (np.add.outer(landings[first::2], [-0.4, 0]) for first in (0, 1))
        sensors = {
            "lf": limb_signals(times, left, rng),
            "rf": limb_signals(times, right, rng),
            "lb": (back, rng.normal(0, 0.1, back.shape)),
        }
        for name, signals in sensors.items():
            table = np.column_stack([100 * times, *signals])
            files[f"{stem}_{name}.txt"] = _text(table, header="100 Hz\ncolumns")
        trial = {
            "TrialBoundaries": [150, 1850],
            "UTurnBoundaries": [950, 1050],
            "LeftFootEvents": (100 * left).round().tolist(),
            "RightFootEvents": (100 * right).round().tolist(),
        }
        files[f"{stem}.json"] = json.dumps(trial)
    return files


def treadmill(_):
    trials, times, content = [], np.arange(2000) / 200, io.BytesIO()
    for number in range(18):
        rng = np.random.default_rng(number)
        airborne = swing_phases(0.2, 9.8, 0.75, 0.64, rng)
        is_loaded = airborne.ravel().searchsorted(times) % 2 == 0
        trial = {
            "Condition": "running" if number in (0, 6) else "walking",
            "SamplingRate": 200.0,
            "Accelerometer": limb_signals(times, airborne, rng)[0] / 9.81,
            "GroundReactionForce": -800.0 * is_loaded,
        }
        trials.append(trial)
    savemat(content, {"data": trials})
    return {"PredictingGroundReactionForces/data/walk+run.mat": content.getvalue()}


def _written(simulator, folder):
    folder.mkdir()
    simulator.write(folder)
    files = filter(lambda path: path.is_file(), folder.rglob("*"))
    return {f"main/{file.relative_to(folder).as_posix()}": file.read_bytes() for file in files}


def phone(folder):
    return _written(SimulatedPhones(people=3, seconds=10), folder)


def sphere(folder):
    """The download is the Bristol release, which has no class_weights.json."""
    files = _written(House(people=4, seconds=60, test_clips=1), folder)
    return {name: data for name, data in files.items() if "class_weights" not in name}


# Each takes a new folder that it may write in.
LAYOUTS = {
    **{each.__name__: each for each in (daphnet, dsads, hapt, gait, treadmill, phone, sphere)},
    **{each.__name__: each for each in (utd_mhad, forth, sleep)},
    "gait_back": gait,
}
