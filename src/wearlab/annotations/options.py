"""What a user can say about label files that they do not tell."""

from dataclasses import dataclass
from typing import Literal

from wearlab.annotations.columns import Role
from wearlab.arrays import Hertz
from wearlab.read.options import ReadingOptions, TimeUnit


@dataclass(kw_only=True)
class LabelOptions(ReadingOptions):
    """Of the reading options, `encoding`, `decimal` and `date_order` hold for label files too.

    Attributes:
        label_columns: The column, by name or number from 1, of `recording`, `person`, `label`,
            `start`, `end`, `duration`, `date`, `end_date`, `annotator`, `tier`, `offset` or `fps`;
            null ignores one. `label` alone means a line for each row of the recording.
        label_tiers: The tier to learn from; several count as annotators. For BORIS, the behavioral
            categories to learn from; by default all.
        label_modifiers: Whether BORIS's modifiers are part of the class, as in `stairs (up)`.
        label_times: What start and end are: `seconds` from the first sample, `timestamps` of the
            recording's time column, its `rows`, or a video's `frames`. `auto` takes what fits.
        label_time_unit: Their unit, if it is not seconds and their heading does not give it.
        first_row: The number of the first row of samples, or of the first frame.
        last_row_included: Whether the row or frame at a label's end belongs to it.
        frame_rate_hz: The video's frames a second, for frames and timecodes without a column `fps`.
            For Label Studio, the `frameRate` of the project's Video tag.
        label_names: The class of each label as written: a map, a column of the study's
            dictionary, or a file of the study with a code and its name in each line.
        unlabelled: The labels, as written or as named, that mean no label.
        default_label: The label of rows that give only a start and an end.
    """

    label_columns: dict[Role, str | int | None] | None = None
    label_tiers: list[str] | str | None = None
    label_modifiers: bool = False
    label_times: Literal["auto", "seconds", "timestamps", "rows", "frames"] = "auto"
    label_time_unit: TimeUnit | None = None
    first_row: Literal[0, 1] = 0
    last_row_included: bool = False
    frame_rate_hz: Hertz | None = None
    label_names: dict[str | int, str] | str | None = None
    unlabelled: list[str | int] | None = None
    default_label: str | None = None
