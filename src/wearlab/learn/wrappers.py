"""scikit-learn's classifiers as learners, and their export to arrays that outlast its versions."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np

from wearlab.arrays import Axes, Count, Floats, Ints, Natural, NonNegative, Reach, Size
from wearlab.errors import WearlabError
from wearlab.learn.probabilities import softmax
from wearlab.learn.scaling import Scaler
from wearlab.learn.trees import Trees, scikit_tree
from wearlab.parts import Learner
from wearlab.store import Storable
from wearlab.store.checks import checked, require_within
from wearlab.store.names import path_of
from wearlab.table import Table

_CHUNK_ROWS = 1024


class EstimatorError(WearlabError):
    """Another library's estimator failed to predict."""


@dataclass(kw_only=True)
class Classifier(Storable):
    """Any scikit-learn classifier, trained on each row's likeliest class.

    One without `predict_proba` gives all probability to the class that it predicts. `SVC`, trees,
    forests and `GradientBoostingClassifier` are saved as plain arrays, any other by skops.

    Attributes:
        estimator: The classifier, named by its own `_target_`.
        standardise: Scale the features, which also fills in missing values.
        seed: Becomes the estimator's `random_state`, if it has one.
    """

    estimator: Any
    standardise: bool = True
    seed: Natural = 0

    scaler_: Scaler | None = field(init=False, repr=False)
    seen_: Annotated[Ints, Axes("seen")] = field(init=False, repr=False)
    classes_: Size = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the estimator on the classes that the rows have."""
        self.scaler_ = Scaler.of(table) if self.standardise else None
        self.seen_, labels = np.unique(targets.argmax(axis=1), return_inverse=True)
        self.classes_ = targets.shape[1]
        if hasattr(self.estimator, "random_state"):
            self.estimator.random_state = self.seed
        if len(self.seen_) > 1:
            self.estimator.fit(self._values(table), labels)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return class probabilities, 0 for a class that training lacked."""
        values, probabilities = self._values(table), np.zeros((len(table), self.classes_))
        require_within(self.seen_, self.classes_, "a class")
        try:
            probabilities[:, self.seen_] = self._predict(values) if len(self.seen_) != 1 else 1
        except Exception as error:
            if isinstance(self.estimator, Storable):
                raise
            name = type(self.estimator).__name__
            raise EstimatorError(f"The estimator {name} cannot predict: {error}") from error
        return probabilities

    def as_stored(self) -> Self:
        """Return a copy whose estimator is plain arrays, if it has that form."""
        stored, path = copy(self), path_of(type(self.estimator))
        exported = plain_estimator(path, self.estimator, lambda each: each.__getstate__())
        stored.estimator = self.estimator if exported is None else exported
        return stored

    def _predict(self, values: Floats) -> Floats:
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(values)
        return np.arange(len(self.seen_)) == self.estimator.predict(values)[:, None]

    def _values(self, table: Table) -> Floats:
        return self.scaler_.scale(table) if self.scaler_ else np.asarray(table)


@dataclass(kw_only=True)
class Subsampled(Storable):
    """Fits `learner`, which must take each row by itself, on at most `rows` random rows.

    Attributes:
        learner: A learner that is too slow for every sample of a study.
        rows: The size of the random sample.
        seed: Seeds the sample.
    """

    learner: Learner
    rows: Count
    seed: Natural = 0

    def fit(self, table: Table, targets: Floats) -> Self:
        """Fit the learner."""
        chosen = np.sort(np.random.default_rng(self.seed).permutation(len(table))[: self.rows])
        self.learner.fit(table[chosen], targets[chosen])
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the learner's probabilities."""
        return self.learner.predict_proba(table)


@dataclass(frozen=True, eq=False)
class BoostedTrees(Storable):
    """A `GradientBoostingClassifier`. Of two classes, only the second has a margin."""

    trees: Trees
    offsets: Annotated[Floats, Axes("outputs")]

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        checked(self.trees)

    def predict_proba(self, values: Floats) -> Floats:
        """Return class probabilities."""
        margins = self.trees.sums(values) + self.offsets
        return softmax(np.pad(margins, ((0, 0), (int(len(self.offsets) == 1), 0))))


@dataclass(frozen=True, eq=False)
class AveragedTrees(Storable):
    """A decision tree, a random forest or extra trees, with class proportions in the leaves."""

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
        chunks = np.split(values.astype(float), range(_CHUNK_ROWS, len(values), _CHUNK_ROWS))
        return np.concatenate([self._votes(chunk).argmax(axis=1) for chunk in chunks])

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
    """Return a fitted estimator as arrays, or None if its class has no such form.

    Args:
        path: The dotted path of the estimator's class.
        estimator: The estimator, or a description of it from a saved file.
        state_of: Gives the attributes of the estimator, and of any object within it.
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
