"""Where the store is, and how MLflow is to behave."""

import os
import re
from pathlib import Path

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
