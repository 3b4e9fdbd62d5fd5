"""Whatever stops a run, the same command finishes it with the same results."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from running import TINY, WEARLAB, add_tiny_experiment, command, environment, run_here

ANSWERS = ("held_out.csv", "submission.csv")
RUN = "results/tiny/simulated"
STAGES = (
    *("clean", "label", "gather", "split", "features", "transfer", "search", "train", "stack"),
    *("smooth", "package", "submit", "evaluate", "report", "publish", "index", "track"),
)
# Kills the whole workflow once in each stage, just as a job is about to write its receipt.
KILLER = r"""
import os, re, signal, sys

def kill(event, arguments):
    receipt = r"cache/(\w+)/\w+/job\.json$|/\.(\w+)-\w{16}\.json$"
    if event == "os.rename" and (found := re.search(receipt, str(arguments[1]))):
        if os.path.exists(mark := f"kill-{found[1] or found[2]}"):
            os.remove(mark)
            os.killpg(0, signal.SIGKILL)

sys.addaudithook(kill)
"""
# Repeats the command while a kill is due. Each is a fork, as imports would take most of the time.
REPEATER = """
import glob, os, signal, sys
import snakemake.api, snakemake.cli
import wearlab.plan.run
from running import TINY, plan_of
from wearlab.cli import main

plan_of(*TINY)
while glob.glob("kill-*"):
    if not (child := os.fork()):
        os.setsid()
        sys.exit(main(sys.argv[1:]))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = add_tiny_experiment(tmp_path_factory.mktemp("undisturbed"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_here(*TINY)
    return folder


def answers(run):
    return [(run / name).read_bytes() for name in ANSWERS]


def start(folder, *words):
    return subprocess.Popen(
        [*WEARLAB, "run", *words],
        cwd=folder,
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def signal_at_first(process, stages, number):
    """Signal the whole workflow when a job of one of `stages` begins; return that stage."""
    with process:
        for line in process.stderr:
            stage, *_ = line.removeprefix("tiny: ").split() or [""]
            if stage in stages:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, number)
                process.communicate()
                return stage
    return None


def test_kill_in_each_stage(project, finished, add_empty_store):
    add_empty_store(project)
    words = ["--cores", "1", "experiment=tiny", "simulate=true"]
    (project / "sitecustomize.py").write_text(KILLER)
    path = os.pathsep.join([str(project), *sys.path])
    for stage in STAGES:
        (project / f"kill-{stage}").touch()
    repeater, env = [sys.executable, "-c", REPEATER], environment(PYTHONPATH=path)
    killed = command(project, "run", *words, program=repeater, env=env)
    assert killed.returncode == 0, killed.stderr
    assert command(project, "run", *words).returncode == 0
    assert answers(project / RUN) == answers(finished / RUN)
    assert not list(project.glob("results/**/.partial-*"))
    with closing(sqlite3.connect(project / "results/mlflow.db")) as store:
        query = (
            "select status from runs where name = 'tiny/simulated' and lifecycle_stage = 'active'"
        )
        assert store.execute(query).fetchall() == [("FINISHED",)]


def test_ctrl_c_then_a_full_disk_then_two_commands_at_once(project, finished):
    interrupted = start(project, *TINY)
    assert signal_at_first(interrupted, {"clean"}, signal.SIGINT)
    assert interrupted.returncode != 0

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    full = command(project, "run", *TINY, preexec_fn=no_room)
    assert full.returncode == 2
    assert "could not be written" in full.stderr.splitlines()[-1]

    both = [start(project, *TINY), start(project, *TINY)]
    with ThreadPoolExecutor() as pool:
        logs = list(pool.map(lambda process: process.communicate()[1], both))
    assert [process.returncode for process in both] == [0, 0]
    assert sum(log.count("tiny: clean") for log in logs) == 1
    assert answers(project / RUN) == answers(finished / RUN)


def test_deleted_and_damaged_files_are_made_anew(project, finished):
    shutil.copytree(finished / "results", project / "results")
    (project / RUN / "held_out.csv").unlink()
    next(project.glob("results/cache/evaluate/*/details.json")).unlink()
    table = next(project.glob("results/cache/smooth/*/predictions-0.npy"))
    intact = table.read_bytes()
    table.write_bytes(intact[:-100] + bytes(100))
    result = command(project, "run", *TINY)
    assert result.returncode == 0, result.stderr
    assert table.read_bytes()[-100:] == intact[-100:]
    assert answers(project / RUN) == answers(finished / RUN)


def test_read_only_data_odd_paths_and_any_number_of_cores(project, house):
    folder = add_tiny_experiment(project / "mes études (1)")
    data = shutil.copytree(house, folder / "données brutes")
    files = {path: path.stat().st_mtime_ns for path in [data, *data.rglob("*")]}
    for path in files:
        path.chmod(0o555)
    words = ["experiment=tiny", "track=false", "learner.other.threads=2"]
    words += ["+learner.trees={_target_:wearlab.learn.forest.Forest,trees:3,threads:2}"]
    result = command(folder, "run", "--cores", "2", *words, "data.path=données brutes")
    assert result.returncode == 0, result.stderr
    assert {path: path.stat().st_mtime_ns for path in [data, *data.rglob("*")]} == files
    (on_one_core,) = run_here(*words, f"data.path={house}")
    assert answers(next(folder.glob("results/tiny/*"))) == answers(on_one_core)
