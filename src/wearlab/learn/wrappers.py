"""scikit-learn's classifiers as learners."""

from copy import copy
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np

from wearlab.arrays import Axes, Floats, Ints, Natural, Size
from wearlab.errors import WearlabError
from wearlab.learn.plain import plain_estimator
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.store.names import path_of
from wearlab.store.walks import require_within
from wearlab.table import Table


class EstimatorError(WearlabError):
    """Another library's estimator failed to answer."""


@dataclass(kw_only=True)
class Classifier(Storable):
    """Any scikit-learn classifier, trained on each row's likeliest class.

    One without `predict_proba` gives all probability to the class that it predicts. `SVC`,
    trees, forests and `GradientBoostingClassifier` are saved as plain arrays, any other by skops.

    Attributes:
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
            probabilities[:, self.seen_] = self._answer(values) if len(self.seen_) != 1 else 1
        except Exception as error:
            if isinstance(self.estimator, Storable):
                raise
            name = type(self.estimator).__name__
            raise EstimatorError(f"The estimator {name} cannot answer: {error}") from error
        return probabilities

    def as_stored(self) -> Self:
        """Return a copy whose estimator is plain arrays, if it has that form."""
        stored, path = copy(self), path_of(type(self.estimator))
        plain = plain_estimator(path, self.estimator, lambda each: each.__getstate__())
        stored.estimator = self.estimator if plain is None else plain
        return stored

    def _answer(self, values: Floats) -> Floats:
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(values)
        return np.arange(len(self.seen_)) == self.estimator.predict(values)[:, None]

    def _values(self, table: Table) -> Floats:
        return self.scaler_.scale(table) if self.scaler_ else np.asarray(table)
