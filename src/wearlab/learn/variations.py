"""Random changes to training clips, which stand in for other people, paces and devices."""

from dataclasses import dataclass, field
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Ge

from wearlab.arrays import Floats, NonNegative
from wearlab.store import Storable
from wearlab.table import Table, matching

_LACKING_SHARE = 0.35
_FLIPPED_SHARE = 0.1
_SOME = 0.3


class Placement(Protocol):
    """Knows how some features change when the sensor sits elsewhere."""

    def move(self, clip: Table, rng: np.random.Generator) -> Table:
        """Return the clip's features at a random other place."""


@dataclass(kw_only=True)
class Variations(Storable):
    """How a clip may differ from the recorded one; the defaults change nothing.

    Attributes:
        pace: Up to how many times faster or slower it is played.
        hurry: In some clips, the calm ticks pass up to so many times faster still. That brings
            a walk's rhythm nearer to a run's.
        gain: Up to how many times larger or smaller its values are.
        blur: In some clips, a Gaussian up to so many ticks wide smooths the values, as a slower
            or more softly mounted sensor does.
        crosstalk: In some clips, each column leaks into the others by about this share.
        placement: In some clips, moves the sensor.
        optional: Shell-style patterns for columns that a recording may lack altogether.
        signless: Shell-style patterns for columns whose sign may be the wrong way round.
    """

    pace: Annotated[float, Ge(1)] = 1.0
    hurry: Annotated[float, Ge(1)] = 1.0
    gain: Annotated[float, Ge(1)] = 1.0
    blur: NonNegative = 0.0
    crosstalk: NonNegative = 0.0
    placement: Placement | None = None
    optional: list[str] = field(default_factory=list)
    signless: list[str] = field(default_factory=list)

    def draw(self, clip: Table, targets: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the values and targets of one variation."""
        from scipy.ndimage import gaussian_filter1d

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
        return values * gains, targets.take(places.round().astype(int), axis=0)


def _calm(values: Floats) -> Floats:
    """Return for each tick a number from 0, in full motion, to 1, at rest."""
    energy = np.nansum(values**2, axis=1)
    return np.exp(-4 * energy / max(float(energy.mean()), 1e-12))
