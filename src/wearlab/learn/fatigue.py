"""Unsupervised detection of fatigue: two states of one person's strides, allowing for pace."""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Interval

from wearlab.arrays import Bools, Count, Floats, Natural
from wearlab.errors import WearlabError
from wearlab.learn.markov import expectations, forward, forward_backward
from wearlab.learn.mixture import Chain, Climb, Mixture, fit_chain, fit_mixture, two_transitions
from wearlab.spans import true_runs
from wearlab.store import Storable
from wearlab.table import Rows, Table

_NEARBY, _LASTING = 9, 31  # strides whose median is the pace, and a pace that is kept up
_UNIT = np.array([0.03, 0.12])  # changes of duration and of vigour that mean about the same
_NOTABLE = np.array([0.08, 0.4]) / _UNIT
_RIDGE = 5.0
_TINY = 1e-12

_ROWS_A_PARAMETER = 2
_FEWEST_ROWS = 30
_MOSTLY = np.array([[0.9, 0.1], [0.1, 0.9]])

_PEERS = 20  # fresh strides that each suspect one is compared with
_OTHER_GAIT = 10.0  # units of pace at which a stretch must be e times more irregular still
_CHANCE = 3.0  # of the logarithm of a stretch's irregularity, times the root of its length
_NOISE = 0.05  # of the vigour: sampling alone can make equal strides differ by so much
_FEWEST_STRIDES = 50
_FIRST_GUESS = 31  # strides whose mean irregularity starts the fit
_ROUNDS = 4
_BLENDS = np.array([[0.95, 0.05], [0.05, 0.95]])


@dataclass(frozen=True, eq=False)
class Paced:
    """One clip's strides.

    Attributes:
        starts: When each stride begins.
        paces: The duration and the vigour of the strides around each, as logarithms. A unit is
            3 % of duration or 12 % of vigour.
        residuals: Each stride's shape over its pace's vigour, less what is usual at that pace.
    """

    starts: Floats
    paces: Floats
    residuals: Floats

    @classmethod
    def of(cls, shapes: Floats, rows: Rows) -> Self:
        """Take the pace out of `shapes`, whose spread within a row is that stride's vigour."""
        measures = np.column_stack([rows.ends - rows.starts, shapes.std(axis=1)])
        logs = _running_median(np.log(measures.clip(_TINY)), _NEARBY)
        scaled = (shapes - shapes.mean()) / np.exp(logs[:, 1:])
        paces = (logs - logs.mean(axis=0)) / _UNIT
        terms = np.column_stack([paces, paces**2, paces.prod(axis=1)])
        terms, scaled = terms - terms.mean(axis=0), scaled - scaled.mean(axis=0)
        penalty = _RIDGE * np.eye(terms.shape[1])
        slopes = np.linalg.solve(terms.T @ terms + penalty, terms.T @ scaled)
        return cls(rows.starts, paces, scaled - terms @ slopes)

    def change(self) -> str:
        """Describe the largest lasting change of pace, if there is one."""
        lasting = _running_median(self.paces, _LASTING)
        if not (notable := np.ptp(lasting, axis=0) > _NOTABLE).any():
            return ""
        which = notable.argmax()
        own = lasting[:, which] * _UNIT[which]
        first, last = sorted([own.argmin(), own.argmax()])
        return (
            f"change of pace: the strides' {('duration', 'vigour')[which]} changes by "
            f"{100 * np.expm1(own[last] - own[first]):+.0f} % between {self.starts[first]:.0f} s "
            f"and {self.starts[last]:.0f} s, which by itself is not taken for fatigue"
        )


def _running_median(values: Floats, width: int) -> Floats:
    from scipy.ndimage import median_filter

    return np.column_stack([median_filter(each, min(width, len(each))) for each in values.T])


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


