"""Finding stretches of strides that are less regular than their pace explains."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge

from wearlab.arrays import Bools, Floats
from wearlab.learn.markov import expectations, forward, forward_backward
from wearlab.learn.mixture import Chain, Mixture, two_transitions
from wearlab.learn.pace import Paced
from wearlab.learn.personal import Finding, TwoStates, filled
from wearlab.spans import true_runs
from wearlab.table import Table

_PEERS = 20  # fresh strides that each suspect one is compared with
_OTHER_GAIT = 10.0  # units of pace at which a stretch must be e times more irregular still
_CHANCE = 3.0  # of the logarithm of a stretch's irregularity, times the root of its length
_NOISE = 0.05  # of the vigour: sampling alone can make equal strides differ by so much
_FEWEST_STRIDES = 50
_FIRST_GUESS = 31  # strides whose mean irregularity starts the fit
_ROUNDS = 4
_BLENDS = np.array([[0.95, 0.05], [0.05, 0.95]])


@dataclass(kw_only=True)
class BeyondPace(TwoStates):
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
