"""How sensors move together: two limbs in step or in turn, and turning with acceleration."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from wearlab.arrays import Floats, Seconds, Size
from wearlab.features.sensors import Worn, in_batches
from wearlab.parts import Columns
from wearlab.recording import AXES, Recording
from wearlab.sites import BETWEEN, kind_of, site_of, stream_name
from wearlab.store import Storable
from wearlab.table import Ticks

_SIGNALS = (*AXES, "norm")
_QUIET = 0.003  # a variance that is hardly movement


@dataclass(kw_only=True)
class Relations(Storable):
    """Correlations of the axes and norms of a site's two sensors, and of two sites' like sensors.

    The columns are named as `hip/gyroscope_with_acceleration_x-y` and `hip<>arm/gyroscope_x-y`.

    Attributes:
        window_s: The length of the window around each tick.
        partners: Pair each site with so many later ones at most, which bounds a whole suit's cost.
    """

    window_s: Seconds = 3.0
    partners: Size = 4

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the correlations; there are none for a lone sensor."""
        return in_batches(clip, ticks, self.window_s / 2 + 1, self._describe)

    def _describe(self, worn: Worn, ticks: Ticks) -> Iterator[Columns]:
        ones, others, names = _pairs(worn.names, self.partners)
        if not names:
            return
        signals = np.hstack([worn.values, np.linalg.norm(worn.values, axis=1, keepdims=True)])

        def mean(values: Floats) -> Floats:
            return worn.means(values, ticks, [[-self.window_s / 2, self.window_s / 2]])[:, :, 0]

        def outer(values: Floats) -> Floats:
            return values[:, ones, :, None] * values[:, others, None]

        means = mean(signals)
        spreads = outer(np.sqrt(np.abs(mean(signals**2) - means**2) + _QUIET))
        products = signals[ones, :, None] * signals[others, None]
        moments = mean(products.reshape(len(ones), -1, len(worn.times))).reshape(spreads.shape)
        correlations = (moments - outer(means)) / spreads
        correlations[:, ~(worn.present[ones] & worn.present[others])] = np.nan
        yield correlations, names


@lru_cache(maxsize=8)
def _pairs(sensors: tuple[str, ...], partners: int) -> tuple[list[int], list[int], list[str]]:
    """Return the positions of the first and second sensor of each pair, and the columns' names."""
    sites = list(dict.fromkeys(map(site_of, sensors)))
    ones, others, names = [], [], []
    for one, other in combinations(sensors, 2):
        here, there, kind = site_of(one), site_of(other), kind_of(one)
        if here == there:
            names += [f"{other}_with_{kind}_{b}-{a}" for a, b in product(_SIGNALS, repeat=2)]
        elif kind == kind_of(other) and sites.index(there) - sites.index(here) <= partners:
            stem = stream_name(f"{here}{BETWEEN}{there}", kind)
            names += [f"{stem}_{a}-{b}" for a, b in product(_SIGNALS, repeat=2)]
        else:
            continue
        ones.append(sensors.index(one))
        others.append(sensors.index(other))
    return ones, others, names
