"""Comparing a recording with a model's reference, and naming the likeliest cause of a mismatch."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from wearlab.notes import Note, as_flag
from wearlab.ood.descriptors import BANDS_HZ, SUBSPACES, Descriptors, describe, evenly_spaced
from wearlab.ood.reference import MAX_EXAMPLES, Reference, SiteReference
from wearlab.recording import Recording
from wearlab.sensors import rate_of
from wearlab.sites import site_of

_WINDOWS_A_CHUNK = 60
_EVERY_S = 120.0  # but a long chunk gives a window this often
_MIN_WINDOWS = 3
_FOOT_FRACTION = 0.25  # of the moving windows, at least
# Decades of power below the training windows that have least.
_FILTERED, _HEAVILY_FILTERED = 0.3, 1.0
_RATE_PER_BAND = 2.5
_ENOUGH_HZ = 19.0  # for everyday movement, which lies below 10 Hz
# Most windows must be outliers, since one person may do one activity oddly. If the windows form
# many clusters, a third is enough.
_OUTLIERS, _OUTLIERS_IF_VARIED, _MANY_CLUSTERS = 1 / 2, 1 / 3, 8
_BETTER_SWAPPED = 1.65  # times nearer, as a product over both sites
# Of each list of subspaces, the first that both sides have decides.
_INVARIANT = ("turning", "motion")
_ALL = ("turning, posture", "motion, posture", "moving posture", *_INVARIANT)

_CAUSES = {
    "swapped": "each moves as the other did in the training data. The sensors were probably "
    "swapped; --site says which is which",
    "low_rate": "its rate of {rate_hz:.3g} Hz is too low; the training data had "
    "{trained_hz:.3g} Hz, and detail is lost",
    "no_foot": "it does not move like a foot, as the training data did. The sensor was probably "
    "worn in another place on the body",
    "filtered": "it has almost nothing above {band_hz:g} Hz, unlike the training data. The "
    "device or the export probably filters the signal",
    "movement": "it moves unlike anything in the training data. The sensor was probably worn in "
    "another place on the body, or the activity is new to the model",
    "rotated": "its axes point another way than in the training data, and this model depends on "
    "that. The sensor was probably turned, or worn in another place on the body",
}


@dataclass(frozen=True, eq=False)
class _Site:
    """One site of a recording; it has no `windows` if it is too short or has too many gaps."""

    windows: Descriptors | None
    rate_hz: float
    with_gravity: bool

    @property
    def moving(self) -> Descriptors | None:
        """The windows in which it moves, if they are enough to judge by."""
        if not self.windows:
            return None
        moving = self.windows[self.windows.moves]
        return moving if len(moving) >= min(_MIN_WINDOWS, len(self.windows)) else None


@dataclass
class Detector:
    """Tells whether one recording is out of a model's distribution, from a few windows a chunk.

    Attributes:
        reference: None for a model without one, to which nothing is unfamiliar.
        memory: Judge only the last so many windows, as a live feed does.
    """

    reference: Reference | None
    memory: int | None = None
    _sites: dict[str, _Site] = field(default_factory=dict)

    def add(self, chunk: Recording) -> None:
        """Describe the next chunk, whose streams have the model's names."""
        most = max(_WINDOWS_A_CHUNK, min(round((chunk.end - chunk.start) / _EVERY_S), MAX_EXAMPLES))
        for name in self.reference.sites if self.reference else ():
            if stream := chunk.streams.get(name):
                windows = self._sites[name].windows if name in self._sites else None
                if new := describe(chunk, name, most):
                    windows = Descriptors.concatenate([windows, new]) if windows else new
                    windows = windows[-self.memory :] if self.memory else windows
                self._sites[name] = _Site(windows, rate_of(stream), stream.gravity is not False)

    def notes(self) -> list[Note]:
        """Return a warning for each site, or swapped pair, that is unlike the training data."""
        if not (reference := self.reference):
            return []
        sites = dict(self._sites)
        for name, site in sites.items():
            if windows := site.windows:
                kept = evenly_spaced(len(windows), MAX_EXAMPLES)
                sites[name] = replace(site, windows=windows[kept])
        notes, explained = [], set[str]()
        gains = {pair: _gain_by_swapping(reference, sites, pair) for pair in combinations(sites, 2)}
        for pair in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[pair] > _BETTER_SWAPPED and explained.isdisjoint(pair):
                explained.update(pair)
                notes.append(_warning(pair, _cause("swapped")))
        for name, site in sites.items():
            if name not in explained and (cause := next(_causes(reference, name, site), None)):
                notes.append(_warning([name], cause))
        return notes


