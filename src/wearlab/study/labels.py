"""A study's classes, and each recording's intervals in their spelling."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches

import numpy as np

from wearlab.errors import WearlabError, suggest
from wearlab.read.table.cells import folded
from wearlab.recording import Intervals
from wearlab.study.settings import Settings

Span = tuple[float, float, str]

_SETTING = "data.source.classes"


def spellings(words: Iterable[str]) -> dict[str, str]:
    """Return the most common spelling of each word, by its form without letter case."""
    return {folded(word): word for word, _ in reversed(Counter(words).most_common())}


def find_classes(labels: Iterable[str], settings: Settings) -> dict[str, str]:
    """Return the classes in order, by their folded form."""
    first = {folded(settings.background): settings.background} if settings.background else {}
    if settings.classes:
        return first | {folded(str(name)): str(name) for name in settings.classes}
    return first | dict(sorted(spellings(labels).items())) | first


def check_classes(
    people: Mapping[str, int], place_of: Callable[[str], str], settings: Settings
) -> None:
    """Refuse a label that is no class, or that one person has and that is nearly a common one.

    `people` counts those who have each label, and `place_of` says where one is written.
    """
    known = find_classes(people, settings)
    for label in (label for label in people if folded(label) not in known):
        raise WearlabError(
            f"{place_of(label)} has the unknown label '{label}'. "
            f"{suggest(label, known.values())} Correct it, or add it to {_SETTING}."
        )
    if settings.classes or settings.label_names:
        return
    counts = Counter(folded(label) for label in Counter(people).elements())
    common = [label for label, count in counts.items() if count > 1]
    for label in (label for label in people if counts[folded(label)] == 1):
        bare = re.sub(r"\d", "", folded(label))
        others = [each for each in common if re.sub(r"\d", "", each) != bare]
        if near := get_close_matches(folded(label), others, n=1, cutoff=0.75):
            raise WearlabError(
                f"{place_of(label)} has the unknown label '{label}', which nobody else has. Did "
                f"you mean '{known[near[0]]}'? Correct it, or list every class in {_SETTING}."
            )


def as_intervals(
    spans: list[Span], end: float, classes: dict[str, str], settings: Settings
) -> Intervals:
    """Return one annotator's spans, and the background between them, in order of time."""
    if background := settings.background:
        gaps = _unmarked(spans, end, settings.background_within_s)
        spans = spans + [(*gap, background) for gap in gaps]
    spelt = {label: classes[folded(label)] for label in {span[2] for span in spans}}
    joined = Intervals.of(sorted((start, stop, spelt[label]) for start, stop, label in spans))
    return Intervals(joined.starts, joined.ends, joined.labels, carried=True)


def _unmarked(spans: list[Span], end: float, within_s: float | None) -> list[tuple[float, float]]:
    """Return what no span covers of a recording, or of the time near its spans."""
    reach = np.inf if within_s is None else within_s
    gaps, covered = [], -np.inf
    for start, stop in [*sorted(span[:2] for span in spans), (np.inf, np.inf)]:
        if start - covered > 2 * reach:
            gaps += [(covered, covered + reach), (start - reach, start)]
        else:
            gaps.append((covered, start))
        covered = max(covered, stop)
    clipped = ((max(start, 0.0), min(stop, end)) for start, stop in gaps)
    return [(start, stop) for start, stop in clipped if start < stop]
