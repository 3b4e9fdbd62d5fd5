"""Surveying a study, and dealing its recordings into shards that are prepared on their own."""

import gc
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import sha256
from inspect import signature
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.folders import Fingerprint, Stamp, digest_of, files_of, stamp_of
from wearlab.nested import flatten
from wearlab.notes import Note
from wearlab.parts import build
from wearlab.plan.check import check_parts
from wearlab.plan.code import code_digest, modules_of
from wearlab.plan.memo import MEMO, by_file, remembered
from wearlab.plan.schema import Data
from wearlab.progress import say, track
from wearlab.split.holdout import in_test_set
from wearlab.survey import Listing, Survey, natural_order, refuse_unreadable

_ONE_PERSONS_SHARDS = 64  # a person is split up only when this many times a shard's usual size
_PACKING = 5  # how much larger a whole data set may be as text than on disk
_HASHING_THREADS = 4
_MANY_FILES = 500  # whose survey takes long enough to be announced
_SURVEYED_TOGETHER = Note(
    "surveyed_together",
    "The training recordings cannot be surveyed apart from the test set, so the choice of sensors "
    "and of how to read the files drew on both.",
)


@dataclass(frozen=True)
class ShardPlan:
    """What one shard reads.

    Attributes:
        listings: None for a source that loads its whole data set.
        files: Its files as they were planned, for its job to check; none for simulated data.
        largest: The size in bytes of the most that is read at once, as text.
    """

    listings: list[Listing] | None = None
    files: dict[str, Fingerprint] = field(default_factory=dict)
    largest: int = 0

    @property
    def digest(self) -> str | None:
        """The hash of its files' names and contents."""
        hashes = (os.fsencode(name) + bytes.fromhex(own) for name, (_, own) in self.files.items())
        return sha256(b"".join(hashes)).hexdigest() if self.files else None

    def spec(self, source: dict[str, Any], simulator: dict[str, Any] | None) -> dict[str, Any]:
        """Return what the job that reads it depends on."""
        listings = self.listings and encoded(self.listings)
        return {
            "source": source,
            "simulator": simulator,
            "listings": listings,
            "digest": self.digest,
        }

    def facts(self, path: Path | None) -> dict[str, Any]:
        """Return what that job needs to know besides."""
        return {"path": str(path), "largest": self.largest, "files": self.files}


@dataclass(frozen=True)
class StudyPlan:
    """The shards, in order of their people, and the survey if there was one."""

    shards: list[ShardPlan] = field(default_factory=lambda: [ShardPlan()])
    survey: Survey | None = None
    digest: str | None = None

    @property
    def people(self) -> list[str]:
        """Those whom the survey found; none without one."""
        listings = self.survey.listings if self.survey else ()
        return list(dict.fromkeys(each.person for each in listings))

    @property
    def settings(self) -> dict[str, Any]:
        """What the survey adds to the settings of the source."""
        return self.survey.settings if self.survey else {}


def encoded(listings: Iterable[Listing]) -> list[str]:
    """Return listings as text, which is quick to hash and to pass on, whatever its length."""
    return [json.dumps(vars(each)) for each in listings]


def survey_spec(survey: Survey | None, notes: Sequence[Note] = ()) -> dict[str, Any]:
    """Return what a job reports of a survey, after these `notes`."""
    survey = survey or Survey([])
    return {
        "notes": [Note.of(note).to_json() for note in (*notes, *survey.notes)],
        "unreadable": {name: str(why) for name, why in survey.unreadable.items()},
        "label_files": {name: vars(count) for name, count in survey.label_files.items()},
    }


def plan_study(
    data: Data, path: Path | None, *, without: Sequence[str] = (), only: Sequence[str] = ()
) -> StudyPlan:
    """Return the shards of the study at `path`, or of simulated data.

    Args:
        data: How to read it.
        path: Its folder or archive.
        without: A test set to leave out, as in `split.test`.
        only: A test set to take alone. A source without a survey does either as it is loaded.
    """
    source, test = json.dumps(data.source), (*without, *only)
    study = _plan_study(source, path, data.shard_mb, test, bool(only)) if path else StudyPlan()
    if (survey := study.survey) and not (data.skip_unreadable and survey.listings):
        refuse_unreadable(survey.unreadable, others=len(survey.listings))
    return study


def partition(
    listings: list[Listing], most: float, depth: int = 0, whole_people: bool = False
) -> Iterator[list[Listing]]:
    """Yield shards of at most `most` bytes, or else of one person.

    Too large a shard is halved by the next bit of a hash of each person's name. So a new person
    changes only the one shard that they fall into, and small people still share a job.
    """
    size, is_one = sum(each.size for each in listings), len({e.person for e in listings}) == 1
    names = [each.name if is_one and not whole_people else each.person for each in listings]
    if len(set(names)) < 2 or size <= most * (_ONE_PERSONS_SHARDS if is_one else 1):
        yield from [listings] if listings else []
        return
    sides = [sha256(f"{depth} {name}".encode(errors="replace")).digest()[0] % 2 for name in names]
    for side in (0, 1):
        half = [each for each, own in zip(listings, sides, strict=True) if own == side]
        yield from partition(half, most, depth + 1, whole_people)


