import numpy as np
import pytest

from wearlab.datasets.gait import steps_within
from wearlab.evaluate.events import Comparison, EventScore
from wearlab.evaluate.metrics import g_mean

TRUE = np.array([[1, 1.5], [2, 2.5], [3, 3.5], [4, 4.5], [5.8, 6.3]])
(MARKS,) = steps_within(TRUE, [(0, 6), (9, 10)])


def score(found, **settings):
    return EventScore(**settings).over([Comparison.of(MARKS, "step", np.reshape(found, (-1, 2)))])


def test_a_step_over_the_edge_and_events_outside_the_labels_are_not_judged():
    assert score(TRUE) == score([*TRUE[:4], (7, 7.5)]) == 1


def test_misses_and_false_events_both_cost():
    found = [(1.1, 1.4), (2, 2.61), (3.02, 3.53), (9.2, 9.6), (9.7, 9.9)]
    assert score(found, of="recall") == 2 / 4
    assert score(found, of="precision") == 2 / 5
    assert score(found) == pytest.approx(4 / 9)
    assert score(found, of="recall", edges="start", within_s=0.02) == 2 / 4
    assert score(found, of="recall", edges="end", within_s=0.02) == 0
    assert score([]) == 0


def test_a_true_event_is_found_once():
    assert score([(0.96, 0.98), (1.02, 1.04)], of="precision", edges="start") == 1 / 2


def test_g_mean():
    assert g_mean(np.array([[90, 10], [6, 4]])) == pytest.approx(0.6)
    assert np.isnan(g_mean(np.array([[90, 10], [0, 0]])))
