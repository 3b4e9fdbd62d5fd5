"""What a user can say about a study that its files do not tell."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, Literal

from pydantic import FiniteFloat

from wearlab.annotations.mark import Role
from wearlab.arrays import Hertz, Positive
from wearlab.errors import WearlabError
from wearlab.read.options import OPTION_NAMES, ReadingOptions, TimeUnit, flag
from wearlab.study.files.patterns import as_list, check_patterns
from wearlab.study.files.reader import StudyReader

LabelTimes = Literal["auto", "seconds", "timestamps", "rows", "frames"]

_VALUE = r"dmy|mdy|comma|point|none|\d+,\d+,\d+|(?:m?g|m/s\^2|deg/s|rad/s|\d+)(?![\w/])"
_FLAG = re.compile(
    rf"--(no-)?({'|'.join(flag(name)[2:] for name in OPTION_NAMES)})(?![\w-])(?: ({_VALUE}))?"
)


@dataclass(kw_only=True)
class Settings(ReadingOptions):
    """The reading options apply to every recording.

    Attributes:
        description: A YAML file with any of these settings; else the study's own `study.yaml`.
        files: Patterns for the recordings' paths, with the fields {person}, {label}, {recording},
            {site}, {sensor} and {segment}. Other files are left out.
        exclude: Patterns for files and folders to leave out.
        pattern: Where all paths hold the person and the label, such as `{label}/{person}_*`.
        split_by: The columns whose cells part a file into recordings, such as the person's.
        join_sites: Whether files named after parts of the body are sites of one recording.
        sensors: The streams to keep, such as `acceleration`, `ankle/*` or `*/gyroscope`.
        sites: The sites to keep, or `first` for one accelerometer and its gyroscope.
        person_column: The recordings' column that names the person.
        label_column: The recordings' column of labels.
        label_files: Patterns for the paths of the label tables.
        label_columns: Which column of a label table has which role, by name or number from 1.
        label_tiers: The tiers to learn from; several count as annotators.
        label_times: What start and end are: seconds from the first sample, values of the
            recording's time column, numbers of its rows, or frames of a video.
        label_time_unit: Their unit, if it is not seconds.
        first_row: The number of the first row of samples, or of the first frame.
        last_row_included: Whether the row or frame at a label's end belongs to it.
        frame_rate_hz: The video's frames a second, for frames and timecodes.
        label_offset_s: The second in a recording at which the labels' clock shows 0; one number,
            or one for each recording.
        label_names: The class of each label as written: a map, a column of the study's
            dictionary, or a file with a code and its name in each line.
        unlabelled: The labels, as written or as named, that mean no label.
        default_label: The label of rows that give only a start and an end.
        classes: The labels that may occur, in the order of the answers' columns.
        background: The class of all that is not marked; without it, that is not learnt from.
        background_within_s: Only so near a mark; for recordings that are marked in part.
        sparse_labels: Go on even if the labels cover almost none of the time.
        variable: What the labels are called in `label.variables`.
    """

    description: str | None = None
    files: list[str] | str | None = None
    exclude: list[str] | str | None = None
    pattern: str | None = None
    split_by: list[str | int] | None = None
    join_sites: bool | None = None
    sensors: list[str] | None = None
    sites: list[str | int] | Literal["first"] | None = None
    person_column: str | int | None = None
    label_column: str | int | None = None
    label_files: list[str] | str | None = None
    label_columns: dict[Role, str | int | None] | None = None
    label_tiers: list[str] | str | None = None
    label_times: LabelTimes = "auto"
    label_time_unit: TimeUnit | None = None
    first_row: Literal[0, 1] = 0
    last_row_included: bool = False
    frame_rate_hz: Hertz | None = None
    label_offset_s: dict[str | int, FiniteFloat] | FiniteFloat | None = None
    label_names: dict[str | int, str] | str | None = None
    unlabelled: list[str | int] | None = None
    default_label: str | None = None
    classes: list[str | int] | None = None
    background: str | None = None
    background_within_s: Positive | None = None
    sparse_labels: bool = False
    variable: str = "activity"

    def __post_init__(self) -> None:
        with flags_as_settings():
            super().__post_init__()
        for key in ("files", "exclude", "pattern", "label_files"):
            check_patterns(as_list(getattr(self, key)), key)
        if self.pattern and not re.search(r"\{(person|label)\}", self.pattern):
            raise WearlabError(f"pattern '{self.pattern}' needs {{person}}, {{label}} or both.")

    @property
    def takes_one_site(self) -> bool:
        """Whether only the first site's streams are wanted, under their plain names."""
        return self.sites == "first" or bool(self.sensors and not self.names_sites)

    @property
    def names_sites(self) -> bool:
        """Whether streams or sites are chosen by the names of sites."""
        is_spelt = any("/" in name or "*" in name for name in self.sensors or ())
        return is_spelt or isinstance(self.sites, list)

    def reader(self, usual: dict[str, dict[str, Any]] | None = None) -> StudyReader:
        """Return the reader of the study's files."""
        options = {name: getattr(self, name) for name in OPTION_NAMES}
        files, join_sites = as_list(self.files) or None, self.join_sites or None
        return StudyReader(files=files, join_sites=join_sites, usual=usual or None, **options)

    def said(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(Settings))
        return {each.name: value for each, value in values if value != each.default}


@contextmanager
def flags_as_settings() -> Iterator[None]:
    """Spell the flags in a reader's error as the settings of a run."""
    try:
        yield
    except WearlabError as error:
        raise WearlabError(as_settings(str(error))) from error


def as_settings(message: str) -> str:
    """Return a reader's message with its flags spelt as the settings of a run."""

    def setting(match: re.Match[str]) -> str:
        name, value = match[2].replace("-", "_"), match[3]
        if name in ("gravity", "header"):
            return f"data.source.{name}={'false' if match[1] else 'true'}"
        value = f"[{value}]" if value and "," in value else value
        return f"data.source.{name}" + f"={value}" * bool(value)

    return _FLAG.sub(setting, message)
