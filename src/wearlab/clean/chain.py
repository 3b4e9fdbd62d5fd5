"""Running cleaning steps one after another."""

from collections.abc import Iterable

from wearlab.parts import Cleaner
from wearlab.recording import Recording


def clean_all(recording: Recording, cleaners: Iterable[Cleaner]) -> list[Recording]:
    """Return the pieces that are left of `recording` after every step."""
    pieces = [recording]
    del recording  # a day's samples need not outlive the step that replaces them
    for cleaner in cleaners:
        step = cleaner.primed(pieces) if hasattr(cleaner, "primed") else cleaner
        pieces = [cleaned for piece in pieces for cleaned in step.clean(piece)]
    return pieces
