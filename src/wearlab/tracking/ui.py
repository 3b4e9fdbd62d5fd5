"""MLflow's web interface, and the table that a study's link opens on."""

import json
import socket
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab.errors import WearlabError
from wearlab.tracking.records import KEY, LOWER_IS_BETTER, RANKING, SWEEP
from wearlab.tracking.store import DATABASE, connect, shared_store, without_password

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_HOST = "127.0.0.1"
# Without the query, MLflow opens on its pages for language models, which show no runs.
_RUNS_PAGE = "#/experiments/{}/runs?workflowType=machine_learning"
_DEFAULT_EXPERIMENT = "0"
VIEW = "wearlab"
_TAG = "mlflow.sharedViewState.{}"  # where MLflow's own Share button keeps a view
_VARIANTS = f"tags.`{KEY}` != ''"  # and so no sweep's parent, and no search's candidate
_MAX_SETTINGS = 8
_NEWEST_RUNS = 500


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
                page, views = f"{address}/{_RUNS_PAGE.format(experiment.experiment_id)}", {}
                with suppress(MlflowException):  # A shared store may be read-only.
                    views = save_views(client, experiment.experiment_id)
                for key, title in views.items():
                    name = experiment.name if key == VIEW else ""
                    print(f"  {name:12} {page}&viewStateShareKey={key}  {title}")
                if not views:
                    print(f"  {experiment.name:12} {page}")
        print("If Back or a reload loses the score's column, open the link again.")
        return client.tracking_uri


def save_views(
    client: "MlflowClient", experiment_id: str, first_only: bool = False
) -> dict[str, str]:
    """Keep a view of each ranking with its experiment, and return their titles by their keys."""
    runs = client.search_runs([experiment_id], _VARIANTS, max_results=_NEWEST_RUNS)
    saved = client.get_experiment(experiment_id).tags
    titles: dict[str, str] = {}
    for ranking in _rankings(runs)[: 1 if first_only else None]:
        key = f"{VIEW}-{ranking[0].data.tags[RANKING]}" if titles else VIEW
        if saved.get(_TAG.format(key)) != (view := json.dumps(view_of(ranking))):
            client.set_experiment_tag(experiment_id, _TAG.format(key), view)
        inputs = ranking[0].inputs.dataset_inputs if ranking[0].inputs else []
        data = ", ".join(each.dataset.name for each in inputs)
        titles[key] = f"({ranking[0].data.tags.get('wearlab.headline')} on {data}: {len(ranking)})"
    return titles


def _rankings(runs: Sequence["Run"]) -> list[list["Run"]]:
    """Group the comparable runs. Real data leads, then the data used last, then the most runs."""
    groups = defaultdict(list)
    for run in runs:
        if ranking := run.data.tags.get(RANKING):
            groups[ranking].append(run)
    newest_first = [run.data.tags.get("wearlab.data.digest") for run in runs]

    def place(group: list["Run"]) -> tuple[bool, int, int, int]:
        tags = group[0].data.tags
        age = newest_first.index(tags.get("wearlab.data.digest"))
        overrides = min(len(run.data.tags.get("wearlab.overrides", "")) for run in group)
        return tags.get("wearlab.simulated") == "true", age, -len(group), overrides

    # Releases 1 and 2 noted no rankings; the next `wearlab run` adds them.
    return sorted(groups.values(), key=place) or [list(runs)] * bool(runs)


def view_of(runs: Sequence["Run"]) -> dict[str, Any]:
    """Return the state of MLflow's page for these runs, of which the newest comes first."""
    tags = [run.data.tags for run in runs]
    columns = ["metrics.`headline`"]
    columns += [f"params.`{key}`" for key in _differing(runs)[:_MAX_SETTINGS]]
    columns.append("tags.`wearlab.headline`")
    ranking = tags[0].get(RANKING)
    view = {
        "searchFilter": f"tags.`{RANKING}` = '{ranking}'" if ranking else _VARIANTS,
        "orderByKey": "metrics.`headline`",
        "orderByAsc": LOWER_IS_BETTER in tags[0].get("mlflow.note.content", ""),
        "selectedColumns": columns,
    }
    if not any(SWEEP in each for each in tags):
        return view
    # MLflow nests runs under their parents only in order of time, but it groups in any order.
    groups = {"aggregateFunction": "min" if view["orderByAsc"] else "max"}
    return view | {
        "groupBy": groups | {"groupByKeys": [{"mode": "tag", "groupByData": SWEEP}]},
        "groupsExpanded": {f"tag.{SWEEP}": True},  # the runs of no sweep, which start folded
    }


def _differing(runs: Sequence["Run"]) -> list[str]:
    """Return the settings that differ: first those that were typed, then those most runs have."""
    settings = [run.data.params for run in runs]
    counts = Counter(key for each in settings for key in each)
    words = [w for run in runs for w in run.data.tags.get("wearlab.overrides", "").split()]
    typed = {word.partition("=")[0].lstrip("+~") for word in words}

    def rank(key: str) -> tuple[bool, bool, bool, int, str]:
        is_within = any(key.startswith(f"{each}.") for each in typed)
        return key not in typed, not is_within, not key.endswith("_target_"), -counts[key], key

    return sorted((key for key in counts if len({s.get(key) for s in settings}) > 1), key=rank)
