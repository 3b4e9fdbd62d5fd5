"""The tracking store: where it is, opening it, and repairing it after its folder has moved."""

import os
import re
import shlex
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import url2pathname

from wearlab.errors import WearlabError
from wearlab.files import atomic, link

if TYPE_CHECKING:
    from mlflow import MlflowClient

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"
SWEEPS = ".sweeps"
_DEFAULTS = {
    # Both would contact a host of MLflow's.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    # The next command tries again, so a server that is down is not worth minutes of waiting.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    # The UI's background workers serve only language models, and each is a Python process.
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
# The tables and columns that hold paths or file URIs.
_PLACES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
    ("tags", "value"),
)
_IS_FOREIGN = """
    SELECT EXISTS (SELECT 1 FROM runs)
    AND NOT EXISTS (SELECT 1 FROM tags WHERE key LIKE 'wearlab.%')
"""
_COUNT_RUNS = (
    "SELECT count(*) FROM runs",
    "SELECT count(DISTINCT run_uuid) FROM tags WHERE tags.key LIKE 'wearlab.%'",
)
_OUR_LOCATIONS = f"""
    SELECT DISTINCT artifact_location FROM experiments JOIN experiment_tags USING (experiment_id)
    WHERE key = 'mlflow.experimentKind' AND artifact_location LIKE 'file:%/{ARTIFACTS}'
"""


def configure_mlflow() -> None:
    """Set the variables that MLflow reads when it is imported, unless the user has."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def shared_store() -> str | None:
    """Return the URI of the store that the user named in place of the one in results/."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def sqlite_uri(database: Path) -> str:
    """Return the tracking URI of a SQLite file."""
    return f"sqlite:///{database.as_posix()}"


def without_password(text: str) -> str:
    """Return `text` as it may be printed: without the user and password of any URI in it."""
    return re.sub(r"(?<=://)\S*@", "", text)


class StoreError(WearlabError):
    """The tracking store cannot be reached, or refuses what it is sent."""


@contextmanager
def connect(uri: str | None, results: Path) -> Iterator["MlflowClient"]:
    """Yield a client of the store at `uri`, or of the one in `results`.

    Raises:
        StoreError: If the store fails, here or within the block.
    """
    configure_mlflow()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    own = results / DATABASE
    address = uri or sqlite_uri(own)
    try:
        if not uri:
            _require_own(own)
            follow_move(results)
        if not (uri or own.exists()):
            with atomic(own) as scratch:  # A store that is half made can never be opened.
                MlflowClient(sqlite_uri(scratch)).search_experiments()
        if uri and uri.startswith(_DATABASES):
            _try_database(uri)
        yield MlflowClient(address)
    except (MlflowException, SQLAlchemyError, sqlite3.Error, OSError, ImportError, ValueError) as e:
        message = f"MLflow at {address} could not be used: {_root_cause(e)}."
        raise StoreError(without_password(message)) from e


def _require_own(database: Path) -> None:
    """Refuse a store in results/ that holds runs, none of which wearlab has logged."""
    if database.is_file():
        with closing(sqlite3.connect(database)) as store:
            if store.execute(_IS_FOREIGN).fetchone()[0]:
                raise StoreError(
                    f"{database} is not wearlab's. Move it, or to log there all the same, "
                    f"set MLFLOW_TRACKING_URI={sqlite_uri(database)}."
                )


def _try_database(uri: str) -> None:
    """Connect once, as MLflow would keep trying for 100 s; and keep it from migrating unasked."""
    from mlflow import __version__
    from mlflow.store.db.utils import _get_latest_schema_revision
    from sqlalchemy import create_engine, inspect, text

    engine = create_engine(uri)
    if engine.name == "sqlite" and engine.url.database:
        Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
    with engine.connect() as store:
        if not inspect(store).has_table("alembic_version"):
            return
        latest = _get_latest_schema_revision()  # type: ignore[no-untyped-call]
        if store.scalar(text("SELECT * FROM alembic_version")) == latest:
            return
        runs, ours = (store.scalar(text(query)) for query in _COUNT_RUNS)
    if not 0 < ours == runs:
        raise StoreError(
            f"MLflow at {(shown := without_password(uri))} has the schema of another MLflow than "
            f"{__version__}, and is not wearlab's to change. If it is older, back it up and "
            f"upgrade it with `mlflow db upgrade {shlex.quote(shown)}`; the older MLflow can then "
            "no longer open it."
        )


def has_experiments(names: Collection[str], uri: str | None, results: Path) -> bool:
    """Ask the store whether these experiments are there, and not deleted."""
    file = Path(uri.removeprefix("sqlite:///")) if uri else results / DATABASE
    with suppress(StoreError, sqlite3.Error):
        if file.is_file():  # MLflow is slow to import.
            with closing(sqlite3.connect(file)) as store:
                query = "SELECT name FROM experiments WHERE lifecycle_stage = 'active'"
                return set(names) <= {name for (name,) in store.execute(query)}
        if uri:
            with connect(uri, results) as client:
                found = map(client.get_experiment_by_name, names)
                return all(each and each.lifecycle_stage == "active" for each in found)
    return False


def deleted_experiment(name: str, number: str, uri: str | None, results: Path) -> str:
    """Return the advice for an experiment in MLflow's bin, with commands that work as typed."""
    address = shlex.quote(without_password(uri or sqlite_uri(results.resolve() / DATABASE)))
    mlflow = f"MLFLOW_TRACKING_URI={address} mlflow"
    advice = f"Bring it back with `{mlflow} experiments restore -x {number}`"
    if not uri or uri.startswith(_DATABASES):  # Purging needs the database itself.
        purge = f"{mlflow} gc --backend-store-uri {address} --experiment-ids {number}"
        advice += f", or purge it with `{purge}`"
    return f"The MLflow experiment '{name}' was deleted. {advice}."


def _root_cause(error: BaseException) -> str:
    """Return `Connection refused` and the like, without the layers of text around it."""
    while (inner := error.__cause__ or error.__context__) and not isinstance(inner, KeyError):
        error = inner
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def follow_move(results: Path) -> None:
    """Point the store in `results` at the artifacts beside it, wherever they were before.

    MLflow keeps absolute paths. Its API cannot change them, and importing it takes seconds, so
    this speaks SQL.

    Raises:
        sqlite3.Error: If the store is damaged, or cannot be written. It is then unchanged.
    """
    if not (results / DATABASE).is_file():
        return
    here = results.resolve()
    with closing(sqlite3.connect(results / DATABASE)) as store, store:
        for (location,) in store.execute(_OUR_LOCATIONS).fetchall():
            if (old := path_of(location).parent) != here:
                _fetch_strays(store, location, here / ARTIFACTS)
                _replace(store, location, (here / ARTIFACTS).as_uri())
                _replace(store, str(old), str(here))
                _replace(store, str(old.parent / "mlruns"), str(here.parent / "mlruns"))


def path_of(uri: str) -> Path:
    """Return the path in a file URI."""
    return Path(url2pathname(urlsplit(uri).path))


def _fetch_strays(store: sqlite3.Connection, old: str, new: Path) -> None:
    """Copy the artifacts that release 1 wrote to the old place after the project had left it."""
    for (uri,) in store.execute("SELECT artifact_uri FROM runs").fetchall():
        if uri and uri.startswith(f"{old}/") and ".." not in (stray := path_of(uri)).parts:
            wanted = new / stray.relative_to(path_of(old))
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
