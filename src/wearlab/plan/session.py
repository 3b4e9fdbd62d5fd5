"""What the Snakefile does around the jobs, unless `wearlab run` has handed it a plan."""

import atexit
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn

from wearlab.errors import WearlabError
from wearlab.plan.failures import Failures
from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import lock_results, remove_leftovers
from wearlab.plan.request import Request
from wearlab.plan.sweep_records import record_sweep
from wearlab.plan.terminal.closing import close, notices_of
from wearlab.plan.tuning.sweeper import sort_out
from wearlab.progress import say

_handed: list[Plan] = []


def usable_cores(wanted: int | None) -> int:
    """Return `wanted`, but no more than the machine has: more threads only slow it down."""
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(wanted or sys.maxsize, present or 1)


@contextmanager
def handing(plan: Plan) -> Iterator[None]:
    """Have the Snakefile take this plan, and leave all talking to the caller."""
    _handed.append(plan)
    try:
        yield
    finally:
        _handed.pop()


def open_plan(config: Mapping[str, Any], cores: int | None, dry_run: bool) -> Plan:
    """Return the plan for Snakemake's config, or end the process with the user's mistake."""
    if _handed:
        return _handed[-1]
    try:
        request = Request.of(config)
        sweeper, overrides = sort_out(request.overrides)
        if sweeper.kind != "basic":
            raise WearlabError(
                "A search starts Snakemake once for each round of trials. Type the same overrides "
                "after `wearlab run -m`."
            )
        request = replace(request, overrides=tuple(overrides))
        if not dry_run:
            atexit.register(lock_results().release)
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
        stop(str(error))
    return plan


def explain_failures() -> None:
    """If jobs have left word of why they failed, end the process with it."""
    if not _handed and (failures := Failures.collect()):
        stop(str(failures), failures.status)


def stop(message: str, status: int = 2) -> NoReturn:
    """End the process with a message."""
    atexit.unregister(close)
    say(f"wearlab: {message}")
    raise SystemExit(status)