@cache  # The variants of a sweep share their data.
def _plan_study(
    source: str, path: Path, shard_mb: float, test: tuple[str, ...], is_test: bool
) -> StudyPlan:
    with suppress(OSError):
        MEMO.mkdir(parents=True, exist_ok=True)  # by which the walk knows results in the study
    stamps = {name: stamp_of(path / name) for name in files_of(path)}
    if (survey := _survey(json.loads(source), path, stamps)) is None:
        size = _PACKING * sum(stamp[0] for stamp in stamps.values() if stamp)
        whole = ShardPlan(None, _fingerprints(path, stamps, stamps), size)
        return StudyPlan([whole], None, whole.digest)
    if test:
        chosen = in_test_set(test, [(e.person, e.name, *_files(e)) for e in survey.listings])
        sides: dict[bool, list[Listing]] = {False: [], True: []}
        for listing, side in zip(survey.listings, chosen, strict=True):
            sides[side].append(listing)
        survey = replace(survey, listings=sides[is_test])
        if not is_test:
            survey = _surveyed_alone(survey, sides[True], json.loads(source), path, stamps)
    files = _fingerprints(path, {name for each in survey.listings for name in each.files}, stamps)
    dealt = partition(survey.listings, shard_mb * 1e6, whole_people=survey.level != "tick")
    shards = [
        ShardPlan(
            listings,
            {name: files[name] for each in listings for name in each.files},
            max(each.size for each in listings),
        )
        for listings in sorted(dealt, key=_first_person)
    ]
    digests = sorted((name, digest) for name, (_, digest) in files.items())
    content = [[each.details for each in survey.listings], digests]
    return StudyPlan(shards, survey, sha256(json.dumps(content).encode()).hexdigest())


def _files(listing: Listing) -> tuple[str, ...]:
    """Return a recording's files, also where they lie in an archive."""
    return tuple(listing.details.get("files", listing.files))


def _surveyed_alone(
    training: Survey,
    test: list[Listing],
    spec: dict[str, Any],
    path: Path,
    stamps: Mapping[str, Stamp],
) -> Survey:
    """Decide sensors, units and time bases again, without a look at the test set's own files.

    The whole study's decisions stand if the rest is no study by itself, or has other recordings.
    """
    known = {_files(each): each for each in training.listings}
    without = sorted({name for e in test for name in _files(e)} - {n for own in known for n in own})
    alone = None
    with suppress(WearlabError):
        alone = _survey(spec, path, stamps, without) if without else None
    if not alone or sorted(map(_files, alone.listings)) != sorted(map(_files, training.listings)):
        return replace(training, notes=[*training.notes, _SURVEYED_TOGETHER])
    if len(known) < len(training.listings):  # They share files, and so go by their own names.
        listings = alone.listings
    else:
        listings = [replace(known[_files(each)], details=each.details) for each in alone.listings]
    return replace(training, listings=listings, reader=alone.reader, settings=alone.settings)


def _fingerprints(
    path: Path, names: Collection[str], walked: Mapping[str, Stamp]
) -> dict[str, Fingerprint]:
    """Hash these files of a study; each is read again only after it has changed."""
    stamps = {name: stamp_of(path / name) for name in names if name not in walked} | dict(walked)
    with by_file(f"digests {path.resolve()}", None, stamps) as known:
        new = [name for name in names if name not in known]
        with ThreadPoolExecutor(_HASHING_THREADS) as pool:
            digests = pool.map(digest_of, [path / name for name in new])
            known.update(zip(new, track(digests, "hashing", len(new), 2.0), strict=True))
    return {name: (stamps[name], known[name]) for name in names}


def _first_person(listings: list[Listing]) -> tuple[list[str], str]:
    return min((natural_order(each.person), each.name) for each in listings)


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Collect garbage rarely: a manifest or a config is many small objects, and none is garbage."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@fewer_collections()
def _survey(
    spec: dict[str, Any], path: Path, stamps: Mapping[str, Stamp], without: Sequence[str] = ()
) -> Survey | None:
    """Return the source's manifest, made anew only if a file, a setting or its code has changed.

    A source whose `survey` takes a `memo` then gets what it had learnt of the unchanged files.
    One that takes `without` leaves those files unseen.
    """
    key, code = f"survey {path} {spec}", code_digest(modules_of(spec))

    def look() -> Any:
        check_parts(spec, "data.source")
        if not has_survey(source := build(spec)):
            return {}
        if len(stamps) >= _MANY_FILES:
            say(f"Looking at the {len(stamps):,} files of {path}")
        with by_file(f"files of {key}", code, stamps) as memo:
            taken = signature(source.survey).parameters
            options = {k: v for k, v in {"memo": memo, "without": without}.items() if k in taken}
            return json.loads(json.dumps(source.survey(path, **options).to_json()))

    named = {}  # such as a description that lies outside the study's folder
    for value in flatten(spec).values():
        with suppress(OSError, TypeError, ValueError, RuntimeError):
            if (file := Path(value).expanduser()).is_file():
                named[value] = stamp_of(file)
    found = remembered(f"{key} {list(without)}", [stamps, named, code], look)
    return Survey.from_json(found) if found else None


def has_survey(source: object) -> bool:
    """Tell whether a source has a survey, and no subclass has changed what it loads since."""
    for kind in type(source).__mro__:
        if {"load", "read_listed"} & vars(kind).keys():
            return "read_listed" in vars(kind)
    return False
