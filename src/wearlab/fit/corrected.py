"""Undoing the favour that a sample does to rare classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.parts import Predictor
from wearlab.store import Storable
from wearlab.table import Table


@dataclass(frozen=True, eq=False)
class Corrected(Storable):
    """A fitted learner whose probabilities follow the study's class shares, not its sample's.

    Attributes:
        factors: For each class, how many of the study's ticks one of the sample's stands for.
    """

    learner: Predictor
    factors: Floats

    def predict_proba(self, table: Table) -> Floats:
        """Return the learner's probabilities, reweighted by Bayes's rule."""
        answer = np.asarray(self.learner.predict_proba(table))
        if answer.shape[-1:] != self.factors.shape:
            return answer  # for the caller to refuse
        scaled = answer * self.factors
        return scaled * (answer.sum(axis=1) / scaled.sum(axis=1))[:, None]


def class_factors(targets: Floats, weights: Floats) -> Floats:
    """Return the mean weight of each class's rows; the least for a class that has none."""
    sampled = targets.sum(axis=0)
    return np.where(sampled > 0, weights @ targets / np.maximum(sampled, 1e-30), weights.min())


def learner_of(member: Predictor) -> Any:
    """Return the learner itself, with what it noted while fitting."""
    return member.learner if isinstance(member, Corrected) else member
