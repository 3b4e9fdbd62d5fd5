"""Running cleaning steps one after another."""

from collections.abc import Iterable

from wearlab.parts import Cleaner
from wearlab.recording import Recording


def clean_all(recording: Recording, cleaners: Iterable[Cleaner]) -> list[Recording]:
    """Return the pieces that are left of `recording` after every step."""
    pieces = [recording]
    for cleaner in cleaners:
        pieces = [cleaned for piece in pieces for cleaned in cleaner.clean(piece)]
    return pieces
