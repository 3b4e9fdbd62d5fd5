"""What a model was trained on, in short, and how a new recording is unlike it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from wearlab.arrays import Axes, Floats, Ints
from wearlab.model.glimpses import BANDS_HZ, Glimpses
from wearlab.store import Storable

MOST_EXAMPLES = 1000
_NEIGHBOURS = 3
_USUAL = 0.95  # of the training windows are no further from other people's than the limit
_POSTURE_SPREAD = 0.2
_FEWEST_WINDOWS = 3
_FOOT_TRAINED, _FOOT_SEEN = 0.9, 0.25  # least shares of the moving windows
_MUFFLED = 0.3  # decades of power below the training windows that have least
_RATE_PER_BAND = 2.5


@dataclass(frozen=True, eq=False)
class Cloud(Storable):
    """Training windows as points, and how far one of a new person usually is from the nearest."""

    points: Annotated[Floats, Axes("points measures")]
    scales: Annotated[Floats, Axes("measures")]
    limit: float

    @classmethod
    def of(cls, points: Floats, scales: Floats, people: Ints) -> Self | None:
        """Return the cloud; None with too few windows or people to tell what is usual."""
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        kept = known[np.linspace(0, len(known) - 1, min(len(known), MOST_EXAMPLES)).astype(int)]
        points, people = (points[kept] / scales).astype(np.float32), people[kept]
        if len(people) - np.bincount(people).max(initial=0) < 4 * _NEIGHBOURS:
            return None
        apart = [_apart(points[people == one], points[people != one]) for one in np.unique(people)]
        return cls(points, scales, float(np.quantile(np.concatenate(apart), _USUAL)))

    def shuns(self, points: Floats) -> bool:
        """Tell whether most of these lie outside."""
        return bool(np.median(_apart(points / self.scales, self.points)) > self.limit)


@dataclass(frozen=True, eq=False)
class Usual(Storable):
    """One site of the training data.

    Attributes:
        on_foot: Whether it moved as a foot does throughout. Then any foot is familiar, at any pace.
        least_detail: The low end of the moving windows' `Glimpses.detail`.
        clouds: For each of the `_views` that there were enough windows of.
    """

    rate_hz: float
    on_foot: bool
    least_detail: Annotated[Floats, Axes("4")]
    clouds: dict[str, Cloud]

    @classmethod
    def of(cls, glimpses: Glimpses, people: Ints, rate_hz: float, with_gravity: bool) -> Self:
        """Summarise the windows of the training data, each with its person's number."""
        moving = glimpses[glimpses.moves]
        on_foot = with_gravity and len(moving) > 0 and moving.like_a_foot.mean() >= _FOOT_TRAINED
        clouds = {}
        for name, (points, rows) in _views(glimpses).items():
            manners = len(points.T) - glimpses.posture.shape[1] * name.endswith("posture")
            scales = np.full(len(points.T), _POSTURE_SPREAD)
            if (known := points[np.isfinite(points).all(axis=1)]).size:
                scales[:manners] = known[:, :manners].std(axis=0) + 1e-3
            if with_gravity and (cloud := Cloud.of(points, scales, people[rows])):
                clouds[name] = cloud
        least = [_low_end(column) for column in moving.detail.T]
        return cls(rate_hz, bool(on_foot), np.array(least), clouds)


