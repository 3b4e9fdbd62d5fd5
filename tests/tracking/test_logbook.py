import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from odd_study import CLASSES, PERSON
from running import plan_of

from wearlab.files import write_json
from wearlab.nested import updated
from wearlab.report.result import Result
from wearlab.stages import track
from wearlab.tracking import logbook
from wearlab.tracking.logbook import log_results
from wearlab.tracking.records import safe_key
from wearlab.tracking.store import StoreError, configure_mlflow, connect
from wearlab.tracking.ui import save_views

pytestmark = pytest.mark.xdist_group("tracking")
COUNT_TABLES = "SELECT count(*) FROM sqlite_master WHERE type = 'table'"


@pytest.fixture
def plain(results):
    return Result.read(results / "odd/default")


@pytest.fixture
def client(results):
    with connect(None, results) as client:
        yield client


def parents(client):
    runs = client.search_runs([client.get_experiment_by_name("activity").experiment_id])
    return {run.info.run_name: run for run in runs if "mlflow.parentRunId" not in run.data.tags}


def row_counts(results):
    with closing(sqlite3.connect(results / "mlflow.db")) as store:
        tables = ("runs", "params", "metrics", "tags", "inputs", "runs WHERE status = 'FINISHED'")
        return [store.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]


def test_a_run_is_logged_with_its_settings_scores_and_files(results, plain, client):
    log_results(map(Result.read, results.glob("odd/*")), None, results)
    runs = parents(client)
    run, other = runs.pop("odd/default"), runs.popitem()[1]
    assert not runs
    assert run.data.params["learner.forest.kind"] == "extra"
    assert run.data.params["split.folds.groups"] == "2"
    metrics, tags = run.data.metrics, run.data.tags
    assert metrics["headline"] == metrics["f1"] == plain.score
    assert (metrics["baseline"], metrics["published"]) == (
        plain.metrics["headline"]["baseline"],
        0.625,
    )
    assert metrics[safe_key("f1_by_person", PERSON)] == plain.by_person()[PERSON]
    for name in CLASSES.values():
        assert metrics[safe_key("f1_by_class", name)] == plain.metrics["classes"][name]["f1"]
    assert metrics["seconds/step.forest"] == plain.metrics["timings"]["step/forest"]["seconds"]
    unshared = metrics.keys() ^ other.data.metrics.keys()
    assert unshared == {"f1_by_stage/neighbours", "seconds/step.neighbours"}
    assert tags["wearlab.data.digest"] == plain.metrics["data"]["digest"]
    assert tags["wearlab.code_version"] == plain.metrics["code_version"]
    assert tags["wearlab.simulated"] == "false"
    files = {file.path for file in client.list_artifacts(run.info.run_id)}
    pictures = ("confusion.svg", "timeline.svg")
    assert files == {"config.yaml", "metrics.json", "report.html", "model", *pictures}
    for name in pictures:
        texts = " ".join(ElementTree.parse(plain.folder / name).getroot().itertext())
        assert any(each[:20] in texts for each in CLASSES.values())
    assert not (results.parent / "mlruns").exists()

    children = client.search_runs(
        [run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'"
    )
    assert {
        int(child.data.params["learner.forest.trees"]): child.data.metrics["search_score"]
        for child in children
    } == {
        candidate["settings"]["trees"]: candidate["score"]
        for candidate in plain.metrics["searches"]["forest"]["candidates"]
    }


def test_long_values_curves_and_unknown_scores(results, plain, client):
    config = updated(plain.config, {"learner.forest.weights": list(range(5000)), "clean.a=b?": 1})
    changes = {"stages.forest.curves": {"loss": list(range(1000))}, "scores.brier": None}
    odd = replace(
        plain, config=config, metrics=updated(plain.metrics, changes | {"simulated": True})
    )
    log_results([odd], None, results)
    run = parents(client)["odd/default"]
    assert run.data.params["learner.forest.weights"].startswith("[0, 1, 2,")
    assert run.data.params[safe_key("clean.a=b?")] == "1"
    assert not {"brier", "published"} & run.data.metrics.keys()
    assert run.data.tags["wearlab.simulated"] == "true"
    curve = client.get_metric_history(run.info.run_id, "curve/forest.loss")
    assert 100 < len(curve) <= 200
    assert all(point.value == point.step for point in curve)
    assert run.data.metrics["curve/forest.loss"] == 999


@given(st.lists(st.text() | st.sampled_from([".", "..", "/", "x" * 300]), min_size=1, max_size=3))
@example(["class", "a\n", "f1"])
def test_mlflow_accepts_every_key(parts):
    configure_mlflow()
    from mlflow.utils.validation import _validate_metric

    _validate_metric(safe_key(*parts), 1.0, 0, 0)


def test_keys_of_different_names_stay_different():
    names = ["a b", "a_b", "a?b", "a/b", "x" * 300, "x" * 301]
    assert len({safe_key(name) for name in names}) == len(names)
    assert safe_key("f1_by_class", "a_walk") == "f1_by_class/a_walk"


@pytest.mark.parametrize("call", ["log_batch", "log_inputs", "set_terminated", "link"])
def test_logging_again_after_a_kill_adds_no_duplicate(results, plain, client, monkeypatch, call):
    def killed(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(logbook if call == "link" else type(client), call, killed)
        with pytest.raises(KeyboardInterrupt):
            log_results([plain], None, results)
    log_results([plain], None, results)
    resumed = row_counts(results)
    log_results([plain], None, results)
    assert row_counts(results) == resumed
    log_results([replace(plain, metrics=plain.metrics | {"key": "undisturbed"})], None, results)
    assert row_counts(results) == [2 * count for count in resumed]


def test_the_current_result_holds_the_name_and_earlier_ones_stay(results, plain, client):
    def keys():
        return {name: run.data.tags["wearlab.key"] for name, run in parents(client).items()}

    key = plain.metrics["key"]
    log_results([plain], None, results)
    log_results([replace(plain, metrics=plain.metrics | {"key": "edited"})], None, results)
    assert keys() == {"odd/default": "edited", f"(earlier, {key[:7]}) odd/default": key}
    log_results([plain], None, results)
    assert keys() == {"odd/default": key, "(earlier, edited) odd/default": "edited"}


def test_what_the_user_deleted_or_purged_stays_deleted(results, plain, client):
    log_results([plain], None, results)
    run = parents(client)["odd/default"]
    client.delete_run(run.info.run_id)
    log_results([plain], None, results)
    assert not parents(client)
    client._tracking_client.store._hard_delete_run(run.info.run_id)  # as `mlflow gc` does
    log_results([plain], None, results)
    assert not parents(client)


def test_a_deleted_experiment_is_noticed_and_the_advice_works_as_typed(results, client, capsys):
    def is_left_to_do():
        plan.forget_broken()
        return not job.receipt.exists()

    job = (plan := plan_of("experiment=odd")).closing[-1]
    job.execute(track.run)
    assert not is_left_to_do()
    client.delete_experiment("1")
    assert is_left_to_do()
    job.execute(track.run)
    _, purge, _ = re.findall("`(.*?)`", capsys.readouterr().err)
    path = {"PATH": str(Path(sys.executable).parent), "MLFLOW_DISABLE_TELEMETRY": "true"}
    subprocess.run(purge, shell=True, check=True, cwd="study", env=os.environ | path)
    job.execute(track.run)
    assert len(parents(client)) == 2


def test_a_name_that_the_user_gave_stays_and_those_of_release_2_are_ours(results, plain, client):
    other = next(Result.read(each) for each in results.glob("odd/*") if each != plain.folder)
    log_results([plain], None, results)
    log_results([other], None, results)
    client.update_run(parents(client)["odd/default"].info.run_id, name="for the paper")
    for tag in ("wearlab.given_name", "wearlab.ranking"):
        client.delete_tag(parents(client)[other.name].info.run_id, tag)
    log_results([replace(plain, metrics=plain.metrics | {"key": "edited"}), other], None, results)
    assert set(parents(client)) == {
        "for the paper",
        "odd/default",
        f"neighbours=null · {other.name}",
    }


def test_the_first_view_ranks_only_current_real_runs_of_one_measure(results, plain, client):
    def variant(name, **changes):
        changes = {"key": name, "variant": name, "overrides": [f"a.b.c={name}"]} | changes
        return replace(plain, metrics=updated(plain.metrics, changes))

    log_results([variant("first", key="superseded")], None, results)
    odd = [variant("brier", **{"headline.metric": "brier"}), variant("made_up", simulated=True)]
    log_results([variant("first"), variant("second"), *odd], None, results)
    view = json.loads(client.get_experiment("1").tags["mlflow.sharedViewState.wearlab"])
    shown = {run.info.run_name for run in client.search_runs(["1"], view["searchFilter"])}
    assert shown == {"c=first · odd/first", "c=second · odd/second"}
    assert not view["orderByAsc"]
    assert "SIMULATED c=made_up · odd/made_up" in parents(client)
    assert len(save_views(client, "1")) == 3


def test_artifacts_link_to_no_other_file_and_share_no_text(results, plain):
    log_results([plain], None, results)
    (report,) = results.glob("mlartifacts/*/artifacts/report.html")
    assert "index.html" in (plain.folder / "report.html").read_text()
    assert not re.findall(r'<a href="[^#]', report.read_text())
    links = {file.name: file.stat().st_nlink for file in report.parent.glob("model/*")}
    assert links["MLmodel"] == links["model.json"] == 1 < links["pipeline.safetensors"]


@pytest.mark.parametrize("is_ours", [False, True])
def test_only_our_own_older_store_is_migrated(results, plain, client, is_ours):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    log_results([plain], None, results)
    if not is_ours:
        client.create_run("0")
    uri = f"sqlite:///{(old := shutil.copy(results / 'mlflow.db', results / 'old.db'))}"
    with closing(sqlite3.connect(old)) as store:
        tables = store.execute(COUNT_TABLES).fetchone()
        while (
            store.execute(COUNT_TABLES).fetchone() == tables
        ):  # MLflow migrates if one is missing.
            command.downgrade(_get_alembic_config(uri), "-1")
    before = old.read_bytes()
    if is_ours:
        log_results([plain], uri, results)
    else:
        with pytest.raises(StoreError, match="back it up and upgrade it with `mlflow db upgrade"):
            log_results([plain], uri, results)
    assert (old.read_bytes() != before) == is_ours


def test_a_sweeps_runs_share_one_parent_and_the_view_shows_what_differs(results, client):
    both = list(map(Result.read, sorted(results.glob("odd/*"))))
    log_results(both[:1], None, results)
    noted = {
        "id": "3fa9",
        "name": "odd: it's a sweep",
        "command": "wearlab run",
        "sweeper": "basic",
    }
    runs = [f"results/odd/{each.folder.name}" for each in both] + ["results/odd/failed"]
    write_json(results / ".sweeps/3fa9.json", noted | {"runs": runs})
    log_results(both, None, results)
    counts = row_counts(results)
    log_results(both, None, results)
    assert row_counts(results) == counts
    (parent,) = parents(client).values()
    assert (parent.info.run_name, parent.info.status) == (noted["name"], "FINISHED")
    assert parent.data.metrics == {"best_headline": max(each.score for each in both)}
    study = parent.info.experiment_id
    children = client.search_runs([study], f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
    assert {run.data.tags["wearlab.run"] for run in children} == {each.name for each in both}

    view = json.loads(client.get_experiment(study).tags["mlflow.sharedViewState.wearlab"])
    assert len(client.search_runs([study], view["searchFilter"])) == 2
    assert (view["orderByKey"], view["orderByAsc"]) == ("metrics.`headline`", False)
    assert view["groupBy"]["groupByKeys"] == [{"mode": "tag", "groupByData": "wearlab.sweep"}]
    assert {run.data.tags["wearlab.sweep"] for run in children} == {noted["name"]}
    settings = [column for column in view["selectedColumns"] if column.startswith("params.")]
    assert settings
    assert all(column.startswith("params.`smooth") for column in settings)


@pytest.mark.parametrize("old_place_used_again", [False, True])
def test_the_next_command_mends_the_store_of_a_moved_project(
    results, plain, monkeypatch, tmp_path_factory, old_place_used_again
):
    log_results([plain], None, results)
    moved = results.parent.rename(tmp_path_factory.mktemp("moved") / "a 100% nëw name")
    monkeypatch.chdir(moved)
    if old_place_used_again:
        results.mkdir(parents=True)
        (moved / "results/mlartifacts").rename(results / "mlartifacts")
    plan_of("experiment=odd").forget_broken()
    with closing(sqlite3.connect(moved / "results/mlflow.db")) as store:
        assert not [line for line in store.iterdump() if f"{results}/" in line]
    plain = Result.read(moved / "results/odd/default")
    edited = replace(plain, metrics=plain.metrics | {"key": "edited"})
    log_results([edited], None, moved / "results")
    assert results.exists() == old_place_used_again
    with connect(None, moved / "results") as client:
        runs = parents(client).values()
        assert len(runs) == 2  # and so the earlier one was renamed
        for run in runs:
            assert client.list_artifacts(run.info.run_id, "model")
            assert run.info.artifact_uri.startswith(moved.as_uri())


def test_a_damaged_store_is_named(results, plain):
    (results / "mlflow.db").write_bytes(b"no database" * 100)
    with pytest.raises(StoreError, match=r"mlflow\.db could not be used: file is not a database"):
        log_results([plain], None, results)
