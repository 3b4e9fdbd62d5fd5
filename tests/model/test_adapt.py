"""`wearlab adapt`, and the correction that it adds to a model."""

import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from running import metrics_of

import wearlab
from wearlab.cli import main
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.features.feature_set import FeatureSet
from wearlab.features.raw import RawWindows
from wearlab.learn.correction import LocalCorrection
from wearlab.model.adaptation import with_comparable_features
from wearlab.table import Rows, Table, Ticks

RELEASED = GOLDEN / "activity-sites/model"


def table_of(probabilities, features):
    values = np.hstack([np.tile(probabilities, (len(features), 1)), features]).astype(np.float32)
    rows = Rows.of_clip(Ticks(np.arange(len(values)), np.arange(len(values)) + 1))
    return Table(values, tuple(map(str, range(values.shape[1]))), rows)


def around(centre, seed=0):
    return centre + np.random.default_rng(seed).normal(size=(30, 40))


def test_a_correction_holds_near_its_examples_even_without_some_columns_and_nowhere_else():
    old, examples = [0.6, 0.3, 0.1], np.vstack([around(0), around(-5)])
    fitted = LocalCorrection().fit(table_of(old, examples), np.eye(3)[[1] * 30 + [0] * 30])
    near, far = around(0, seed=1), around(5, seed=1)
    for _ in range(2):
        assert (fitted.predict_proba(table_of(old, near)).argmax(axis=1) == 1).mean() > 0.9
        np.testing.assert_allclose(fitted.predict_proba(table_of(old, far)), [old] * 30, atol=1e-3)
        near[:, :20] = far[:, :20] = np.nan
    unknown = fitted.predict_proba(table_of(old, near * np.nan))
    np.testing.assert_allclose(unknown, [old] * 30, atol=1e-3)


@pytest.mark.parametrize("classes", [[0, 1], [0, 0]])
def test_a_class_without_examples_is_not_forgotten(classes):
    table = table_of([0.2, 0.35, 0.45], np.vstack([around(0), around(5)]))
    fitted = LocalCorrection().fit(table, np.eye(3)[np.repeat(classes, 30)])
    assert (fitted.predict_proba(table).argmax(axis=1) == 2).all()


def test_a_rare_class_is_not_raised_because_it_is_half_of_the_examples():
    table, targets = table_of([0.95, 0.05], around(0)), np.eye(2)[np.arange(30) % 2]
    new = table_of([0.95, 0.05], around(0, seed=1))
    assert (
        LocalCorrection(priors=[0.95, 0.05]).fit(table, targets).predict_proba(new)[:, 1].mean()
        < 0.1
    )
    assert LocalCorrection().fit(table, targets).predict_proba(new)[:, 1].mean() > 0.1


def person(labels=None):
    """Write a new person's first four bouts to `first`, and four more to `later`."""
    Path("all").mkdir()
    SimulatedStudy(people=1, bouts=8, rate_hz=25, seed=3).write(Path("all"))
    samples, spans = pd.read_csv("all/p1.csv"), pd.read_csv("all/labels.csv").replace(labels or {})
    is_first = samples.iloc[:, 0] < spans.start[4]
    for name, rows, own in (("first", is_first, spans[:4]), ("later", ~is_first, spans[4:])):
        Path(name).mkdir()
        start = own.start.iloc[0]
        (samples[rows] - [start, 0, 0, 0]).to_csv(f"{name}/p1.csv", index=False)
        own = own.assign(start=own.start - start, end=own.end - start, person="ann")
        own.to_csv(f"{name}/labels.csv", index=False)


def evaluated(model, folder):
    assert main(["evaluate", str(model), folder, "-o", "scores"]) == 0
    metrics = metrics_of(Path("scores"))
    return metrics, [each["kind"] for each in metrics["protocol"]["statements"]]


def test_a_released_model_learns_a_persons_own_way_and_knows_what_it_was_adapted_on(
    project, capsys
):
    person({"run": "walk", "walk": "run", "sit": "stand"})  # who walks as others run
    old = shutil.copytree(RELEASED, "old")
    before = {file: file.read_bytes() for file in Path(old).iterdir()}
    assert main(["adapt", "old", "first", "-o", "new"]) == 0
    assert "no examples of sit" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in Path(old).iterdir()} == before
    shutil.rmtree(old)
    metrics, kinds = evaluated("new", "later")
    stages = metrics["stages"]
    assert list(stages)[-4:] == ["pool", "personal", "neighbours", "balance"]
    assert stages["personal"]["scores"]["brier"] < 0.7 * stages["pool"]["scores"]["brier"]
    assert ("adapted_people" in kinds, "adapted_recordings" in kinds) == (True, False)

    assert main(["adapt", "new", "later", "-o", "newer"]) == 0
    metrics, kinds = evaluated("newer", "first")
    assert (kinds[0], metrics["unseen_people"]) == ("adapted_recordings", False)
    assert "same samples as p1" in capsys.readouterr().err


def test_a_new_class_is_refused_with_advice_that_works_and_no_folder_is_overwritten(
    project, capsys
):
    person({"run": "jump rope"})
    words = ["adapt", str(RELEASED), "first", "-o", "new"]
    assert main(words) == 2
    assert not Path("new").exists()
    message = capsys.readouterr().err
    assert "does not know: jump rope" in message
    advice = shlex.split(message.partition("out with ")[2].partition(", rename")[0])
    assert main([*words, *advice]) == 0
    assert wearlab.load("new").classes == wearlab.load(RELEASED).classes
    for out in ("new", "later", "first/model", "."):
        assert main(["adapt", "new", "first", "-o", out, *advice]) == 2


@pytest.mark.parametrize(
    ("name", "reason"),
    [("steps", "finds events"), ("fatigue", "not windows"), ("regression", "predicts a number")],
)
def test_other_kinds_of_model_are_refused_with_the_reason(project, capsys, name, reason):
    Path("first").mkdir()
    assert main(["adapt", str(GOLDEN / name), "first", "-o", "new"]) == 2
    assert reason in capsys.readouterr().err


def test_a_networks_ticks_are_compared_by_measures_of_movement():
    pipeline = wearlab.load(RELEASED).pipeline
    assert with_comparable_features(pipeline) is pipeline
    raw = replace(pipeline, features={"raw": FeatureSet(extractors={"windows": RawWindows()})})
    assert list(with_comparable_features(raw).features) == ["raw", "movement"]
