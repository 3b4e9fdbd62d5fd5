import json

import numpy as np
import pytest

from wearlab.datasets.gait import Gait, GaitBack, Treadmill
from wearlab.datasets.strides import StrideTables
from wearlab.errors import WearlabError


def steps_of(recording):
    (marks,) = recording.annotations["step"]
    return np.column_stack([marks.starts, marks.ends])[marks.labels == "step"]


@pytest.fixture
def walk(tmp_path):
    swings = [[101, 141], [201, 241], [391, 431], [601, 641], [701, 741], [901, 941]]
    trial = {"TrialBoundaries": [101, 801], "UTurnBoundaries": [401, 501]}
    trial |= {"LeftFootEvents": swings, "RightFootEvents": []}
    (tmp_path / "7-2.json").write_text(json.dumps(trial))
    packets = np.delete(np.arange(1, 1001), np.s_[50:60])
    for foot in ("lf", "rf"):
        table = np.column_stack([packets, np.ones((len(packets), 9))])
        np.savetxt(tmp_path / f"7-2_{foot}.txt", table, header="100 Hz\ncolumns", comments="")
    return tmp_path


def test_labels_count_packets_and_skip_the_turn_and_what_follows_the_trial(walk):
    left, right = Gait().load(walk).recordings
    assert (left.name, left.person, left.end, len(steps_of(right))) == ("7-2_lf", "7", 10, 0)
    np.testing.assert_allclose(left.streams["gyroscope"].times[49:51], [0.49, 0.6])
    np.testing.assert_allclose(steps_of(left), [[1, 1.4], [2, 2.4], [6, 6.4], [7, 7.4]])
    contacts = steps_of(Gait(step="contact").load(walk).recordings[0])
    np.testing.assert_allclose(contacts, [[1.4, 2], [2.4, 3.9], [6.4, 7]])


def test_the_back_has_both_feets_landings_and_no_label_where_one_is_missing(walk):
    trial = json.loads((walk / "7-2.json").read_text())
    trial["LeftFootEvents"] = [[101, 141], [201, 241], [301, 341], [801, 841]]
    trial["RightFootEvents"] = [[151, 191], [351, 391]]
    (walk / "7-2.json").write_text(json.dumps(trial))
    (walk / "7-2_lf.txt").rename(walk / "7-2_lb.txt")
    (back,) = GaitBack().load(walk).recordings
    np.testing.assert_allclose(steps_of(back)[:, 0], [1.4, 1.9, 2.4, 3.4, 3.9])
    (marks,) = back.annotations["step"]
    np.testing.assert_allclose(marks.ends[marks.labels == "none"], [1.4, 1.9, 2.4, 3.9])


@pytest.mark.parametrize("name", ["7-2.json", "7-2_rf.txt"])
def test_a_damaged_file_is_named(walk, name):
    (walk / name).write_text("a\nb\nc\n")
    with pytest.raises(WearlabError, match=name):
        Gait().load(walk)


@pytest.mark.parametrize("source", [Gait(), GaitBack(), Treadmill(), StrideTables()])
def test_other_data_is_refused(tmp_path, source):
    (tmp_path / "run.csv").write_text("time,x,y,z\n0,0,0,1\n")
    with pytest.raises(WearlabError, match=tmp_path.name):
        source.load(tmp_path)


def test_the_treadmills_runs(real_data):
    runs = Treadmill().load(real_data / "treadmill.zip").recordings
    people = {run.name.removeprefix("trial-"): run.person for run in runs}
    assert people == {"1": "1", "2": "1", "7": "2", "8": "2", "9": "2", "13": "3", "15": "4"}
    for run in runs:
        np.testing.assert_allclose(np.diff(steps_of(run)[:, 0]), 0.77, atol=0.08)


def test_the_real_strides(real_data):
    runners = StrideTables().load(real_data / "fatigue").recordings
    marks = [runner.annotations["state"][0].labels for runner in runners]
    assert [(len(each), (each == "fatigued").sum()) for each in marks] == [(421, 222), (251, 130)]
