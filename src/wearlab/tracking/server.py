"""MLflow's web interface."""

import socket
from contextlib import suppress
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.tracking.connection import connect
from wearlab.tracking.settings import DATABASE, shared_store, without_password
from wearlab.tracking.views import VIEW, save_view

_HOST = "127.0.0.1"
# Without the query, MLflow opens on its pages for language models, which show no runs.
_RUNS_PAGE = "#/experiments/{}/runs?workflowType=machine_learning"
_DEFAULT_EXPERIMENT = "0"


def serve_ui(results: Path, port: int) -> None:
    """Print each study's address, and serve the store on loopback unless it is a server."""
    uri = shared_store()
    if uri and uri.startswith(("http://", "https://")):
        _list_studies(uri, results, without_password(uri).rstrip("/"))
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
    store = _list_studies(uri, results, f"http://{_HOST}:{port}")
    print("The server takes a few seconds to start. Ctrl-C stops it.", flush=True)
    from mlflow.cli import server

    options = ["--backend-store-uri", store, "--host", _HOST, "--port", str(port), "--workers", "1"]
    server.main([*options, "--uvicorn-opts", "--log-level warning"])


def _list_studies(uri: str | None, results: Path, address: str) -> str:
    """Print where to find the runs of each study, and return the store's URI."""
    with connect(uri, results) as client:
        from mlflow.exceptions import MlflowException

        print(f"MLflow is at {address}")
        for experiment in client.search_experiments(order_by=["name"]):
            if experiment.experiment_id != _DEFAULT_EXPERIMENT:
                page = _RUNS_PAGE.format(experiment.experiment_id)
                with suppress(MlflowException):  # A shared store may be read-only.
                    if save_view(client, experiment.experiment_id):
                        page += f"&viewStateShareKey={VIEW}"
                print(f"  {experiment.name:12} {address}/{page}")
        return client.tracking_uri
