"""What a user can say about a study that its files do not tell."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from wearlab.arrays import Positive
from wearlab.datasets.folder.patterns import compile_pattern
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.read.options import OPTION_NAMES, ReadingOptions, flag

LabelTimes = Literal["auto", "seconds", "timestamps", "rows"]

_FLAG = re.compile(f"({'|'.join(map(flag, OPTION_NAMES))})(?![\\w-])(?: (?=dmy|mdy|comma|point))?")


@dataclass(kw_only=True)
class Settings(ReadingOptions):
    """The reading options apply to every file.

    Attributes:
        variable: What the labels are called in `label.variables`.
        sensors: The streams to keep. If None: acceleration, and a gyroscope if all have one.
        classes: The labels that may occur, in the order of the answers' columns.
        background: The class of all that is not marked; without it, that is not learnt from.
        background_within_s: Only so near a mark; for recordings that are marked in part.
        default_label: The label of rows that give only a start and an end.
        label_times: What start and end are: seconds from the first sample, values of the
            recording's time column, or numbers of its rows.
        first_row: The number of the first row of samples.
        pattern: Where paths hold the person and the label, such as `{label}/{person}_*`.
        label_names: The class of each label as written: a map, a column of the study's
            dictionary, or a file with a code and its name in each line.
        unlabelled: The labels, as written or as named, that mean no label.
    """

    variable: str = "activity"
    sensors: list[str] | None = None
    classes: list[str | int] | None = None
    background: str | None = None
    background_within_s: Positive | None = None
    default_label: str | None = None
    label_times: LabelTimes = "auto"
    first_row: Literal[0, 1] = 0
    pattern: str | None = None
    label_names: dict[str | int, str] | str | None = None
    unlabelled: list[str | int] | None = None

    def __post_init__(self) -> None:
        with flags_as_settings():
            super().__post_init__()
        if self.pattern:
            compile_pattern(self.pattern)

    def reader(self) -> FileReader:
        """Return the reader of the study's files."""
        return FileReader(**{name: getattr(self, name) for name in OPTION_NAMES})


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
        name = match[1].removeprefix("--").replace("-", "_")
        return f"data.source.{name}" + "=" * match[0].endswith(" ")

    return _FLAG.sub(setting, message.replace(" or --no-gravity", ""))
