"""What `wearlab predict` reads, replaces and leaves behind."""

import signal
import subprocess
import sys
import time
from dataclasses import replace

import pandas as pd
import psutil
import pytest
from golden import GOLDEN
from motion import HEADER, table
from running import environment
from wearing import wrist

import wearlab
from wearlab.cli import main
from wearlab.outputs import is_own_output
from wearlab.predict.batch import find_inputs

MODEL = GOLDEN / "activity/model"
LABELS = "recording,start,end,label\nanna,0.0,10.0,walk\n"
# The command, with a process for each file, of which the second never ends.
STUCK_AT_BOB = """
import time
from wearlab import cli
from wearlab.predict import batch

def in_worker(task, request):
    time.sleep(3600 * (task[0].name == "bob"))
    return batch._in_worker(task, request)

batch._TASK_BYTES, batch._in_worker = 0, in_worker
raise SystemExit(cli.main())
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stream = wrist(20).streams["acceleration"]
    for name in ("study/anna.csv", "elsewhere/bob.csv"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(table(HEADER, stream.times, stream.values))
    (tmp_path / "study/labels.csv").write_text(LABELS)
    return tmp_path / "study"


def predict(*words):
    return main(["predict", str(MODEL), *words])


@pytest.mark.parametrize("flag", ["-o", "--days", "--report"])
@pytest.mark.parametrize("name", ["elsewhere/bob.csv", "study/labels.csv"])
def test_no_flag_replaces_a_users_file(study, capsys, flag, name):
    before = (study.parent / name).read_bytes()
    assert predict("study/anna.csv", "-o", "out.csv", flag, name) == 2
    assert f"{name} exists and is no earlier output" in capsys.readouterr().err
    assert (study.parent / name).read_bytes() == before


@pytest.mark.parametrize("flags", [[], ["--events"], ["--measures", "--details"]])
def test_outputs_are_known_again_replaced_and_not_read(study, capsys, flags):
    outputs = ["-o", "study/out.csv", "--days", "study/days.csv", "--report", "study/page.html"]
    for _ in range(2):
        assert predict("study", *outputs, *flags) == 0
    assert all(is_own_output((study.parent / name).read_bytes()) for name in outputs[1::2])
    assert not list(study.glob(".*"))
    capsys.readouterr()
    assert predict("study", "-o", "other.csv", *flags) == 0
    assert "wearlab's own output: days.csv, out.csv" in capsys.readouterr().err
    assert (study / "out.csv").read_text() == (study.parent / "other.csv").read_text()


def test_the_unsigned_events_of_an_earlier_release_are_replaced_with_a_backup(study):
    (study / "events.csv").write_text(LABELS)
    assert predict("study", "--events", "-o", "study/events.csv") == 0
    assert pd.read_csv(study / "events.csv").end.iloc[-1] == 20
    assert (study / ".events.csv.bak").read_text() == LABELS


def test_linked_folders_are_followed_once_for_any_reader(study, capsys):
    for name, target in {"linked": "../elsewhere", "again": "../elsewhere", "loop": "."}.items():
        (study / name).symlink_to(target)
    assert predict("study", "-o", "out.csv") == 0
    assert sorted(set(pd.read_csv("out.csv").recording)) == ["anna", "bob"]
    assert "form a loop: loop" in capsys.readouterr().err
    own_reader = replace(wearlab.load(MODEL).pipeline, reader=object())
    assert [each.path for each in find_inputs(own_reader, [study], [])[0]] == [study / "again"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_worker_and_no_file(study, name):
    (scratch := study.parent / "scratch").mkdir()
    words = ["predict", MODEL, "study", "elsewhere", "-o", "out.csv", "--cores", "2"]
    command = [sys.executable, "-c", STUCK_AT_BOB, *words]
    with subprocess.Popen(command, env=environment(TMPDIR=str(scratch))) as process:
        while not list(study.parent.glob(".partial-*")):
            assert process.poll() is None
            time.sleep(0.05)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number := getattr(signal, name))
        assert process.wait(60) == 128 + number
    assert len(workers) >= 2
    alive = psutil.wait_procs(workers, 20)[1]
    assert not [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]
    assert not [*scratch.iterdir(), *study.parent.glob("*out.csv")]
