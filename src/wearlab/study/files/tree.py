"""The files of a study, in a folder or in an archive, by their path within it."""

from functools import cached_property, lru_cache
from pathlib import Path, PurePath

from wearlab.errors import WearlabError
from wearlab.folders import Walk, is_hidden, walk
from wearlab.read.source import Source
from wearlab.study.archive import Archive


class Tree:
    """Lists and opens a study's files; zips within an archive count as folders."""

    def __init__(self, root: Path) -> None:
        if not root.exists():
            raise WearlabError(f"{root} does not exist.")
        if not (root.is_dir() or _is_zip(root.name)):
            raise WearlabError(f"{root} is a file. Name the folder that holds it.")
        self.root = root

    @cached_property
    def walked(self) -> Walk:
        """The files, and what was left out on the way."""
        return walk(self.root) if self.root.is_dir() else Walk(_members(self.root))

    @property
    def names(self) -> list[str]:
        """The files in order, without hidden ones."""
        return self.walked.names

    def open_zips(self) -> None:
        """Count a folder's zips as folders too."""
        zips = filter(_is_zip, self.names)
        inner = [f"{name}/{each}" for name in zips for each in _members(self.root / name)]
        self.walked.names = [name for name in self.names if not _is_zip(name)] + inner

    def source(self, name: str) -> Source:
        """Return a file to read."""
        if (holder := self.on_disk(name)) == name:
            return Source.of_path(self.root / name)
        return _archive(self.root / holder).source(name.removeprefix(f"{holder}/"))

    def on_disk(self, name: str) -> str:
        """Return the file on disk that is or holds this one; "." is the study's archive."""
        if not self.root.is_dir():
            return "."
        zips = (parent for parent in reversed(PurePath(name).parents) if _is_zip(parent.name))
        return next((each.as_posix() for each in zips if (self.root / each).is_file()), name)

    def name_of(self, path: PurePath) -> str:
        """Return the name of a path under the root."""
        return path.relative_to(self.root).as_posix()


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _members(path: Path) -> list[str]:
    paths = sorted(map(PurePath, _archive(path).names))
    return [each.as_posix() for each in paths if not is_hidden(each)]


def _archive(path: Path) -> Archive:
    """Return an archive, whose list of members is read once for all of its recordings."""
    return _opened(path, path.stat().st_ctime_ns)


@lru_cache(maxsize=4)
def _opened(path: Path, changed_ns: int) -> Archive:
    return Archive(path)
