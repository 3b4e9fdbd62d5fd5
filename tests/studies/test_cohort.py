"""The cohort recipe, from a folder in CAPTURE-24's layout to answers for a device's file."""

import gzip

import numpy as np
import pandas as pd
from running import metrics_of, run_here

import wearlab
from benchmarks import device_files
from wearlab.cli import main
from wearlab.datasets.simulated.cohort import SimulatedCohort
from wearlab.recording import STANDARD_GRAVITY


def test_a_cohort_trains_a_model_that_answers_for_wear_alone(project):
    (project / "study").mkdir()
    SimulatedCohort(people=3, hours=0.7, rate_hz=25, bout_s=90).write(project / "study")
    stamps = np.datetime64("2016-11-13T09:42") + np.arange(25 * 5700) * np.timedelta64(40, "ms")
    with gzip.open("study/P003.csv.gz", "at") as file:  # it is taken off, and labelled as sleep
        sleep = pd.read_csv("study/annotation-label-dictionary.csv").annotation[0]
        rows = np.strings.replace(np.datetime_as_string(stamps, "us"), "T", " ")
        file.writelines(f"{row},0,0,1,{sleep}\n" for row in rows.tolist())
    (run,) = run_here(
        *("experiment=cohort", "data.path=study", "data.source.label_names=Walmsley2020"),
        *("track=false", "learner.compact.rounds=10"),
    )
    assert pd.read_csv(run / "held_out.csv").end.max() <= 0.7 * 3600
    headline = metrics_of(run)["headline"]
    assert 2 * headline["baseline"] < headline["value"] < 0.95

    g = wearlab.FileReader().read("study/P001.csv.gz").stream("acceleration").values
    g = g[: 25 * 600] / STANDARD_GRAVITY
    off = np.random.default_rng(0).normal([0, 0, 1], 0.004, (25 * 6000, 3))
    moved = np.random.default_rng(1).normal([0, 0, 1], 0.2, (25 * 10, 3))
    records = device_files.log_records(np.vstack([g, moved, off, moved, g]), rate_hz=25)
    del records[100:200]  # idle sleep
    (project / "wrist.gt3x").write_bytes(device_files.gt3x(b"".join(records), rate_hz=25))
    assert main(["predict", str(run), "wrist.gt3x", "-o", "a.csv"]) == 0
    starts = pd.read_csv("a.csv")["start"].tolist()
    assert starts == [*range(0, 610, 10), *range(6610, 7220, 10)]
