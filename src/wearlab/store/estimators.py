"""Checks on scikit-learn's objects, whose compiled code trusts their arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.ensemble import IsolationForest
from sklearn.ensemble._forest import BaseForest
from sklearn.ensemble._gb import BaseGradientBoosting
from sklearn.neighbors._base import NeighborsBase
from sklearn.svm._base import BaseLibSVM
from sklearn.tree import BaseDecisionTree

from wearlab.store.checks import breadth_first, require_within
from wearlab.store.names import path_of
from wearlab.store.payload import TREE, Described

# Modules whose estimators predict with NumPy, or are checked here.
_SAFE = tuple(
    f"sklearn.{module}."
    for module in """
    _loss calibration compose decomposition._pca discriminant_analysis dummy ensemble
    feature_selection frozen gaussian_process impute isotonic kernel_approximation linear_model
    model_selection multiclass naive_bayes neighbors._classification neighbors._nearest_centroid
    neural_network pipeline preprocessing._data preprocessing._function_transformer
    preprocessing._label svm tree
    """.split()  # noqa: SIM905
)


def check_before_building(described: Described) -> None:
    """Refuse a tree whose very construction would read past an array."""
    if described.path == TREE:
        width, classes, outputs, *categories = described.arguments["args"]  # the last since 1.10
        _require(all(each.shape == (width,) for each in categories), "a tree")
        _require(outputs >= 1 and classes.shape == (outputs,) and classes.min() >= 1, "a tree")
        _require(described.state["node_count"] == len(described.state["nodes"]), "a tree")


def check_built(root: Any) -> list[str]:
    """Raise ValueError for invalid state; return the classes of which that cannot be told."""
    unknown, estimators = set(), list(_within(root, set()))
    for estimator in estimators:
        if issparse(estimator) and estimator.format == "coo":
            estimator.tocsr(copy=False)
        elif issparse(estimator):
            estimator.check_format(full_check=True)
        elif hasattr(estimator, "__dict__") and path_of(type(estimator)).startswith("sklearn."):
            shadowed = [
                name for name in vars(estimator) if callable(getattr(type(estimator), name, None))
            ]
            _require(not shadowed, type(estimator).__name__)
            if "n_jobs" in vars(estimator):
                estimator.n_jobs = None
            if not (path_of(type(estimator)).startswith(_SAFE) and _check(estimator)):
                unknown.add(path_of(type(estimator)))
    if unknown:
        return sorted(unknown)
    for estimator in estimators:  # This runs an inner estimator, which is valid by now.
        if isinstance(estimator, BaseGradientBoosting) and hasattr(estimator, "estimators_"):
            row = np.zeros((1, estimator.n_features_in_), np.float32)
            starts = estimator._raw_predict_init(row)
            _require(starts.shape == (1, estimator.estimators_.shape[1]), type(estimator).__name__)
    return []


def _within(value: Any, seen: set[int]) -> Iterator[Any]:
    """Yield every object in `value`, inner ones first."""
    if id(value) in seen or isinstance(value, type):
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        inner = list(value.flat) if value.dtype == object else []
    elif isinstance(value, list | tuple | set):
        inner = list(value)
    else:
        state = value if isinstance(value, dict) else getattr(value, "__dict__", {})
        inner = list(state.values())
    for each in inner:
        yield from _within(each, seen)
    yield value


def _check(estimator: Any) -> bool:
    """Check one estimator, and tell whether that was possible."""
    state, name = vars(estimator), type(estimator).__name__
    if isinstance(estimator, BaseDecisionTree) and "tree_" in state:
        tree = estimator.tree_
        _require(path_of(type(tree)) == TREE and tree.node_count > 0, name)
        _require(tree.children_left.min() == -1, name)
        _check_tree(tree.children_left, tree.children_right, tree.feature, estimator.n_features_in_)
    elif isinstance(estimator, BaseForest | BaseGradientBoosting) and "estimators_" in state:
        for each in np.ravel(np.array(estimator.estimators_, object)):
            is_grown = isinstance(each, BaseDecisionTree) and "tree_" in vars(each)
            _require(is_grown and each.n_features_in_ == estimator.n_features_in_, name)
    elif "_predictors" in state:
        for nodes in (each.nodes for stage in estimator._predictors for each in stage):
            _require(not nodes["is_categorical"].any() or estimator._preprocessor is not None, name)
            first = np.where(nodes["is_leaf"], -1, nodes["left"].astype(int))
            _check_tree(first, nodes["right"], nodes["feature_idx"], estimator.n_features_in_)
        return estimator._preprocessor is None and not state.get("_in_fit")
    elif isinstance(estimator, BaseLibSVM) and any(key.endswith("_") for key in state):
        return _check_svm(estimator)
    elif isinstance(estimator, NeighborsBase) and "_fit_X" in state:
        _require(
            estimator._fit_X.shape == (estimator.n_samples_fit_, estimator.n_features_in_), name
        )
        _require(estimator._y.shape == (estimator.n_samples_fit_,), name)
        require_within(estimator._y, len(estimator.classes_), "a neighbour's class")
        settings = {**estimator.effective_metric_params_, **(estimator.metric_params or {})}
        return all(key == "p" or value is None for key, value in settings.items())
    return not isinstance(estimator, IsolationForest)


def _check_tree(first: Any, second: Any, columns: Any, width: int) -> None:
    _require(isinstance(width, int) and width < 1 << 20, "a tree's width")
    breadth_first(np.zeros(1, int), np.column_stack([first, second]))
    require_within(columns[first >= 0], width, "a tree's column")


def _check_svm(svm: Any) -> bool:
    is_usual = svm.kernel in ("linear", "poly", "rbf", "sigmoid") and not svm._sparse
    if not is_usual or svm._impl not in ("c_svc", "nu_svc"):
        return False
    classes, vectors = len(svm._n_support), int(svm._n_support.sum())
    pairs = (classes * (classes - 1) // 2,)
    _require(classes >= 2 and svm._n_support.min() >= 0 and len(svm.support_) == vectors, "an SVM")
    _require(svm.support_vectors_.shape == (vectors, svm.n_features_in_), "an SVM")
    _require(svm._dual_coef_.shape == (classes - 1, vectors), "an SVM")
    _require(svm._intercept_.shape == pairs, "an SVM")
    _require(svm._probA.shape == svm._probB.shape in (pairs, (0,)), "an SVM")
    return True


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"the state of {what} does not fit together")
