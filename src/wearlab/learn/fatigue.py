"""Unsupervised detection of fatigue: two states of one person's strides, allowing for pace."""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Interval

from wearlab.arrays import Bools, Count, Floats, Natural
from wearlab.errors import WearlabError
from wearlab.learn.markov import expectations, forward, forward_backward
from wearlab.learn.mixture import (
    EmTrace,
    Mixture,
    MixtureHmm,
    fit_hmm,
    fit_mixture,
    two_transitions,
)
from wearlab.notes import Moment, Note
from wearlab.spans import true_runs
from wearlab.store import Storable
from wearlab.table import Rows, Table

_PACE_STRIDES = 9  # whose median is the pace
_SUSTAINED_STRIDES = 31  # whose median is a pace that is kept up
_PACE_UNIT = np.array([0.03, 0.12])  # changes of duration and of amplitude that mean about the same
_NOTABLE = np.array([0.08, 0.4]) / _PACE_UNIT
_RIDGE = 5.0
_TINY = 1e-12

_ROWS_A_PARAMETER = 2
_MIN_ROWS = 30
_SOFT_SPLIT = np.array([[0.9, 0.1], [0.1, 0.9]])

_NEIGHBOURS = 20  # fresh strides that each candidate is compared with
_OTHER_GAIT = 10.0  # units of pace at which a span must be e times more irregular still
_CHANCE = 3.0  # of the logarithm of a span's irregularity, times the root of its length
_NOISE = 0.05  # of the amplitude: sampling alone can make equal strides differ by so much
_MIN_STRIDES = 50
_FIRST_GUESS = 31  # strides whose mean irregularity starts the fit
_EM_ITERATIONS = 4
_BLENDED_EMISSIONS = np.array([[0.95, 0.05], [0.05, 0.95]])


@dataclass(frozen=True, eq=False)
class Strides:
    """One clip's strides, with their pace regressed out.

    Attributes:
        starts: When each stride begins.
        paces: The log duration and log amplitude of the strides around each. A unit is 3 % of
            duration or 12 % of amplitude.
        residuals: Each stride's shape over that amplitude, less what is usual at that pace.
    """

    starts: Floats
    paces: Floats
    residuals: Floats

    @classmethod
    def of(cls, shapes: Floats, rows: Rows) -> Self:
        """Take the pace out of `shapes`, whose spread within a row is that stride's amplitude."""
        measures = np.column_stack([rows.ends - rows.starts, shapes.std(axis=1)])
        logs = _running_median(np.log(measures.clip(_TINY)), _PACE_STRIDES)
        scaled = (shapes - shapes.mean()) / np.exp(logs[:, 1:])
        paces = (logs - logs.mean(axis=0)) / _PACE_UNIT
        terms = np.column_stack([paces, paces**2, paces.prod(axis=1)])
        terms, scaled = terms - terms.mean(axis=0), scaled - scaled.mean(axis=0)
        penalty = _RIDGE * np.eye(terms.shape[1])
        slopes = np.linalg.solve(terms.T @ terms + penalty, terms.T @ scaled)
        return cls(rows.starts, paces, scaled - terms @ slopes)

    def change(self) -> Note | None:
        """Describe the largest lasting change of pace, if there is one."""
        lasting = _running_median(self.paces, _SUSTAINED_STRIDES)
        if not (notable := np.ptp(lasting, axis=0) > _NOTABLE).any():
            return None
        which = notable.argmax()
        own = lasting[:, which] * _PACE_UNIT[which]
        first, last = sorted([own.argmin(), own.argmax()])
        return Note(
            "change_of_pace",
            "change of pace: the strides' {measure} changes by {percent:+.0f} % between "
            "{start} and {end}, which by itself is not taken for fatigue",
            severity="warning",
            measure=("duration", "vigour")[which],
            percent=100 * np.expm1(own[last] - own[first]),
            start=Moment(self.starts[first]),
            end=Moment(self.starts[last]),
        )


def _running_median(values: Floats, width: int) -> Floats:
    from scipy.ndimage import median_filter

    return np.column_stack([median_filter(each, min(width, len(each))) for each in values.T])


