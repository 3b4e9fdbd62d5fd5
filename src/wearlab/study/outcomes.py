"""A study whose target is one class or number for each person, or for each recording."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.annotations.numbers import parse_numbers
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read.table.cells import folded, is_number
from wearlab.read.table.sheet import listed
from wearlab.recording import Dataset, Intervals
from wearlab.study.archive import Tree
from wearlab.study.folder import StudyFolder, read_whole, recording_of, survey_of
from wearlab.study.labels import check_classes, spellings
from wearlab.study.participants import Participants, Row, find_table, is_blank_cell, is_of_numbers
from wearlab.study.settings import described
from wearlab.survey import LabelCount, Listing, Survey, settings_as_keys, study_error, study_note

_FEWEST_PEOPLE = 3  # of a class, so that each fold learns it from two
# The settings that are about the table here, and not about the recordings or other label files.
_OF_THE_TABLE = ("label_column", "label_columns", "label_files", "label_names", "unlabelled")


@dataclass(kw_only=True)
class OutcomeFolder(StudyFolder):
    """A folder of recordings, and a participants.csv or .tsv whose `label_column` is the target.

    The table has a column of people, of recordings, or both. Its outcome is a number unless it is
    text or has at most four different whole numbers; `numeric` and `classes` overrule that.

    Attributes:
        covariates: The table's other columns to take as inputs. `sex:F` is 1 where the column
            `sex` has F, and a column of text stands for all of its values.
    """

    covariates: list[str] | None = None

    def survey(
        self, path: Path, memo: dict[str, Any] | None = None, without: Collection[str] = ()
    ) -> Survey:
        """Return the manifest of the recordings that have an outcome; see `StudyFolder.survey`."""
        with settings_as_keys():
            settings = described(self, tree := Tree(path))
            table = Participants(tree, name := find_table(tree, settings), settings)
            tree.walked.names = [each for each in tree.names if each != name]
            plain: dict[str, Any] = dict.fromkeys([*_OF_THE_TABLE, "classes"]) | {"numeric": False}
            survey = survey_of(tree, replace(settings, **plain), memo, without, labelled=False)
            inputs, rivals = _other_columns(table, self.covariates or [])
        rows, people = table.match(survey.listings), spellings(row.person for row in table.rows)
        kept: list[tuple[Listing, Row]] = []
        for listing, row in zip(survey.listings, rows, strict=True):
            if row and (outcome := table.outcomes[row]):
                cells = {"outcome": outcome, "inputs": _cells(inputs, row)}
                details = listing.details | {"labels": [], **cells, "rivals": _cells(rivals, row)}
                person = people[folded(row.person)] or listing.person
                kept.append((replace(listing, person=person, details=details), row))
        if not kept:
            raise _nobody(table, survey.listings)
        places = {table.outcomes[row]: table.place(row) for _, row in reversed(kept)}
        if settings.classes:
            check_classes(dict.fromkeys(places, 1), places.__getitem__, settings)
        by_person = defaultdict(set)
        for listing, row in kept:
            by_person[listing.person].add(table.outcomes[row])
        is_named = all(row.person for _, row in kept)
        notes = [
            n for n in survey.notes if not (is_named and Note.of(n).kind == "people_from_paths")
        ]
        found = {"label_column": table.title, "numeric": table.numeric, "covariates": list(inputs)}
        own = {key: each for key, each in settings.declared().items() if key in plain}
        return replace(
            survey,
            listings=[listing for listing, _ in kept],
            notes=[_kind_note(table), *_left_out(table, survey.listings, rows), *notes],
            settings=survey.settings | own | found,
            label_files={name: _count(table, rows)},
            level="recording" if any(len(own) > 1 for own in by_person.values()) else "person",
            untrainable=_why_untrainable(table, by_person, places),
        )

    def read_listed(self, path: Path, listing: Listing) -> Dataset:
        """Read one recording, whose outcome labels all of it."""
        with settings_as_keys():
            recording = recording_of(read_whole(Tree(path), listing, self), listing)
        outcome = listing.details["outcome"]
        starts, ends = np.array([recording.start]), np.array([recording.end])
        if self.numeric:
            spans = Intervals.of_numbers(starts, ends, np.array([float(outcome)]))
        else:
            spans = Intervals(starts, ends, np.array([outcome]), carried=True)
        inputs = {n: math.nan if v is None else v for n, v in listing.details["inputs"].items()}
        return Dataset(
            [replace(recording, annotations={self.variable: (spans,)}, covariates=inputs)],
            {self.variable: () if self.numeric else (outcome,)},
            metadata={recording.name: listing.details["rivals"]},
        )


Column = dict[Row, Any]  # a number, text, or None for each row


def _other_columns(
    table: Participants, wanted: list[str]
) -> tuple[dict[str, Column], dict[str, Column]]:
    """Return the inputs that were asked for, as numbers, and the remaining columns as they are."""
    sheet, inputs, used = table.sheet, dict[str, Column](), set()
    for name in wanted:
        title, _, value = (name, "", "") if sheet.has(name) else name.partition(":")
        if (column := sheet.column(title)) not in table.others:
            template = "{covariates}: '{title}' is the outcome or a name, and cannot be an input."
            raise study_error("no_covariate", template, title=title)
        used.add(column)
        cells = _texts(table, column)
        if not value and is_of_numbers([cell or "" for cell in cells.values()]):
            inputs[name] = {
                r: None if math.isnan(n) else n for r, n in table.numbers(column).items()
            }
            continue
        for level in [value] if value else sorted(set(filter(None, cells.values()))):
            inputs[f"{title}:{level}"] = {
                row: cell and float(folded(cell) == folded(level)) for row, cell in cells.items()
            }
    return inputs, {sheet.title(n): _as_rival(table, n) for n in table.others if n not in used}


def _texts(table: Participants, column: int) -> dict[Row, str | None]:
    spelt = spellings(row.cells[column] for row in table.rows)
    cells = {row: spelt[folded(row.cells[column])] for row in table.rows}
    return {row: None if is_blank_cell(cell) else cell for row, cell in cells.items()}


def _as_rival(table: Participants, column: int) -> Column:
    """Return a column's text, or its numbers; text among those counts as missing."""
    cells = [row.cells[column] for row in table.rows]
    if not is_of_numbers(cells):
        return _texts(table, column)
    numbers = parse_numbers([cell if is_number(cell) else "" for cell in cells], str, None)
    pairs = zip(table.rows, numbers.tolist(), strict=True)
    return {row: None if math.isnan(number) else number for row, number in pairs}


