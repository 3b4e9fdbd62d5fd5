"""What the Snakefile does around the jobs: planning before them, and explaining failures."""

import atexit
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

from wearlab.errors import WearlabError
from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import failure_files, locked_results, remove_leftovers
from wearlab.plan.request import Request
from wearlab.plan.summary import close, notices_of
from wearlab.plan.sweeper import parse_sweeper, record_sweep
from wearlab.progress import say
from wearlab.stages.job import Job
from wearlab.stopping import Stopped, raise_if_stopped

_MAX_SHOWN = 5
STOPPED = "Stopped. The same command goes on from here."
_provided: list[Plan] = []


@dataclass(eq=False)
class FailedJobsError(WearlabError):
    """Why jobs failed, from what they left behind.

    Attributes:
        causes: The messages by the jobs' keys.
        status: 2 if all are mistakes that the user can fix, else 1.
        otherwise: What is known if a job left no word.
    """

    causes: dict[str, str]
    otherwise: str
    status: int

    @classmethod
    def collect(cls, otherwise: str = "") -> Self:
        """Read the jobs' messages, and delete them."""
        files = failure_files()
        causes = {file.stem: file.read_text(encoding="utf-8") for file in files}
        for file in files:
            file.unlink()
        return cls(causes, otherwise, 2 if files and not any(file.suffix for file in files) else 1)

    def __str__(self) -> str:
        causes = list(dict.fromkeys(self.causes.values())) or [self.otherwise]
        if (more := len(causes) - _MAX_SHOWN) > 0:
            causes[_MAX_SHOWN:] = [f"{more} more jobs failed."]
        return "\nwearlab: ".join(causes)

    def cause_of(self, run: Job, plan: Plan) -> str:
        """Return why a run is not done."""
        by_folder, waiting = {job.folder: job for job in plan.jobs.values()}, [run]
        for job in waiting:
            if job.key in self.causes:
                return self.causes[job.key]
            waiting += [by_folder.pop(each) for each in job.inputs.values() if each in by_folder]
        return self.otherwise


def usable_cores(wanted: int | None) -> int:
    """Return `wanted`, but no more than the machine has: more threads only slow it down."""
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(wanted or sys.maxsize, present or 1)


@contextmanager
def providing(plan: Plan) -> Iterator[None]:
    """Have the Snakefile take this plan, and leave all talking to the caller."""
    _provided.append(plan)
    try:
        yield
    finally:
        _provided.pop()


def open_plan(config: Mapping[str, Any], cores: int | None, dry_run: bool) -> Plan:
    """Return the plan for Snakemake's config, or end the process with the user's mistake."""
    if _provided:
        return _provided[-1]
    try:
        request = Request.of(config)
        sweeper, overrides = parse_sweeper(request.overrides)
        if sweeper.kind != "basic":
            raise WearlabError(
                "A search starts Snakemake once for each round of trials. Type the same overrides "
                "after `wearlab run -m`."
            )
        request = replace(request, overrides=tuple(overrides))
        if not dry_run:
            until_exit = ExitStack()
            atexit.register(until_exit.close)
            until_exit.enter_context(locked_results())
            remove_leftovers()
        plan = Plan.of(
            replace(request, download=False) if dry_run else request, usable_cores(cores)
        )
        if not dry_run:
            record_sweep(request, plan.runs, sweeper)
        plan.forget_broken()
        say(*(notices := notices_of(plan, request)))
        atexit.register(close, plan, notices)
    except (WearlabError, OSError) as error:
        _exit(str(error), 2)
    return plan


def explain_failures() -> None:
    """End the process with the cause, if it was stopped or jobs have said why they failed."""
    if _provided:
        return
    try:
        raise_if_stopped()
    except Stopped as stopped:
        remove_leftovers()
        _exit(STOPPED, stopped.status)
    if (failed := FailedJobsError.collect()).causes:
        _exit(str(failed), failed.status)


def _exit(message: str, status: int) -> NoReturn:
    atexit.unregister(close)
    with suppress(OSError):  # The terminal may be closed.
        say(f"wearlab: {message}")
    raise SystemExit(status)
