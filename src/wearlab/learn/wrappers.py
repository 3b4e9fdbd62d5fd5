"""scikit-learn's classifiers as learners."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints, Natural
from wearlab.learn.scaling import Scaler
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(kw_only=True)
class Classifier(Storable):
    """Any scikit-learn classifier, trained on each row's likeliest class.

    One without `predict_proba` gives all probability to the class that it predicts.

    Attributes:
        standardise: Scale the features, which also fills in missing values.
        seed: Becomes the estimator's `random_state`, if it has one.
    """

    estimator: Any
    standardise: bool = True
    seed: Natural = 0

    scaler_: Scaler | None = field(init=False, repr=False)
    seen_: Ints = field(init=False, repr=False)
    classes_: int = field(init=False, repr=False)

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
        probabilities = np.zeros((len(table), self.classes_))
        if len(self.seen_) == 1:
            probabilities[:, self.seen_] = 1
        elif hasattr(self.estimator, "predict_proba"):
            probabilities[:, self.seen_] = self.estimator.predict_proba(self._values(table))
        else:
            chosen = self.seen_[self.estimator.predict(self._values(table))]
            probabilities[np.arange(len(table)), chosen] = 1
        return probabilities

    def _values(self, table: Table) -> Floats:
        return self.scaler_.scale(table) if self.scaler_ else np.asarray(table)
