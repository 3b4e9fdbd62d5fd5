"""The errors that a user can mend, as opposed to faults in wearlab."""

from collections.abc import Iterable
from difflib import get_close_matches


class WearlabError(Exception):
    """A mistake in a file or setting; the message names it, the cause and the way out."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists them."""
    known = sorted(set(choices))
    if nearest := get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else ""
