"""The processes that run jobs. One serves job after job, as starting costs more than small jobs.

A worker ends after a job that fails, needs much memory, starts processes, or runs a user's code.
So memory is given back, and no job meets what another's code has left behind.
"""

import atexit
import gc
import os
import signal
import site
import subprocess
import sys
import sysconfig
from collections import deque
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from wearlab.stages.job import Job, write_failure
from wearlab.stopping import descendants

_MAX_REUSED_MB = 200
_LONG_JOB_S = 3.0  # Beside such a job, idle workers' memory is worth more than their quick start.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_idle: deque["_Worker"] = deque()  # shared by Snakemake's threads


class _Worker:
    """A process that runs `serve`, as its parent sees it."""

    def __init__(self, python: str) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [python, "-P", "-m", __name__, str(theirs.fileno())],
                env=os.environ | _ONE_THREAD,
                pass_fds=[theirs.fileno()],
            )

    def run(self, job: Job, log: str) -> bool:
        """Wait for a job's end, and tell whether the worker takes another."""
        with suppress(EOFError, ConnectionError):
            self.connection.send((job, log))
            while not self.connection.poll(_LONG_JOB_S):
                end_idle_workers()
                if self.process.poll() is not None:  # Its children may hold the connection open.
                    return False
            return bool(self.connection.recv())
        return False

    def end(self) -> int:
        """Have the process end, and return its exit status."""
        self.connection.close()
        return self.process.wait()


def run_job(job: Job, log: str, threads: int, conda_env: str | None = None) -> None:
    """Run a job in a worker; this is the action of every rule.

    Raises:
        CalledProcessError: If it fails. The cause is left for the workflow to show last.
    """
    try:
        while (worker := _idle.pop()).process.poll() is not None:
            worker.end()
    except IndexError:
        worker = _Worker(str(Path(conda_env, "bin", "python")) if conda_env else sys.executable)
    if worker.run(replace(job, threads=threads), log):
        _idle.append(worker)
    elif (status := worker.end()) or not job.receipt.exists():
        if status < 0:
            cause = f"{job.name} was killed ({signal.Signals(-status).name})."
            Path(log).write_text(f"{cause}\n", encoding="utf-8")
            advice = f"If memory ran out, try fewer --cores.\nIts log is {log}"
            write_failure(f"{job.key}.crash", f"{cause} {advice}")
        raise subprocess.CalledProcessError(status, job.name)


@atexit.register
def end_idle_workers() -> None:
    """End the workers that wait for a job."""
    with suppress(IndexError):
        while True:
            _idle.popleft().end()


def serve(connection: Connection) -> None:
    """Run the jobs that arrive, until the parent hangs up or this process is unfit for another."""
    sys.path.append(str(Path.cwd()))  # where a user's own parts are
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            job, log = connection.recv()
            known = set(sys.modules)
            is_large = job.run(log)["peak_mb"] > _MAX_REUSED_MB
            if is_large or descendants() or any(map(_is_users, sys.modules.keys() - known)):
                break
            sys.stdout.flush()
            _reset_peak_memory()
            connection.send(True)
    gc.freeze()  # spares the exit a search for garbage among the libraries: 0.3 s


def _reset_peak_memory() -> None:
    with suppress(OSError):  # Only Linux can.
        Path("/proc/self/clear_refs").write_text("5")


def _is_users(name: str) -> bool:
    """Tell whether an imported module is neither wearlab's nor an installed library's."""
    if "." in name or name == "wearlab":  # A package speaks for its modules.
        return False
    spec = getattr(sys.modules[name], "__spec__", None)
    places = spec.submodule_search_locations or [spec.origin] * spec.has_location if spec else []
    return not all(place.startswith(_INSTALLED) for place in places)


if __name__ == "__main__":
    os.set_inheritable(descriptor := int(sys.argv[1]), False)
    serve(Connection(descriptor))
