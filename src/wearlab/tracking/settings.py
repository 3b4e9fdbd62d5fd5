"""Where the store is, and how MLflow is to behave."""

import os
from pathlib import Path
from urllib.parse import urlsplit, urlunsplit

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"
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


def configure_mlflow() -> None:
    """Set the variables that MLflow reads when it is imported, unless the user has."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def sqlite_uri(database: Path) -> str:
    """Return the tracking URI of a SQLite file."""
    return f"sqlite:///{database.as_posix()}"


def without_password(uri: str) -> str:
    """Return `uri` as it may be printed."""
    parts = urlsplit(uri)
    if "@" not in parts.netloc:
        return uri
    return urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2]))
