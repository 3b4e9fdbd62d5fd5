import copy
import pickle
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xgboost
from sklearn.ensemble import ExtraTreesRegressor

from wearlab.learn import xgboost_native
from wearlab.learn.boosting import Boosting
from wearlab.learn.trees import Trees, scikit_tree
from wearlab.table import Rows, Table, Ticks

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(300, 4)).astype(np.float32)
VALUES[RNG.random(VALUES.shape) < 0.1] = np.nan
TARGETS = RNG.dirichlet([1, 1, 1], len(VALUES))


def around(thresholds):
    """Rows whose values are the thresholds in single precision, and the numbers next to those."""
    exact = thresholds[np.isfinite(thresholds)].astype(np.float32)
    near = np.concatenate([exact, np.nextafter(exact, np.inf), np.nextafter(exact, -np.inf)])
    return np.vstack([VALUES, near[:, None].repeat(4, axis=1)])


@pytest.mark.parametrize("nodes_together", [700, 10**6])
@pytest.mark.parametrize("outputs", [1, 3])
def test_scikit_learns_trees_predict_as_they_do_there(monkeypatch, outputs, nodes_together):
    monkeypatch.setattr("wearlab.learn.trees._NODES_TOGETHER", nodes_together)
    forest = ExtraTreesRegressor(3, random_state=0).fit(VALUES, TARGETS[:, :outputs].squeeze())
    arrays = [scikit_tree(each.tree_.__getstate__()) for each in forest]
    trees = Trees.of(arrays, 4, outputs, [0, 0, 0])
    rows = around(trees.thresholds)
    expected = 3 * forest.predict(rows).reshape(-1, outputs)
    for each in (trees, copy.deepcopy(trees), pickle.loads(pickle.dumps(trees))):
        np.testing.assert_allclose(each.sums(rows), expected, atol=1e-5)
    assert trees.sums(rows[:0]).shape == (0, outputs)


def test_xgboosts_trees_predict_exactly_as_they_do_there(monkeypatch):
    booster = xgboost.train({"base_score": 0, "gamma": 0.1}, xgboost.DMatrix(VALUES, TARGETS), 4)
    trees = Trees.of_xgboost(bytes(booster.save_raw("ubj")), 4, 3)
    rows = around(trees.thresholds)
    np.testing.assert_array_equal(trees.sums(rows), booster.inplace_predict(rows))
    monkeypatch.setattr("wearlab.learn.trees._NODES_TOGETHER", 50)
    np.testing.assert_allclose(replace(trees).sums(rows), trees.sums(rows), atol=1e-6)


def test_max_trees_bounds_a_boosted_model():
    table = Table(
        VALUES, tuple("abcd"), Rows.of_clip(Ticks(np.arange(300.0), np.arange(301.0)[1:]))
    )
    fitted = Boosting(rounds=50, max_trees=7).fit(table, TARGETS)
    assert len(Trees.of_xgboost(fitted.trees_, 4, 3).roots) == 6


CHANGED = (
    f"XGBoost {xgboost.__version__} has changed {{}}. Adapt wearlab/learn/trees.py and "
    "xgboost_native.py before you widen its range in pyproject.toml."
)


def test_xgboosts_library_is_where_it_is_sought_and_has_the_functions_that_are_called():
    library = xgboost_native._library()
    assert Path(library._name).samefile(xgboost.core._LIB.path), CHANGED.format("its library")
    wheel = Path(xgboost.__file__).parent.glob("lib/*xgboost.*")
    assert list(wheel) or "conda" in sys.version, CHANGED.format("its library's place in the wheel")
    called = set(re.findall(r"\bXGB(?:ooster|Get)\w+", Path(xgboost_native.__file__).read_text()))
    assert len(called) == 6
    assert all(hasattr(library, name) for name in called), CHANGED.format("its C API")


def test_xgboosts_model_has_the_layout_that_is_read_and_written():
    booster = xgboost.train({"max_depth": 2}, xgboost.DMatrix(VALUES, TARGETS[:, 0]), 1)
    saved = xgboost_native.ubjson_loads(bytes(booster.save_raw("ubj")))
    model = saved["learner"]["gradient_booster"]["model"]
    assert saved["version"][0] == 3, CHANGED.format("its major version")
    assert model.keys() - {"cats"} == {
        *("gbtree_model_param", "iteration_indptr", "tree_info", "trees")
    }, CHANGED.format("a model's fields")
    (theirs,) = model["trees"]
    trees = Trees.of_xgboost(bytes(booster.save_raw("ubj")), 4, 1)
    ours = trees._tree(np.arange(len(trees.children)))
    of_categories = {"split_type", *(key for key in theirs if key.startswith("categories"))}
    assert theirs.keys() - of_categories - {"id"} == ours.keys() - {"leaf_weights"}, CHANGED.format(
        "a tree's fields"
    )
    for key in ("tree_param", "parents", "left_children", "right_children", "split_conditions"):
        np.testing.assert_equal(ours[key], theirs[key], CHANGED.format(f"a tree's {key}"))
