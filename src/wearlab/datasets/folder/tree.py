"""The files of a study, in a folder or in an archive, by their path within it."""

from functools import cached_property, lru_cache
from pathlib import Path, PurePath

from wearlab.datasets.archive import Archive
from wearlab.errors import WearlabError
from wearlab.read.inputs import is_hidden
from wearlab.read.source import Source


class Tree:
    """Lists and opens a study's files; zips within an archive count as folders."""

    def __init__(self, root: Path) -> None:
        if not root.exists():
            raise WearlabError(f"{root} does not exist.")
        if not root.is_dir() and root.suffix.lower() != ".zip":
            raise WearlabError(f"{root} is a file. Name the folder that holds it.")
        self.root = root
        self._archive = None if root.is_dir() else _opened(root, root.stat().st_ctime_ns)

    @cached_property
    def names(self) -> list[str]:
        """The files in order, without hidden ones."""
        if self._archive:
            paths = sorted(map(PurePath, self._archive.names))
        else:
            paths = [p.relative_to(self.root) for p in sorted(self.root.rglob("*")) if p.is_file()]
        return [path.as_posix() for path in paths if not is_hidden(path)]

    def source(self, name: str) -> Source:
        """Return a file to read."""
        return self._archive.source(name) if self._archive else Source.of_path(self.root / name)

    def name_of(self, path: PurePath) -> str:
        """Return the name of a path under the root."""
        return path.relative_to(self.root).as_posix()

    def on_disk(self, names: list[str]) -> list[str]:
        """Return the files on disk that hold these; "." is the archive."""
        return ["."] if self._archive else names


@lru_cache(maxsize=1)
def _opened(path: Path, changed_ns: int) -> Archive:
    """Return an archive, whose list of members is read once for all of its recordings."""
    return Archive(path)
