"""Seeds, the splits that come as files, and the table of predictions."""

import numpy as np
import pandas as pd
import pytest
from running import metrics_of, plan_of, run_here
from sklearn.metrics import cohen_kappa_score

from wearlab.fit.study import Study
from wearlab.label.index import StudyIndex
from wearlab.label.labels import Labels, Piece
from wearlab.plan.summary import same_results
from wearlab.report.result import Result
from wearlab.split.clips import Clips
from wearlab.split.folds import ByPerson
from wearlab.split.within import WithinPerson
from wearlab.table import Ticks

ACTIVITY = ["experiment=activity", "simulate=true"]
QUICK = [*ACTIVITY, "learner=quick"]
OVERLAPPING = Ticks(np.arange(18.0), np.arange(18.0) + 3)


def labels_of(people):
    pieces = [Piece(name, number, "", OVERLAPPING) for number, name in enumerate(people)]
    return Labels(tuple(people), pieces, {}, {})


def test_the_seed_reaches_folds_samples_features_and_learners(project):
    def seeds(*words):
        jobs = {job.name.split(": ")[-1]: job.spec for job in plan_of(*words).jobs.values()}
        forest, features = jobs["train forest"], jobs["features convolutions"]["features"]
        parts = forest, forest["folds"], forest["learner"], features["extractors"]["convolutions"]
        return [part.get("seed", 0) for part in parts]

    assert seeds(*ACTIVITY) == seeds(*ACTIVITY, "seed=0") == [0] * 4
    one, two = seeds(*ACTIVITY, "seed=1"), seeds(*ACTIVITY, "seed=2")
    assert min(one) > 1000
    assert all(abs(a - b) > 1000 for a, b in zip(one, two, strict=True))
    stages = [job.stage for job in plan_of(*ACTIVITY, "seed=0,1").jobs.values()]
    assert [stages.count(each) for each in ("split", "features", "train")] == [1, 3, 4]


def test_runs_can_be_scored_again_and_idle_settings_are_named(project):
    words = [*QUICK, "evaluate.headline=kappa"]
    runs = run_here(*words, "seed=0,2") + run_here(*words, "split.seed=1")
    table, other, _ = (pd.read_parquet(run / "predictions.parquet") for run in runs)
    kappa = cohen_kappa_score(table.truth, table.prediction)
    assert metrics_of(runs[0])["headline"]["value"] == pytest.approx(kappa)
    assert table.groupby("fold").person.unique().map(list).tolist() == [["p1", "p3"], ["p2", "p4"]]
    assert not table.p_walk.equals(other.p_walk)
    results = list(map(Result.read, runs))
    assert same_results(results) == [[results[0].name, results[2].name]]
    (notice,) = plan_of(*QUICK, "split.seed=1,2").notices
    assert "split.seed has no effect" in notice
    assert "seed=N" in notice


def test_within_a_person_no_clip_has_samples_of_both_sides():
    labels = labels_of("ab")
    rows = Clips(break_at=0.5).cut(labels).rows
    folds = WithinPerson(training=0.5).folds(labels, rows)
    assert [fold.inner for fold in folds] == [False] * 2 + [True] * 4
    for person, fold in enumerate(folds[:2]):
        training, scored = rows[fold.training], rows[fold.held_out]
        assert training.ends.max() == scored.starts.min() == 10
        assert {*training.person, *scored.person} == {person}
        assert not np.isin(rows.clip[~fold.training], training.clip).any()
        assert not np.isin(rows.clip[~fold.held_out], scored.clip).any()
    assert all(rows.ends[fold.training | fold.held_out].max() <= 10 for fold in folds[2:])


def test_later_sessions_are_scored_whole():
    pieces = [Piece(name, 0, "", OVERLAPPING) for name in ("day10", "day2", "day1")]
    labels = Labels(("ann",), pieces, {}, {})
    rows = Clips().cut(labels).rows
    fold, *inner = WithinPerson(sessions=True).folds(labels, rows)
    assert fold.held_out.tolist() == (~fold.training).tolist() == (rows.piece == 0).tolist()
    assert (inner[0].held_out ^ inner[1].held_out).tolist() == fold.training.tolist()


def test_a_run_within_people_scores_the_ends_and_says_so(project):
    (run,) = run_here(*QUICK, "split=within_person")
    table = pd.read_parquet(run / "predictions.parquet").groupby("person")
    np.testing.assert_allclose(table.start.min() / table.end.max(), 0.7, atol=0.02)
    assert not metrics_of(run)["unseen_people"]
    assert "within-person, in order of time" in (run / "report.html").read_text()


def test_a_recording_goes_with_its_copy_in_every_fold():
    labels = labels_of("abcd")
    rows = Clips().cut(labels).rows
    folds = Study(StudyIndex(labels, [], {"d": "a"}), []).folds(ByPerson(groups=2), rows)
    sides = [(set(rows.person[f.training]), set(rows.person[f.held_out])) for f in folds]
    assert sides == [({1}, {0, 2, 3}), ({0, 2, 3}, {1})]
