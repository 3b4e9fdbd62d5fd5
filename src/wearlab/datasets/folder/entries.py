"""Which of a study's files make up each recording."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from wearlab.datasets.folder.tree import Tree
from wearlab.read.inputs import distinctly_named, group
from wearlab.read.source import stem


@dataclass(frozen=True, eq=False)
class Entry:
    """A recording in a study.

    Attributes:
        key: Its path within the study, without the ending.
        files: Its files, the accelerometer's first.
        is_folder: Whether they are an app's export in a folder of their own.
    """

    name: str
    key: PurePosixPath
    files: list[str]
    is_folder: bool = False

    @property
    def folder(self) -> PurePosixPath:
        """Where its first file lies."""
        return PurePosixPath(self.files[0]).parent


def find_entries(tree: Tree, names: list[str]) -> list[Entry]:
    """Return the recordings that some of a study's files make up."""
    inputs = group([tree.root / name for name in names], lambda p: tree.source(tree.name_of(p)))
    entries = []
    for each in distinctly_named(inputs):
        files = [tree.name_of(path) for path in (each.path, *each.companions)]
        folder = PurePosixPath(files[0]).parent
        key = folder if each.is_folder and folder.parts else folder / stem(each.path)
        entries.append(Entry(each.name, key, files, each.is_folder))
    return entries
