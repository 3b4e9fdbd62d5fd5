"""What a light look at a study finds: plain data, from which its shards are planned."""

import re
from dataclasses import dataclass, field
from typing import Any

from wearlab.errors import WearlabError

THE_STUDY = "The study"  # stands for a recording's name, beside notes on them all
_MOST_NAMED = 5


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
        settings: Further settings of the source, from the study's files, for reading and uniting.
    """

    listings: list[Listing]
    notes: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    reader: dict[str, Any] | None = None
    settings: dict[str, Any] = field(default_factory=dict)


def natural_order(name: str) -> list[str]:
    """Return the key that sorts `p2` before `p10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def refuse_unreadable(messages: dict[str, str], others: int) -> None:
    """Name the files that cannot be read, if any; `others` is how many recordings are sound."""
    lines = list(dict.fromkeys(messages.values()))
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED:] = [f"{len(lines) - _MOST_NAMED} more files cannot be read either."]
    if lines and others:
        lines.append("To go on with the other recordings, add data.skip_unreadable=true.")
    if lines:
        raise WearlabError("\n".join(lines))
