"""MLflow's web interface."""

import os
import socket
import sys
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.tracking.settings import DATABASE, configure_mlflow, sqlite_uri, without_password

_HOST = "127.0.0.1"


def serve_ui(results: Path, port: int) -> None:
    """Become a server of the store on loopback; if the store is a server, only say where it is."""
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    if uri and uri.startswith(("http://", "https://")):
        print(f"MLFLOW_TRACKING_URI names a server. Open {without_password(uri)}")
        return
    if not (uri or (results / DATABASE).is_file()):
        raise WearlabError(
            f"There is no {results / DATABASE} in {Path.cwd()}. "
            "Go to the folder in which you ran `wearlab run`, or run it first."
        )
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise WearlabError(f"Port {port} cannot be used ({error}). Try another --port.") from error
    configure_mlflow()
    os.environ["MLFLOW_BACKEND_STORE_URI"] = uri or sqlite_uri(results / DATABASE)
    print(f"In a few seconds the runs are at http://{_HOST}:{port} (Ctrl-C stops).", flush=True)
    options = ["--host", _HOST, "--port", str(port), "--workers", "1"]
    options += ["--uvicorn-opts", "--log-level warning"]
    os.execv(sys.executable, [sys.executable, "-m", "mlflow", "server", *options])
