"""Logging runs so that each is in the store once, however often or abruptly that is tried."""

import json
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from wearlab.files import link, read_json, remove, write_json
from wearlab.progress import track
from wearlab.report.result import CONFIG, METRICS, PICTURES, REPORT, Result
from wearlab.tracking.records import (
    KEY,
    NAME,
    RANKING,
    SWEEP,
    Record,
    Sweep,
    ranking_of,
    record_of,
    record_of_sweep,
    run_names,
    sweeps_of,
)
from wearlab.tracking.store import ARTIFACTS, StoreError, connect, deleted_experiment, path_of
from wearlab.tracking.ui import save_views

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run

# What each experiment was ever sent, since `mlflow gc` leaves no trace of a deleted run.
_LOGGED = ".logged.json"
_PARENT, _RUN_NAME = "mlflow.parentRunId", "mlflow.runName"
_SWEEP_ID = "wearlab.sweep.id"
_GIVEN_NAME = "wearlab.given_name"  # A run with another name was renamed by the user.
_LONGEST_DIGEST = 36
_LINK_TO_A_FILE = re.compile(r'<a href="(?!#|https?:)[^>]*>(.*?)</a>', re.DOTALL)
_EXPERIMENT_TAGS = {
    "mlflow.experimentKind": "custom_model_development",
    "mlflow.note.content": "To see the runs, choose Model training at the top left. "
    "If the scores are missing, open the link that `wearlab ui` prints.",
}


def log_results(results: Iterable[Result], uri: str | None, folder: Path) -> None:
    """Log the runs that the store lacks: the one at `uri`, or else the one in `folder`.

    Raises:
        StoreError: If the store fails; calling again goes on where this left off.
    """
    studies, refusals, logged = defaultdict(list), [], {}
    for result in results:
        studies[result.metrics["study"]].append(result)
    with suppress(OSError, ValueError, TypeError):
        logged = dict(read_json(folder / _LOGGED))
    with connect(uri, folder) as client:
        for study, own in studies.items():
            experiment = _experiment(client, study, None if uri else folder.resolve() / ARTIFACTS)
            if experiment.lifecycle_stage != "active":
                refusals.append(deleted_experiment(study, experiment.experiment_id, uri, folder))
                continue
            identity = f"{study} {experiment.experiment_id} {experiment.creation_time}"
            logbook = _Logbook(client, experiment.experiment_id, set(logged.get(identity, ())))
            logbook.log_study(own, sweeps_of(own, folder), f"track {study}")
            write_json(folder / _LOGGED, logged := logged | {identity: sorted(logbook.logged)})
            save_views(client, experiment.experiment_id, first_only=True)
    if refusals:
        raise StoreError(" ".join(refusals))


def _experiment(client: "MlflowClient", study: str, artifacts: Path | None) -> "Experiment":
    if experiment := client.get_experiment_by_name(study):
        return experiment
    location = artifacts.as_uri() if artifacts else None
    return client.get_experiment(client.create_experiment(study, location, _EXPERIMENT_TAGS))


