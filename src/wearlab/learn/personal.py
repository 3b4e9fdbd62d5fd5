"""Telling two states of one person apart without any label."""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Count, Floats, Natural
from wearlab.errors import WearlabError
from wearlab.learn.markov import forward, forward_backward
from wearlab.learn.mixture import Chain, Climb, Mixture, fit_chain, fit_mixture
from wearlab.store import Storable
from wearlab.table import Table

_ROWS_A_PARAMETER = 2
_FEWEST_ROWS = 30
_MOSTLY = np.array([[0.9, 0.1], [0.1, 0.9]])


@dataclass(frozen=True, eq=False)
class Finding:
    """What one clip holds.

    Attributes:
        values: The columns that were modelled.
        mixture: The course of EM for the two Gaussians; None if there was too little to fit.
        model: The two states; None if no change was found, for the reason in `why_not`.
        states: Each tick's probabilities of the two classes; None if all are of the first.
        aside: What else was found, such as a change of pace.
    """

    values: Floats
    mixture: Climb[Mixture] | None = None
    model: Mixture | Chain | None = None
    why_not: str = ""
    states: Floats | None = None
    aside: str = ""

    @property
    def remark(self) -> str:
        """What the user is told beside the answers, if anything."""
        return self.aside or (self.why_not and f"no change found: {self.why_not}")


@dataclass(kw_only=True)
class TwoStates(Storable):
    """Fits two Gaussians to each clip by itself; the wider one is the second class.

    It finds no change, warns so, and answers with the first class, unless two Gaussians explain
    the clip better than one by the Bayesian information criterion. With a chain, the states must
    also last: the chain must beat the mixture alone.

    Attributes:
        chain: With `forward`, a tick's state rests on the ticks up to it, as it must live. With
            `forward_backward`, on all. The Gaussians and the chain are fitted to the whole clip.
        blended: Let each of the chain's states draw on both Gaussians, in its own shares. A
            fresh runner then may stumble, and a tired one may take an ordinary stride.
        least_kept: The least chance that a state is kept from one tick to the next.
        components: Model only so many principal components of the columns.
        calm_start: If not 0, the first class is the state that prevails in so many first ticks.
    """

    chain: Literal["none", "forward", "forward_backward"] = "forward_backward"
    blended: bool = False
    least_kept: Annotated[float, Interval(ge=0, lt=1)] = 0.0
    components: Count | None = None
    calm_start: Natural = 0

    reads_neighbours: ClassVar[bool] = True
    learns_nothing: ClassVar[bool] = True

    def fit(self, table: Table, targets: Floats) -> Self:
        """Learn nothing: other people's labels say nothing about this person."""
        if targets.shape[1] != 2:
            raise WearlabError(f"TwoStates needs two classes, and there are {targets.shape[1]}.")
        return self

    def predict_proba(self, table: Table) -> Floats:
        """Return the probabilities of the narrow and the wide state."""
        answers = []
        for clip in table.rows.clips():
            finding = self.find(table[clip])
            if finding.remark:
                warnings.warn(f"{finding.remark}.", stacklevel=1)
            first = np.tile([1.0, 0.0], (len(finding.values), 1))
            answers.append(first if finding.states is None else finding.states)
        return np.concatenate(answers)

    def find(self, clip: Table) -> Finding:
        """Return what `examine` finds in one clip, with the answers that follow from it."""
        finding = self.examine(clip.values)
        if finding.model is None:
            return finding
        return replace(finding, states=self._states(finding.values, finding.model))

    def examine(self, features: Floats) -> Finding:
        """Fit one clip, and judge whether it has two states."""
        values, rows = self._reduced(features), len(features)
        single = fit_mixture(values, np.ones((rows, 1)))
        if rows < max(_FEWEST_ROWS, 2 * _ROWS_A_PARAMETER * single.models[0].parameters):
            return Finding(values, why_not=f"{rows} ticks are too few to tell")
        climbs = (fit_mixture(values, guess) for guess in _guesses(values))
        mixture = max(climbs, key=lambda climb: climb.merit)
        if mixture.merit <= single.merit:
            return Finding(values, mixture, why_not="one Gaussian explains the data")
        if self.chain == "none":
            return Finding(values, mixture, mixture.models[-1])
        blends = _MOSTLY if self.blended else np.eye(2)
        chain = fit_chain(values, mixture.models[-1], blends, self.least_kept)
        if chain.merit <= mixture.merit or chain.models[-1].transitions.diagonal().min() < 0.5:
            return Finding(
                values, mixture, why_not="the unusual values are scattered, and do not last"
            )
        return Finding(values, mixture, chain.models[-1])

    def _reduced(self, features: Floats) -> Floats:
        """Return the columns to model."""
        values = filled(features)
        if self.components is None:
            return values
        values -= values.mean(axis=0)
        return (
            values @ np.linalg.eigh(values.T @ values).eigenvectors[:, ::-1][:, : self.components]
        )

    def _states(self, values: Floats, model: Mixture | Chain) -> Floats:
        if isinstance(model, Mixture):
            states = model.memberships(values)[0]
        else:
            infer = forward if self.chain == "forward" else forward_backward
            states = infer(*model.evidence(values))
        ranks = -states[: self.calm_start].sum(axis=0) if self.calm_start else model.widths
        return states[:, ranks.argsort()]


def filled(features: Floats) -> Floats:
    """Return the features with the usual value for what is missing."""
    values = np.where(np.isnan(features).all(axis=0), 0, features.astype(float))
    return np.where(np.isnan(values), np.nanmedian(values, axis=0), values)


def _guesses(values: Floats) -> list[Floats]:
    """Return first memberships: near and far, low and high, early and late."""
    deviations = values - np.median(values, axis=0)
    measures = (np.linalg.norm(deviations, axis=1), deviations[:, 0], np.arange(len(values)))
    return [_MOSTLY[(each > np.median(each)).astype(int)] for each in measures]
