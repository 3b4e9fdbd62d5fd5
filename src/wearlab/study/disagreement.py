"""Finding label rows that contradict each other, and are not from different annotators."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from wearlab.annotations.table import Annotation
from wearlab.notes import Note
from wearlab.read.table.cells import folded
from wearlab.read.table.sheet import listed
from wearlab.survey import study_note

# Words by which the name of a copy or a version differs from the original's.
_VERSION = re.compile(
    r"v?\d+|old\w*|new\w*|copy|copie|kopie|copia|of|de|von|van|back(up)?|bak|orig(inal)?|final\d*"
    r"|draft|fixed|corrected|edited|revised|updated|previous|latest|archive|version\d*|te?mp"
    r"|alt|neu|oud|nieuw|ancien|nouveau|viejo|antiguo|nuevo|csv|tsv|txt|xlsx|ods|eaf|json"
)
_MAX_SHOWN = 3
_MAX_NOTES = 5
_NEGLIGIBLE = 0.001  # as when ends are rounded


class Placed(NamedTuple):
    """An annotation of a table, with its times in any unit."""

    start: float
    end: float
    table: str
    row: Annotation


@dataclass
class _Overlap:
    """How long some tables label the same recordings, and how much of it twice or differently."""

    labelled: float = 0.0
    twice: float = 0.0
    differently: float = 0.0
    examples: dict[str, None] = field(default_factory=dict)


def disagreements(recordings: Iterable[list[Placed]]) -> list[Note]:
    """Return notes on tables that label the same time, given each recording's annotations."""
    overlaps: dict[tuple[str, ...], _Overlap] = defaultdict(_Overlap)
    for rows in (own for placed in recordings for own in _by_annotator(placed)):
        _measure(rows, overlaps[tuple(sorted({each.table for each in rows}))])
    found = [(names, own) for names, own in overlaps.items() if own.twice or own.differently]
    found.sort(key=lambda pair: -pair[1].differently / pair[1].labelled)
    notes = [_note(*pair) for pair in found[:_MAX_NOTES]]
    if others := [name for names, _ in found[_MAX_NOTES:] for name in names]:
        template = "Rows also overlap in {count} more label files: {names}."
        notes.append(Note("labels_overlap", template, count=len(others), names=listed(others)))
    return notes


def _by_annotator(placed: list[Placed]) -> Iterator[list[Placed]]:
    """Group rows by annotator; tables are annotators' if each has a word of its own in its path."""
    if len(placed) == 1:
        yield placed
        return
    words = {name: set(re.findall(r"[^\W_]+", folded(name))) for name in {p.table for p in placed}}
    common = set.intersection(*words.values())
    own = {
        name: frozenset(word for word in each - common if not _VERSION.fullmatch(word))
        for name, each in words.items()
    }
    are_annotators = all(own.values())
    groups: dict[object, list[Placed]] = defaultdict(list)
    for each in placed:
        groups[
            are_annotators and own[each.table], folded(each.row.annotator), each.row.tier
        ].append(each)
    yield from groups.values()


def _measure(rows: list[Placed], overlap: _Overlap) -> None:
    """Add one annotator's rows of one recording, by going through their starts and ends."""
    spans = [(n, each) for n, each in enumerate(rows) if each.start < each.end]
    edges = [(each.start, 1, n) for n, each in spans] + [(each.end, -1, n) for n, each in spans]
    labels: dict[str, dict[int, Placed]] = {}
    tables: Counter[str] = Counter()
    before = 0.0
    for time, change, n in sorted(edges):
        if labels and (length := time - before):
            overlap.labelled += length
            overlap.twice += length * (len(+tables) > 1)
            overlap.differently += length * (len(labels) > 1)
            if len(labels) > 1 and len(overlap.examples) < _MAX_SHOWN:
                one, other, *_ = (next(iter(own.values())) for own in labels.values())
                overlap.examples[f"{_cited(one)} against {_cited(other)}"] = None
        before, label = time, folded(rows[n].row.label)
        tables[rows[n].table] += change
        if change > 0:
            labels.setdefault(label, {})[n] = rows[n]
        elif labels[label].pop(n) and not labels[label]:
            del labels[label]


def _cited(placed: Placed) -> str:
    """Return a row's place by its table's path within the study, and its label."""
    line = placed.row.place.rpartition(placed.table)[2]
    return f"{placed.table}{line} ({placed.row.label})"


def _note(tables: tuple[str, ...], overlap: _Overlap) -> Note:
    share = overlap.differently / overlap.labelled
    template = "Rows of {tables} disagree on {percent:.3g}% of the labelled time: {examples}. "
    if not share:
        template = "{tables} agree wherever they label the same time. "
    if len(tables) > 1:
        template += "All were used, as annotators. If one is a copy, name it in {exclude}."
    else:
        template += "Each of the labels is learnt in part there."
    return study_note(
        "labels_disagree" if share else "labels_repeated",
        template,
        "warning" if share > _NEGLIGIBLE or (share and len(tables) > 1) else "info",
        tables=" and ".join(tables),
        percent=100 * share,
        examples="; ".join(overlap.examples),
    )