def _cells(columns: dict[str, Column], row: Row) -> dict[str, Any]:
    return {name: column[row] for name, column in columns.items()}


def _kind_note(table: Participants) -> Note:
    template = "The outcome '{title}' is taken as classes; {numeric}=true makes it a number."
    if table.numeric:
        template = "The outcome '{title}' is taken as a number; to have classes, list {classes}."
    elif not all(map(is_number, filter(None, table.outcomes.values()))):
        template = "The outcome is the class in '{title}'."
    return study_note("outcome", template, title=table.title)


def _left_out(table: Participants, listings: list[Listing], rows: list[Row | None]) -> list[Note]:
    """Name everyone who gets no prediction, by the reason."""
    pairs = list(zip(listings, rows, strict=True))
    matched = {(row.person, row.recording) for row in rows if row}
    names = {
        "no_outcome": [
            r.recording * (not r.person) or r.person for r in rows if r and not table.outcomes[r]
        ],
        "not_listed": [listing.name for listing, row in pairs if not row],
        "not_recorded": [
            " ".join(filter(None, (row.person, row.recording)))
            for row in table.rows
            if (row.person, row.recording) not in matched
        ],
    }
    templates = {
        "no_outcome": "Left out, since {file} has no value of '{title}' for them: {names}.",
        "not_listed": "Left out, since {file} has no row for these recordings: {names}.",
        "not_recorded": "Listed in {file}, but without a recording: {names}.",
    }
    values: dict[str, Any] = {"file": table.sheet.path.name, "title": table.title}
    return [
        Note(
            kind, templates[kind], severity="warning", names=", ".join(dict.fromkeys(own)), **values
        )
        for kind, own in names.items()
        if own
    ]


def _count(table: Participants, rows: list[Row | None]) -> LabelCount:
    matched = set(filter(None, rows))
    used = sum(bool(table.outcomes[row]) for row in matched)
    left_out = {
        "rows without a value": len(matched) - used,
        "rows that are repeated or without a recording": len(table.rows) - len(matched),
    }
    return LabelCount(len(table.rows), used, dict(+Counter(left_out)))


def _nobody(table: Participants, listings: list[Listing]) -> WearlabError:
    return study_error(
        "no_labels",
        "No recording has a value of '{title}' in {path}. It lists {names}, and the recordings "
        "are {files}. Name them alike, or say where the person is with {{person}} in {setting}.",
        title=table.title,
        path=table.sheet.path,
        names=listed([row.person or row.recording for row in table.rows], 3) or "nobody",
        files=listed([each.details["files"][0] for each in listings], 3),
        setting="data.source.files",
    )


def _why_untrainable(
    table: Participants, by_person: dict[str, set[str]], places: dict[str, str]
) -> str:
    """Return what rules out training on the study, though a model can be scored on it."""
    people = Counter(outcome for own in by_person.values() for outcome in own)
    rarest, count = people.most_common()[-1]
    if len(people) == 1:
        return (
            f"{places[rarest]}: the target never varies. It is '{rarest}' for everyone with a "
            "recording, so there is nothing to learn."
        )
    if table.numeric or count >= _FEWEST_PEOPLE:
        return ""
    advice = "Correct the cell, merge classes in {label_names}, or leave it out with {unlabelled}."
    if all(map(is_number, people)):
        advice += " If the outcome is a number, add {numeric}=true."
    return study_note(
        "too_few_people",
        "{place}: too few people have the class '{name}': {count}, and a class needs {fewest}. "
        + advice,
        place=places[rarest],
        name=rarest,
        count=count,
        fewest=_FEWEST_PEOPLE,
    )
