"""The base of all that wearlab saves."""

from typing import Self


class Storable:
    """Base of the dataclasses that can be saved; their fields are all that is kept.

    Each of wearlab's own has a line in `names.txt`. When a model is loaded, every field is checked
    against its annotation, and then `__post_init__` and `check_loaded` run.
    """

    def as_stored(self) -> Self:
        """Return what to save in place of this object."""
        return self

    def foreign_code(self) -> list[str]:
        """Return the classes from outside wearlab that its fields name, and that it will import."""
        return []

    def check_loaded(self) -> None:
        """Raise ValueError for fitted state that annotations cannot rule out, like a bad index."""
