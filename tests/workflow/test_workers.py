"""Jobs share worker processes, unless that could harm a later job."""

import resource
import subprocess
import sys

import psutil
import pytest
from running import TINY, plan_of

from wearlab.files import read_json
from wearlab.stages import workers

PARTS = """
class Mine:
    def clean(self, recording):
        return [recording]
"""


@pytest.fixture
def started(project, monkeypatch):
    """The processes that are started for jobs."""
    processes, start = [], subprocess.Popen

    def record(words, **options):
        processes.append(start(words, **options))
        return processes[-1]

    monkeypatch.setattr(workers.subprocess, "Popen", record)
    yield processes
    workers.end_idle_workers()


def run_first_jobs(count, *words):
    jobs = list(plan_of(*TINY, *words).jobs.values())[:count]
    for job in jobs:
        workers.run_job(job, str(job.receipt.with_suffix(".log")), threads=1)
    return [read_json(job.receipt) for job in jobs]


def test_small_jobs_share_a_process_and_divide_its_time(started):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    receipts = run_first_jobs(3)
    workers.end_idle_workers()
    spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    assert [process.returncode for process in started] == [0]
    assert all(receipt["cpu_seconds"] > 0 for receipt in receipts)
    assert 0.7 * spent < sum(receipt["cpu_seconds"] for receipt in receipts) <= spent


def test_a_users_code_has_a_process_to_itself(project, started):
    (project / "worker_parts.py").write_text(PARTS)
    run_first_jobs(2, "+clean.mine._target_=worker_parts.Mine")
    assert [process.poll() for process in started] == [0, None]


def test_a_large_jobs_memory_is_given_back(project, started, monkeypatch):
    (project / "sitecustomize.py").write_text(
        "import os\nif not os.path.exists('used'):\n open('used', 'w'); kept = b'x' * 300_000_000"
    )
    monkeypatch.setenv("PYTHONPATH", ":".join([str(project), *sys.path]))
    large, small = run_first_jobs(2)
    assert large["peak_mb"] > 300 > 150 > small["peak_mb"]
    assert not psutil.pid_exists(started[0].pid)
