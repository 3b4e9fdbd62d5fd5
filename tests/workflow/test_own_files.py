"""wearlab touches only what it wrote in results/."""

import sqlite3
from contextlib import closing

import pytest
from running import TINY, command, plan_of, run_here

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.plan.housekeeping import own_file
from wearlab.stages import index
from wearlab.tracking.store import connect

MINE = [
    *("index.html", "snakemake.log", ".partial-notes", ".index-mine.json", "tiny/plot.png"),
    *("cache/models/a/weights.bin", "cache/train/first/job.json", "cache/plan/a.txt"),
    *("cache/failures/list.txt", "cache/hashed/0123456789abcdef/weights.bin"),
]


def write(file, text="mine"):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return file


def test_run_and_prune_leave_the_users_files(project):
    (run,) = run_here(*TINY)
    files = [write(project / "results" / name) for name in MINE] + [write(run / "figure.svg")]
    (run / "held_out.csv").unlink()
    result = command(project, "run", *TINY)
    assert result.returncode == 0, result.stderr
    assert main(["prune"]) == 0
    assert {file.read_text() for file in files} == {"mine"}
    assert "tiny/simulated/report.html" in (project / "results/wearlab-index.html").read_text()
    assert own_file("index.html").name == "wearlab-index.html"
    assert "publish_run" in own_file("snakemake.log").read_text()


def test_an_index_that_the_user_has_replaced_is_theirs(project):
    plan_of(*TINY).closing[0].execute(index.run)
    assert own_file("index.html").name == "index.html"
    mine = write(project / "results/index.html")
    plan_of(*TINY).closing[0].execute(index.run)
    assert mine.read_text() == "mine"


def test_release_2s_log_is_ours(project):
    log = write(project / "results/snakemake.log", "output: results/.index-0123456789abcdef.json")
    assert own_file(log.name).name == log.name


@pytest.mark.parametrize("name", ["tiny/simulated/report.html", "cache/lock"])
def test_what_cannot_be_written_elsewhere_is_refused(project, capsys, name):
    mine = write(project / "results" / name)
    assert main(["run", *TINY]) == 2
    assert "not wearlab's" in capsys.readouterr().err
    assert mine.read_text() == "mine"


def test_the_users_mlflow_store_is_not_logged_to(tmp_path):
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store, store:
        store.executescript(
            "CREATE TABLE runs (name); CREATE TABLE tags (key); INSERT INTO runs VALUES ('mine')"
        )
    before = (tmp_path / "mlflow.db").read_bytes()
    with pytest.raises(WearlabError, match="not wearlab's"), connect(None, tmp_path):
        pass
    assert (tmp_path / "mlflow.db").read_bytes() == before
