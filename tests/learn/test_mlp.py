import numpy as np
import pytest

from wearlab.learn.augmentation import Augmentation
from wearlab.learn.mlp import WindowedMlp
from wearlab.table import Rows, Table, Ticks


def table(**columns):
    values = np.column_stack(list(columns.values())).astype(np.float32)
    starts = np.arange(len(values)) / 100
    names = tuple(f"set/{name}" for name in columns)
    return Table(values, names, Rows.of_clip(Ticks(starts, starts + 0.01)))


def test_graded_favour_does_not_lift_a_part_towards_the_whole():
    kinds = np.tile([0, 1, 2], 300)
    shares = np.array([0, 0.6, 1])[kinds]
    rows, targets = table(x=3 * kinds - 3), np.column_stack([1 - shares, shares])
    settings = {"before": 0, "after": 0, "hidden": [16], "learning_rate": 0.05, "favour": [1, 8]}
    for graded, part in ((True, 0.6), (False, 0.92)):
        answers = WindowedMlp(graded=graded, **settings).fit(rows, targets).predict_proba(rows)
        np.testing.assert_allclose(answers[:3, 1], [0, part, 1], atol=0.05)


def test_a_filtered_column_stands_in_with_later_targets_and_is_never_seen():
    clip = table(x=np.zeros(20), filtered_x=np.ones(20), y=np.full(20, 5))
    variations, targets = Augmentation(filtered=1, filtered_lag=3), np.eye(20)[:, [10]]
    values, later = variations.draw(clip, targets, np.random.default_rng(0))
    assert variations.model_columns(clip).columns == ("set/x", "set/y")
    assert (values[0, 0] > 0.3, values[0, 1], later.argmax()) == (True, 5, 13)


def test_unsteady_clips_keep_their_targets_in_step():
    signal = np.tile([1.0] * 10 + [-1.0] * 10, 50)
    values, targets = Augmentation(unsteady=1.5).draw(
        table(x=signal), signal[:, None], np.random.default_rng(0)
    )
    assert np.sign(values) == pytest.approx(targets)
    assert np.abs(values).std() > 0.2
    assert np.diff(np.flatnonzero(np.diff(targets[:, 0]))).std() > 2