@dataclass(frozen=True, eq=False)
class Finding:
    """The result of fitting one clip.

    Attributes:
        values: The columns that were modelled.
        mixture: The trace of EM for the two Gaussians; None if there was too little to fit.
        model: The two states; None if no change was found.
        reason: Why no change was found.
        states: Each tick's probabilities of the two classes; None if all are of the first.
        pace_change: The largest sustained change of pace, if there is one.
    """

    values: Floats
    mixture: EmTrace[Mixture] | None = None
    model: Mixture | MixtureHmm | None = None
    reason: str = ""
    states: Floats | None = None
    pace_change: Note | None = None

    @property
    def note(self) -> Note | None:
        """What the user is told beside the predictions, if anything."""
        if self.pace_change or not self.reason:
            return self.pace_change
        return Note(
            "no_change", "no change found: {reason}", severity="warning", reason=self.reason
        )


@dataclass(kw_only=True)
class TwoStates(Storable):
    """Fits two Gaussians to each clip by itself, without labels; the wider is the second class.

    It warns that it found no change, and predicts the first class, unless two Gaussians explain the
    clip better than one by the BIC. With a hidden Markov model, the states must also last: it must
    beat the mixture alone.

    Attributes:
        chain: The inference in the hidden Markov model, or `none` for the mixture alone. With
            `forward` a tick's state rests on the ticks up to it, and with `forward_backward` on
            all. Either way, the model is fitted to the whole clip.
        blended: Let each state emit from both Gaussians, with its own weights. A fresh runner then
            may stumble, and a tired one may take an ordinary stride.
        least_kept: The least probability that a state follows itself.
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
        predicted = []
        for clip in table.rows.clips():
            finding = self.find(table[clip])
            if note := finding.note:
                warnings.warn(note.reworded(f"{note.template}."), stacklevel=1)
            first = np.tile([1.0, 0.0], (len(finding.values), 1))
            predicted.append(first if finding.states is None else finding.states)
        return np.concatenate(predicted)

    def find(self, clip: Table) -> Finding:
        """Return what `examine` finds in one clip, with the predictions that follow from it."""
        finding = self.examine(clip.values)
        if finding.model is None:
            return finding
        return replace(finding, states=self._states(finding.values, finding.model))

    def examine(self, features: Floats) -> Finding:
        """Fit one clip, and judge whether it has two states."""
        values, rows = self._reduced(features), len(features)
        single = fit_mixture(values, np.ones((rows, 1)))
        if rows < max(_MIN_ROWS, 2 * _ROWS_A_PARAMETER * single.models[0].parameters):
            return Finding(values, reason=f"{rows} ticks are too few to tell")
        traces = (fit_mixture(values, guess) for guess in _initial_responsibilities(values))
        mixture = max(traces, key=lambda trace: trace.bic_score)
        if mixture.bic_score <= single.bic_score:
            return Finding(values, mixture, reason="one Gaussian explains the data")
        if self.chain == "none":
            return Finding(values, mixture, mixture.models[-1])
        emissions = _SOFT_SPLIT if self.blended else np.eye(2)
        chain = fit_hmm(values, mixture.models[-1], emissions, self.least_kept)
        stays = chain.models[-1].transitions.diagonal().min()
        if chain.bic_score <= mixture.bic_score or stays < 0.5:
            reason = "the unusual values are scattered, and do not last"
            return Finding(values, mixture, reason=reason)
        return Finding(values, mixture, chain.models[-1])

    def _reduced(self, features: Floats) -> Floats:
        """Return the columns to model."""
        values = _imputed(features)
        if self.components is None:
            return values
        values -= values.mean(axis=0)
        axes = np.linalg.eigh(values.T @ values).eigenvectors[:, ::-1]
        return values @ axes[:, : self.components]

    def _states(self, values: Floats, model: Mixture | MixtureHmm) -> Floats:
        if isinstance(model, Mixture):
            states = model.responsibilities(values)[0]
        else:
            infer = forward if self.chain == "forward" else forward_backward
            states = infer(*model.inference_inputs(values))
        ranks = -states[: self.calm_start].sum(axis=0) if self.calm_start else model.widths
        return states[:, ranks.argsort()]


def _imputed(features: Floats) -> Floats:
    """Return the features with each column's median for what is missing."""
    values = np.where(np.isnan(features).all(axis=0), 0, features.astype(float))
    return np.where(np.isnan(values), np.nanmedian(values, axis=0), values)


def _initial_responsibilities(values: Floats) -> list[Floats]:
    """Return first guesses: near and far, low and high, early and late."""
    deviations = values - np.median(values, axis=0)
    measures = (np.linalg.norm(deviations, axis=1), deviations[:, 0], np.arange(len(values)))
    return [_SOFT_SPLIT[(each > np.median(each)).astype(int)] for each in measures]


