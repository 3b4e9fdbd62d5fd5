"""Logging runs so that each is in the store once, however often or abruptly that is tried."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab.files import link, remove
from wearlab.progress import track
from wearlab.report.result import CONFIG, METRICS, PICTURES, REPORT, Result
from wearlab.tracking.records import (
    KEY,
    NAME,
    SWEEP,
    Record,
    Sweep,
    record_of,
    record_of_sweep,
    sweeps_of,
)
from wearlab.tracking.store import ARTIFACTS, StoreError, connect, path_of
from wearlab.tracking.ui import save_view

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_PARENT, _SWEEP_ID = "mlflow.parentRunId", "wearlab.sweep.id"
_LONGEST_DIGEST = 36
_EXPERIMENT_TAGS = {
    "mlflow.experimentKind": "custom_model_development",
    "mlflow.note.content": "To see the runs, choose Model training at the top left.",
}


def log_results(results: Iterable[Result], uri: str | None, folder: Path) -> None:
    """Log the runs that the store lacks: the one at `uri`, or else the one in `folder`.

    Raises:
        StoreError: If the store fails; calling again goes on where this left off.
    """
    studies = defaultdict(list)
    for result in results:
        studies[result.metrics["study"]].append(result)
    with connect(uri, folder) as client:
        for study, own in studies.items():
            logbook = _Logbook.open(client, study, None if uri else folder.resolve() / ARTIFACTS)
            versions: dict[str, dict[str, Run]] = defaultdict(dict)
            for run in logbook.search(f"tags.`{KEY}` != ''"):
                versions[run.data.tags[NAME]][run.data.tags[KEY]] = run
            for result in track(own, f"track {study}"):
                logbook.log(result, versions[result.name])
            for sweep, swept in sweeps_of(own, folder).items():
                logbook.group(sweep, swept, [versions[r.name][r.metrics["key"]] for r in swept])
            save_view(client, logbook.experiment_id)


@dataclass(frozen=True)
class _Logbook:
    """One MLflow experiment. A run counts as logged once it is marked finished, which is last."""

    client: "MlflowClient"
    experiment_id: str

    @classmethod
    def open(cls, client: "MlflowClient", study: str, artifacts: Path | None) -> "_Logbook":
        if (experiment := client.get_experiment_by_name(study)) is None:
            location = artifacts.as_uri() if artifacts else None
            return cls(client, client.create_experiment(study, location, _EXPERIMENT_TAGS))
        if experiment.lifecycle_stage != "active":
            raise StoreError(
                f"The MLflow experiment '{study}' was deleted. Bring it back with `mlflow "
                f"experiments restore -x {experiment.experiment_id}`, or purge it with `mlflow gc`."
            )
        return cls(client, experiment.experiment_id)

    def search(self, condition: str) -> Iterator["Run"]:
        """Yield the runs that match, also those that the user deleted: they are to stay so."""
        from mlflow.entities import ViewType

        token = None
        while True:
            page = self.client.search_runs(
                [self.experiment_id], condition, ViewType.ALL, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def log(self, result: Result, versions: dict[str, "Run"]) -> None:
        """Log a run unless it is among `versions`, the runs of its name by their keys."""
        key = result.metrics["key"]
        if (run := versions.get(key)) is None:
            made_ms = int((result.folder / METRICS).stat().st_mtime * 1000)
            tags = {NAME: result.name, KEY: key}
            run = self.client.create_run(self.experiment_id, made_ms, tags, result.name)
        if _is_unfinished(run):
            self._complete(run, result)
        source = str(result.folder.resolve())
        for own_key, each in versions.items():
            name = result.name if own_key == key else f"{result.name} (earlier, {own_key[:7]})"
            ours = each.data.tags.get("mlflow.source.name") == source
            if ours and _is_active(each) and each.info.run_name != name:
                self.client.update_run(each.info.run_id, name=name)
        versions[key] = run

    def group(self, sweep: Sweep, results: list[Result], runs: list["Run"]) -> None:
        """Put the runs of a sweep's results under its one parent."""
        record, began = record_of_sweep(sweep, results), min(run.info.start_time for run in runs)
        parent = next(self.search(f"tags.`{_SWEEP_ID}` = '{sweep.id}'"), None)
        parent = parent or self.client.create_run(
            self.experiment_id, began, {_SWEEP_ID: sweep.id}, record.name
        )
        parent_id = parent.info.run_id
        strays = [
            run for run in runs if _is_active(run) and run.data.tags.get(_PARENT) != parent_id
        ]
        if not _is_active(parent) or not (strays or _is_unfinished(parent)):
            return
        self._write(parent, record)
        for run in strays:
            self._write(run, Record("", {}, {}, {SWEEP: record.name, _PARENT: parent_id}))
        self.client.set_terminated(parent_id, end_time=max(run.info.start_time for run in runs))

    def _complete(self, run: "Run", result: Result) -> None:
        """Write everything; what an interrupted attempt has written already is not doubled."""
        record, run_id, began = record_of(result), run.info.run_id, run.info.start_time
        self._write(run, record)
        self.client.log_inputs(run_id, [_dataset(result)])
        begun = {r.info.run_name: r for r in self.search(f"tags.`{_PARENT}` = '{run_id}'")}
        for candidate in record.children:
            child = begun.get(candidate.name) or self.client.create_run(
                self.experiment_id, began, {_PARENT: run_id}, candidate.name
            )
            if _is_unfinished(child):
                self._write(child, candidate)
                self.client.set_terminated(child.info.run_id, end_time=began)
        pictures = [name for name in PICTURES if (result.folder / name).exists()]
        for name in (REPORT, CONFIG, METRICS, *pictures):
            self.client.log_artifact(run_id, str(result.folder / name))
        self._store_model(run, result.folder / "model")
        seconds = sum(cost["seconds"] for cost in result.metrics["timings"].values())
        self.client.set_terminated(run_id, end_time=began + round(1000 * seconds))

    def _write(self, run: "Run", record: Record) -> None:
        from mlflow.entities import Metric, Param, RunTag

        # The store drops a repeated point only if its time is the same too.
        points = [
            Metric(key, value, run.info.start_time, step)
            for key, series in record.metrics.items()
            for step, value in series
        ]
        params = [Param(*pair) for pair in record.params.items()]
        tags = [RunTag(*pair) for pair in record.tags.items()]
        self.client.log_batch(run.info.run_id, points, params, tags, synchronous=True)

    def _store_model(self, run: "Run", model: Path) -> None:
        """Upload the model; a store on this disk shares its space, as a sweep's models do."""
        if run.info.artifact_uri.startswith("file:"):
            destination = path_of(run.info.artifact_uri) / model.name
            remove(destination)
            link(model, destination)
        else:
            self.client.log_artifacts(run.info.run_id, str(model), model.name)


def _is_active(run: "Run") -> bool:
    return run.info.lifecycle_stage == "active"


def _is_unfinished(run: "Run") -> bool:
    return run.info.status != "FINISHED" and _is_active(run)


def _dataset(result: Result) -> Any:
    from mlflow.entities import Dataset, DatasetInput

    run, data = result.metrics, result.config["data"]
    name = "simulated" if run["simulated"] else Path(data.get("path") or data["name"]).name
    source = json.dumps({"uri": name})
    return DatasetInput(Dataset(name, run["data"]["digest"][:_LONGEST_DIGEST], "local", source))
