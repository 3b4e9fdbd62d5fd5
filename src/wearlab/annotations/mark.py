"""The rows of a label table as text, whichever tool wrote them."""

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

from wearlab.errors import WearlabError

Role = Literal[
    "recording", "person", "label", "start", "end", "duration", "annotator", "tier", "offset", "fps"
]
TIME_ROLES = ("start", "end", "duration")


@dataclass(frozen=True)
class Mark:
    """A row of a label table; a cell is empty where the table lacks its column.

    Attributes:
        media: Names that its recording may go by, such as the video's; none need fit.
        tier: Which of several things that were labelled at once it is about.
        offset: The second in the recording at which the labels' clock shows 0.
    """

    place: str
    annotator: str = ""
    person: str = ""
    recording: str = ""
    label: str = ""
    start: str = ""
    end: str = ""
    duration: str = ""
    tier: str = ""
    offset: str = ""
    fps: str = ""
    media: tuple[str, ...] = ()

    @property
    def meaning(self) -> tuple[str, ...]:
        """What it says, whichever file it says that of."""
        return self.label, self.start, self.end, self.duration, self.annotator, self.tier

    @property
    def is_timed(self) -> bool:
        """Whether it marks a span, and not a whole recording."""
        return bool(self.start or self.end or self.duration)


class MarkError(WearlabError):
    """A mark does not fit its recording."""

    def __init__(self, mark: Mark, problem: str) -> None:
        super().__init__(f"{mark.place}: {problem}")
        self.mark, self.problem = mark, problem


@dataclass(frozen=True, eq=False)
class LabelTable:
    """A file of labels or people.

    Attributes:
        headings: What the columns of times are called, by their role.
        decimals: Their decimal marks, where these are no points.
        tool: The program that wrote it, if that is known.
        ways: What that program's times can mean.
    """

    path: PurePath
    marks: list[Mark]
    headings: dict[str, str]
    decimals: dict[str, str] = field(default_factory=dict)
    tool: str = ""
    ways: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
