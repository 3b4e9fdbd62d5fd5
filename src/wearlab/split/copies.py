"""What follows from recordings that hold the same samples: who shares a fold, and the warnings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from wearlab.label.index import StudyIndex
from wearlab.notes import Note

Pair: TypeAlias = tuple[str, str]

_MAX_WARNINGS = 12
_SMALL_GROUP = 3  # people; a larger group may not be most of the study
_TOGETHER = "They are kept on one side of every fold."
_LEFT_OUT = "{merged} mixes several people's samples, so no fold trains on it or scores it."
_INSEPARABLE = "Nobody else is left to hold out, so folds ignore this, and the score is too good."


def keeping_together(index: StudyIndex, pairs: Sequence[Pair]) -> StudyIndex:
    """Return the index by which folds keep each pair of recordings on one side.

    People who share samples are held out as one. But a person who is made of most others would
    leave nobody to train on. Each of that person's copies goes with its original, or is left out if
    it has several. If everyone is a copy of one person, the index stays as it is.
    """
    person = {piece.recording: index.labels.people[piece.person] for piece in index.labels.pieces}
    if not (pairs := [(a, b) for a, b in pairs if a in person and b in person]):
        return index
    same_person, mixtures = _grouped(
        index.labels.people, [(person[a], person[b]) for a, b in pairs]
    )
    recordings = sorted(person, key=lambda name: person[name] in mixtures)
    originals, sides = _firsts(recordings, pairs), defaultdict(set)
    for name in (name for name in recordings if person[name] not in mixtures):
        sides[originals[name]].add(same_person[person[name]])
    left_out = [n for n in recordings if person[n] in mixtures and len(sides[originals[n]]) > 1]
    goes_with = _firsts(recordings, [pair for pair in pairs if not set(pair) & set(left_out)])
    if len({same_person[person[goes_with[n]]] for n in recordings if n not in left_out}) < 2:
        return index
    return replace(
        index,
        goes_with={name: other for name, other in goes_with.items() if name != other},
        same_person={name: other for name, other in same_person.items() if name != other},
        left_out=left_out,
    )


def _grouped(people: Sequence[str], links: list[Pair]) -> tuple[dict[str, str], set[str]]:
    """Return the first of each person's group, and those who would have made a group too large."""
    most = min(max(len(people) // 2, _SMALL_GROUP), max(len(people) - 1, 1))
    mixtures: set[str] = set()
    links = list({(min(link), max(link)) for link in links if link[0] != link[1]})
    while True:
        firsts = _firsts(people, links)
        ((first, size),) = Counter(firsts.values()).most_common(1)
        if size <= most:
            return firsts, mixtures
        partners = Counter(name for link in links for name in link)
        hub = max((n for n in reversed(people) if firsts[n] == first), key=partners.__getitem__)
        mixtures.add(hub)
        links = [link for link in links if hub not in link]


def _firsts(names: Sequence[str], links: Iterable[Pair]) -> dict[str, str]:
    """Return for each name the first that it is linked to, directly or through others."""
    neighbours = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    firsts: dict[str, str] = {}
    for first in names:
        waiting = [first]
        while waiting:
            if (name := waiting.pop()) not in firsts:
                firsts[name] = first
                waiting += neighbours[name]
    return firsts


def copy_warnings(
    pairs: Sequence[Pair], person: Mapping[str, str], index: StudyIndex
) -> list[Note]:
    """Return a warning for each two people whose recordings match, with what folds do about it."""
    by_people = defaultdict(list)
    for one, other in pairs:
        by_people[person[one], person[other]].append((one, other))
    notes = []
    for people, ((one, other), *more) in list(by_people.items())[:_MAX_WARNINGS]:
        template = "{one} and {other} hold the same samples, in whole or in part"
        template += ", as do {more:,} more of the recordings" * bool(more)
        if more or people != (one, other):
            template += " (of {people})"
        merged = next((name for name in (one, other) if name in index.left_out), None)
        is_grouped = index.goes_with or people[0] == people[1]
        template += ". " + (_LEFT_OUT if merged else _TOGETHER if is_grouped else _INSEPARABLE)
        values: dict[str, Any] = {"one": one, "other": other, "merged": merged, "more": len(more)}
        names = " and ".join(dict.fromkeys(people))
        notes.append(Note("copies", template, severity="warning", people=names, **values))
    if (unnamed := len(by_people) - _MAX_WARNINGS) > 0:
        template = "{count:,} more pairs of people hold the same samples; notes.csv names them."
        notes.append(Note("copies", template, severity="warning", count=unnamed))
    return notes
