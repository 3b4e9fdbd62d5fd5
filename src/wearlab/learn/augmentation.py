"""Data augmentation: random changes to training clips that imitate other people and devices."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Ge, Le

from wearlab.arrays import Floats, NonNegative, Probability, Reach
from wearlab.store import Storable
from wearlab.table import FILTERED, Table, matching

_DROP_PROBABILITY = 0.35
_FLIP_PROBABILITY = 0.1
_APPLY_PROBABILITY = 0.3
# On a device that filters: the most gain of the raw column, and the least of the filtered one.
_MAX_UNFILTERED, _MIN_FILTERED = 0.15, 0.35
_UNSTEADY_TICKS = 20


class Placement(Protocol):
    """Knows how some features change when the sensor sits elsewhere."""

    def move(self, clip: Table, rng: np.random.Generator) -> Table:
        """Return the clip's features at a random other place."""


@dataclass(kw_only=True)
class Augmentation(Storable):
    """Time warping, scaling and other changes to training clips (as in Um et al. 2017).

    The defaults change nothing.

    Attributes:
        pace: Up to how many times faster or slower a clip is played.
        hurry: In some clips, the still ticks pass up to so many times faster again. That brings a
            walk's rhythm nearer to a run's.
        gain: Up to how many times larger or smaller its values are.
        unsteady: Time and magnitude warping: within a clip, speed and size drift by about this
            factor, as in halting steps.
        blur: In some clips, a Gaussian up to so many ticks wide smooths the values, as a slower or
            more softly mounted sensor does.
        crosstalk: In some clips, each column leaks into the others by about this fraction.
        filtered: In this fraction of the clips, a column `filtered_X` replaces `X`, wholly or
            mostly. Such columns serve only this, and a learner does not see them.
        filtered_lag: By how many ticks the targets are then delayed, as the signal is.
        placement: In some clips, moves the sensor.
        optional: Shell-style patterns for columns that a recording may lack altogether.
        signless: Shell-style patterns for columns whose sign may be flipped.
    """

    pace: Annotated[float, Ge(1)] = 1.0
    hurry: Annotated[float, Ge(1)] = 1.0
    gain: Annotated[float, Ge(1)] = 1.0
    unsteady: Annotated[float, Ge(1), Le(2)] = 1.0
    blur: NonNegative = 0.0
    crosstalk: NonNegative = 0.0
    filtered: Probability = 0.0
    filtered_lag: Reach = 0
    placement: Placement | None = None
    optional: list[str] = field(default_factory=list)
    signless: list[str] = field(default_factory=list)

    def model_columns(self, clip: Table) -> Table:
        """Return the columns that a learner reads."""
        if not self.filtered:
            return clip
        is_input = ~matching(clip.columns, [f"{FILTERED}*"])
        return Table(clip.values[:, is_input], tuple(compress(clip.columns, is_input)), clip.rows)

    def draw(self, clip: Table, targets: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the values and targets of one augmented copy of a clip.

        Args:
            clip: The features of consecutive ticks.
            targets: Their soft labels, NaN where there is none.
            rng: The source of all random choices.
        """
        from scipy.ndimage import gaussian_filter1d

        if self.filtered and rng.random() < self.filtered:
            clip, targets = self._on_filtering_device(clip, targets, rng)
        clip = self.model_columns(clip)
        if self.placement and rng.random() < _APPLY_PROBABILITY:
            clip = self.placement.move(clip, rng)
        speeds = np.full(len(clip), self.pace ** rng.triangular(-1, 0, 1))
        gains = np.full(len(clip.columns), self.gain ** rng.triangular(-1, 0, 1))
        if self.hurry > 1 and rng.random() < _APPLY_PROBABILITY:
            strength = rng.random()
            speeds *= (self.hurry**strength) ** _stillness(clip.values)
            gains *= self.gain**strength
        gains *= self.gain ** rng.triangular(-0.4, 0, 0.4, len(gains))
        flipped = rng.random(len(gains)) < _FLIP_PROBABILITY
        gains[flipped & matching(clip.columns, self.signless)] *= -1
        if rng.random() < _DROP_PROBABILITY:
            gains[matching(clip.columns, self.optional)] = np.nan
        if self.unsteady > 1:
            speeds *= self.unsteady ** _smooth_noise((len(clip),), rng)
        clock = np.cumsum(1 / speeds) - 1 / speeds[0]
        positions = np.interp(np.arange(int(clock[-1]) + 1), clock, np.arange(len(clip)))
        earlier = positions.astype(int)
        values = clip.values.take(earlier, axis=0)
        later = clip.values.take(earlier + 1, axis=0, mode="clip")
        values += (positions - earlier)[:, None] * (later - values)
        if self.blur and rng.random() < _APPLY_PROBABILITY:
            values = gaussian_filter1d(values, self.blur * rng.uniform(0.2, 1), axis=0)
        if self.crosstalk and rng.random() < _APPLY_PROBABILITY:
            leaks = rng.normal(0, self.crosstalk, (len(gains), len(gains)))
            values += np.nan_to_num(values * np.sign(gains)) @ leaks
        if self.unsteady > 1:
            values *= self.unsteady ** _smooth_noise(values.shape, rng)
        return values * gains, targets.take(positions.round().astype(int), axis=0)

    def _on_filtering_device(
        self, clip: Table, targets: Floats, rng: np.random.Generator
    ) -> tuple[Table, Floats]:
        filtered_columns = np.flatnonzero(matching(clip.columns, [f"{FILTERED}*"]))
        values, unfiltered_gain = clip.values.copy(), _MAX_UNFILTERED * rng.random() ** 2
        filtered_gain = _MIN_FILTERED ** rng.random()
        filters_all = rng.random() < _APPLY_PROBABILITY
        for column in filtered_columns:
            name = clip.columns[column].replace(FILTERED, "", 1)
            if name in clip.columns and (filters_all or not matching([name], self.optional)[0]):
                own = clip.columns.index(name)
                values[:, own] = (
                    unfiltered_gain * values[:, own] + filtered_gain * values[:, column]
                )
        earlier = np.arange(len(targets)) - self.filtered_lag * bool(len(filtered_columns))
        return replace(clip, values=values), targets.take(earlier, axis=0, mode="clip")


def _stillness(values: Floats) -> Floats:
    """Return for each tick a number from 0, in full motion, to 1, at rest."""
    energy = np.nansum(values**2, axis=1)
    return np.exp(-4 * energy / max(float(energy.mean()), 1e-12))


def _smooth_noise(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Return noise with a spread of 1 that takes some `_UNSTEADY_TICKS` to change."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(rng.standard_normal(shape), _UNSTEADY_TICKS, axis=0, mode="wrap")
    return smooth * np.sqrt(2 * np.sqrt(np.pi) * _UNSTEADY_TICKS)
