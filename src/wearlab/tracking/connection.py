"""Opening a tracking store, and giving up quickly on one that cannot be used."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.errors import WearlabError
from wearlab.files import atomic
from wearlab.tracking.moved import follow_move
from wearlab.tracking.settings import DATABASE, configure_mlflow, sqlite_uri, without_password

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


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
            follow_move(results)
        if not (uri or own.exists()):
            with atomic(own) as scratch:  # A store that is half made can never be opened.
                MlflowClient(sqlite_uri(scratch)).search_experiments()
        if uri and uri.startswith(_DATABASES):
            _try_database(uri)
        yield MlflowClient(address)
    except (
        MlflowException,
        SQLAlchemyError,
        sqlite3.Error,
        OSError,
        ImportError,
        ValueError,
    ) as error:
        message = f"MLflow at {address} could not be used: {_root_cause(error)}."
        raise StoreError(without_password(message)) from error


def _try_database(uri: str) -> None:
    """Connect once; MLflow would keep trying for 100 s."""
    from sqlalchemy import create_engine

    engine = create_engine(uri)
    if engine.name == "sqlite" and engine.url.database:
        Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
    engine.connect().close()


def _root_cause(error: BaseException) -> str:
    """Return `Connection refused` and the like, without the layers of text around it."""
    while (inner := error.__cause__ or error.__context__) and not isinstance(inner, KeyError):
        error = inner
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
