"""Fitting and scoring a study that is held in memory, with no workflow."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score

from wearlab.errors import WearlabError
from wearlab.evaluate.held_out import held_out_predictions
from wearlab.evaluate.metrics import Accuracy, Brier
from wearlab.evaluate.numbers import R2, Bias, Coverage, Mae, Rmse
from wearlab.evaluate.scored import Step
from wearlab.evaluate.summary import score_predictions
from wearlab.fit.crossfit import cross_validate
from wearlab.fit.nested import Member, inner_predictions
from wearlab.fit.sample import Task
from wearlab.fit.study import Study
from wearlab.label.index import index_study
from wearlab.label.labels import Labels, Piece
from wearlab.plan.steps import default_over
from wearlab.split.clips import Clips
from wearlab.split.folds import ByPerson, BySubset
from wearlab.table import Ticks

TICKS = Ticks(np.arange(10.0), np.arange(10.0) + 1)
WALKING = {"ann": 2, "bo": 4, "cy": 9}  # ticks of each person's ten


@dataclass
class OnePerson:
    name: str
    tables: dict

    def pieces(self):
        return []

    def labels(self):
        truth = np.eye(2)[(np.arange(10) < WALKING[self.name]).astype(int)]
        piece = Piece(self.name, 0, "test" if self.name == "cy" else "train", TICKS)
        return Labels((self.name,), [piece], {"activity": ("sit", "walk")}, {"activity": truth})

    def clip_sets(self):
        return Clips().cut(self.labels())

    def table(self, name):
        return self.tables[name], ["a", "b"]


class Mean:
    seed = 5

    def fit(self, table, targets):
        self.mean_ = targets.mean(axis=0)

    def predict_proba(self, table):
        return np.tile(self.mean_, (len(table), 1))


def task_of(splitter):
    shards = [OnePerson(name, {"zeros": np.zeros((10, 2), np.float32)}) for name in WALKING]
    index = index_study([s.labels() for s in shards], lambda _, found: {n: n for n in found})
    study, target = Study(index, shards), index.target("activity")
    return Task(study=study, target=target, inputs=["zeros"], splitter=splitter)


@pytest.mark.parametrize(("refit", "seeds"), [(False, [5, 6] * 3), (True, [5, 6])])
def test_each_row_is_predicted_by_the_fold_that_holds_it_out(tmp_path, refit, seeds):
    def probe(model, examples, held_out):
        return set(examples.table.rows.person[held_out])

    task = task_of(ByPerson(groups="each"))
    fitted = cross_validate(task, Mean(), tmp_path, bags=2, refit=refit, probe=probe)
    walking = [own[:, 1] for own in fitted.predictions]
    np.testing.assert_allclose(walking, np.repeat([[13], [11], [6]], 10, axis=1) / 20, atol=1e-6)
    assert [member.seed for member in fitted.ensemble.members] == seeds
    assert fitted.probed == [{0}, {1}, {2}]


def test_inner_predictions_come_from_neither_the_folds_person_nor_their_own():
    inner = inner_predictions({"mean": Member(task_of(ByPerson(groups="each")), Mean())}, "")
    tables = [each.labelled()[0][::10] for each in inner]
    assert [table.rows.person.tolist() for table in tables] == [[1, 2], [0, 2], [0, 1]]
    walking = [table.values[:, 1] for table in tables]
    np.testing.assert_allclose(walking, [[0.9, 0.4], [0.9, 0.2], [0.4, 0.2]], atol=1e-6)


@pytest.mark.parametrize("splitter", [ByPerson(groups=2), BySubset(held_out="test")])
def test_fewer_than_three_folds_give_no_inner_predictions(splitter):
    inner = inner_predictions({"mean": Member(task_of(splitter), Mean())}, "")
    assert {len(each.labelled()[0]) for each in inner} == {0}


def test_a_regressor_is_refused_for_classes(tmp_path):
    with pytest.raises(WearlabError, match="LinearRegression has no method `predict_proba`"):
        cross_validate(task_of(ByPerson()), LinearRegression(), tmp_path)


def test_only_held_out_rows_are_scored_and_from_whichever_source(tmp_path):
    task = task_of(BySubset(held_out="test"))
    fitted = cross_validate(task, Mean(), tmp_path)
    for shard, own in zip(task.study.data, fitted.predictions, strict=True):
        shard.tables["mean"] = own
    assert np.isnan(task.study.data[0].tables["mean"]).all()
    steps, metrics = [Step("mean", "train")], {"accuracy": Accuracy(), "brier": Brier()}
    held_out = held_out_predictions(task.study, task.target, task.splitter, steps, None, None)
    scores = score_predictions(held_out, metrics)
    assert scores["scores"] == pytest.approx({"accuracy": 0.1, "brier": 1.8 * 0.49 + 0.2 * 0.09})
    assert scores["scores"] == pytest.approx(scores["stages"]["prior"]["scores"])
    assert list(scores["stages"]["mean"]["by_person"]) == ["cy"]
    assert scores["unseen_people"]

    *_, shard = held_out.shards()
    right = replace(shard.steps["mean"], probabilities=shard.steps["mean"].truth)
    shard = replace(shard, steps=shard.steps | {"mean": right})
    headline = score_predictions(replace(held_out, shards=lambda: [shard]), metrics)["headline"]
    assert (headline["metric"], headline["value"], headline["baseline"]) == ("accuracy", 1, 0.1)


@dataclass
class OneRunner(OnePerson):
    """Whose number is twice the first feature, plus an offset of their own."""

    def labels(self):
        truth = 2 * np.arange(10.0)[:, None] + WALKING[self.name]
        truth[0] = np.nan
        return replace(super().labels(), classes={"speed": ()}, shares={"speed": truth})


def test_a_plain_regressor_learns_a_number_and_is_scored_beside_the_training_mean(tmp_path):
    features = np.column_stack([np.arange(10), np.full(10, np.nan)]).astype(np.float32)
    shards = [OneRunner(name, {"ramp": features}) for name in WALKING]
    study = Study(index := index_study([s.labels() for s in shards], None), shards)
    target, splitter = index.target("speed"), ByPerson(groups="each")
    task = Task(study=study, target=target, inputs=["ramp"], splitter=splitter)
    fitted = cross_validate(task, LinearRegression(), tmp_path)
    for shard, predicted in zip(shards, fitted.predictions, strict=True):
        shard.tables["line"] = predicted
    predictions = held_out_predictions(study, target, splitter, [Step("line", "train")], None, None)
    metrics = {"mae": Mae(), "rmse": Rmse(), "r2": R2(), "bias": Bias(), "coverage": Coverage()}
    scores = score_predictions(predictions, metrics)
    offsets = np.array([6.5 - 2, 5.5 - 4, 3 - 9])  # the others' mean, less one's own
    truth = np.concatenate([shard.labels().shares["speed"][1:, 0] for shard in shards])
    expected = [4, np.sqrt(np.mean(offsets**2)), r2_score(truth, truth + offsets.repeat(9)), 0]
    np.testing.assert_allclose(list(scores["scores"].values()), [*expected, np.nan], atol=1e-4)
    baseline = scores["stages"]["prior"]["by_person"]
    assert [own["bias"] for own in baseline.values()] == pytest.approx(offsets)
    # All of the error lies between people, so it counts as three values and not as 27.
    assert scores["agreement"]["high"] == pytest.approx(1.96 * offsets.std(ddof=1), abs=1e-3)
    with pytest.raises(WearlabError, match="is a number, which the metric 'brier' cannot"):
        score_predictions(predictions, {"brier": Brier()})
    with pytest.raises(WearlabError, match="Use a regressor"):
        cross_validate(task, Mean(), tmp_path)


@pytest.mark.parametrize("metric", [Accuracy(), Brier()])
def test_a_stack_is_compared_with_its_best_member_and_not_its_last(metric):
    task = task_of(ByPerson(groups="each"))
    for shard in task.study.data:
        truth = shard.labels().shares["activity"]
        shard.tables |= {"good": truth, "bad": 1 - truth, "pool": truth}
    over = default_over("stack", ["good", "bad", "zeros"], {"good": "train", "bad": "train"})
    steps = [Step("good", "train"), Step("bad", "train"), Step("pool", "stack", over)]
    held_out = held_out_predictions(task.study, task.target, task.splitter, steps, None, None)
    pool = score_predictions(held_out, {"metric": metric})["stages"]["pool"]
    assert (pool["over"], pool["difference"]["mean"]) == ("good", 0)
