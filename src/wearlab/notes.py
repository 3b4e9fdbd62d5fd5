"""Notes and error messages as data: a kind, a severity, values, and the settings that help."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

# Notes in the order in which they were made, each once.
NoteSet: TypeAlias = dict[str, None]
Severity: TypeAlias = Literal["info", "warning"]


@dataclass(frozen=True)
class Setting:
    """A setting that a message advises, with the value to give it, if one is known."""

    name: str
    value: str | float | bool | None = None


@dataclass(frozen=True)
class Moment:
    """A time in a recording, in seconds with so many decimals until a note is `dated`."""

    seconds: float
    decimals: int = 0

    def __str__(self) -> str:
        return f"{self.seconds:.{self.decimals}f} s"


Spelling: TypeAlias = Callable[[Setting], str]


def as_flag(setting: Setting) -> str:
    """Spell a setting for the command line: `--rate-hz 50`, `--gravity`, `--no-gravity`."""
    name, value = setting.name.replace("_", "-"), setting.value
    if value is None or isinstance(value, bool):
        return f"--no-{name}" if value is False else f"--{name}"
    return f"--{name} {value}"


def as_source_key(setting: Setting) -> str:
    """Spell a setting as an override for a study: `data.source.rate_hz=50`."""
    key, value = f"data.source.{setting.name}", setting.value
    if value is None:
        return key
    if isinstance(value, str) and "," in value:
        return f"'{key}=[{value}]'"
    return f"{key}={str(value).lower() if isinstance(value, bool) else value}"


class Note(str):
    """Something that the user should know. It is a `str`, so users can print and store it.

    Code decides by `kind`, `severity` and `values`, never by the sentence.

    Args:
        kind: What happened, in snake case, such as `lost_samples`.
        template: The sentence, with `str.format` fields. Users' text belongs in `values`.
        severity: `warning` if it puts a result in doubt; `info` for a repair or a decision.
        spelling: How each `Setting` among the values is written.
        values: Plain JSON values, `Setting`s, `Moment`s and notes. Paths are kept as text.
    """

    kind: str
    template: str
    severity: Severity
    spelling: Spelling
    values: dict[str, Any]

    def __new__(
        cls,
        kind: str,
        template: str,
        /,
        *,
        severity: Severity = "info",
        spelling: Spelling = as_flag,
        **values: Any,
    ) -> Self:
        """Make the sentence."""
        shown = {name: _spelt(value, spelling) for name, value in values.items()}
        note = super().__new__(cls, template.format_map(shown))
        note.kind, note.template, note.severity = kind, template, severity
        note.spelling, note.values = spelling, values
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        keywords = {"severity": self.severity, "spelling": self.spelling}
        return (self.kind, self.template), self.values | keywords

    @classmethod
    def of(cls, text: str) -> "Note":
        """Return a note as it is, and a plain sentence, as from a user's part, as kind `other`."""
        return text if isinstance(text, Note) else cls("other", "{text}", text=text)

    def spelt(self, spelling: Spelling) -> "Note":
        """Return the note with its settings written in another way."""
        return Note(
            self.kind, self.template, severity=self.severity, spelling=spelling, **self.values
        )

    def dated(self, clock: Callable[[float], str]) -> "Note":
        """Return the note with each `Moment` as the time that `clock` gives for its seconds."""
        values = self.values.items()
        times = {name: clock(each.seconds) for name, each in values if isinstance(each, Moment)}
        inner = {name: each.dated(clock) for name, each in values if isinstance(each, Note)}
        return self.reworded(self.template, **times, **inner)

    def about(self, subject: str) -> "Note":
        """Return the note after the name of what it concerns, such as a site or a stream."""
        kept: dict[str, Any] = {"severity": self.severity, "spelling": self.spelling}
        return Note(self.kind, "{subject}: {note}", **kept, subject=subject, note=self)

    def reworded(self, template: str, /, **values: Any) -> "Note":
        """Return a note of the same kind and severity, with another sentence and further values."""
        values = self.values | values
        return Note(self.kind, template, severity=self.severity, spelling=self.spelling, **values)

    def statement(self) -> dict[str, str]:
        """Return its `kind`, `severity` and `text`, as metrics.json has them."""
        return {"kind": self.kind, "severity": self.severity, "text": str(self)}

    def to_json(self) -> dict[str, Any]:
        """Return plain data, from which `from_json` makes the same note."""
        return {
            "kind": self.kind,
            "template": self.template,
            "severity": self.severity,
            "as_keys": self.spelling is as_source_key,
            "values": {name: _encode(value) for name, value in self.values.items()},
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Note":
        """Rebuild a note. Only for wearlab's own cache, since the template is formatted."""
        values = {name: _decode(value) for name, value in data["values"].items()}
        spelling = as_source_key if data["as_keys"] else as_flag
        return cls(
            data["kind"], data["template"], severity=data["severity"], spelling=spelling, **values
        )


def _spelt(value: Any, spelling: Spelling) -> Any:
    if isinstance(value, Setting):
        return spelling(value)
    return value.spelt(spelling) if isinstance(value, Note) else value


def _encode(value: Any) -> Any:
    match value:
        case Note():
            return {"note": value.to_json()}
        case Setting():
            return {"setting": [value.name, value.value]}
        case Moment():
            return {"moment": [float(value.seconds), value.decimals]}
        case None | bool() | int() | float() | str():
            return value
    return value.item() if hasattr(value, "item") else str(value)  # NumPy's scalars; paths


def _decode(value: Any) -> Any:
    match value:
        case {"note": data}:
            return Note.from_json(data)
        case {"setting": [name, given]}:
            return Setting(name, given)
        case {"moment": [seconds, decimals]}:
            return Moment(seconds, decimals)
    return value