@dataclass(kw_only=True)
class PaceAdjustedStates(TwoStates):
    """Calls a span of strides fatigued if it is less regular than its pace explains.

    The ticks must be strides, and the columns their shape. A stride's irregularity is its distance
    from the one before, once the pace is regressed out of both. A hidden Markov model splits the
    clip into a low and a high level of that. A span at the high level counts only if it clearly
    exceeds the strides at the low level, and among them those nearest to it in pace.

    A span is judged only against the rest of its clip, so a runner who is tired throughout is
    called fresh. This is no medical device.

    Attributes:
        least_growth: How many times as irregular a long span must be at the same pace. More is
            asked of a short one, and of one at a pace that no fresh stride has.
    """

    least_growth: Annotated[float, Ge(1)] = 1.35

    def find(self, clip: Table) -> Finding:
        """Return the irregularity of one clip's strides, and which of them are fatigued."""
        strides = Strides.of(_imputed(clip.values), clip.rows)
        if self.chain == "none":
            finding = super().find(replace(clip, values=strides.residuals))
        else:
            finding = self._find_irregular(strides)
        return replace(finding, pace_change=strides.change())

    def _find_irregular(self, strides: Strides) -> Finding:
        if (count := len(strides.residuals)) < _MIN_STRIDES:
            return Finding(strides.residuals, reason=f"{count} strides are too few to tell")
        values = self._irregularity(strides.residuals)
        chain = self._levels(values)
        states = forward_backward(*chain.inference_inputs(values))
        levels = chain.mixture.means[:, 0]
        order = (-states[: self.calm_start].sum(axis=0) if self.calm_start else levels).argsort()
        candidate = states[:, order[1]] > 0.5
        signed = values[:, 0] * np.sign(levels[order[1]] - levels[order[0]])
        if not (confirmed := self._confirmed(signed, strides.paces, candidate)).any():
            return Finding(values, reason="no stretch is clearly less regular than the rest")
        if self.chain == "forward":
            states = forward(*chain.inference_inputs(values))
        states = states[:, order]
        states[candidate & ~confirmed] = 1, 0
        return Finding(values, model=chain, states=states)

    def _irregularity(self, residuals: Floats) -> Floats:
        """Return one column: the logarithm of each stride's distance from the one before."""
        changes = np.diff(self._reduced(residuals), axis=0)
        distances = np.linalg.norm(changes, axis=1) / np.sqrt(residuals.shape[1])
        return np.log(np.append(distances[0], distances).clip(_NOISE))[:, None]

    def _levels(self, values: Floats) -> MixtureHmm:
        """Fit a hidden Markov model whose two Gaussians differ in their mean alone."""
        from scipy.ndimage import uniform_filter1d

        smooth = uniform_filter1d(values[:, 0], _FIRST_GUESS)
        states = np.eye(2)[(smooth > np.percentile(smooth, [5, 95]).mean()).astype(int)]
        counts: Floats = np.eye(2)
        emissions = _BLENDED_EMISSIONS if self.blended else np.eye(2)
        for _ in range(_EM_ITERATIONS):
            fitted = Mixture.of(values, states)
            # A stride enters two distances, so each is worth half: the variance is doubled.
            variance = 2 * np.average(fitted.covariances, axis=0, weights=fitted.shares)
            mixture = Mixture(fitted.means, np.stack([variance, variance]), np.full(2, 0.5))
            chain = MixtureHmm(mixture, emissions, two_transitions(counts, self.least_kept))
            states, counts, _ = expectations(*chain.inference_inputs(values))
        return chain

    def _confirmed(self, irregularity: Floats, paces: Floats, candidate: Bools) -> Bools:
        """Return the runs of `candidate` that neither their pace nor chance explains."""
        from scipy.spatial import KDTree

        confirmed, fresh = np.zeros_like(candidate), irregularity[~candidate]
        if len(fresh) < _NEIGHBOURS:
            return confirmed
        neighbours, usual = KDTree(paces[~candidate]), np.median(fresh)
        for first, stop in true_runs(candidate):
            gaps, nearest = neighbours.query(paces[first:stop], _NEIGHBOURS)
            expected = max(usual, np.median(fresh[np.unique(nearest)]))
            margin = (gaps.mean() / _OTHER_GAIT) ** 2
            margin += _CHANCE / np.sqrt(min(stop - first, len(fresh)))
            growth = np.median(irregularity[first:stop]) - expected
            confirmed[first:stop] = growth >= np.log(self.least_growth) + margin
        return confirmed
