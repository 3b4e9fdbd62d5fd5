"""The names that saved files and configs use for classes, wherever those live now."""

from functools import cache
from pathlib import Path


@cache
def _table() -> dict[str, str]:
    lines = Path(__file__).with_name("names.txt").read_text(encoding="utf-8").splitlines()
    return dict(line.split(" = ") for line in lines if line and not line.startswith("#"))


def current_path(name: str) -> str:
    """Return where the class of a stable name or a former path lives; any other path stays."""
    while name in _table():
        name = _table()[name]
    return name


@cache
def stable_names() -> dict[str, str]:
    """Return the stable name of each class that wearlab saves, by its current path."""
    return {current_path(name): name for name in _table() if "." not in name}


def path_of(cls: type) -> str:
    """Return the dotted path of a class."""
    return f"{cls.__module__}.{cls.__name__}"
