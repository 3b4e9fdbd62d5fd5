"""A fixed test set, and `wearlab evaluate`, which both score the saved model."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import ROOT, metrics_of, plan_of, run_here
from sklearn.metrics import f1_score

import wearlab
from wearlab.cli import main
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.errors import WearlabError
from wearlab.split.holdout import in_test_set

QUICK = ["experiment=activity", "learner=quick"]
SEARCHED = ["+search.balance={grid:{strength:[0.1,0.9]}}", "split.folds.groups=2"]


def study(name, people=4, seed=0):
    (folder := Path(name)).mkdir()
    SimulatedStudy(people=people, bouts=4, rate_hz=25, seed=seed).write(folder)
    return folder


def edit(file, change):
    change(pd.read_csv(file)).to_csv(file, index=False)


def table_of(run):
    return pd.read_parquet(Path(run) / "predictions.parquet")


def evaluated(model, folder, *words):
    assert main(["evaluate", str(model), str(folder), "-o", "out", *words]) == 0
    return metrics_of(Path("out"))


def kinds(metrics):
    return [each["kind"] for each in metrics["protocol"]["statements"]]


def test_people_come_before_paths_and_every_word_must_fit():
    recordings = [("a", "top/test/a.csv"), ("b", "top/train/b.csv"), ("test", "top/train/c.csv")]
    assert in_test_set(["test"], recordings) == [False, False, True]
    assert in_test_set(["test/*", "b"], recordings) == [True, True, False]
    with pytest.raises(WearlabError, match="no person or path fits 'bob'"):
        in_test_set(["a", "bob"], recordings)
    with pytest.raises(WearlabError, match="none is left to train on"):
        in_test_set(["top"], recordings)


def test_nothing_of_the_test_set_reaches_the_model_that_is_saved_and_scored(project, monkeypatch):
    def run_in(folder):
        monkeypatch.chdir(folder.parent)  # with a cache of its own
        words = [*QUICK, *SEARCHED, f"data.path={folder.name}", "split.test=[p3,p4]"]
        return run_here(*words)[0].resolve()

    first = study("study").resolve()
    second = shutil.copytree(first, project / "changed/study")
    for file in (second / "p3.csv", second / "p4.csv"):  # other samples, and a further sensor
        gyroscope = {f"gyro {axis} (rad/s)": lambda t: np.sin(t.index) for axis in "xyz"}
        edit(file, lambda t, more=gyroscope: (t * [1, -1, 1.1, 1]).assign(**more))
    edit(
        second / "labels.csv",
        lambda t: t.assign(label=t.label.where(t.person < "p3", t.label.replace("sit", "hop"))),
    )
    run, other = run_in(first), run_in(second)
    for file in (run / "model").iterdir():
        assert file.read_bytes() == (other / "model" / file.name).read_bytes(), file.name
    metrics, changed, table = metrics_of(run), metrics_of(other), table_of(run)
    assert metrics["validation"] == changed["validation"]
    assert metrics["searches"] == changed["searches"]
    assert metrics["headline"]["value"] != changed["headline"]["value"]
    assert metrics["headline"]["rule"]["name"] == "tiny_tree"
    assert (set(table.person), set(table.fold)) == ({"p3", "p4"}, {"test"})
    f1 = f1_score(table.truth, table.prediction, average="macro")
    assert metrics["headline"]["value"] == pytest.approx(f1)
    assert metrics["unseen_people"]
    predicted = wearlab.load(run).predict(first / "p3.csv")
    np.testing.assert_allclose(predicted.walk, table.p_walk[table.person == "p3"], atol=1e-6)


def test_another_data_set_is_scored_on_what_it_shares_as_evaluate_scores_it(project, capsys):
    training, other = study("a", people=2), study("b", people=2, seed=1)
    names = {"sit": "cycle", "walk": "Walk", "p1": "ann", "p2": "bo"}
    edit(other / "labels.csv", lambda t: t.replace(names))
    (run,) = run_here(*QUICK, "data.path=a", "data.test_path=b")
    metrics, table = metrics_of(run), table_of(run)
    shared = ["run", "stand", "walk"]
    classes = metrics["protocol"]["test"]["classes"]
    assert (classes["shared"], classes["only_model"]) == (shared, ["sit"])
    assert list(classes["only_test"]) == ["cycle"]
    f1 = f1_score(table.truth, table.prediction, labels=shared, average="macro")
    assert metrics["headline"]["value"] == pytest.approx(f1)
    assert "never learnt cycle" in (run / "report.html").read_text()

    again = evaluated(shutil.copytree(run / "model", "copy"), other)
    assert table_of("out").equals(table)
    assert again["scores"] == metrics["scores"]
    assert again["stages"]["prior"] == metrics["stages"]["prior"]
    assert kinds(again)[0] == "unseen_recordings"
    assert again["headline"]["rule"] is None
    with_rule = evaluated(run, other)
    assert with_rule["headline"] == metrics["headline"]
    assert with_rule["headline"]["rule"]["name"] == "tiny_tree"
    assert (
        with_rule["stages"]["tiny_tree"]["findings"] == metrics["stages"]["tiny_tree"]["findings"]
    )
    (run / "rule/model.json").unlink()
    assert evaluated(run, other)["scores"] == metrics["scores"]
    assert "The score has no simple rule beside it" in capsys.readouterr().err

    edit(training / "labels.csv", lambda t: t.replace({"p2": "cy", "p2.csv": "cy.csv"}))
    (training / "p2.csv").rename(training / "cy.csv")
    test = evaluated(run, training)["protocol"]["test"]
    assert (test["seen_recordings"], test["seen_people"]) == (["cy", "p1"], ["p1"])
    assert "was trained on 2 of these recordings" in capsys.readouterr().err

    assert main(["evaluate", str(run), "b", "-o", str(run)]) == 2
    assert main(["evaluate", str(run), "b", "-o", "b/scores"]) == 2
    scoring = json.loads(Path("copy/scoring.json").read_text())
    scoring["evaluate"]["metrics"]["f1"] = {"_target_": "wearlab.files.remove", "path": "b"}
    Path("copy/scoring.json").write_text(json.dumps(scoring))
    assert main(["evaluate", "copy", "b", "-o", "out"]) == 2
    assert "--trust wearlab.files.remove" in capsys.readouterr().err


def test_a_split_by_folders_says_that_people_are_on_both_sides(project):
    for seed, side in enumerate(("train", "test")):
        Path("study").mkdir(exist_ok=True)
        study(f"study/{side}", people=1, seed=seed)
    (run,) = run_here(*QUICK, "data.path=study", "split.test=[test/*]")
    assert set(table_of(run).recording) == {"test/p1"}
    assert not metrics_of(run)["unseen_people"]
    assert "same people are in both" in (run / "report.html").read_text()
    with pytest.raises(WearlabError, match="Drop one"):
        plan_of(*QUICK, "data.path=study", "split.test=test", "data.test_path=study")
    with pytest.raises(WearlabError, match=r"Give 'split.test=\[test/\*\]'"):
        plan_of(*QUICK, "data.path=study", "data.test_path=study/test")


def test_a_test_persons_rows_outside_their_recording_are_not_counted_as_used(project):
    with (study("study", people=3) / "labels.csv").open("a") as labels:
        late = {"recording": "p3.csv", "person": "p3", "start": 9000, "end": 9010, "label": "sit"}
        rows = pd.read_csv(labels.name)
        labels.write(",".join(str(late[column]) for column in rows) + "\n")
    words = ["data.path=study", "split.test=[p3]", "rule=null", "data.source.label_offset_s=0"]
    (run,) = run_here(*QUICK, *words)
    assert metrics_of(run)["data"]["label_files"]["labels.csv"] == {
        "read": len(rows) + 1,
        "used": len(rows),
        "left_out": {"rows outside their recordings": 1},
    }


def test_a_released_model_is_scored_and_cannot_tell_what_it_was_trained_on(project):
    words = "evaluate.headline=mcc", "data.source.exclude=p2.csv"
    metrics = evaluated(ROOT / "tests/model/golden/activity/model", study("a", people=2), *words)
    assert (metrics["headline"]["metric"], set(table_of("out").person)) == ("mcc", {"p1"})
    assert kinds(metrics)[0] == "training_unknown"
    assert metrics["headline"]["value"] > metrics["headline"]["baseline"]


def test_a_learning_curve_scores_the_same_people_with_fewer_to_learn_from(project):
    study("a")
    (run,) = run_here(*QUICK, "data.path=a", "split=learning_curve", "smooth=null", "stack=null")
    curve = (metrics := metrics_of(run))["learning_curve"]
    assert [point["training_people"] for point in curve] == [1, 2, 3]
    assert curve[0]["value"] < curve[-1]["value"] == metrics["headline"]["value"]
    assert "Learning curve" in (run / "report.html").read_text()


def test_another_data_set_is_scored_on_the_sites_that_it_shares(project):
    def at_sites(folder, *sites):
        for file in folder.glob("p*.csv"):
            table = pd.read_csv(file, index_col=0)
            pd.concat([table.add_prefix(f"{site} ") for site in sites], axis=1).to_csv(file)

    at_sites(study("a", people=2), "hip", "wrist")
    at_sites(study("b", people=1, seed=1), "ankle", "hip")
    metrics = metrics_of(run_here(*QUICK, "data.path=a", "data.test_path=b")[0])
    sites = {"model": ["hip", "wrist"], "test": ["ankle", "hip"], "shared": ["hip"]}
    assert metrics["protocol"]["test"]["sites"] == sites
    assert kinds(metrics)[-1] == "missing_sensors"
    assert metrics["headline"]["value"] > 3 * metrics["headline"]["baseline"]