@dataclass(kw_only=True)
class PaceAdjustedStates(TwoStates):
    """Calls a stretch of strides fatigued if it is less regular than its pace explains.

    The ticks must be strides, and the columns their shape. A stride's irregularity is how far it
    lies from the one before, once the pace is taken out of both. A chain splits the clip into a
    low and a high level of that. A stretch at the high level counts only if it clearly exceeds
    the strides at the low level, and among them those nearest to it in pace.

    Attributes:
        least_growth: How many times as irregular a long stretch must be at the same pace. More is
            asked of a short one, and of one at a pace that no fresh stride has.
    """

    least_growth: Annotated[float, Ge(1)] = 1.35

    def find(self, clip: Table) -> Finding:
        """Return the irregularity of one clip's strides, and which of them are fatigued."""
        strides = Paced.of(filled(clip.values), clip.rows)
        if self.chain == "none":
            finding = super().find(replace(clip, values=strides.residuals))
        else:
            finding = self._lasting(strides)
        return replace(finding, aside=strides.change())

    def _lasting(self, strides: Paced) -> Finding:
        if (count := len(strides.residuals)) < _FEWEST_STRIDES:
            return Finding(strides.residuals, why_not=f"{count} strides are too few to tell")
        values = self._irregularity(strides.residuals)
        chain = self._levels(values)
        states, levels = forward_backward(*chain.evidence(values)), chain.mixture.means[:, 0]
        order = (-states[: self.calm_start].sum(axis=0) if self.calm_start else levels).argsort()
        suspect = states[:, order[1]] > 0.5
        towards_suspect = values[:, 0] * np.sign(levels[order[1]] - levels[order[0]])
        if not (confirmed := self._confirmed(towards_suspect, strides.paces, suspect)).any():
            return Finding(values, why_not="no stretch is clearly less regular than the rest")
        states = (forward(*chain.evidence(values)) if self.chain == "forward" else states)[:, order]
        states[suspect & ~confirmed] = 1, 0
        return Finding(values, model=chain, states=states)

    def _irregularity(self, residuals: Floats) -> Floats:
        """Return one column: the logarithm of each stride's distance from the one before."""
        changes = np.diff(self._reduced(residuals), axis=0)
        distances = np.linalg.norm(changes, axis=1) / np.sqrt(residuals.shape[1])
        return np.log(np.append(distances[0], distances).clip(_NOISE))[:, None]

    def _levels(self, values: Floats) -> Chain:
        """Fit a chain whose two Gaussians differ in their mean alone."""
        from scipy.ndimage import uniform_filter1d

        smooth = uniform_filter1d(values[:, 0], _FIRST_GUESS)
        states = np.eye(2)[(smooth > np.percentile(smooth, [5, 95]).mean()).astype(int)]
        counts: Floats = np.eye(2)
        blends = _BLENDS if self.blended else np.eye(2)
        for _ in range(_ROUNDS):
            fitted = Mixture.of(values, states)
            # A stride enters two distances, so each is worth half: the variance is doubled.
            variance = 2 * np.average(fitted.covariances, axis=0, weights=fitted.shares)
            mixture = Mixture(fitted.means, np.stack([variance, variance]), np.full(2, 0.5))
            chain = Chain(mixture, blends, two_transitions(counts, self.least_kept))
            states, counts, _ = expectations(*chain.evidence(values))
        return chain

    def _confirmed(self, irregularity: Floats, paces: Floats, suspect: Bools) -> Bools:
        """Return the runs of `suspect` that neither their pace nor chance explains."""
        from scipy.spatial import KDTree

        confirmed, fresh = np.zeros_like(suspect), irregularity[~suspect]
        if len(fresh) < _PEERS:
            return confirmed
        peers, usual = KDTree(paces[~suspect]), np.median(fresh)
        for first, stop in true_runs(suspect):
            gaps, nearest = peers.query(paces[first:stop], _PEERS)
            expected = max(usual, np.median(fresh[np.unique(nearest)]))
            doubt = (gaps.mean() / _OTHER_GAIT) ** 2
            doubt += _CHANCE / np.sqrt(min(stop - first, len(fresh)))
            growth = np.median(irregularity[first:stop]) - expected
            confirmed[first:stop] = growth >= np.log(self.least_growth) + doubt
        return confirmed
