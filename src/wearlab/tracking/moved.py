"""Mending the store of a project that has moved: MLflow keeps absolute paths.

Its API cannot change them, and importing it takes seconds, so this speaks SQL.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from wearlab.files import atomic, link
from wearlab.tracking.settings import ARTIFACTS, DATABASE

# The tables and columns that hold paths or file URIs.
_PLACES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
    ("tags", "value"),
)
_OUR_LOCATIONS = f"""
    SELECT DISTINCT artifact_location FROM experiments JOIN experiment_tags USING (experiment_id)
    WHERE key = 'mlflow.experimentKind' AND artifact_location LIKE 'file:%/{ARTIFACTS}'
"""


def follow_move(results: Path) -> None:
    """Point the store in `results` at the artifacts beside it, wherever they were before.

    Raises:
        sqlite3.Error: If the store is damaged, or cannot be written. It is then unchanged.
    """
    if not (results / DATABASE).is_file():
        return
    here = results.resolve()
    with closing(sqlite3.connect(results / DATABASE)) as store, store:
        for (location,) in store.execute(_OUR_LOCATIONS).fetchall():
            if (old := _path_of(location).parent) != here:
                _fetch_strays(store, location, here / ARTIFACTS)
                _replace(store, location, (here / ARTIFACTS).as_uri())
                _replace(store, str(old), str(here))
                _replace(store, str(old.parent / "mlruns"), str(here.parent / "mlruns"))


def _path_of(uri: str) -> Path:
    return Path(url2pathname(urlsplit(uri).path))


def _fetch_strays(store: sqlite3.Connection, old: str, new: Path) -> None:
    """Copy the artifacts that release 1 wrote to the old place after the project had left it."""
    for (uri,) in store.execute("SELECT artifact_uri FROM runs").fetchall():
        if uri and uri.startswith(f"{old}/") and ".." not in (stray := _path_of(uri)).parts:
            wanted = new / stray.relative_to(_path_of(old))
            if os.path.isdir(stray) and not wanted.exists():  # noqa: PTH112 - it may be forbidden
                with atomic(wanted) as scratch:
                    scratch.mkdir()
                    link(stray, scratch)


def _replace(store: sqlite3.Connection, old: str, new: str) -> None:
    """Change every path that is `old`, or lies within it."""
    for table, column in _PLACES:
        store.execute(
            f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
            f"WHERE substr({column}, 1, length(:old) + 1) IN (:old, :old || '/', :old || '\\')",
            {"old": old, "new": new},
        )
