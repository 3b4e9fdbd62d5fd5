"""experiment=days: sleep and steps against their references, its processor time, and its memory.

It needs `sleep.zip`, the two sets of steps, `daily_walking.zip` and `devices/` in `$WEARLAB_DATA`.
"""

import argparse
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.gait_sets import daily_walking
from benchmarks.processes import cpu_seconds, wearlab
from benchmarks.public_sets import members, recording
from benchmarks.timing import print_table
from wearlab.arrays import Bools, Floats
from wearlab.datasets.simulated import devices
from wearlab.files import read_json
from wearlab.parts import build
from wearlab.plan.compose import compose_config
from wearlab.plan.home import data_folder
from wearlab.plan.request import Change
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.spans import true_runs
from wearlab.study.unlabelled import ChunkedRecording
from wearlab.summaries.movement import Movement
from wearlab.summaries.reference import ReferenceLabels, reference_scores
from wearlab.summaries.series import Measured, Series
from wearlab.summaries.sleep import SleepRule
from wearlab.summaries.steps import StepCounter
from wearlab.summaries.wear import EPOCH_S, WearMeter, covered

DAYS = ("run", "experiment=days", "data.path=study", "track=false", "--cores", 1)
GRID = {
    "past_s": (300, 450, 600, 900),
    "future_s": (150, 200, 300),
    "threshold": (0.08, 0.11, 0.14, 0.18),
}


def measured(chunks: ChunkedRecording | list[Recording]) -> Movement:
    """Return what the experiment keeps of a recording."""
    return Movement.measure(chunks, WearMeter(traces=False), StepCounter(), None, {})


def sleep() -> Iterator[list[object]]:
    """Yield the scores of the rule, of its constants chosen on other people, and of van Hees's."""
    spec = compose_config("days", [Change.of("data", "sleep")], simulated=False)["data"]["source"]
    source = build(spec | {"_target_": "wearlab.study.unlabelled.UnlabelledStudy"})
    survey, nights = source.survey(path := data_folder() / "sleep.zip"), []
    for listing in survey.listings:
        chunks = ChunkedRecording(replace(source, **survey.settings), path, listing)
        nights += Series.of([Measured(listing.name, measured(chunks), chunks.labels())])

    def counts(rule: SleepRule | None) -> Floats:
        found = []
        for night in nights:
            asleep = rule.find(night.directions, night.worn, [])[0] if rule else _van_hees(night)
            ((own, _, epochs),) = night.by_recording()
            scored = night.starts[epochs], asleep[epochs] * 1.0
            found.append(ReferenceLabels().sleep_counts(own.labels, *scored))
        return np.array(found)

    def kappa(own: Floats) -> float:
        return reference_scores(own.tolist(), [])["sleep_kappa"]

    people = np.array([listing.person for listing in survey.listings])
    tried = [counts(SleepRule(**dict(zip(GRID, v, strict=True)))) for v in product(*GRID.values())]
    left_out = [
        max(tried, key=lambda own: kappa(own[people != person]))[people == person]
        for person in np.unique(people)
    ]
    rules = {"wearlab": counts(SleepRule()), "constants from other people": np.vstack(left_out)}
    for name, own in (rules | {"van Hees 2015": counts(None)}).items():
        scores = reference_scores(own.tolist(), [])
        yield [name, f"{scores['sleep_kappa']:.3f}", f"{scores['sleep_error_min']:.0f}"]


def _van_hees(night: Series) -> Bools:
    """Five minutes in which the angle of z changes by no more than five degrees."""
    angles = np.degrees(np.arcsin(night.directions[:, 2].clip(-1, 1)))
    asleep = np.zeros(len(angles), bool)
    for first, stop in true_runs(np.abs(np.diff(angles, prepend=0)) < 5):
        asleep[first:stop] = (stop - first) * EPOCH_S >= 300
    return asleep


