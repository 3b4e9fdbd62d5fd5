"""Fitted estimators of scikit-learn as plain arrays, which outlast its versions."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, Literal

import numpy as np

from wearlab.arrays import Axes, Floats, Ints, NonNegative, Reach
from wearlab.learn.probabilities import softmax
from wearlab.learn.trees.arrays import Trees, scikit_tree
from wearlab.store import Storable
from wearlab.store.fields import checked

_BLOCK_ROWS = 1024


@dataclass(frozen=True, eq=False)
class BoostedTrees(Storable):
    """A `GradientBoostingClassifier`. Of two classes, only the second has a margin."""

    trees: Trees
    offsets: Annotated[Floats, Axes("outputs")]

    def check_loaded(self) -> None:
        """Refuse unsound trees."""
        checked(self.trees)

    def predict_proba(self, values: Floats) -> Floats:
        """Return class probabilities."""
        margins = self.trees.sums(values) + self.offsets
        return softmax(np.pad(margins, ((0, 0), (int(len(self.offsets) == 1), 0))))


@dataclass(frozen=True, eq=False)
class AveragedTrees(Storable):
    """A decision tree, a random forest or extra trees, with class shares in the leaves."""

    trees: Trees

    def predict_proba(self, values: Floats) -> Floats:
        """Return class probabilities."""
        return self.trees.sums(values) / len(self.trees.roots)


@dataclass(frozen=True, eq=False)
class SupportVectors(Storable):
    """An `SVC` as libsvm keeps it: the vectors by class, and a vote for each pair of classes."""

    kernel: Literal["linear", "poly", "rbf", "sigmoid"]
    gamma: NonNegative
    degree: Reach
    coef0: float
    counts: Annotated[Ints, Axes("classes")]
    vectors: Annotated[Floats, Axes("vectors columns")]
    weights: Annotated[Floats, Axes("others vectors")]
    offsets: Annotated[Floats, Axes("pairs")]

    def check_loaded(self) -> None:
        """Refuse counts that do not fit the arrays."""
        if len(self.offsets) != len(self.counts) * (len(self.counts) - 1) // 2:
            raise ValueError("counts and offsets are for different numbers of classes")

    def predict(self, values: Floats) -> Ints:
        """Return the class with the most votes, and of those the first."""
        blocks = np.split(values.astype(float), range(_BLOCK_ROWS, len(values), _BLOCK_ROWS))
        return np.concatenate([self._votes(block).argmax(axis=1) for block in blocks])

    def _votes(self, values: Floats) -> Ints:
        edges = self.counts.cumsum()[:-1]
        kernels = np.split(self._kernel(values), edges, axis=1)
        weights = np.split(self.weights, edges, axis=1)
        votes = np.zeros((len(values), len(self.counts)), int)
        for (a, b), offset in zip(combinations(range(len(kernels)), 2), self.offsets, strict=True):
            margins = kernels[a] @ weights[a][b - 1] + kernels[b] @ weights[b][a] + offset
            votes[np.arange(len(values)), np.where(margins > 0, a, b)] += 1
        return votes

    def _kernel(self, values: Floats) -> Floats:
        dots = values @ self.vectors.T
        match self.kernel:
            case "linear":
                return dots
            case "poly":
                return (self.gamma * dots + self.coef0) ** self.degree
            case "sigmoid":
                return np.tanh(self.gamma * dots + self.coef0)
            case "rbf":
                squares = (values**2).sum(axis=1, keepdims=True) + (self.vectors**2).sum(axis=1)
                return np.exp(self.gamma * (2 * dots - squares))


def plain_estimator(
    path: str, estimator: Any, state_of: Callable[[Any], Mapping[str, Any]]
) -> Storable | None:
    """Return the plain form of a fitted estimator of the class at `path`, if it has one.

    `state_of` gives the attributes of the estimator, and of any object within it.
    """
    match path.partition(".")[0], path.rpartition(".")[2]:
        case "sklearn", "SVC":
            return _support_vectors(state_of(estimator))
        case "sklearn", "GradientBoostingClassifier":
            return _boosted_trees(state_of(estimator), state_of)
        case "sklearn", "RandomForestClassifier" | "ExtraTreesClassifier":
            return _averaged_trees(state_of(estimator).get("estimators_", ()), state_of)
        case "sklearn", "DecisionTreeClassifier":
            return _averaged_trees([estimator], state_of)
    return None


def _support_vectors(svm: Mapping[str, Any]) -> SupportVectors | None:
    is_special = svm["probability"] is True or svm["break_ties"] or svm.get("_sparse", True)
    if is_special or svm["kernel"] not in ("linear", "poly", "rbf", "sigmoid"):
        return None
    return SupportVectors(
        svm["kernel"],
        float(svm["_gamma"]),
        svm["degree"],
        float(svm["coef0"]),
        *(svm[name] for name in ("_n_support", "support_vectors_", "_dual_coef_", "_intercept_")),
    )


def _boosted_trees(
    boosting: Mapping[str, Any], state_of: Callable[[Any], Mapping[str, Any]]
) -> BoostedTrees | None:
    if boosting["loss"] != "log_loss" or boosting["init"] or "estimators_" not in boosting:
        return None
    logs = np.log(state_of(boosting["init_"])["class_prior_"])
    offsets = np.diff(logs) if len(logs) == 2 else logs
    grown = [each for stage in boosting["estimators_"] for each in stage]
    trees = [scikit_tree(dict(state_of(state_of(each)["tree_"]))) for each in grown]
    scaled = [[*tree[:-1], tree[-1] * float(boosting["learning_rate"])] for tree in trees]
    targets = np.arange(len(trees)) % len(offsets)
    return BoostedTrees(
        Trees.of(scaled, boosting["n_features_in_"], len(offsets), targets), offsets
    )


def _averaged_trees(
    grown: Iterable[Any], state_of: Callable[[Any], Mapping[str, Any]]
) -> AveragedTrees | None:
    states = list(map(state_of, grown))
    if not states or any("tree_" not in s or s.get("is_categorical_") is not None for s in states):
        return None
    trees = [scikit_tree(dict(state_of(each["tree_"]))) for each in states]
    width, classes = int(states[0]["n_features_in_"]), int(states[0]["n_classes_"])
    return AveragedTrees(checked(Trees.of(trees, width, classes, [0] * len(trees))))
