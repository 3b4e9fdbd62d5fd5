from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.learn.probabilities import brier_loss
from wearlab.smooth.temporal import Hmm
from wearlab.table import Rows, Table, Ticks


def table_of(probabilities, clip_ticks):
    starts = np.arange(len(probabilities), dtype=float)
    rows = Rows.of_clip(Ticks(starts, starts + 1))
    columns = tuple("abcd"[: probabilities.shape[1]])
    return Table(probabilities, columns, replace(rows, clip=rows.tick // clip_ticks))


def bouts(seed):
    """Return what a classifier makes of single noisy ticks in long bouts, and the truth."""
    rng = np.random.default_rng(seed)
    states = rng.integers(2, size=60).repeat(15)
    chance = 1 / (1 + np.exp(0.5 - rng.normal(states, 1)))
    return table_of(np.column_stack([1 - chance, chance]), 20), np.eye(2)[states]


def test_transitions_are_counted_within_clips_and_an_unseen_class_stays_possible():
    targets = np.eye(3)[[0, 0, 0, 1, 0, 1, 1, 1]]
    hmm = Hmm(pseudocount=1).fit(table_of(targets, 4), targets)
    np.testing.assert_allclose(
        hmm.transitions_, [[3 / 7, 3 / 7, 1 / 7], [1 / 5, 3 / 5, 1 / 5], [1 / 3, 1 / 3, 1 / 3]]
    )


def test_the_posterior_is_the_sum_over_all_paths():
    hmm = Hmm(evidence=0.7).fit(*bouts(0))
    hmm.shares_ = np.array([0.0, 1.0])
    clip = bouts(1)[0][:5]
    likelihoods, expected = (clip.values / hmm.priors_) ** 0.7, np.zeros((5, 2))
    for path in product(range(2), repeat=5):
        chance = hmm.priors_[path[0]] * hmm.transitions_[path[:-1], path[1:]].prod()
        expected[range(5), path] += chance * likelihoods[range(5), path].prod()
    np.testing.assert_allclose(hmm.predict_proba(clip), expected / expected[0].sum(), atol=1e-5)


def test_it_takes_a_third_off_the_error_of_independent_ticks():
    table, targets = bouts(1)
    smoothed = Hmm(evidence=1).fit(*bouts(0)).predict_proba(table)
    before, after = (brier_loss(each, targets, np.ones(2)) for each in (table.values, smoothed))
    assert after < before * 2 / 3


def test_predictions_that_are_right_already_are_left_alone():
    table, _ = bouts(0)
    hmm = Hmm().fit(table, table.values)
    np.testing.assert_allclose(hmm.predict_proba(table), table.values, atol=1e-4)


def test_a_clips_prediction_depends_on_no_other_clip():
    hmm, (table, _) = Hmm().fit(*bouts(0)), bouts(1)
    own = table.rows.clip == 3
    np.testing.assert_allclose(hmm.predict_proba(table)[own], hmm.predict_proba(table[own]))


def test_two_learners_at_once_are_refused():
    table, targets = bouts(0)
    with pytest.raises(WearlabError, match="Hmm reads one learner"):
        Hmm().fit(Table.beside([table, table]), targets)