@dataclass(frozen=True, eq=False)
class Familiar(Storable):
    """The training data's sites, by the name of their acceleration, and what the model minds.

    Attributes:
        minds_turning: Whether its answers change when a sensor is turned.
        needed_bands: How many of `BANDS_HZ` are cutoffs at which a filter changes its answers.
    """

    sites: dict[str, Usual]
    minds_turning: bool
    needed_bands: int

    def for_its_needs(self) -> Self:
        """Return the summary without the clouds that no verdict of this model looks at."""

        def is_needed(usual: Usual, view: str) -> bool:
            return self.minds_turning if view.endswith("posture") else not usual.on_foot

        sites = {
            name: replace(
                usual, clouds={v: c for v, c in usual.clouds.items() if is_needed(usual, v)}
            )
            for name, usual in self.sites.items()
        }
        return replace(self, sites=sites)

    def cause(self, name: str, seen: Glimpses | None, rate_hz: float, with_gravity: bool) -> str:
        """Return how a site's windows are unfamiliar and the likeliest cause, or nothing."""
        return next(self._causes(self.sites[name], seen, rate_hz, with_gravity), "")

    def _causes(
        self, usual: Usual, seen: Glimpses | None, rate_hz: float, with_gravity: bool
    ) -> Iterator[str]:
        bands = BANDS_HZ[: self.needed_bands]
        if 0 < rate_hz < min(_RATE_PER_BAND * max(bands, default=BANDS_HZ[0]), 0.8 * usual.rate_hz):
            yield (
                f"its rate of {rate_hz:.3g} Hz is too low; the training data had "
                f"{usual.rate_hz:.3g} Hz, and the model uses detail that is lost"
            )
        if seen is None:
            return
        moving = seen[seen.moves]
        if moves := len(moving) >= min(_FEWEST_WINDOWS, len(seen)):
            is_foot = moving.like_a_foot.mean() >= _FOOT_SEEN
            if usual.on_foot and with_gravity and not is_foot:
                yield (
                    "it does not move like a foot, as the training data did. The sensor was "
                    "probably worn in another place on the body"
                )
            for band_hz, detail, least in zip(
                bands, moving.detail.T, usual.least_detail, strict=False
            ):
                if np.median(detail) < least - _MUFFLED:
                    yield (
                        f"it has almost nothing above {band_hz:g} Hz, which the model uses. The "
                        "device or the export probably filters the signal"
                    )
        if with_gravity:
            yield from _strays(usual, seen, moves)


def _strays(usual: Usual, seen: Glimpses, moves: bool) -> Iterator[str]:
    views = {name: points for name, (points, _) in _views(seen).items()}

    def is_shunned(*names: str) -> bool:
        """Go by the first of these views that both sides have."""
        for name in names:
            known = views[name][np.isfinite(views[name]).all(axis=1)]
            if name in usual.clouds and len(known):
                return usual.clouds[name].shuns(known)
        return False

    if moves and is_shunned("turning", "motion"):
        yield (
            "it moves unlike anything in the training data. The sensor was probably worn in "
            "another place on the body, or the activity is new to the model"
        )
    wholes: Sequence[str] = () if usual.on_foot else ("turning, posture", "motion, posture")
    if is_shunned(*wholes, "moving posture") if moves else is_shunned("still posture"):
        yield (
            "its axes point another way than in the training data, and this model depends on "
            "that. The sensor was probably turned, or worn in another place on the body"
        )


def _views(glimpses: Glimpses) -> dict[str, tuple[Floats, Ints]]:
    """Return the ways to compare windows: the measures, and the windows that they are of."""
    moving, still = np.flatnonzero(glimpses.moves), np.flatnonzero(~glimpses.moves)
    manner, posture = glimpses.manner[moving], glimpses.posture[moving]
    return {
        "turning": (manner, moving),
        "motion": (manner[:, :-2], moving),
        "turning, posture": (np.hstack([manner, posture]), moving),
        "motion, posture": (np.hstack([manner[:, :-2], posture]), moving),
        "moving posture": (posture, moving),
        "still posture": (glimpses.posture[still], still),
    }


def _apart(points: Floats, others: Floats) -> Floats:
    """Return each point's root mean square distance to its nearest others."""
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * points @ others.T
    nearest = np.partition(squares, _NEIGHBOURS - 1, axis=1)[:, :_NEIGHBOURS]
    return np.sqrt(nearest.mean(axis=1).clip(0))


def _low_end(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, 1 - _USUAL)) if len(known) else np.nan
