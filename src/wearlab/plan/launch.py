"""The course of `wearlab run`: lock, plan, have Snakemake run the jobs, and print the scores."""

import os
import re
import runpy
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from wearlab.plan import session
from wearlab.plan.display import Stages, captured
from wearlab.plan.graph import Plan
from wearlab.plan.home import HOME
from wearlab.plan.housekeeping import lock_results, remove_leftovers
from wearlab.plan.request import Request
from wearlab.plan.session import Failures
from wearlab.plan.summary import close, notices_of
from wearlab.plan.sweeper import Sweeper, record_sweep
from wearlab.progress import say
from wearlab.stages.job import RESULTS

LOG = RESULTS / "snakemake.log"
_STOPPING = (signal.SIGINT, signal.SIGTERM)


@dataclass
class Launcher:
    """How Snakemake is started; `cores` is None for all, and `flags` are its own."""

    cores: int | None = None
    profile: str | None = None
    flags: Sequence[str] = ()
    verbose: bool = False
    has_run: bool = False

    @property
    def usable_cores(self) -> int:
        """How many cores a job can count on."""
        return session.usable_cores(self.cores)

    @property
    def words(self) -> list[str]:
        """Snakemake's arguments."""
        words = ["--snakefile", str(HOME / "Snakefile"), "--cores", str(self.cores or "all")]
        words += ["--workflow-profile", str(HOME / "profiles" / "default")]
        words += ["--profile", str(HOME / "profiles" / self.profile)] if self.profile else []
        return [*words, *self.flags]

    def complete(self, plan: Plan, stages: bool = True) -> None:
        """Run the jobs that are not done, or end the process with the cause of a failure."""
        if failures := self.run(plan, keep_going=False, stages=stages):
            session.stop(str(failures), failures.status)

    def run(self, plan: Plan, keep_going: bool, stages: bool) -> Failures:
        """Run the jobs that are not done; without `stages`, plain lines tell only of long waits."""
        plan.forget_broken()
        if not (jobs := [job for job in plan.jobs.values() if not job.receipt.exists()]):
            return Failures()
        if not self.has_run:
            LOG.unlink(missing_ok=True)
        self.has_run, start = True, LOG.stat().st_size if LOG.exists() else 0
        words = ["--quiet", "host", *["--keep-going"] * keep_going, *self.words]
        display = Stages(jobs, announces=stages)
        with _stopping_on_signals(), captured(LOG, display, self.verbose), session.handing(plan):
            succeeded = _snakemake(words)
        return Failures() if succeeded else Failures.collect(_complaint(start, display.unfinished))


def _snakemake(words: list[str]) -> bool:
    before, sys.argv = sys.argv, ["snakemake", *words]
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except SystemExit as ending:
        return not ending.code
    finally:
        sys.argv = before
    return True


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """End the process after Ctrl-C or a kill, which Snakemake reports like any failure."""
    handlers = {number: signal.getsignal(number) for number in _STOPPING}
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        os.close(writing)
        with open(reading, "rb") as pipe:  # noqa: PTH123
            received = [number for number in pipe.read() if number in _STOPPING]
    if received:
        session.stop("Stopped. The same command goes on from here.", 128 + received[0])


def _complaint(start: int, unfinished: list[str]) -> str:
    """Return the cause of a failure that no job has explained, from the log after `start`."""
    text = ""
    with suppress(OSError):
        text = LOG.read_bytes()[start:].decode(errors="replace")
    death = re.search(r"died with <Signals\.(\w+)|exit status (13[4-9])", text)
    errors = re.findall(r"^\S*(?:Error|Exception|error)\b.*:(?:.+|\n.*)", text, re.MULTILINE)
    if death and unfinished:
        cause = f"{unfinished[0]} was killed ({death[1] or death[0]}). "
        cause += "If memory ran out, try fewer --cores."
    else:
        cause = " ".join(errors[0].split()) if errors else "Snakemake failed."
    return f"{cause}\nThe full log is in {LOG}"


def carry_out(request: Request, sweeper: Sweeper, launcher: Launcher) -> None:
    """Run every variant of the request, or the trials of its search."""
    lock = lock_results()
    try:
        remove_leftovers()
        if sweeper.kind == "optuna":
            from wearlab.plan.search import Search

            Search(request, sweeper, launcher).run()
            return
        plan = Plan.of(request, launcher.usable_cores)
        record_sweep(request, plan.runs, sweeper)
        say(*(notices := notices_of(plan, request)))
        launcher.complete(plan)
        if not launcher.has_run:
            say("Nothing to be done: every job is in the cache.")
        close(plan, notices)
    finally:
        lock.release()
