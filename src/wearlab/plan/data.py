"""Finding a study's data."""

import os
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.plan.schema import Data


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
