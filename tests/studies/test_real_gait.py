"""One fold each of steps and foot strikes on the real data; the docs have the full runs."""

from contextlib import chdir

import numpy as np
import pytest
from feet import turned
from running import metrics_of, run_here

import wearlab
from wearlab.datasets.gait import Gait, Treadmill
from wearlab.evaluate.events import Comparison, EventScore

pytestmark = pytest.mark.xdist_group("real_gait")
HELD_OUT = ["1", "6", "11"]


def one_fold(folder, experiment, *words):
    fold = f"split.folds.groups=[[{','.join(HELD_OUT)}]]"
    with chdir(folder):
        (run,) = run_here(f"experiment={experiment}", fold, "evaluate.figures=null", *words)
    return folder / run


def f1(model, recordings, metric):
    found = (model.events(each)[["start", "end"]].to_numpy() for each in recordings)
    marks = (each.annotations["step"][0] for each in recordings)
    return metric.over(Comparison.of(a, "step", b) for a, b in zip(marks, found, strict=True))


def test_steps_of_unseen_people_turned_any_way_and_of_a_run_on_another_device(real_data, tmp_path):
    run = one_fold(tmp_path, "steps", "learner.network.rounds=25")
    model, score = wearlab.load(run), metrics_of(run)["scores"]["event_f1"]
    assert score >= 0.97
    walks = [
        each for each in Gait().load(real_data / "gait.zip").recordings if each.person in HELD_OUT
    ]
    changed = [turned(walk, seed, mirrored=seed % 2) for seed, walk in enumerate(walks)]
    assert f1(model, changed, EventScore()) == pytest.approx(score, abs=0.005)
    strides_s = np.diff(
        model.events(real_data / "outdoor_run.csv.gz", between=[(20, 280)])["start"]
    )
    assert len(strides_s) > 330
    assert np.mean(np.abs(strides_s - 0.76) < 0.15) > 0.97


def test_strikes_learnt_from_walks_are_those_of_the_force_plate_in_runs(real_data, tmp_path):
    run = one_fold(tmp_path, "foot_strike")
    assert metrics_of(run)["scores"]["g_mean"] >= 0.93
    runs = Treadmill().load(real_data / "treadmill.zip").recordings
    assert f1(wearlab.load(run), runs, EventScore(edges="start", within_s=0.06)) >= 0.9
