"""The errors that a user can mend, as opposed to faults in wearlab."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class WearlabError(Exception):
    """A mistake in a file or setting; the message names it, the cause and the way out."""


class DamagedFileError(WearlabError):
    """A saved file is not as it was written."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged ({cause}).")
        self.path = path


def suggest(word: str, choices: Iterable[str], listing: bool = True) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else may list them all."""
    known = sorted(set(choices))
    if nearest := get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known and listing else ""
