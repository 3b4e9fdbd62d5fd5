import numpy as np
import pytest

from wearlab import store
from wearlab.evaluate.ablation import ablated_confusions, sensor_contributions
from wearlab.fit.sample import Examples
from wearlab.learn.blend import Pool
from wearlab.learn.by_site import BySite
from wearlab.learn.discriminant import Discriminant
from wearlab.learn.forest import Forest
from wearlab.plan.compose import compose_config
from wearlab.plan.request import Change
from wearlab.smooth.calibrate import Balance
from wearlab.table import Rows, Table, Ticks

CLASSES = np.arange(90) % 3
SENSORS = [f"{site}/{kind}" for site in ("hip", "arm") for kind in ("acceleration", "gyroscope")]


def table_of(values, columns, people=1):
    ticks = Ticks(np.arange(len(values) // people), np.arange(len(values) // people) + 1)
    rows = Rows.concatenate([Rows.of_clip(ticks, n, n, person=n) for n in range(people)])
    return Table(np.array(values, np.float32), tuple(columns), rows)


def study(seed, people=4):
    """The hip's accelerometer tells class 0, the arm's gyroscope class 1, and the rest nothing."""
    classes = np.tile(CLASSES, people)
    values = np.random.default_rng(seed).normal(size=(len(classes), 4))
    values[:, [0, 3]] += 8 * np.eye(3)[classes, :2]
    return table_of(values, [f"set/{each}_mean" for each in SENSORS], people), np.eye(3)[classes]


def hidden(table, columns, rows=slice(None)):
    values = table.values.copy()
    values[rows, columns] = np.nan
    return Table(values, table.columns, table.rows)


def accuracy(model, table, targets):
    return (model.predict_proba(table).argmax(axis=1) == targets.argmax(axis=1)).mean()


@pytest.mark.parametrize("people", [1, 2, 30])
def test_the_sites_evidence_adds_up(people, tmp_path):
    store.save(BySite(learner=Discriminant()).fit(*study(0, people)), tmp_path / "model")
    assert accuracy(store.load(tmp_path / "model"), *study(1)) > 0.97


@pytest.mark.parametrize("lacking", [[2, 3], [3], [1, 2, 3]])
def test_without_a_sensor_it_predicts_as_if_trained_without(lacking):
    (table, targets), (new, _) = study(0), study(1)
    kept = [n for n in range(4) if n not in lacking]

    def only(each):
        return Table(each.values[:, kept], tuple(each.columns[n] for n in kept), each.rows)

    whole, part = (BySite(learner=Discriminant()).fit(t, targets) for t in (table, only(table)))
    expected = part.predict_proba(only(new))
    np.testing.assert_allclose(whole.predict_proba(hidden(new, lacking)), expected, atol=1e-5)


def test_a_site_that_a_class_was_never_recorded_with_does_not_rule_it_out():
    table, targets = study(0)
    model = BySite(learner=Discriminant()).fit(
        hidden(table, slice(2, 4), targets[:, 0] > 0), targets
    )
    new, truth = study(1)
    assert accuracy(model, new[truth[:, 0] > 0], truth[truth[:, 0] > 0]) > 0.9
    np.testing.assert_allclose(model.predict_proba(hidden(new, slice(4))), 1 / 3)


def test_features_that_mean_something_else_for_each_person_lose_their_weight():
    def people(seed, count):
        rng, classes = np.random.default_rng(seed), np.tile(CLASSES, count)
        habits = rng.normal(size=(count, 3, 12))[np.arange(count).repeat(len(CLASSES)), classes]
        values = np.c_[2.5 * np.eye(3)[classes], 5 * habits] + rng.normal(size=(len(classes), 15))
        names = [*(f"norm_{n}" for n in range(3)), *(f"axis_{n}" for n in range(12))]
        return table_of(values, names, count), np.eye(3)[classes]

    views = {"norm": ["norm_*"]}
    weighed, equal = (Discriminant(views=views, folds=n).fit(*people(0, 4)) for n in (4, 0))
    assert accuracy(weighed, *people(1, 20)) > accuracy(equal, *people(1, 20)) + 0.05


def test_the_sensors_that_tell_are_those_that_are_missed():
    model, (table, targets) = BySite(learner=Discriminant()).fit(*study(0)), study(1)
    everyone = np.ones(len(table), bool)
    counts = ablated_confusions(model, Examples(table, targets, everyone), everyone)
    found = sensor_contributions(counts, table.columns)
    assert found["all"] > 0.97
    assert found["sites"]["hip"]["without"] == found["sites"]["arm"]["alone"]
    assert found["kinds"]["gyroscope"]["without"]["f1"] == pytest.approx(2 / 3, abs=0.07)
    assert found["kinds"]["gyroscope"]["without"]["difference"]["high"] < -0.2


def test_a_forest_abstains_without_a_sensor_unless_training_often_lacked_it():
    (table, targets), new = study(0), hidden(study(1)[0], [2, 3])
    forest = Forest(trees=5, abstains=True)
    np.testing.assert_allclose(forest.fit(table, targets).predict_proba(new), 1 / 3, rtol=1e-5)
    assert accuracy(forest.fit(hidden(table, [2, 3], slice(90)), targets), new, targets) > 0.6


def test_a_pool_is_the_weighted_geometric_mean():
    table = table_of([[0.8, 0.2, 0.2, 0.8]] * 2, ["one/a", "one/b", "other/a", "other/b"])
    answer = Pool(weights={"one": 3}).fit(table, np.eye(2)).predict_proba(table)
    np.testing.assert_allclose(answer[0], [2 / 3, 1 / 3], atol=0.005)


@pytest.mark.parametrize("other", ["timid", "wrong", "right"])
def test_a_pool_leaves_its_initial_weights_only_to_match_its_best_member(other):
    targets = np.eye(2)[[0] * 9 + [1]]
    others = {"timid": [[0.9, 0.1]] * 10, "wrong": 0.999 - 0.998 * targets, "right": targets}
    values = np.hstack([others[other], 0.1 + 0.8 * targets])
    table = table_of(values, ["other/a", "other/b", "good/a", "good/b"])
    pool = Pool(initial_weights={"other": 2}, weights={"other": None}).fit(table, targets)
    assert (pool.predict_proba(table).argmax(axis=1) == targets.argmax(axis=1)).all()
    assert np.allclose(pool.shares_, [2 / 3, 1 / 3]) == (other == "right")
    fixed = Pool(initial_weights={"other": 2}, weights={"good": 6}).fit(table, targets)
    np.testing.assert_allclose(fixed.shares_, [0.25, 0.75])


def test_a_pool_finds_its_weights_on_the_validation_rows_alone():
    targets, columns = np.eye(2)[[0, 1] * 5], ["one/a", "one/b", "other/a", "other/b"]
    right, wrong = 0.1 + 0.8 * targets, 0.9 - 0.8 * targets
    table, swapped = (table_of(np.hstack(v), columns) for v in ([right, wrong], [wrong, right]))
    pool = Pool(initial_weights={"one": 2}).fit(table, targets, (swapped, targets))
    assert pool.shares_[1] > pool.shares_[0]
    pool = Pool(initial_weights={"one": 2}).fit(swapped, targets, (swapped[:0], targets[:0]))
    np.testing.assert_allclose(pool.shares_, [2 / 3, 1 / 3])


def test_the_released_key_sets_a_pools_weight():
    config = compose_config("activity", [Change.of("stack.pool.weights.linear", 5)], False)
    assert config["stack"]["pool"]["weights"] == {"linear": 5}


@pytest.mark.parametrize(("settings", "factor"), [({}, 3), ({"strength": 0}, 1), ({"most": 2}, 2)])
def test_balance_raises_a_rare_class_and_not_an_absent_one(settings, factor):
    table, targets = table_of(np.full((10, 3), 1 / 3), "abc"), np.eye(3)[[0] * 9 + [1]]
    answer = Balance(**settings).fit(table, targets).predict_proba(table)[0]
    np.testing.assert_allclose(answer, np.array([1, factor, 1]) / (2 + factor), rtol=1e-6)
