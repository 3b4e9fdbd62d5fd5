"""Random forests and extra trees on soft labels, kept as plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np

from wearlab.arrays import Axes, Bools, Count, Floats, Fraction, Ints, Natural
from wearlab.learn.probabilities import normalised
from wearlab.learn.trees import Trees, scikit_tree
from wearlab.store import Storable
from wearlab.store.checks import checked
from wearlab.table import Table

_CHUNK_ROWS = 8192
_MISSING_FRACTION = 0.05  # of the rows, or of the columns


@dataclass(kw_only=True)
class Forest(Storable):
    """A random forest (Breiman 2001) or extremely randomised trees (Geurts et al. 2006).

    These are scikit-learn's regression trees on soft labels, whose squared error is the Brier
    score. Only the splits and half-precision leaves are kept, a tenth of scikit-learn's size.

    Attributes:
        kind: `random` for a random forest, `extra` for extremely randomised trees.
        trees: The number of trees.
        min_samples_leaf: The fewest rows in a leaf.
        max_features: How many columns a split may choose from: `sqrt`, `log2` or a fraction.
        max_samples: The fraction of the rows that each tree draws; None gives a random forest a
            full bootstrap and extra trees all rows.
        seed: Seeds the sampling of rows and splits.
        abstains: Predict the class priors for a row that lacks a sensor which nearly all training
            rows had. Trees are unreliable there, and in a pool the others then decide.
    """

    kind: Literal["random", "extra"] = "random"
    trees: Count = 100
    min_samples_leaf: Count = 3
    max_features: Literal["sqrt", "log2"] | Fraction = "sqrt"
    max_samples: Fraction | None = None
    seed: Natural = 0
    abstains: bool = False

    # The values to impute, and then the arrays of `Trees`.
    stand_ins_: Annotated[Floats, Axes("columns")] = field(init=False, repr=False)
    roots_: Annotated[Ints, Axes("trees")] = field(init=False, repr=False)
    columns_: Annotated[Ints, Axes("nodes")] = field(init=False, repr=False)
    thresholds_: Annotated[Floats, Axes("nodes")] = field(init=False, repr=False)
    children_: Annotated[Ints, Axes("nodes 2")] = field(init=False, repr=False)
    leaves_: Annotated[Floats, Axes("leaves classes")] = field(init=False, repr=False)
    importances_: Floats = field(init=False, repr=False)
    # If it abstains: the columns that it counts on, and its prediction without them.
    usual_: Annotated[Bools, Axes("columns")] | None = field(default=None, init=False, repr=False)
    priors_: Annotated[Floats, Axes("classes")] | None = field(default=None, init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Grow the trees."""
        from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

        # Just below all real values: one split sets it apart, and random splits still hit them.
        values = np.asarray(table)
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        self.stand_ins_ = np.nan_to_num(least - 0.1 * np.where(most > least, most - least, 1))
        kind = RandomForestRegressor if self.kind == "random" else ExtraTreesRegressor
        features = self.max_features
        forest = kind(
            n_estimators=self.trees,
            min_samples_leaf=self.min_samples_leaf,
            max_features=features if isinstance(features, str) else float(features),
            bootstrap=self.kind == "random" or self.max_samples is not None,
            max_samples=self.max_samples and float(self.max_samples),
            random_state=self.seed,
        ).fit(self._imputed(values, order="F"), targets)
        self._keep([estimator.tree_ for estimator in forest.estimators_])
        self.importances_ = forest.feature_importances_.astype(np.float32)
        if self.abstains:
            self.usual_ = np.isnan(values).mean(axis=0) < _MISSING_FRACTION
            self.priors_ = targets.mean(axis=0)
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the mean of the leaves that each row reaches."""
        values, starts = np.asarray(table), range(_CHUNK_ROWS, len(table), _CHUNK_ROWS)
        sums = [self._trees.sums(self._imputed(chunk)) for chunk in np.split(values, starts)]
        predicted = np.concatenate(sums)
        if self.usual_ is not None and self.priors_ is not None:
            lacks_sensor = (np.isnan(values) & self.usual_).mean(axis=1) > _MISSING_FRACTION
            predicted[lacks_sensor] = self.priors_
        return normalised(predicted)

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        checked(self._trees)

    @cached_property
    def _trees(self) -> Trees:
        return Trees(
            width=len(self.stand_ins_),
            outputs=self.leaves_.shape[1],
            roots=self.roots_,
            targets=np.zeros_like(self.roots_),
            columns=self.columns_,
            thresholds=self.thresholds_,
            missing_first=np.zeros(len(self.columns_), bool),
            children=self.children_,
            leaves=self.leaves_,
        )

    def _keep(self, grown: list[Any]) -> None:
        arrays = [scikit_tree(tree.__getstate__()) for tree in grown]
        trees = Trees.of(arrays, len(self.stand_ins_), grown[0].n_outputs, [0] * len(grown))
        self.roots_, self.columns_, self.thresholds_ = trees.roots, trees.columns, trees.thresholds
        self.children_, self.leaves_ = trees.children, trees.leaves.astype(np.float16)
        vars(self).pop("_trees", None)

    def _imputed(self, values: Floats, order: Literal["C", "F"] = "C") -> Floats:
        imputed = np.array(values, np.float32, order=order)
        np.copyto(imputed, self.stand_ins_, where=np.isnan(imputed))
        return imputed
