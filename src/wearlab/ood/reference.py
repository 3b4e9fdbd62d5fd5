"""The reference that a model stores: a sample of its training windows' descriptors.

A window is an outlier if it is far from its nearest neighbours there (Ramaswamy et al. 2000,
"Efficient algorithms for mining outliers from large data sets").
"""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Axes, Floats, Ints, NonNegative
from wearlab.ood.descriptors import BANDS_HZ, SUBSPACES, Descriptors, evenly_spaced
from wearlab.store import Storable

MAX_EXAMPLES = 1000
_NEIGHBOURS = 3
_OUTLIERS = 0.07  # of the training windows lie beyond the limits, divided among a model's sites
_POSTURE_SPREAD = 0.2
_FOOT_TRAINED = 0.9  # the least fraction of the moving windows
_LOW_END = 0.05


@dataclass(frozen=True, eq=False)
class PointCloud(Storable):
    """Training windows as points, and how far one of a new person usually is from the nearest."""

    points: Annotated[Floats, Axes("points measures")]
    scales: Annotated[Floats, Axes("measures")]
    limit: NonNegative

    @classmethod
    def of(cls, points: Floats, scales: Floats, people: Ints, outliers: float) -> Self | None:
        """Return the cloud; None with too few windows or people to set a limit."""
        kept = evenly_spaced(len(points), MAX_EXAMPLES)
        points, people = (points[kept] / scales).astype(np.float32), people[kept]
        if len(people) - np.bincount(people).max(initial=0) < 4 * _NEIGHBOURS:
            return None
        apart = [
            _knn_distances(points[people == one], points[people != one])
            for one in np.unique(people)
        ]
        return cls(points, scales, float(np.quantile(np.concatenate(apart), 1 - outliers)))

    def check_loaded(self) -> None:
        """Refuse a cloud that nothing can be measured against, or only at great cost."""
        if not _NEIGHBOURS <= len(self.points) <= MAX_EXAMPLES or not (self.scales > 0).all():
            raise ValueError("the summary of the training data is unsound")

    def distances(self, points: Floats) -> Floats:
        """Return how far each point is from the nearest ones here."""
        return _knn_distances(points / self.scales, self.points)

    def clusters(self, points: Floats) -> int:
        """Return how many clusters the points form, each within the limit of its first."""
        rest, groups = points / self.scales, 0
        while len(rest):
            rest, groups = rest[np.linalg.norm(rest - rest[0], axis=1) > self.limit], groups + 1
        return groups


@dataclass(frozen=True, eq=False)
class SiteReference(Storable):
    """One site of the training data.

    Attributes:
        on_foot: Whether it moved as a foot does throughout. Then any foot is familiar, at any pace.
        least_detail: The low end of the moving windows' `Descriptors.power`.
        clouds: For each of the `SUBSPACES` that there were enough windows of.
    """

    rate_hz: NonNegative
    on_foot: bool
    least_detail: Annotated[Floats, Axes("4")]
    clouds: dict[str, PointCloud]

    @classmethod
    def of(
        cls, windows: Descriptors, people: Ints, rate_hz: float, with_gravity: bool, sites: int
    ) -> Self:
        """Summarise the windows of one of so many `sites`, each with its person's number."""
        moving = windows[windows.moves]
        on_foot = with_gravity and len(moving) > 0 and moving.like_a_foot.mean() >= _FOOT_TRAINED
        clouds = {}
        for name, subspace in SUBSPACES.items() if with_gravity else ():
            points, rows = windows.points(subspace)
            scales = np.full(subspace.width, _POSTURE_SPREAD)
            if len(points):
                scales[: subspace.invariants] = points[:, : subspace.invariants].std(axis=0) + 1e-3
            if cloud := PointCloud.of(points, scales, people[rows], _OUTLIERS / sites):
                clouds[name] = cloud
        least = [_low_end(column) for column in moving.power.T]
        return cls(rate_hz, bool(on_foot), np.array(least), clouds)

    def check_loaded(self) -> None:
        """Refuse a cloud of other measures than its name says."""
        widths = {name: subspace.width for name, subspace in SUBSPACES.items()}
        if any(len(cloud.scales) != widths.get(name) for name, cloud in self.clouds.items()):
            raise ValueError("the summary of the training data has unknown measures")


@dataclass(frozen=True, eq=False)
class Reference(Storable):
    """The training data's sites, by the name of their acceleration, and the model's sensitivity.

    Attributes:
        minds_turning: Whether its predictions change when a sensor is rotated.
        needed_bands: How many of `BANDS_HZ` are cutoffs at which a filter changes its predictions.
    """

    sites: dict[str, SiteReference]
    minds_turning: bool
    needed_bands: Annotated[int, Interval(ge=0, le=len(BANDS_HZ))]

    def pruned(self) -> Self:
        """Return the reference without the clouds that this model is not judged by."""

        def is_needed(site: SiteReference, name: str) -> bool:
            subspace = SUBSPACES[name]
            return not (subspace.invariants and site.on_foot) and (
                self.minds_turning or not subspace.posture
            )

        sites = {
            name: replace(site, clouds={v: c for v, c in site.clouds.items() if is_needed(site, v)})
            for name, site in self.sites.items()
        }
        return replace(self, sites=sites)


def _knn_distances(points: Floats, others: Floats) -> Floats:
    """Return each point's root mean square distance to its nearest others."""
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * points @ others.T
    nearest = np.partition(squares, _NEIGHBOURS - 1, axis=1)[:, :_NEIGHBOURS]
    return np.sqrt(nearest.mean(axis=1).clip(0))


def _low_end(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, _LOW_END)) if len(known) else np.nan
