"""experiment=outcome, from a folder of simulated walks to its scores, warnings and model."""

from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from running import metrics_of, plan_of, run_here

import wearlab
from wearlab.cli import main
from wearlab.datasets.simulated.walkers import SimulatedWalkers
from wearlab.errors import WearlabError
from wearlab.features.gait import GaitMeasures
from wearlab.features.pooling import Pool
from wearlab.label.ticks import Windows
from wearlab.plan.evaluation import evaluate_model
from wearlab.plan.summary import print_scores, remarks_on
from wearlab.read.file import FileReader
from wearlab.report.result import Result
from wearlab.table import Rows, Table, Ticks

QUICK = ("experiment=outcome", "data.path=study", "track=false", "split.folds.groups=4")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Sixteen people, of whom p1 has two walks, and all patients but one come from one clinic."""
    (folder := tmp_path_factory.mktemp("outcome") / "study").mkdir()
    SimulatedWalkers(people=16, seconds=14).write(folder)
    lines = (folder / "p1.csv").read_text().splitlines()
    (folder / "p1.csv").write_text("\n".join(lines[:300]))
    (folder / "p1_again.csv").write_text("\n".join([lines[0], *lines[300:]]))
    table = pd.read_csv(folder / "participants.csv")
    table["clinic"] = np.where(
        (table.group == "patient") & (table.person != "p2"), "north", "south"
    )
    table["coin"] = [*"aabbbbaaaabbbbaa"]
    table.to_csv(folder / "participants.csv", index=False)
    with chdir(folder.parent):
        yield folder


def run(*words):
    (folder,) = run_here(*QUICK, "evaluate.permutations=39", *words)
    return folder, metrics_of(folder), pd.read_parquet(folder / "predictions.parquet")


def test_each_person_gets_one_class_in_stratified_folds_and_a_confounder_is_named(study):
    folder, metrics, rows = run()
    assert sorted(rows.person) == sorted(f"p{n + 1}" for n in range(16))
    assert (pd.crosstab(rows.fold, rows.truth) == 2).all(axis=None)
    score, outcome = metrics["headline"]["value"], metrics["outcome"]
    assert score == (rows.truth == rows.prediction).mean() >= 0.85
    assert 0.5 < outcome["intervals"]["balanced_accuracy"][0] <= score
    assert outcome["permutation_test"]["refitted"]
    assert 1 / 40 <= outcome["permutation_test"]["p"] <= 0.05
    rivals = outcome["rivals"]["columns"]
    assert rivals.keys() == {"age", "sex", "clinic", "coin", "recording length"}
    assert [name for name, each in rivals.items() if each["confounder"]] == ["clinic"]
    strata = rivals["clinic"]["strata"]
    assert strata["north"]["score"] is None
    assert (strata["south"]["people"], strata["south"]["baseline"]) == (9, 0.5)
    assert "clinic may confound" in (folder / "report.html").read_text()
    assert wearlab.load(folder).predict(study / "p4.csv").patient.item() > 0.5


def test_the_baseline_is_at_chance_and_the_terminal_tells_runs_apart(study, capsys):
    words = "split.folds.groups=16", "evaluate.permutations=0", f"about.title={'long' * 20}"
    columns = "data.source.label_column=group,age"
    group, age = results = list(map(Result.read, run_here(*QUICK[:3], *words, columns)))
    assert group.metrics["headline"]["baseline"] == 0.5
    lines = remarks_on(results)
    assert "interval of the balanced accuracy" in lines[lines.index(f"{group.name}:") + 1]
    assert "interval of the MAE" in lines[lines.index(f"{age.name}:") + 1]
    print_scores([group, replace(group, metrics=group.metrics | {"overrides": ["seed=1"]})])
    assert "seed=1" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("word", "cause"),
    [("split=within_person", "cannot be divided in time"), ("learner=cnn", "reads raw windows")],
)
def test_what_needs_a_prediction_for_each_tick_is_refused(study, word, cause):
    with pytest.raises(WearlabError, match=cause):
        plan_of(*QUICK[:3], word)


def test_an_outcome_that_the_sensors_cannot_tell_does_not_beat_chance(study):
    folder, metrics, _ = run("data.source.label_column=coin")
    assert metrics["outcome"]["permutation_test"]["p"] > 0.2
    assert "confound" not in (folder / "report.html").read_text()


def test_a_number_on_a_test_set_is_what_evaluate_and_predict_give(study, tmp_path):
    folder, metrics, rows = run("data.source.label_column=age", "split.test=[p1,p2,p3,p4,p5]")
    assert (metrics["headline"]["metric"], set(rows.fold), len(rows)) == ("mae", {"test"}, 5)
    assert metrics["headline"]["value"] < 0.7 * metrics["headline"]["baseline"]
    evaluate_model(folder, study, tmp_path)
    again = pd.read_parquet(tmp_path / "predictions.parquet").set_index("person").prediction
    np.testing.assert_allclose(again[rows.person], rows.prediction, rtol=1e-4)
    alone = wearlab.load(folder).predict(study / "p3.csv").prediction.item()
    assert alone == pytest.approx(again["p3"], rel=1e-4)
    page = tmp_path / "page.html"
    words = ["predict", folder, study, "-o", tmp_path / "all.csv", "--report", page]
    assert main(list(map(str, words))) == 0
    assert f"<td>{alone:.4g}</td>" in page.read_text()


def test_covariates_are_inputs_on_request_and_recordings_can_be_scored_apart(study):
    folder, metrics, rows = run("data.source.covariates=[clinic]", "label.level=recording")
    assert len(rows) == 17
    assert rows.groupby("person").fold.nunique().max() == 1
    assert "clinic" not in metrics["outcome"]["rivals"]["columns"]
    model = wearlab.load(folder)
    assert "gait/covariate_clinic" in next(iter(metrics["stages"]["kernel_ridge"]["top_features"]))
    with pytest.raises(WearlabError, match="columns of a participants table"):
        model.predict(study / "p3.csv")


def test_gait_measures_do_not_depend_on_how_the_sensor_is_turned_or_on_gravity(study):
    walk = FileReader().read(study / "p2.csv")
    stream, ticks = walk.streams["acceleration"], Windows(length_s=5).ticks(walk)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    other = replace(stream, values=(stream.values - stream.values.mean(axis=0)) @ turn)
    before, names = GaitMeasures().extract(walk, ticks)
    after, _ = GaitMeasures().extract(walk.with_streams(acceleration=other), ticks)
    np.testing.assert_allclose(after, before, atol=1e-3)
    assert before[1, names.index("acceleration_regularity")] > 0.8


def test_pooling_weighs_ticks_and_is_the_same_in_any_chunks():
    rows = Rows.of_clip(Ticks(np.arange(4.0), np.arange(4.0) + 1))
    table = Table(
        np.array([[0, 9], [1, 1], [1, 3], [1, np.nan]], np.float32), ("weight", "x"), rows
    )
    pool = Pool()
    pool.add(table[:1], "a")
    pool.add(table[1:], "b")
    pooled = pool.table(rows[:1])
    found = dict(zip(pooled.columns, pooled.values[0], strict=True))
    assert [found[f"x_{how}"] for how in ("mean", "weighted_mean")] == pytest.approx([13 / 3, 2])
