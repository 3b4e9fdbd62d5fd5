import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.fit.sample import Examples, balanced_ticks, consecutive_ticks, equal_quotas
from wearlab.learn.linear import Logistic
from wearlab.spans import runs
from wearlab.table import Rows, Table, Ticks


def test_what_the_small_cannot_use_goes_to_the_others():
    assert equal_quotas(np.array([1000, 10, 0, 5000]), 310).tolist() == [150, 10, 0, 150]
    assert equal_quotas(np.array([9, 9, 9]), 2).tolist() == [1, 1, 1]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=200), st.integers(5, 60))
def test_balanced_ticks_are_distinct_and_stand_for_every_tick_of_their_class(classes, quota):
    classes = np.array(classes)
    drawn = balanced_ticks(classes, quota, np.random.default_rng(0))
    assert (np.diff(drawn.positions) > 0).all()
    assert len(drawn.positions) == min(quota, len(classes))
    stood_for = np.bincount(classes[drawn.positions], drawn.weights)
    np.testing.assert_allclose(stood_for, np.bincount(classes))


def test_consecutive_ticks_are_unbroken_and_prefer_labelled_time():
    run_ids, labelled = np.repeat([0, 1], 10_000), np.arange(20_000) >= 12_000
    positions = consecutive_ticks(run_ids, labelled, 2_000, np.random.default_rng(0)).positions
    assert len(positions) == 2_000
    assert labelled[positions].all()
    assert min(run.stop - run.start for run in runs(np.diff(positions) != 1, 2_000)) >= 200


def test_a_balanced_sample_gives_probabilities_of_the_true_proportions():
    rng = np.random.default_rng(0)
    classes = (rng.random(50_000) < 0.02).astype(int)
    times = np.arange(50_000.0)
    values = (classes + rng.normal(size=50_000)).astype(np.float32)[:, None]
    table = Table(values, ("x",), Rows.of_clip(Ticks(times, times + 1)))
    drawn, everything = balanced_ticks(classes, 1_500, rng), np.ones(1_500, bool)
    targets = np.eye(2)[classes[drawn.positions]]
    assert targets[:, 1].mean() == 0.5
    examples = Examples(table[drawn.positions], targets, everything, drawn.weights)
    probabilities = examples.fit(Logistic(), everything).predict_proba(table)
    assert probabilities[:, 1].mean() == pytest.approx(classes.mean(), rel=0.1)