def steps() -> Iterator[list[object]]:
    """Yield the true and the counted steps of each kind of recording, and the mean error."""
    found = defaultdict(list)
    for path, file in members("wrist_steps.zip", ".csv"):
        table, name = pd.read_csv(file).iloc[:, :4].dropna().to_numpy(float), path.stem
        stated = re.search(r"^(100)|-a(\d+)|-(\d+)$", name)
        true = int(stated[stated.lastindex or 0]) if stated else 150
        other = re.search("drive|work|mixed|general", name)
        own = recording(name, "", table[:, 0] / 1000, table[:, 1:] * STANDARD_GRAVITY / 8192)
        found[f"wrist: {other[0] if other else 'walks'}"].append((true, _steps(own).sum()))
    for path, file in members("phone_steps.zip", ".csv"):
        table = np.loadtxt(file, delimiter=",", skiprows=10)
        own = recording(path.stem, "", (table[:, 0] - table[0, 0]) / 1e9, table[:, 1:4])
        found["phone"].append((table[-1, 5] - table[0, 5], _steps(own).sum()))
    for case, walks in daily_walking():
        starts = np.arange(len(counted := _steps(case.recording))) * EPOCH_S
        in_walks = counted[covered(walks.tolist(), starts, starts + EPOCH_S) > 0].sum()
        found[f"lower back: {case.group}"].append((len(case.truth), in_walks))
    for name, pairs in found.items():
        true, counted = np.array(pairs).T
        error = f"{np.abs(counted / true - 1).mean():.1%}" if true.all() else ""
        yield [name, len(pairs), f"{true.sum():.0f}", f"{counted.sum():.0f}", error]


def _steps(own: Recording) -> Floats:
    return measured([own]).motion.steps


def real_wrist(days: float | None = None) -> bytes:
    """Return 20.7 real hours as an Axivity file, interpolated to 100 Hz and perhaps repeated."""
    g = np.load(data_folder() / "devices/calibration_20h_30hz.npz")["milli_g"] / 1000
    places = np.arange(0, len(g), 0.3)
    fine = np.column_stack([np.interp(places, np.arange(len(g)), axis) for axis in g.T])
    rows = round(days * 8_640_000) if days else len(fine)
    file = devices.cwa(np.resize(fine.astype(np.float32), (rows, 3)), packed=True)
    return file[:36] + b"\x4a" + file[37:]  # 100 Hz, in the header that the rival goes by


def speed(folder: Path, day: Path | None, skdh: Path | None) -> Iterator[list[object]]:
    """Yield processor time, ENMO, MVPA and sleep, of a whole command of each tool."""
    (folder / "study").mkdir()
    if day:
        file = Path(shutil.copy(day, folder / "study"))
    else:
        (file := folder / "study/day.cwa").write_bytes(real_wrist())
    total_s = cpu_seconds(folder, sys.executable, "-m", "wearlab", *DAYS)
    (run,) = folder.glob("results/days/*")
    measuring_s = read_json(run / "metrics.json")["timings"]["measure"]["cpu_seconds"]
    days, nights = (pd.read_csv(run / name) for name in ("days.csv", "nights.csv"))
    figures = days.enmo_mg, days.mvpa_min, nights.asleep_min
    yield ["wearlab", f"{total_s:.1f}; measuring {measuring_s:.1f}", *map(_listed, figures)]
    if skdh:
        total_s = cpu_seconds(
            folder, skdh, Path(__file__).resolve().with_name("skdh_days.py"), file
        )
        asleep = pd.read_csv(folder / "skdh_nights.csv", skiprows=5)["total sleep time"]
        yield ["scikit-digital-health", f"{total_s:.1f}", "", "", _listed(asleep)]


def _listed(values: "pd.Series[float]") -> str:
    return ", ".join(f"{value:.1f}" for value in values.dropna())


def memory(folder: Path) -> Iterator[list[object]]:
    """Yield the cost of a week at 100 Hz."""
    (folder / "study").mkdir()
    (folder / "study/week.cwa").write_bytes(real_wrist(days=7))
    cost = wearlab(folder, *DAYS)
    (run,) = folder.glob("results/days/*")
    largest = max(each["peak_mb"] for each in read_json(run / "metrics.json")["timings"].values())
    yield [f"{cost.cpu_s:.1f}", f"{cost.peak_mb:.0f}", largest]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    rows = ("sleep", "steps", "speed", "memory")
    parser.add_argument("--rows", nargs="+", choices=rows, default=rows)
    parser.add_argument(
        "--skdh", type=Path, metavar="PYTHON", help="one with scikit-digital-health"
    )
    parser.add_argument("--day", type=Path, metavar="FILE", help="a .cwa or .bin file to time")
    given = parser.parse_args()
    if "sleep" in given.rows:
        print_table("Sleep in 30 s epochs", ["Rule", "Kappa", "Minutes off a night"], sleep())
    if "steps" in given.rows:
        print_table("Steps", ["Data", "Recordings", "True", "Counted", "Mean error"], steps())
    with TemporaryDirectory() as one, TemporaryDirectory() as other:
        if "speed" in given.rows:
            headings = ["Tool", "CPU s", "ENMO, mg", "MVPA, min", "Asleep, min"]
            print_table("One day", headings, speed(Path(one), given.day, given.skdh))
        if "memory" in given.rows:
            headings = ["CPU s", "All processes, MB", "Largest job, MB"]
            print_table("A week at 100 Hz", headings, memory(Path(other)))