@dataclass(frozen=True)
class _Logbook:
    """One MLflow experiment. A run counts as logged once it is marked finished, which is last.

    Attributes:
        logged: The keys of the runs and sweeps that it has, or had until the user purged them.
    """

    client: "MlflowClient"
    experiment_id: str
    logged: set[str]

    def log_study(
        self, results: list[Result], sweeps: dict[Sweep, list[Result]], label: str
    ) -> None:
        """Log the results that are missing, and bring names, rankings and parents up to date."""
        versions: dict[str, dict[str, Run]] = defaultdict(dict)
        for run in self._search(f"tags.`{KEY}` != ''"):
            versions[run.data.tags[NAME]][run.data.tags[KEY]] = run
        tags = {
            result: _named(name) | {RANKING: ranking_of(result)}
            for result, name in run_names(results).items()
        }
        parents = []
        for sweep, swept in sweeps.items():
            record = record_of_sweep(sweep, swept)
            if parent := self._parent(sweep, record, min(map(_made_ms, swept))):
                parents.append((parent, record, max(map(_made_ms, swept))))
                for result in swept:
                    tags[result] |= {SWEEP: record.name, _PARENT: parent.info.run_id}
        for result in track(results, label):
            self._log(result, tags[result], versions[result.name])
        for parent, record, ended_ms in parents:
            if _is_unfinished(parent) or not record.tags.items() <= parent.data.tags.items():
                self._write(parent, record)
                self.client.set_terminated(parent.info.run_id, end_time=ended_ms)

    def _search(self, condition: str) -> Iterator["Run"]:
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

    def _parent(self, sweep: Sweep, record: Record, began_ms: int) -> "Run | None":
        """Return a sweep's one parent run, unless the user has deleted it."""
        parent = next(self._search(f"tags.`{_SWEEP_ID}` = '{sweep.id}'"), None)
        if parent is None and sweep.id not in self.logged:
            tags = {_SWEEP_ID: sweep.id}
            parent = self.client.create_run(self.experiment_id, began_ms, tags, record.name)
        self.logged.add(sweep.id)
        return parent if parent and _is_active(parent) else None

    def _log(self, result: Result, tags: dict[str, str], versions: dict[str, "Run"]) -> None:
        """Log a run unless it is among `versions`, the runs of its folder's name by their keys."""
        key, source = result.metrics["key"], str(result.folder.resolve())
        if (run := versions.get(key)) is None and key not in self.logged:
            own = tags | {NAME: result.name, KEY: key}
            run = self.client.create_run(self.experiment_id, _made_ms(result), own)
        if run and _is_active(run):
            self._retag(run, tags)
            if _is_unfinished(run):
                self._complete(run, result)
        self.logged.add(key)
        for other_key, other in versions.items():
            is_ours = other.data.tags.get("mlflow.source.name") == source
            if other_key != key and is_ours and _is_active(other):
                name = f"(earlier, {other_key[:7]}) {result.name}"
                self._retag(other, _named(name) | {RANKING: ""})

    def _retag(self, run: "Run", tags: dict[str, str]) -> None:
        """Write the tags that differ, but leave a name that the user has given."""
        now = run.data.tags
        # Releases 1 and 2 gave these names, and did not note it.
        earlier = now[NAME], f"{now[NAME]} (earlier, {now[KEY][:7]})"
        if run.info.run_name not in ([now[_GIVEN_NAME]] if _GIVEN_NAME in now else earlier):
            tags = {key: value for key, value in tags.items() if key not in _named("")}
        if changed := {key: value for key, value in tags.items() if now.get(key) != value}:
            self._write(run, Record("", {}, {}, changed))

    def _complete(self, run: "Run", result: Result) -> None:
        """Write everything; what an interrupted attempt has written already is not doubled."""
        record, run_id, began = record_of(result), run.info.run_id, run.info.start_time
        self._write(run, record)
        self.client.log_inputs(run_id, [_dataset(result)])
        children = self._search(f"tags.`{_PARENT}` = '{run_id}'") if record.children else ()
        begun = {child.info.run_name: child for child in children}
        for candidate in record.children:
            child = begun.get(candidate.name) or self.client.create_run(
                self.experiment_id, began, {_PARENT: run_id}, candidate.name
            )
            if _is_unfinished(child):
                self._write(child, candidate)
                self.client.set_terminated(child.info.run_id, end_time=began)
        self._store_files(run, result.folder)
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

    def _store_files(self, run: "Run", folder: Path) -> None:
        """Upload a run's files, or write them straight to a store on this disk."""
        if run.info.artifact_uri.startswith("file:"):
            _copy_artifacts(folder, path_of(run.info.artifact_uri))
        else:
            with TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
                _copy_artifacts(folder, Path(scratch))
                self.client.log_artifacts(run.info.run_id, scratch)


def _copy_artifacts(run: Path, destination: Path) -> None:
    """Copy a run's files; the model's arrays share their space, as a sweep's models do."""
    destination.mkdir(parents=True, exist_ok=True)
    for name in (CONFIG, METRICS, *PICTURES):
        if (run / name).exists():
            shutil.copyfile(run / name, destination / name)
    page = _LINK_TO_A_FILE.sub(r"\1", (run / REPORT).read_text(encoding="utf-8"))
    (destination / REPORT).write_text(page, encoding="utf-8")
    if (run / "model").exists():
        remove(destination / "model")
        link(run / "model", destination / "model")


def _named(name: str) -> dict[str, str]:
    return {_RUN_NAME: name, _GIVEN_NAME: name}


def _made_ms(result: Result) -> int:
    return int((result.folder / METRICS).stat().st_mtime * 1000)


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
