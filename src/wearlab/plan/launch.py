"""Having Snakemake run a plan within this process, with its output sent to a log."""

import re
import runpy
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wearlab.files import write_text
from wearlab.plan import session
from wearlab.plan.display import Display, captured
from wearlab.plan.graph import Plan
from wearlab.plan.home import HOME
from wearlab.plan.housekeeping import LOG_HEADING, own_file
from wearlab.plan.session import FailedJobsError
from wearlab.stages.workers import end_idle_workers
from wearlab.stopping import raise_if_stopped, stop_on_signals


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

    def run(self, plan: Plan, keep_going: bool, stages: bool) -> FailedJobsError | None:
        """Run the jobs that are not done; without `stages`, plain lines tell only of long waits."""
        plan.forget_broken()
        if not (jobs := [job for job in plan.jobs.values() if not job.receipt.exists()]):
            return None
        log = own_file("snakemake.log")
        if not self.has_run:
            write_text(log, LOG_HEADING)
        self.has_run, start = True, log.stat().st_size
        words = ["--quiet", "host", *["--keep-going"] * keep_going, *self.words]
        display = Display(jobs, announces=stages)
        with stop_on_signals(), captured(log, display, self.verbose), session.providing(plan):
            succeeded = _snakemake(words)
            raise_if_stopped()
        if succeeded:
            return None
        return FailedJobsError.collect(_cause_in(log, start))


def _snakemake(words: list[str]) -> bool:
    before, sys.argv = sys.argv, ["snakemake", *words]
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except SystemExit as ending:
        return not ending.code
    finally:
        sys.argv = before
        end_idle_workers()
    return True


def _cause_in(log: Path, start: int) -> str:
    """Return the cause of a failure that no job has explained, from the log after `start`."""
    text = ""
    with suppress(OSError):
        text = log.read_bytes()[start:].decode(errors="replace")
    errors = re.findall(r"^\S*(?:Error|Exception|error)\b.*:(?:.+|\n.*)", text, re.MULTILINE)
    cause = " ".join(errors[0].split()) if errors else "Snakemake failed."
    return f"{cause}\nThe full log is in {log}"
