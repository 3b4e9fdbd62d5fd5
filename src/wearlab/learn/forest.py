"""Random forests and extra trees on soft targets, kept as plain arrays."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from wearlab.arrays import Count, Floats, Ints, Natural, Share
from wearlab.learn.probabilities import normalised
from wearlab.store import Storable
from wearlab.table import Table

_BATCH_ROWS = 1024


@dataclass(kw_only=True)
class Forest(Storable):
    """scikit-learn's regression trees on class shares: their squared error is the Brier score.

    Only the splits and half-precision leaves are kept, a tenth of scikit-learn's size.

    Attributes:
        kind: `random` for a random forest, `extra` for extremely randomised trees.
        max_samples: The share of the rows that each tree draws; None gives a random forest a
            full bootstrap and extra trees all rows.
    """

    kind: Literal["random", "extra"] = "random"
    trees: Count = 100
    min_samples_leaf: Count = 3
    max_features: Literal["sqrt", "log2"] | Share = "sqrt"
    max_samples: Share | None = None
    seed: Natural = 0

    stand_ins_: Floats = field(init=False, repr=False)  # for missing values, one a column
    roots_: Ints = field(init=False, repr=False)
    columns_: Ints = field(init=False, repr=False)
    thresholds_: Floats = field(init=False, repr=False)
    children_: Ints = field(init=False, repr=False)  # a leaf has [-1, its row in leaves_]
    leaves_: Floats = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Grow the trees."""
        from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

        # Just below all real values: one split sets it apart, and random splits still hit them.
        values = np.asarray(table)
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        self.stand_ins_ = np.nan_to_num(least - 0.1 * np.where(most > least, most - least, 1))
        forest = {"random": RandomForestRegressor, "extra": ExtraTreesRegressor}[self.kind](
            n_estimators=self.trees,
            min_samples_leaf=self.min_samples_leaf,
            max_features=self.max_features
            if isinstance(self.max_features, str)
            else float(self.max_features),
            bootstrap=self.kind == "random" or self.max_samples is not None,
            max_samples=self.max_samples and float(self.max_samples),
            random_state=self.seed,
        ).fit(self._filled(values, order="F"), targets)
        self._keep([estimator.tree_ for estimator in forest.estimators_])
        self.importances_ = forest.feature_importances_.astype(np.float32)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the mean of the leaves that each row reaches."""
        values = np.asarray(table)
        sums = np.empty((len(values), self.leaves_.shape[1]), np.float32)
        leaves = self.leaves_.astype(np.float32)
        for first in range(0, len(values), _BATCH_ROWS):
            batch = slice(first, first + _BATCH_ROWS)
            sums[batch] = leaves[self._reach_leaves(self._filled(values[batch]))].sum(axis=0)
        return normalised(sums)

    def _reach_leaves(self, values: Floats) -> Ints:
        """Return the leaf of each tree and row."""
        nodes = np.repeat(self.roots_, len(values))
        row_offsets = np.tile(np.arange(len(values)) * values.shape[1], len(self.roots_))
        moving = np.flatnonzero(self.children_[nodes, 0] >= 0)
        while len(moving):
            at = nodes[moving]
            right = values.take(row_offsets[moving] + self.columns_[at]) > self.thresholds_[at]
            nodes[moving] = at = self.children_.take(2 * at + right)
            moving = moving[self.children_.take(2 * at) >= 0]
        return self.children_[nodes, 1].reshape(len(self.roots_), len(values))

    def _keep(self, trees: list[Any]) -> None:
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        self.columns_ = np.concatenate([tree.feature for tree in trees]).astype(np.int32)
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        pairs = [np.column_stack([tree.children_left, tree.children_right]) for tree in trees]
        children = np.concatenate(pairs)
        is_leaf = children[:, 0] < 0
        children[~is_leaf] += np.repeat(self.roots_, sizes)[~is_leaf, None]
        children[is_leaf, 1] = np.arange(is_leaf.sum())
        self.children_ = children.astype(np.int32)
        leaves = [tree.value[tree.children_left < 0, :, 0] for tree in trees]
        self.leaves_ = np.concatenate(leaves).astype(np.float16)

    def _filled(self, values: Floats, order: Literal["C", "F"] = "C") -> Floats:
        filled = np.array(values, np.float32, order=order)
        np.copyto(filled, self.stand_ins_, where=np.isnan(filled))
        return filled
