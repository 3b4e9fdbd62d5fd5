"""Learning a number that is a frequency in some channel, such as a heart rate or a cadence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from wearlab.arrays import Count, Floats, Fraction, Natural, NonNegative
from wearlab.features.rates import MOTION, SPECTRUM
from wearlab.learn.regressors import boost
from wearlab.learn.trees import Trees
from wearlab.store import Storable
from wearlab.store.checks import checked
from wearlab.table import Table

_UNITS = (60.0, 1.0, 30.0, 120.0, 0.5, 2.0)  # of the target, in one hertz
_IN_BAND = 0.9
_LEAST_CONTRAST = 0.05  # by which the spectra must be higher at the target than is usual there
_NEGATIVES = 30
_PEAK_BINS = 4
_JUMPS = 1e-5  # the chance of any change at all in one tick
_CHUNK_TICKS, _NEAR_TICKS = 1000, 6


@dataclass(kw_only=True)
class FrequencyTracker(Storable):
    """Scores every frequency of the spectra of `Rates`, and follows the likeliest over time.

    One set of trees scores all frequencies, by the shape of the spectra there and at the
    harmonics, and is not told the frequency. So what it learns holds for people with other rates.
    A hidden Markov model (Rabiner 1989) joins the ticks, with changes as large as in training, and
    the prediction is the posterior median. If the target is no frequency in the spectra, in hertz
    or per minute, it predicts the training mean.

    Attributes:
        rounds: How many trees.
        max_depth: The greatest depth of a tree.
        evidence: How much the spectra of two seconds count. Below 1, as their windows overlap.
        noise: It also learns from a copy of the spectra with artefacts up to so many times their
            peak, as other people's may be worse.
        seed: Seeds those, and the choice of wrong frequencies to learn from.
    """

    rounds: Count = 120
    max_depth: Count = 5
    evidence: Fraction = 0.6
    noise: NonNegative = 5.0
    seed: Natural = 0

    reads_neighbours: ClassVar[bool] = True

    mean_: float = field(init=False, repr=False)
    unit_: float = field(init=False, repr=False)
    change_hz_: float = field(init=False, repr=False)
    trees_: Trees | None = field(init=False, repr=False)

    def fit(self, table: Table, targets: Floats) -> Self:
        """Find the target's unit, and learn to tell its frequency from the others."""
        self.mean_, self.change_hz_, self.trees_ = float(targets.mean()), 0.0, None
        hertz, spectra = _spectra(table)
        self.unit_ = _unit(hertz, spectra, targets)
        if not self.unit_:
            return self
        true_hz, rng = targets / self.unit_, np.random.default_rng(self.seed)
        changes = np.abs(np.diff(true_hz))[np.diff(table.rows.run_ids()) == 0]
        self.change_hz_ = float(changes.mean()) if len(changes) else float(np.ptp(hertz))
        true_bin = np.abs(hertz - true_hz[:, None]).argmin(axis=1)[:, None]
        around = true_bin + np.array([0, 0, 0, -1, 1])
        bins = np.hstack([around, rng.integers(len(hertz), size=(len(table), _NEGATIVES))])
        bins, values = bins.clip(0, len(hertz) - 1), []
        for clip in table.rows.clips():
            for own in (spectra[clip], _noisier(spectra[clip], self.noise, rng)):
                values.append(np.take_along_axis(_describe(hertz, own), bins[clip, :, None], 1))
        is_true = np.tile(np.arange(bins.shape[1]) < around.shape[1], 2 * len(bins))
        self.trees_ = boost(
            np.concatenate(values).reshape(len(is_true), -1),
            is_true,
            self.rounds,
            objective="binary:logistic",
            learning_rate=0.1,
            max_depth=self.max_depth,
            min_child_weight=5,
            colsample_bynode=0.4,
            seed=self.seed,
        )
        return self

    def predict(self, table: Table) -> Floats:
        """Return a number for each row."""
        predicted = np.full(len(table), self.mean_)
        if self.trees_ is None:
            return predicted
        hertz, spectra = _spectra(table)
        step_hz = hertz[1] - hertz[0]
        moves = np.exp(-np.abs(hertz - hertz[:, None]) / max(1.8 * self.change_hz_, step_hz / 3))
        moves = moves / moves.sum(axis=1, keepdims=True) + _JUMPS / len(hertz)
        for clip in table.rows.clips():
            tick_s = np.median(table.rows.ends[clip] - table.rows.starts[clip])
            scores = _scores(self.trees_, hertz, spectra[clip]) * self.evidence * min(tick_s / 2, 1)
            posterior = _posterior(np.exp(scores - scores.max(axis=1, keepdims=True)), moves)
            below, rows = posterior.cumsum(axis=1), np.arange(len(posterior))
            middle = (below >= 0.5).argmax(axis=1)
            beyond = (below[rows, middle] - 0.5) / posterior[rows, middle]
            predicted[clip] = self.unit_ * (hertz[middle] + (0.5 - beyond) * step_hz)
        return predicted

    def check_loaded(self) -> None:
        """Refuse invalid trees."""
        if self.trees_:
            checked(self.trees_)


