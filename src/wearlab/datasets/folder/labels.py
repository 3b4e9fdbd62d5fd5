"""A study's classes, and each recording's intervals in their spelling."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from wearlab.errors import WearlabError, suggest
from wearlab.read.table.cells import folded
from wearlab.recording import Intervals

_SETTING = "data.source.classes"


@dataclass(frozen=True)
class Span:
    """A labelled span on the repaired clock, and where it was written."""

    start: float
    end: float
    label: str
    place: str


def spellings(words: Iterable[str]) -> dict[str, str]:
    """Return the most common spelling of each word, by its form without letter case."""
    return {folded(word): word for word, _ in reversed(Counter(words).most_common())}


def find_classes(
    spans: list[tuple[str, Span]], classes: list[str] | None, background: str | None
) -> dict[str, str]:
    """Return the classes in order, by their folded form, given each span and its person."""
    first = {folded(background): background} if background else {}
    if classes:
        known = first | {folded(name): name for name in classes}
        for _, span in spans:
            if folded(span.label) not in known:
                raise WearlabError(
                    f"{span.place} has the unknown label '{span.label}'. "
                    f"{suggest(span.label, known.values())} Correct it, or add it to {_SETTING}."
                )
        return known
    known = first | dict(sorted(spellings(span.label for _, span in spans).items())) | first
    _refuse_slips(spans, known)
    return known


def as_intervals(
    spans: list[Span], classes: dict[str, str], rest: list[tuple[float, float, str]]
) -> Intervals:
    """Return one annotator's spans and the `rest`, in order of time."""
    own = [(span.start, span.end, classes[folded(span.label)]) for span in spans]
    joined = Intervals.of(sorted(own + rest))
    return Intervals(joined.starts, joined.ends, joined.labels, carried=True)


def unmarked(spans: list[Span], end: float, within_s: float | None) -> list[tuple[float, float]]:
    """Return what no span covers of a recording, or of the time near its spans."""
    reach = np.inf if within_s is None else within_s
    gaps, covered = [], -np.inf
    for start, stop in [*sorted((span.start, span.end) for span in spans), (np.inf, np.inf)]:
        if start - covered > 2 * reach:
            gaps += [(covered, covered + reach), (start - reach, start)]
        else:
            gaps.append((covered, start))
        covered = max(covered, stop)
    clipped = ((max(start, 0.0), min(stop, end)) for start, stop in gaps)
    return [(start, stop) for start, stop in clipped if start < stop]


def _refuse_slips(spans: list[tuple[str, Span]], known: dict[str, str]) -> None:
    """Refuse a label that only one person has and that is nearly one that several have."""
    people = Counter(label for label, _ in {(folded(s.label), person) for person, s in spans})
    common = [label for label, count in people.items() if count > 1]
    for label in (label for label, count in people.items() if count == 1):
        others = [each for each in common if re.sub(r"\d", "", each) != re.sub(r"\d", "", label)]
        if near := get_close_matches(label, others, n=1, cutoff=0.75):
            place = next(span.place for _, span in spans if folded(span.label) == label)
            raise WearlabError(
                f"{place} has the unknown label '{known[label]}', which nobody else has. Did you "
                f"mean '{known[near[0]]}'? Correct it, or list every class in {_SETTING}."
            )