def _cause(kind: str, **values: float) -> Note:
    return Note(kind, _CAUSES[kind], severity="warning", spelling=as_flag, **values)


def _warning(streams: Iterable[str], cause: Note) -> Note:
    sites = " and ".join(map(site_of, streams))
    where = " at {sites}" if sites else ""
    template = "unfamiliar input" + where + ": {cause}. Its predictions may be wrong."
    return Note("unfamiliar", template, severity="warning", sites=sites, cause=cause)


def _causes(reference: Reference, name: str, site: _Site) -> Iterator[Note]:
    """Yield what is wrong with a site, the likeliest cause first."""
    trained, bands = reference.sites[name], BANDS_HZ[: reference.needed_bands]
    enough_hz = max(_RATE_PER_BAND * max(bands, default=0), _ENOUGH_HZ)
    if 0 < site.rate_hz < min(enough_hz, 0.8 * trained.rate_hz):
        yield _cause("low_rate", rate_hz=site.rate_hz, trained_hz=trained.rate_hz)
    if moving := site.moving:
        if trained.on_foot and site.with_gravity and moving.like_a_foot.mean() < _FOOT_FRACTION:
            yield _cause("no_foot")
        yield from _filters(trained, moving, bands, _FILTERED)
    if site.with_gravity and _is_outlier(trained, site, _ALL if moving else ["still posture"]):
        if moving and _is_outlier(trained, site, _INVARIANT):
            yield from _filters(trained, moving, BANDS_HZ[:1], _HEAVILY_FILTERED)
            yield _cause("movement")
        yield _cause("rotated")


def _filters(
    trained: SiteReference, windows: Descriptors, bands: Iterable[float], decades: float
) -> Iterator[Note]:
    for band_hz, power, least in zip(bands, windows.power.T, trained.least_detail, strict=False):
        if np.median(power) < least - decades:
            yield _cause("filtered", band_hz=band_hz)


def _is_outlier(trained: SiteReference, site: _Site, subspaces: Iterable[str]) -> bool:
    for name in subspaces:
        cloud = trained.clouds.get(name)
        if cloud and site.windows and len(points := site.windows.points(SUBSPACES[name])[0]):
            fraction = (cloud.distances(points) > cloud.limit).mean()
            is_varied = cloud.clusters(points) >= _MANY_CLUSTERS
            return bool(fraction > (_OUTLIERS_IF_VARIED if is_varied else _OUTLIERS))
    return False


def _gain_by_swapping(
    reference: Reference, sites: Mapping[str, _Site], pair: tuple[str, str]
) -> float:
    """Return how many times nearer two sites are to each other's training data than their own."""
    moving = [each for name in pair if (each := sites[name].with_gravity and sites[name].moving)]
    for name in _ALL if len(moving) == len(pair) else ():
        clouds = [cloud for site in pair if (cloud := reference.sites[site].clouds.get(name))]
        points = [each.points(SUBSPACES[name])[0] for each in moving]
        if len(clouds) == len(pair) and all(map(len, points)):
            (aa, ab), (ba, bb) = (
                [np.median(c.distances(p)) + 1e-6 for c in clouds] for p in points
            )
            return float(aa * bb / (ab * ba))
    return 0.0
