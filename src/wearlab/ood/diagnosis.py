"""How a recording is unlike a model's training data, and the likeliest cause."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wearlab.ood.descriptors import BANDS_HZ, VIEWS, Glimpses
from wearlab.ood.reference import Familiar, Usual
from wearlab.sites import site_of

UNFAMILIAR = "unfamiliar input"

_FEWEST_WINDOWS = 3
_FOOT_SEEN = 0.25  # the least share of the moving windows
_MUFFLED, _SMOTHERED = 0.3, 1.0  # decades of power below the training windows that have least
_RATE_PER_BAND = 2.5
_ENOUGH_HZ = 19.0  # for everyday movement, which lies below 10 Hz
# Most windows must be strange, since one person may do one thing oddly. Of many things, few are.
_STRANGE, _STRANGE_IF_VARIED, _VARIED = 1 / 2, 1 / 3, 8
_BETTER_SWAPPED = 1.65  # times nearer, as a product over both sites
# Of each, the first view that both sides have decides.
_MANNER = ("turning", "motion")
_WHOLE = ("turning, posture", "motion, posture", "moving posture", *_MANNER)


@dataclass(frozen=True, eq=False)
class Seen:
    """One site of a recording; it has no `glimpses` if it is too short or too broken."""

    glimpses: Glimpses | None
    rate_hz: float
    with_gravity: bool

    @property
    def moving(self) -> Glimpses | None:
        """The windows in which it moves, if they are enough to judge by."""
        if not self.glimpses:
            return None
        moving = self.glimpses[self.glimpses.moves]
        return moving if len(moving) >= min(_FEWEST_WINDOWS, len(self.glimpses)) else None


def doubts(familiar: Familiar, sites: Mapping[str, Seen]) -> list[str]:
    """Return a sentence for each site, by the name of its acceleration, that is unfamiliar."""
    causes, explained = [], set[str]()
    pairs = {pair: _gain_by_swapping(familiar, sites, *pair) for pair in combinations(sites, 2)}
    for pair in sorted(pairs, key=pairs.__getitem__, reverse=True):
        if pairs[pair] > _BETTER_SWAPPED and explained.isdisjoint(pair):
            explained.update(pair)
            causes.append(
                f" at {' and '.join(map(site_of, pair))}: each moves as the other did in the "
                "training data. The sensors were probably swapped; --site says which is which"
            )
    for name, seen in sites.items():
        if name not in explained and (cause := next(_causes(familiar, name, seen), "")):
            causes.append(f" at {site_of(name)}" * bool(site_of(name)) + f": {cause}")
    return [f"{UNFAMILIAR}{cause}. Its answers may be wrong." for cause in causes]


def _causes(familiar: Familiar, name: str, seen: Seen) -> Iterator[str]:
    usual, bands = familiar.sites[name], BANDS_HZ[: familiar.needed_bands]
    enough_hz = max(_RATE_PER_BAND * max(bands, default=0), _ENOUGH_HZ)
    if 0 < seen.rate_hz < min(enough_hz, 0.8 * usual.rate_hz):
        yield (
            f"its rate of {seen.rate_hz:.3g} Hz is too low; the training data had "
            f"{usual.rate_hz:.3g} Hz, and detail is lost"
        )
    if moving := seen.moving:
        if usual.on_foot and seen.with_gravity and moving.like_a_foot.mean() < _FOOT_SEEN:
            yield (
                "it does not move like a foot, as the training data did. The sensor was "
                "probably worn in another place on the body"
            )
        yield from _filters(usual, moving, bands, _MUFFLED)
    if seen.with_gravity and _is_strange(usual, seen, _WHOLE if moving else ["still posture"]):
        if moving and _is_strange(usual, seen, _MANNER):
            yield from _filters(usual, moving, BANDS_HZ[:1], _SMOTHERED)
            yield (
                "it moves unlike anything in the training data. The sensor was probably worn in "
                "another place on the body, or the activity is new to the model"
            )
        yield (
            "its axes point another way than in the training data, and this model depends on "
            "that. The sensor was probably turned, or worn in another place on the body"
        )


def _filters(usual: Usual, seen: Glimpses, bands: Iterable[float], decades: float) -> Iterator[str]:
    for band_hz, detail, least in zip(bands, seen.detail.T, usual.least_detail, strict=False):
        if np.median(detail) < least - decades:
            yield (
                f"it has almost nothing above {band_hz:g} Hz, unlike the training data. The "
                "device or the export probably filters the signal"
            )


def _is_strange(usual: Usual, seen: Seen, views: Iterable[str]) -> bool:
    for name in views:
        cloud = usual.clouds.get(name)
        if cloud and seen.glimpses and len(points := seen.glimpses.seen_as(VIEWS[name])[0]):
            share = (cloud.distances(points) > cloud.limit).mean()
            return bool(
                share > (_STRANGE if cloud.variety(points) < _VARIED else _STRANGE_IF_VARIED)
            )
    return False


def _gain_by_swapping(familiar: Familiar, sites: Mapping[str, Seen], *pair: str) -> float:
    """Return how many times nearer two sites are to each other's training data than their own."""
    moving = [each for name in pair if (each := sites[name].with_gravity and sites[name].moving)]
    for name in _WHOLE if len(moving) == len(pair) else ():
        clouds = [cloud for site in pair if (cloud := familiar.sites[site].clouds.get(name))]
        points = [each.seen_as(VIEWS[name])[0] for each in moving]
        if len(clouds) == len(pair) and all(map(len, points)):
            (aa, ab), (ba, bb) = (
                [np.median(c.distances(p)) + 1e-6 for c in clouds] for p in points
            )
            return float(aa * bb / (ab * ba))
    return 0.0
