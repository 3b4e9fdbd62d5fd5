"""Which recordings make the fixed test set that `split.test` names."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from wearlab.errors import WearlabError, suggest


def in_test_set(wanted: Sequence[str], recordings: Sequence[Sequence[str]]) -> list[bool]:
    """Tell which recordings are for the test; refuse a word that names none, and a test of all.

    Args:
        wanted: People, or else shell-style patterns for people, paths and folders.
        recordings: Each one's person, and then its other names, such as those of its files.
    """
    chosen = [False] * len(recordings)
    for word in wanted:
        own = [person == word for person, *_ in recordings]
        for pattern in (word.rstrip("/"), f"*/{word.rstrip('/')}"):  # A zip may add a top folder.
            if not any(own):
                own = [any(_fits(name, pattern) for name in names) for names in recordings]
        if not any(own):
            hint = suggest(word, (person for person, *_ in recordings))
            raise WearlabError(f"split.test: no person or path fits '{word}'. {hint}")
        chosen = [before or now for before, now in zip(chosen, own, strict=True)]
    if all(chosen):
        raise WearlabError("split.test takes every recording, so none is left to train on.")
    return chosen


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")
