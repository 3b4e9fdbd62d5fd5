"""Data augmentation: random changes to training clips that imitate other people and devices."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Ge, Le

from wearlab.arrays import Floats, NonNegative, Probability, Reach
from wearlab.store import Storable
from wearlab.table import FILTERED, Table, matching

_LACKING_SHARE = 0.35
_FLIPPED_SHARE = 0.1
_SOME = 0.3
# On a device that filters: the most of the plain column, and the least of the filtered one.
_MOST_LEFT, _SOFTEST = 0.15, 0.35
_UNSTEADY_TICKS = 20


class Placement(Protocol):
    """Knows how some features change when the sensor sits elsewhere."""

    def move(self, clip: Table, rng: np.random.Generator) -> Table:
        """Return the clip's features at a random other place."""


@dataclass(kw_only=True)
class Augmentation(Storable):
    """How a clip may differ from the recorded one; the defaults change nothing.

    Attributes:
        pace: Up to how many times faster or slower it is played.
        hurry: In some clips, the calm ticks pass up to so many times faster still. That brings
            a walk's rhythm nearer to a run's.
        gain: Up to how many times larger or smaller its values are.
        unsteady: Within a clip, pace and size wander by about this factor, as in halting steps.
        blur: In some clips, a Gaussian up to so many ticks wide smooths the values, as a slower
            or more softly mounted sensor does.
        crosstalk: In some clips, each column leaks into the others by about this share.
        filtered: In this share of the clips, a column `filtered_X` stands in for `X`, wholly or
            mostly. Such columns serve only this, and a learner does not see them.
        filtered_lag: By how many ticks the targets then come later, as the evidence does.
        placement: In some clips, moves the sensor.
        optional: Shell-style patterns for columns that a recording may lack altogether.
        signless: Shell-style patterns for columns whose sign may be the wrong way round.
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

    def seen(self, clip: Table) -> Table:
        """Return the columns that a learner reads."""
        if not self.filtered:
            return clip
        is_seen = ~matching(clip.columns, [f"{FILTERED}*"])
        return Table(clip.values[:, is_seen], tuple(compress(clip.columns, is_seen)), clip.rows)

    def draw(self, clip: Table, targets: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the values and targets of one variation."""
        from scipy.ndimage import gaussian_filter1d

        if self.filtered and rng.random() < self.filtered:
            clip, targets = self._on_filtering_device(clip, targets, rng)
        clip = self.seen(clip)
        if self.placement and rng.random() < _SOME:
            clip = self.placement.move(clip, rng)
        paces = np.full(len(clip), self.pace ** rng.triangular(-1, 0, 1))
        gains = np.full(len(clip.columns), self.gain ** rng.triangular(-1, 0, 1))
        if self.hurry > 1 and rng.random() < _SOME:
            haste = rng.random()
            paces *= (self.hurry**haste) ** _calm(clip.values)
            gains *= self.gain**haste
        gains *= self.gain ** rng.triangular(-0.4, 0, 0.4, len(gains))
        flipped = rng.random(len(gains)) < _FLIPPED_SHARE
        gains[flipped & matching(clip.columns, self.signless)] *= -1
        if rng.random() < _LACKING_SHARE:
            gains[matching(clip.columns, self.optional)] = np.nan
        if self.unsteady > 1:
            paces *= self.unsteady ** _wander((len(clip),), rng)
        clock = np.cumsum(1 / paces) - 1 / paces[0]
        places = np.interp(np.arange(int(clock[-1]) + 1), clock, np.arange(len(clip)))
        earlier = places.astype(int)
        values = clip.values.take(earlier, axis=0)
        later = clip.values.take(earlier + 1, axis=0, mode="clip")
        values += (places - earlier)[:, None] * (later - values)
        if self.blur and rng.random() < _SOME:
            values = gaussian_filter1d(values, self.blur * rng.uniform(0.2, 1), axis=0)
        if self.crosstalk and rng.random() < _SOME:
            leaks = rng.normal(0, self.crosstalk, (len(gains), len(gains)))
            values += np.nan_to_num(values * np.sign(gains)) @ leaks
        if self.unsteady > 1:
            values *= self.unsteady ** _wander(values.shape, rng)
        return values * gains, targets.take(places.round().astype(int), axis=0)

    def _on_filtering_device(
        self, clip: Table, targets: Floats, rng: np.random.Generator
    ) -> tuple[Table, Floats]:
        stand_ins = np.flatnonzero(matching(clip.columns, [f"{FILTERED}*"]))
        values, left = clip.values.copy(), _MOST_LEFT * rng.random() ** 2
        softness = _SOFTEST ** rng.random()
        filters_all = rng.random() < _SOME
        for column in stand_ins:
            name = clip.columns[column].replace(FILTERED, "", 1)
            if name in clip.columns and (filters_all or not matching([name], self.optional)[0]):
                own = clip.columns.index(name)
                values[:, own] = left * values[:, own] + softness * values[:, column]
        earlier = np.arange(len(targets)) - self.filtered_lag * bool(len(stand_ins))
        return replace(clip, values=values), targets.take(earlier, axis=0, mode="clip")


def _calm(values: Floats) -> Floats:
    """Return for each tick a number from 0, in full motion, to 1, at rest."""
    energy = np.nansum(values**2, axis=1)
    return np.exp(-4 * energy / max(float(energy.mean()), 1e-12))


def _wander(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Return noise with a spread of 1 that takes some `_UNSTEADY_TICKS` to change."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(rng.standard_normal(shape), _UNSTEADY_TICKS, axis=0, mode="wrap")
    return smooth * np.sqrt(2 * np.sqrt(np.pi) * _UNSTEADY_TICKS)
