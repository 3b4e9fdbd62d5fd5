"""SIGTERM and a closed terminal end a run with all its workers, and leave no scratch files."""

import signal
import subprocess
import sys
import time

import psutil
import pytest
from running import ROOT, TINY, WEARLAB, environment

# A cleaner that never ends. Its worker is deaf to SIGTERM, as one is within a library's long call.
ENDLESS = """
import os, pathlib, signal, subprocess, sys, tempfile

class Endless:
    def clean(self, recording):
        with tempfile.TemporaryDirectory(prefix="scratch-", dir="."):
            subprocess.run([sys.executable, __file__])

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    pathlib.Path("started").touch()
    signal.pause()
"""
OVERRIDE = "+clean.endless._target_=mine.Endless"
SNAKEMAKE = [sys.executable, "-m", "snakemake", "-s", str(ROOT / "Snakefile"), "--cores", "1"]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("words", "number"),
    [
        ([*WEARLAB, "run", *TINY, OVERRIDE], signal.SIGTERM),
        ([*WEARLAB, "run", *TINY, OVERRIDE], signal.SIGHUP),
        ([*SNAKEMAKE, "--config", *TINY, f"overrides={OVERRIDE}"], signal.SIGTERM),
    ],
)
def test_a_signal_to_the_command_alone_stops_everything(project, words, number):
    (project / "mine.py").write_text(ENDLESS)
    run = subprocess.Popen(words, env=environment(), stderr=subprocess.PIPE, text=True)
    while not (project / "started").exists():
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.1)
    workers = psutil.Process(run.pid).children(recursive=True)
    try:
        run.send_signal(number)
        _, said = run.communicate(timeout=120)
        assert not list(filter(is_alive, workers))
    finally:
        for worker in filter(is_alive, workers):
            worker.kill()
    assert run.returncode == 128 + number
    assert "Stopped. The same command goes on" in said.splitlines()[-1]
    assert not [*project.glob("results/**/.partial-*"), *project.glob("scratch-*")]
    assert not list(project.glob("results/cache/*/*/job.json"))
