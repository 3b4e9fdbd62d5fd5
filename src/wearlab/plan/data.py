"""Finding a study's data, and noticing when it changes."""

import os
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.plan.memo import remembered
from wearlab.plan.schema import Data
from wearlab.stages.job import RESULTS


class MissingDataError(WearlabError):
    """A public data set is not on this machine."""


def data_folder() -> Path:
    """Return where the public data sets are looked for."""
    return Path(os.environ.get("WEARLAB_DATA") or "resources").expanduser()


def find_data(data: Data, fetch: bool) -> Path:
    """Return the archive or folder to read; with `fetch`, download a public one if need be."""
    if data.path is not None:
        if not (path := Path(data.path).expanduser()).exists():
            raise WearlabError(f"data.path: {path} does not exist.")
        return path
    if data.name is None:
        raise MissingDataError("It trains on your own recordings: add data.path=FOLDER.")
    archive, unpacked = data_folder() / f"{data.name}.zip", data_folder() / data.name
    for path in (archive, unpacked):
        if path.exists():
            return path
    if not (fetch and data.url):
        how = "Add download=true to fetch it" if data.url else "It has no download: put it there"
        raise MissingDataError(f"Neither {archive} nor {unpacked}/ exists. {how}.")
    from wearlab.datasets.download import download

    download(data.url, archive, check=build(data.source).load)
    return archive


@cache
def data_digest(path: Path) -> str:
    """Hash the names and contents of the files; they are read again only after a change."""
    files = {file.relative_to(path).as_posix(): file for file in _files(path)}
    stamps = [
        (name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        for name, file in files.items()
        if (status := file.stat())
    ]
    return remembered(f"data {path.resolve()}", stamps, lambda: _content_digest(files))


def _content_digest(files: dict[str, Path]) -> str:
    digest = sha256()
    for name, file in files.items():
        with file.open("rb") as content:
            digest.update(os.fsencode(name) + file_digest(content, "sha256").digest())
    return digest.hexdigest()


def _files(path: Path) -> list[Path]:
    """Return the files in order, without hidden ones and without wearlab's own results."""
    if not path.is_dir():
        return [path]
    found, results = [], RESULTS.resolve()
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = [n for n in folders if n[0] != "." and Path(folder, n).resolve() != results]
        found += [Path(folder, name) for name in names if name[0] != "."]
    return sorted(file for file in found if file.is_file())
