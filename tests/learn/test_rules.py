import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.learn.rules import Halves, Peaks, TinyTree
from wearlab.table import Rows, Table, Ticks


def table_of(*clips, tick_s=1.0):
    starts = [tick_s * np.arange(len(clip)) for clip in clips]
    rows = [Rows.of_clip(Ticks(each, each + tick_s), n, n) for n, each in enumerate(starts)]
    values = np.concatenate(clips).astype(np.float32)
    columns = tuple(f"x{n}" for n in range(values.shape[1]))
    return Table(values, columns, Rows.concatenate(rows))


def test_a_tiny_tree_finds_the_thresholds_among_noise_and_missing_values():
    values = np.random.default_rng(0).random((4000, 6))
    values[::10, 4] = np.nan
    labels = np.where(values[:, 1] > 0.5, 2, values[:, 4] > 0.3)
    table, targets = table_of(values), np.eye(4)[labels]
    tree = TinyTree(leaves=3).fit(table[:2000], targets[:2000])
    assert tree.splits_[:, 1].tolist() == [1, 4]
    assert np.mean(tree.predict_proba(table[2000:]).argmax(axis=1) == labels[2000:]) > 0.95


def test_a_tiny_tree_with_nothing_to_go_by_gives_the_class_priors():
    table = table_of(np.column_stack([np.ones(40), np.full(40, np.nan)]))
    tree = TinyTree().fit(table, np.eye(2)[np.arange(40) // 30])
    assert tree.predict_proba(table[:1]) == pytest.approx(np.array([[0.75, 0.25]]))


def test_one_threshold_can_tell_movement_by_the_ticks_around():
    moving = np.arange(2000) // 100 % 2
    table = table_of(np.random.default_rng(0).normal(0, 0.1 + moving)[:, None])

    def accuracy(around):
        tree = TinyTree(leaves=2, around=around).fit(table, np.eye(2)[moving])
        return np.mean(tree.predict_proba(table).argmax(axis=1) == moving)

    assert accuracy(0) < 0.8 < 0.95 < accuracy(5)


def test_halves_go_by_the_clock_alone():
    rule = Halves().fit(table_of(np.zeros((10, 1))), np.eye(2)[[1] * 5 + [0] * 5])
    answers = rule.predict_proba(table_of(np.zeros((4, 1)), np.zeros((2, 1))))
    assert answers.argmax(axis=1).tolist() == [1, 1, 0, 0, 1, 0]


def test_peaks_are_one_a_stride_and_none_in_stillness():
    signal = np.zeros((500, 1))
    signal[50::100], signal[80::100] = 10, 6
    table = table_of(signal, 0 * signal, tick_s=0.01)
    is_event = Peaks().fit(table, np.eye(2)).predict_proba(table)[:, 1]
    assert np.flatnonzero(np.diff(is_event) > 0).tolist() == [46, 146, 246, 346, 446]
    with pytest.raises(WearlabError, match="two classes"):
        Peaks().fit(table, np.eye(3))
