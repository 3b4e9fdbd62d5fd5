"""The errors that a user can fix, as opposed to faults in wearlab."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path

from wearlab.notes import Note


class WearlabError(Exception):
    """A mistake in a file or setting; the message names it, the cause and the way out.

    The message is a `Note` wherever a setting helps or a caller needs to know the cause.
    """

    status = 2  # the command's exit status

    @property
    def note(self) -> Note:
        """The message as data."""
        message = self.args[0] if len(self.args) == 1 else None
        return Note.of(message if isinstance(message, str) else str(self))


class DamagedFileError(WearlabError):
    """A saved file is not as it was written."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged ({cause}).")
        self.path = path


def require_among(word: str, choices: Collection[str], problem: str) -> None:
    """Refuse a word that is none of the choices; `problem` comes before it in the message."""
    if word not in choices:
        raise WearlabError(f"{problem} '{word}'. {suggest(word, choices)}")


def suggest(word: str, choices: Iterable[str], listing: bool = True) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else may list them all."""
    known = sorted(set(choices))
    if nearest := get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known and listing else ""