def _spectra(table: Table) -> tuple[Floats, Floats]:
    """Return the frequencies, and rows by sources by bins with the motion first."""
    columns = [n for n, name in enumerate(table.columns) if SPECTRUM in name]
    first = [table.columns[n] for n in columns if f"/{MOTION}{SPECTRUM}" in table.columns[n]]
    hertz = np.array([float(name.rpartition("@")[2]) for name in first])
    spectra = table.values[:, columns].reshape(len(table), -1 if columns else 0, len(hertz))
    return hertz, np.nan_to_num(spectra)


def _unit(hertz: Floats, spectra: Floats, targets: Floats) -> float:
    """Return the unit in which the targets best follow the peaks of a source; 0 if in none."""
    contrasts = {0.0: _LEAST_CONTRAST}
    for unit in _UNITS if len(hertz) else ():
        if np.mean((hertz[0] <= targets / unit) & (targets / unit <= hertz[-1])) >= _IN_BAND:
            bins = np.interp(targets / unit, hertz, np.arange(len(hertz))).round().astype(int)
            own = spectra[np.arange(len(bins)), :, bins] - spectra.mean(axis=0)[:, bins].T
            contrasts[unit] = own.mean(axis=0).max()
    return max(contrasts, key=contrasts.__getitem__)


def _noisier(spectra: Floats, most: float, rng: np.random.Generator) -> Floats:
    """Return consecutive ticks' spectra with more of the motion in them, and with red noise."""
    from scipy.ndimage import gaussian_filter

    def random(shape: Sequence[int], ticks: float, bins: float) -> Floats:
        field = gaussian_filter(rng.normal(size=shape), (ticks, 0, bins))
        return field / (field.std() + 1e-9)

    motion, own = spectra[:, :1], spectra[:, 1:]
    if not own.size:
        return spectra
    slope = np.linspace(1, 8, own.shape[2]) ** -rng.uniform(0.5, 1.5)
    broad = np.hypot(random(own.shape, 1.2, 2), random(own.shape, 1.2, 2)) / 2 * slope
    leaked = motion * np.abs(random(own.shape, 4, 8)) * np.resize([1, 0.3], own.shape[1])[:, None]
    size = most * (0.5 + 0.4 * random((len(own), 1, 1), 8, 0)).clip(0, 1)
    own = np.sqrt(own**2 + size**2 * (broad**2 + leaked**2))
    return np.hstack([motion, own / (own.max(axis=2, keepdims=True) + 1e-9)], dtype=np.float32)


def _describe(hertz: Floats, spectra: Floats) -> Floats:
    """Return consecutive ticks by bins by what the trees see of each frequency."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    motion, raw, cancelled = spectra[:, 0], spectra[:, 1::2], spectra[:, 2::2]
    sources = [motion]
    if raw.shape[1]:
        # As in a Wiener filter, a frequency counts for less the more the motion has of it.
        spared = raw.mean(axis=1) / (1 + (4 * motion) ** 2)
        spared /= spared.max(axis=1, keepdims=True) + 1e-9
        sources += [raw.mean(axis=1), cancelled.mean(axis=1), spared]
    columns = list(spectra[:, 1:].swapaxes(0, 1))
    for own in sources:
        widened, padded = maximum_filter1d(own, 3), np.pad(own, ((0, 0), (1, 1)), "edge")
        columns += [
            own,
            own / (maximum_filter1d(own, 2 * _PEAK_BINS + 1) + 1e-6),
            own / (uniform_filter1d(own, 10 * _PEAK_BINS + 1) + 1e-3),
            padded[:, 2:] - padded[:, :-2],
            uniform_filter1d(widened, 5, axis=0),
            uniform_filter1d(widened, 2 * _NEAR_TICKS + 1, axis=0),
        ]
        for harmonic in (0.5, 2):
            places = np.interp(harmonic * hertz, hertz, np.arange(len(hertz)), -1, -1).round()
            columns.append(np.where(places < 0, np.float32("nan"), widened[:, places.astype(int)]))
    return np.stack(columns, axis=-1)


def _scores(trees: Trees, hertz: Floats, spectra: Floats) -> Floats:
    """Return the log odds of each bin of consecutive ticks."""
    scores = np.empty((len(spectra), len(hertz)))
    for first in range(0, len(spectra), _CHUNK_TICKS):
        begin, own = max(first - _NEAR_TICKS, 0), scores[first : first + _CHUNK_TICKS]
        described = _describe(hertz, spectra[begin : first + _CHUNK_TICKS + _NEAR_TICKS])
        rows = described[first - begin :][: len(own)].reshape(own.size, -1)
        own[:] = trees.sums(rows).reshape(own.shape)
    return scores


def _posterior(likelihoods: Floats, moves: Floats) -> Floats:
    """Return each tick's probabilities of the bins given all ticks, by forward and backward."""
    posterior, before = np.empty_like(likelihoods), np.ones(len(moves))
    for tick, own in enumerate(likelihoods):
        posterior[tick] = before * own / (before @ own)
        before = posterior[tick] @ moves
    after = np.ones(len(moves))
    for tick in range(len(likelihoods) - 1, 0, -1):
        after = moves @ (likelihoods[tick] * after)
        after /= after.sum()
        posterior[tick - 1] *= after
    return posterior / posterior.sum(axis=1, keepdims=True)
