"""What a run would find in a study, from its survey and as many recordings as are quick to read."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.progress import track
from wearlab.read.inputs import Input
from wearlab.read.members import members_of, sources_in
from wearlab.read.options import ReadingOptions
from wearlab.read.source import is_table
from wearlab.read.table.cells import is_number
from wearlab.read.table.sheet import listed
from wearlab.recording import Recording
from wearlab.spans import covered
from wearlab.study import draft
from wearlab.study.archive import Tree
from wearlab.study.contents import PROGRESS_S
from wearlab.study.folder import StudyFolder
from wearlab.study.manifest import Surveyor
from wearlab.study.outcomes import OutcomeFolder
from wearlab.study.participants import PARTICIPANTS
from wearlab.study.sampling import spread
from wearlab.study.settings import described, find_description
from wearlab.survey import count_labels, natural_order, settings_as_keys

_MAX_BYTES = 300 << 20
_MAX_IN_AN_EXPORT = 100  # tables
_MAX_CODES = 50  # more labels that are all numbers are no classes
_NO_LABELS = ("no_labels", "no_label_header")
_NUMBERS = Note("numeric_labels", "The labels are numbers, which experiment=regression learns.")


@dataclass
class Overview:
    """A study at a glance; times and sensors' rates are of the recordings that were `read`.

    Attributes:
        labelled_s: The time that has any label.
        classes: The labelled seconds of each.
        label_files: How many rows of each were `read`, `used`, and `left_out` for which reason.
        unused_files: All files that were left out, by the kind of the note that says why.
        problem: Why a run would stop, if it would.
        draft: A description of the study.
    """

    recordings: int = 0
    read: int = 0
    people: list[str] = field(default_factory=list)
    seconds: float = 0.0
    sensors: dict[str, str] = field(default_factory=dict)
    classes: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    problem: str | None = None
    draft: str = ""
    labelled_s: float = 0.0
    label_files: dict[str, dict[str, Any]] = field(default_factory=dict)
    unused_files: dict[str, list[str]] = field(default_factory=dict)


def is_study(path: Path) -> bool:
    """Tell a folder or zip that describes itself or is not one recording to the reader."""
    if not (path.is_dir() or (path.is_file() and path.suffix.lower() == ".zip")):
        return False
    try:
        tree = Tree(path)
    except WearlabError:
        return False
    tables = sum(is_table(PurePosixPath(name)) for name in tree.names)
    is_nested = any(".zip/" in name.lower() for name in tree.names)  # as no app exports
    if is_nested or tables > _MAX_IN_AN_EXPORT or find_description(StudyFolder(), tree):
        return True
    try:
        sources, _ = sources_in(Input(path.name, path))
        members_of(sources[0], ReadingOptions())
    except WearlabError:
        return tables > 1
    return False


def overview(study: StudyFolder, path: Path) -> Overview:
    """Look at the study at `path` as a run would; a mistake in its description is raised."""
    found = _overview(study := described(study, tree := Tree(path)), path, tree)
    has_numbers = len(found.classes) > _MAX_CODES and all(map(is_number, found.classes))
    lacks_labels = bool(found.problem) and Note.of(found.problem or "").kind in _NO_LABELS
    if (has_numbers or lacks_labels) and not study.numeric:
        numbers = _overview(replace(study, numeric=True), path, tree)
        if not numbers.problem:
            return replace(numbers, notes=[_NUMBERS, *numbers.notes])
    return found


def _overview(study: StudyFolder, path: Path, tree: Tree) -> Overview:
    declared = {k: v for k, v in study.declared().items() if k not in ("description", "numeric")}
    try:
        with settings_as_keys():
            survey = (surveyor := Surveyor(tree, study, {})).survey()
    except WearlabError as error:
        if not any(PARTICIPANTS.fullmatch(PurePosixPath(name).name) for name in tree.names):
            return Overview(problem=error.note, draft=draft.of_files(tree, declared))
        return _of_outcomes(OutcomeFolder(**declared), tree, error.note)
    listings, study = survey.listings, replace(study, **surveyor.settings.declared())
    noted: dict[str, list[str]] = {}
    people = sorted({each.person for each in listings}, key=natural_order)
    found = Overview(len(listings), 0, people, notes=survey.notes, unreadable=survey.unreadable)
    seconds: Counter[str] = Counter()
    outside: list[tuple[str, str, int]] = []
    most = max(2, _MAX_BYTES * len(listings) // max(sum(each.size for each in listings), 1))
    some = spread(listings, min(most, len(listings) + 1))
    for listing in track(some, "reading recordings", every_s=PROGRESS_S):
        try:
            dataset = study.read_listed(path, listing)
            outside += dataset.labels_outside
            for recording in dataset.recordings:
                seconds.update({} if study.numeric else _labelled_s(recording, study.variable))
                found.labelled_s += _covered_s(recording, study.variable)
                found.seconds += recording.end - recording.start
                found.sensors |= _sensors(recording)
                for note in recording.notes:
                    noted.setdefault(note, []).append(recording.name)
            found.read += 1
        except WearlabError as error:
            found.unreadable[listing.name] = error.note
    found.unused_files = tree.walked.left_out
    found.label_files = count_labels(survey.label_files, outside, found.unreadable)
    for name, united in study.unite(study.variable, list(seconds)).items():
        found.classes[united] = found.classes.get(united, 0) + seconds[name]
    found.notes += [Note.of(note).about(listed(names, 3)) for note, names in noted.items()]
    found.notes.sort(key=lambda note: Note.of(note).severity != "warning")
    if problem := next(iter(found.unreadable.values()), None) or _too_few(found, study):
        return replace(found, problem=problem, draft=draft.of_files(tree, declared))
    return replace(found, draft=draft.of_settings(draft.found(surveyor, listings) | declared))


def _of_outcomes(study: OutcomeFolder, tree: Tree, as_labelled: Note) -> Overview:
    """Return the survey alone of a study that has a participants table, and no labels."""
    described = draft.of_files(tree, study.declared())
    try:
        survey = study.survey(tree.root)
    except WearlabError as error:
        template = "{as_labelled} Or, for experiment=outcome: {cause}"
        problem = Note(as_labelled.kind, template, as_labelled=as_labelled, cause=error.note)
        return Overview(problem=problem, draft=described)
    people = sorted({each.person for each in survey.listings}, key=natural_order)
    notes = [Note("outcome_study", "It has outcomes, so run experiment=outcome."), *survey.notes]
    found = Overview(len(survey.listings), 0, people, notes=notes, unreadable=survey.unreadable)
    return replace(found, problem=survey.untrainable or None, draft=described)


def _too_few(found: Overview, study: StudyFolder) -> str | None:
    if len(found.people) < 2:
        return (
            f"All recordings are of one person ('{found.people[0]}'), and a run needs two. If "
            "there are more, say who is who: with {person} in files, or with person_column."
        )
    if len(found.classes) < 2 and found.read == found.recordings and not study.numeric:
        return (
            f"A run needs two classes, and finds {listed(list(found.classes)) or 'none'}. Say "
            "where the labels are: with {label} in files, with label_column or with label_files. "
            "For annotations of steps or other events, give a background."
        )
    return None


def _labelled_s(recording: Recording, variable: str) -> Counter[str]:
    seconds: Counter[str] = Counter()
    for own in (annotators := recording.annotations[variable]):
        edges = np.clip([own.starts, own.ends], recording.start, recording.end)
        lengths = (edges[1] - edges[0]).tolist()
        for label, length in zip(own.labels.tolist(), lengths, strict=True):
            seconds[label] += length / len(annotators)
    return seconds


def _covered_s(recording: Recording, variable: str) -> float:
    edges = np.hstack([[own.starts, own.ends] for own in recording.annotations[variable]])
    return covered(*edges.clip(recording.start, recording.end))


def _sensors(recording: Recording) -> dict[str, str]:
    gravity = {True: ", with gravity", False: ", without gravity", None: ""}
    return {
        name: f"{stream.rate_hz or 0:.4g} Hz" + gravity[stream.gravity]
        for name, stream in recording.streams.items()
        if len(stream)
    }
