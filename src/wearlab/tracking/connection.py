"""Opening a tracking store, and giving up quickly on one that cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from wearlab.errors import WearlabError
from wearlab.files import atomic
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
    from sqlalchemy import create_engine
    from sqlalchemy.exc import SQLAlchemyError

    own = results / DATABASE
    address = uri or sqlite_uri(own)
    try:
        if not (uri or own.exists()):
            with atomic(own) as scratch:  # A store that is half made can never be opened.
                MlflowClient(sqlite_uri(scratch)).search_experiments()
        if uri and uri.startswith(_DATABASES):
            create_engine(uri).connect().close()  # MLflow would keep trying for 100 s.
        yield MlflowClient(address)
    except (MlflowException, SQLAlchemyError, OSError, ImportError) as error:
        cause = _root_cause(error).replace(f":{urlsplit(address).password}@", "@")
        message = f"MLflow at {without_password(address)} could not be used: {cause}."
        raise StoreError(message) from error


def _root_cause(error: BaseException) -> str:
    """Return `Connection refused` and the like, without the layers of text around it."""
    while (inner := error.__cause__ or error.__context__) and not isinstance(error, ImportError):
        error = inner
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
