"""What a light look at a study finds: plain data, from which its shards are planned."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Listing:
    """A recording that has not been read. It stays the same when other people are added.

    Attributes:
        files: The files on disk that hold it, relative to the study; "." is the study's archive.
        size: About how many bytes it has as unpacked text, which is 40 for a row of three axes.
        details: All else that reading it needs, as JSON: its labels, and the study's decisions.
    """

    name: str
    person: str
    files: list[str]
    size: int
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Survey:
    """The recordings of a study.

    Attributes:
        notes: What was used, what was left out and why, a sentence each.
        unreadable: For each file that cannot be read, the message that says why.
        reader: The config of the reader that suits new files of this study, for the saved model.
    """

    listings: list[Listing]
    notes: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    reader: dict[str, Any] | None = None
