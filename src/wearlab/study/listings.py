"""What a listing says of its recording, and reading the recording by it."""

from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from wearlab.annotations.codes import Codes
from wearlab.read.reading import Reading
from wearlab.recording import Dataset
from wearlab.study.files.rows import only_rows
from wearlab.study.files.tree import Tree
from wearlab.study.labels import Span, as_intervals, check_classes, find_classes
from wearlab.study.markings import Marking
from wearlab.study.own_columns import labelled_runs, only_person, wanted_columns
from wearlab.study.sensors import Sensor, with_sensors
from wearlab.study.settings import Settings, as_settings
from wearlab.survey import Listing


@dataclass(frozen=True)
class Details:
    """A recording's files and labels, and the study's decisions; nothing of other people.

    Attributes:
        where: The cell that its rows have in each of some columns, if it shares its files.
        blocks: Where in the first file these rows lie.
        usual: How the study's files with its header are read; see `StudyReader`.
        codes: The names of the labels in `label_column`; those of `markings` have theirs.
    """

    files: list[str]
    where: dict[str, str]
    blocks: list[int]
    usual: dict[str, dict[str, Any]]
    sensors: dict[str, Sensor]
    markings: list[Marking]
    label_column: str
    person_column: str
    codes: Codes | None


DETAILS = TypeAdapter(Details)


def read_listed(tree: Tree, listing: Listing, settings: Settings) -> Dataset:
    """Return the recording with its classes; no recording, if nothing labels it."""
    details = DETAILS.validate_python(listing.details)
    sources = only_rows(
        list(map(tree.source, details.files)), details.where, details.blocks, settings
    )
    wanted = wanted_columns(settings) if details.label_column or details.person_column else None
    reading = settings.reader(details.usual).examine_sources(listing.name, sources, wanted)
    if details.person_column:
        only_person(reading, details.person_column)
    annotators = [own for m in details.markings for own in m.annotators(reading, tree, settings)]
    if details.codes and (
        own := _own_spans(reading, details.label_column, details.codes, settings)
    ):
        annotators.append(own)
    if not annotators:
        return Dataset([], {settings.variable: ()})
    classes = find_classes((span[2] for own in annotators for span in own), settings)
    recording = with_sensors(reading.recording, details.sensors)
    intervals = tuple(as_intervals(own, recording.end, classes, settings) for own in annotators)
    recording = replace(
        recording,
        person=listing.person,
        annotations={settings.variable: intervals},
        notes=tuple(map(as_settings, recording.notes)),
    )
    return Dataset([recording], {settings.variable: tuple(classes.values())})


def _own_spans(reading: Reading, column: str, codes: Codes, settings: Settings) -> list[Span]:
    runs = list(labelled_runs(reading, column, codes))
    places = {span[2]: place for span, place in reversed(runs)}
    check_classes(dict.fromkeys(places, 1), places.__getitem__, settings)
    return [span for span, _ in runs]
