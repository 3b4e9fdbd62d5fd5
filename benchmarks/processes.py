"""What a command costs, with all the processes that it starts."""

import os
import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

_LOOK_EVERY_S = 0.1
_LIST_EVERY = 3  # looks; finding the processes costs more than asking them


class Cost(NamedTuple):
    """Seconds on the clock and on the processors, and the peak of the summed resident memory."""

    clock_s: float
    cpu_s: float
    peak_mb: float


def measure(folder: Path, *command: object) -> Cost:
    """Run a command in a folder; stop with its output if it fails."""
    environment = os.environ | {"MLFLOW_TRACKING_URI": ""}
    began, cpu_before, peak, looks = time.perf_counter(), _children_cpu_s(), 0, 0
    with TemporaryFile() as log:
        words = list(map(str, command))
        process = subprocess.Popen(words, cwd=folder, env=environment, stdout=log, stderr=log)
        leader = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                if not looks % _LIST_EVERY:
                    family = [leader, *leader.children(recursive=True)]
                peak = max(peak, sum(map(_resident, family)))
            looks += 1
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LOOK_EVERY_S)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace")[-5000:])
    return Cost(time.perf_counter() - began, _children_cpu_s() - cpu_before, peak / 1e6)


def cpu_seconds(folder: Path, *command: object) -> float:
    """Return a command's processor time alone, without the cost of watching its memory."""
    before, environment = _children_cpu_s(), os.environ | {"MLFLOW_TRACKING_URI": ""}
    done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace")[-5000:])
    return _children_cpu_s() - before


def wearlab(folder: Path, *words: object) -> Cost:
    """Measure one of wearlab's commands."""
    return measure(folder, sys.executable, "-m", "wearlab", *words)


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
