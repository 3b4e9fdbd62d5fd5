"""A study's classes, and the labels and people that recordings give in columns of their own."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from wearlab.annotations.codes import Codes
from wearlab.annotations.columns import roles_of
from wearlab.errors import WearlabError, suggest
from wearlab.read.names import words_of
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded, is_missing, tidy
from wearlab.read.table.sheet import listed
from wearlab.recording import Intervals
from wearlab.study.settings import Settings
from wearlab.survey import study_error

Span = tuple[float, float, str]
_NAMES = re.compile(r"label|activity|class|annotation|gt|ground|person|su?bj|participant|user|pid")
_GAP_S = 2.0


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
    if settings.numeric:
        return
    known = find_classes(people, settings)
    for label in (label for label in people if folded(label) not in known):
        raise study_error(
            "unknown_label",
            "{place} has the unknown label '{label}'. {hint} Correct it, or add it to {classes}.",
            place=place_of(label),
            label=label,
            hint=suggest(label, known.values()),
        )
    if settings.classes or settings.label_names:
        return
    counts = Counter(folded(label) for label in Counter(people).elements())
    common = [label for label, count in counts.items() if count > 1]
    for label in (label for label in people if counts[folded(label)] == 1):
        bare = re.sub(r"\d", "", folded(label))
        others = [each for each in common if re.sub(r"\d", "", each) != bare]
        if near := get_close_matches(folded(label), others, n=1, cutoff=0.75):
            raise study_error(
                "unknown_label",
                "{place} has the unknown label '{label}', which nobody else has. Did "
                "you mean '{near}'? Correct it, or list every class in {classes}.",
                place=place_of(label),
                label=label,
                near=known[near[0]],
            )


def as_intervals(
    spans: list[Span], end: float, classes: dict[str, str], settings: Settings
) -> Intervals:
    """Return one annotator's spans, and the background between them, in order of time."""
    if background := settings.background:
        gaps = _gaps(spans, end, settings.background_within_s)
        spans = spans + [(*gap, background) for gap in gaps]
    spelt = {label: classes[folded(label)] for label in {span[2] for span in spans}}
    joined = Intervals.of(sorted((start, stop, spelt[label]) for start, stop, label in spans))
    return Intervals(joined.starts, joined.ends, joined.labels, carried=True)


def _gaps(spans: list[Span], end: float, within_s: float | None) -> list[tuple[float, float]]:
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


def wanted_columns(settings: Settings) -> Callable[[str], bool]:
    """Return the test for a column's title: is it said to hold labels or people, or named so?"""
    declared = [settings.label_column, settings.person_column]
    target = set(words_of(str(settings.label_column or ""))) if settings.numeric else set()

    def is_wanted(title: str) -> bool:
        if target and target <= set(words_of(title)):  # `hr_smoothed` would give `hr` away
            return True
        is_named = _NAMES.match(folded(title)) and "(" not in title and roles_of([title])
        return any(_is_column(title, each) for each in declared) or bool(is_named)

    return is_wanted


def own_column(reading: Reading, role: str, settings: Settings) -> str:
    """Return the title of a recording's column of the `label` or the `person`, or nothing."""
    titles = list(reading.words)
    if (declared := getattr(settings, f"{role}_column")) is not None:
        return next((title for title in titles if _is_column(title, declared)), "")
    position = roles_of(titles).get(role)
    return "" if position is None else titles[position]


def as_reference(title: str) -> str | int:
    """Return what a user would write for the column with this title: 3 for `column 3`."""
    return int(match[1]) if (match := re.fullmatch(r"column (\d+)", title)) else title


def _is_column(title: str, declared: str | int | None) -> bool:
    return declared is not None and folded(title) in (folded(str(declared)), f"column {declared}")


def words_in(reading: Reading, column: str) -> list[str]:
    """Return the different words in a column."""
    words = map(tidy, cells_of(reading, column).dictionary.to_pylist())
    return list(dict.fromkeys(word for word in words if not is_missing(word)))


def only_person(reading: Reading, column: str) -> str:
    """Return whom a column names, if anyone."""
    if len(people := words_in(reading, column)) > 1:
        raise study_error(
            "several_people",
            "{path} holds several people ({people}). Part it with {split_by}=[{column}].",
            path=reading.path,
            people=listed(people, 3),
            column=as_reference(column),
        )
    return "".join(people)


def labelled_runs(reading: Reading, column: str, codes: Codes) -> Iterator[tuple[Span, str]]:
    """Yield each run of rows with one label, and where it begins."""
    cells, path = cells_of(reading, column), reading.path
    indices, words = cells.indices.to_numpy(), cells.dictionary.to_pylist()
    changes = np.flatnonzero(indices[1:] != indices[:-1]) + 1
    edges = np.unique([0, *changes, *_rows_after_gaps(reading), len(indices)])
    times = reading.times_of_rows(edges)
    stops = reading.times_of_rows(edges[1:] - 1) + 1 / reading.clock.rate_hz
    ends, names = np.where(times[1:] - stops > _GAP_S, stops, times[1:]), {}
    for row, start, end in zip(edges.tolist(), times.tolist(), ends.tolist(), strict=False):
        place = f"{path}, row {row + 1}"
        if (word := words[indices[row]]) not in names:
            names[word] = "" if is_missing(tidy(word)) else codes.name(word.strip(), place)
        if start < end and names[word]:
            yield (start, end, names[word]), place


def _rows_after_gaps(reading: Reading) -> list[int]:
    samples = np.flatnonzero(np.diff(reading.clock.times) > _GAP_S) + 1
    rows = reading.main.rows if reading.main else None
    return list(samples if rows is None else rows[samples])


def cells_of(reading: Reading, column: str) -> Any:
    """Return a column that was asked for as text, as an Arrow dictionary."""
    if column not in reading.words:
        raise WearlabError(f"{reading.path} has no column '{column}'.")
    return reading.words[column]
