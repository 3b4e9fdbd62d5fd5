"""Compare runs in the MLflow UI, which only this machine can reach."""

from argparse import ArgumentParser, Namespace

from wearlab.stages.job import RESULTS
from wearlab.tracking.ui import serve_ui


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s")


def run(arguments: Namespace) -> int:
    """Serve the store in results/, or the one that MLFLOW_TRACKING_URI names."""
    serve_ui(RESULTS, arguments.port)
    return 0
