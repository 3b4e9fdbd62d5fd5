"""A study's manifest, as plain data from which its shards are planned, and notes on a study."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from string import Formatter
from typing import Any, Self

from wearlab.errors import WearlabError
from wearlab.notes import Note, Setting, Severity, as_source_key

THE_STUDY = "The study"  # stands for a recording's name, beside notes on them all
UNREADABLE_ROWS = "rows of unreadable recordings"
_MAX_NAMED = 5


@dataclass(frozen=True)
class Listing:
    """A recording's entry in the manifest. It stays the same when other people are added.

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
class LabelCount:
    """What became of a label file's rows, as far as the survey can tell.

    Attributes:
        left_out: How many rows were left out, by the reason.
        by_recording: How many of the used rows are about just that recording.
    """

    read: int
    used: int
    left_out: dict[str, int]
    by_recording: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Survey:
    """The manifest of a study: its recordings, found without reading them whole.

    Attributes:
        notes: What was used, what was left out and why, a sentence or `Note` each.
        unreadable: For each file that cannot be read, the message that says why.
        reader: The config of the reader that suits new files of this study, for the saved model.
        settings: Further settings of the source, from the study's files, for reading and uniting.
        label_files: The rows of each label file.
        timing: For a number, the values that suit it of the settings that are `auto`, by name.
        level: What one label belongs to: a `tick`, or for an outcome a `recording` or `person`.
        untrainable: Why no model can be trained on it, though one can be scored, if so.
    """

    listings: list[Listing]
    notes: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    reader: dict[str, Any] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    label_files: dict[str, LabelCount] = field(default_factory=dict)
    timing: dict[str, float] = field(default_factory=dict)
    level: str = "tick"
    untrainable: str = ""

    def to_json(self) -> dict[str, Any]:
        """Return plain data, in which notes keep their kind."""
        return vars(self) | {
            "listings": [vars(each) for each in self.listings],
            "notes": [Note.of(note).to_json() for note in self.notes],
            "unreadable": {name: Note.of(why).to_json() for name, why in self.unreadable.items()},
            "label_files": {name: vars(count) for name, count in self.label_files.items()},
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Rebuild a manifest from wearlab's own cache."""
        return cls(
            [Listing(**each) for each in data["listings"]],
            [Note.from_json(note) for note in data["notes"]],
            {name: Note.from_json(why) for name, why in data["unreadable"].items()},
            data["reader"],
            data["settings"],
            {name: LabelCount(**count) for name, count in data["label_files"].items()},
            data["timing"],
            data["level"],
            data["untrainable"],
        )


def count_labels(
    files: Mapping[str, LabelCount],
    outside: Iterable[tuple[str, str, int]],
    unreadable: Iterable[str],
) -> dict[str, dict[str, Any]]:
    """Return each label file's rows `read`, `used` and `left_out`, once recordings have been read.

    Args:
        files: The survey's counts.
        outside: Every recording's `Dataset.labels_outside`.
        unreadable: The names of the recordings that could not be read.
    """
    missed: Counter[str] = Counter()
    misses = Counter((name, row, recordings) for name, row, recordings in outside)
    for (name, _, recordings), count in misses.items():
        missed[name] += count // recordings
    counts, failed = {}, set(unreadable)
    for name, own in files.items():
        lost = sum(rows for recording, rows in own.by_recording.items() if recording in failed)
        late = Counter({"rows outside their recordings": missed[name], UNREADABLE_ROWS: lost})
        left_out = dict(Counter(own.left_out) + late)
        counts[name] = {"read": own.read, "used": own.used - late.total(), "left_out": left_out}
    return counts


def study_note(kind: str, template: str, /, severity: Severity = "info", **values: Any) -> Note:
    """Return a `Note` whose settings are spelt as a run's overrides.

    A field of the template that has no value names a setting: `{sites}` is `data.source.sites`.
    """
    fields = (name for _, name, _, _ in Formatter().parse(template) if name)
    values = {name: Setting(name) for name in fields} | values
    return Note(kind, template, severity=severity, spelling=as_source_key, **values)


def study_error(kind: str, template: str, /, **values: Any) -> WearlabError:
    """Return the error whose message is such a note."""
    return WearlabError(study_note(kind, template, "warning", **values))


@contextmanager
def settings_as_keys() -> Iterator[None]:
    """Spell the settings in a reader's error as a run's overrides, and not as flags."""
    try:
        yield
    except WearlabError as error:
        raise WearlabError(error.note.spelt(as_source_key)) from error


def natural_order(name: str) -> list[str]:
    """Return the key that sorts `p2` before `p10`."""
    return [word.zfill(20) if word.isdigit() else word for word in re.split(r"(\d+)", name)]


def refuse_unreadable(messages: dict[str, str], others: int) -> None:
    """Name the files that cannot be read, if any; `others` is how many recordings are sound."""
    lines = list(dict.fromkeys(messages.values()))
    if len(lines) > _MAX_NAMED:
        lines[_MAX_NAMED:] = [f"{len(lines) - _MAX_NAMED} more files cannot be read either."]
    if lines and others:
        lines.append("To go on with the other recordings, add data.skip_unreadable=true.")
    if lines:
        raise WearlabError("\n".join(lines))
