import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.learn.probabilities import normalised
from wearlab.smooth.calibrate import Calibrate
from wearlab.table import Rows, Table, Ticks

TRUTH = np.random.default_rng(0).dirichlet([2, 2, 2], 500)


def table_of(values):
    starts = np.arange(len(values), dtype=float)
    return Table(values, ("a", "b", "c"), Rows.of_clip(Ticks(starts, starts + 1)))


def test_it_undoes_overconfidence_and_a_bias():
    table = table_of(normalised(TRUTH**2 * [3, 1, 1]))
    calibrate = Calibrate(penalty=0).fit(table, TRUTH)
    assert calibrate.sharpness_ == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(calibrate.predict_proba(table), TRUTH, atol=0.005)


def test_a_large_penalty_leaves_only_the_temperature():
    calibrate = Calibrate(penalty=100).fit(table_of(normalised(TRUTH**2 * [3, 1, 1])), TRUTH)
    np.testing.assert_allclose(calibrate.offsets_, 0, atol=0.002)
    assert calibrate.sharpness_ < 0.6


def test_certainty_that_is_sometimes_wrong_becomes_the_rate_of_being_right():
    said = np.arange(300) % 3
    happened = (said + np.repeat([0, 1, 2], [240, 30, 30])) % 3
    table = table_of(np.eye(3)[said])
    answers = Calibrate().fit(table, np.eye(3)[happened]).predict_proba(table)
    np.testing.assert_allclose(answers[0], [0.8, 0.1, 0.1], atol=0.01)


def test_without_rows_it_changes_nothing():
    calibrate = Calibrate().fit(table_of(TRUTH[:0]), TRUTH[:0])
    np.testing.assert_allclose(calibrate.predict_proba(table_of(TRUTH)), TRUTH, atol=1e-5)


def test_features_are_refused():
    with pytest.raises(WearlabError, match="Calibrate reads class probabilities"):
        Calibrate().fit(table_of(TRUTH - 1), TRUTH)
