import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.svm import LinearSVC

from wearlab import store
from wearlab.fit.sample import Examples
from wearlab.fit.search import Grid
from wearlab.learn.boosting import Boosting
from wearlab.learn.forest import Forest
from wearlab.learn.linear import Logistic, NaiveBayes, Ridge
from wearlab.learn.probabilities import brier_derivatives, brier_loss, softmax
from wearlab.learn.wrappers import Classifier
from wearlab.smooth.temporal import Neighbours
from wearlab.split.folds import Fold
from wearlab.table import Rows, Table, Ticks


def table_of(values, clips=1):
    ticks = Ticks(np.arange(len(values) // clips), np.arange(len(values) // clips) + 1)
    rows = Rows.concatenate([Rows.of_clip(ticks, clip) for clip in range(clips)])
    return Table(values.astype(np.float32), tuple(map(str, range(values.shape[1]))), rows)


def problem(seed, rows=600):
    """Soft targets that follow the last three columns; the second class never occurs."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, 8))
    targets = np.insert(softmax(3 * values[:, -3:]), 1, 0, axis=1)
    values[rng.random(values.shape) < 0.03] = np.nan
    return table_of(values), targets


def test_the_brier_derivatives_equal_finite_differences():
    rng = np.random.default_rng(0)
    margins, targets = 2 * rng.normal(size=(20, 5)), rng.dirichlet(np.ones(5), 20)
    weights, step = rng.uniform(0.1, 2, 5), 1e-4
    gradient, curvature = brier_derivatives(margins, targets, weights)
    for c, nudge in enumerate(step * np.eye(5)):
        low, mid, high = (
            (softmax(margins + n * nudge) - targets) ** 2 @ weights for n in (-1, 0, 1)
        )
        np.testing.assert_allclose(gradient[:, c], (high - low) / (2 * step), atol=1e-6)
        np.testing.assert_allclose(curvature[:, c], (high - 2 * mid + low) / step**2, atol=1e-5)


@pytest.mark.parametrize(
    "learner",
    [
        *(
            Boosting(objective=objective, rounds=25, learning_rate=0.3, max_depth=3)
            for objective in ("hard", "soft", "duplicated", "brier")
        ),
        Boosting(rounds=25, learning_rate=0.3, max_columns=3),
        Boosting(rounds=1, learning_rate=0.01, start=Logistic()),
        Forest(trees=20, max_features=0.5),
        Forest(trees=20, max_features=0.5, kind="extra"),
        Ridge(alpha=1),
        Logistic(),
        NaiveBayes(),
        Classifier(estimator=LinearSVC()),
    ],
    ids=lambda learner: type(learner).__name__,
)
def test_a_learner_learns_without_one_class_and_survives_saving(learner, tmp_path):
    table, targets = problem(1)
    answer = learner.fit(*problem(0)).predict_proba(table)
    np.testing.assert_allclose(answer.sum(axis=1), 1, atol=1e-5)
    assert answer[:, 1].mean() < 0.01
    assert np.mean(answer.argmax(axis=1) == targets.argmax(axis=1)) > 0.82
    store.save(learner, tmp_path / "learner")
    np.testing.assert_array_equal(store.load(tmp_path / "learner").predict_proba(table), answer)


def test_duplicated_rows_come_closer_to_soft_targets_than_hard_labels_do():
    table, targets = table_of(np.zeros((100, 1))), np.tile([0.7, 0.1, 0.2], (100, 1))
    hard, duplicated = (
        Boosting(objective=objective, rounds=30, learning_rate=0.5).fit(table, targets)
        for objective in ("hard", "duplicated")
    )
    assert hard.predict_proba(table)[0, 0] > 0.95
    np.testing.assert_allclose(duplicated.predict_proba(table), targets, atol=0.01)


def test_the_compact_forest_predicts_as_scikit_learns():
    table, targets = problem(0)
    table = table_of(np.nan_to_num(table.values))
    theirs = RandomForestRegressor(5, min_samples_leaf=3, max_features="sqrt", random_state=0)
    expected = theirs.fit(table.values, targets).predict(table.values)
    np.testing.assert_allclose(
        Forest(trees=5).fit(table, targets).predict_proba(table), expected, atol=1e-3
    )


def test_the_search_drops_poor_candidates_and_stops_early():
    (table, targets), held_out = problem(0), np.arange(600) < 200
    grid = Grid(
        grid={"max_depth": [2, 3], "min_child_weight": [1, 500]},
        trial={"rounds": 3},
        early_stopping=True,
    )
    results = grid.search(
        {"_target_": "wearlab.learn.boosting.Boosting", "rounds": 500, "learning_rate": 0.8},
        *[Examples(table, targets, np.ones(600, bool))] * 2,
        [Fold("some", ~held_out, held_out)],
        lambda rows, answer: brier_loss(answer, targets[rows], np.ones(4)),
        higher_is_better=False,
    )
    ranking = [(each["settings"]["min_child_weight"], each["finalist"]) for each in results]
    assert ranking == [(1, True), (1, True), (500, False), (500, False)]
    assert results[0]["settings"]["rounds"] < 200


def test_smoothing_fits_its_weights_and_stays_within_clips():
    truth = np.eye(2)[np.arange(400) // 20 % 2]
    np.testing.assert_allclose(
        Neighbours(fitted=False).fit(table_of(truth, 20), truth).predict_proba(table_of(truth, 20)),
        truth,
    )
    late = table_of(np.roll(truth, 1, axis=0))
    assert Neighbours().fit(late, truth).shares_ == pytest.approx([0, 0, 0, 1, 0], abs=0.01)
