"""What happens around the jobs: the folder's lock, notices, and the closing table."""

import atexit
import os
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

from wearlab.errors import WearlabError
from wearlab.files import read_json, remove
from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import lock_results, remove_leftovers
from wearlab.plan.request import Request
from wearlab.stages.job import FAILURES, RESULTS, is_done


def usable_cores(wanted: int | None) -> int:
    """Return `wanted`, but no more than the machine has: more threads only slow it down."""
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(wanted or sys.maxsize, present or 1)


def open_plan(config: Mapping[str, Any], cores: int | None, leading: bool, dry_run: bool) -> Plan:
    """Return the plan for Snakemake's config, or end the process with the user's mistake.

    `leading` is False in the processes that a cluster starts for single jobs.
    """
    try:
        request = Request.of(config)
        if leading and not dry_run:
            atexit.register(lock_results().release)
            remove_leftovers()
        plan = Plan.of(
            replace(request, download=False) if dry_run else request, usable_cores(cores)
        )
        if leading:
            plan.forget_broken()
            _say(notices := _notices(plan, request))
            atexit.register(_close, plan, notices)
    except (WearlabError, OSError) as error:
        _stop(str(error))
    return plan


def explain_failures() -> None:
    """If jobs failed by a mistake of the user's, end the process with their messages."""
    if messages := [file.read_text(encoding="utf-8") for file in sorted(FAILURES.glob("*"))]:
        remove(FAILURES)
        _stop("\nwearlab: ".join(dict.fromkeys(messages)))


def _stop(message: str) -> NoReturn:
    atexit.unregister(_close)
    print(f"wearlab: {message}", file=sys.stderr)
    raise SystemExit(2)


def _notices(plan: Plan, request: Request) -> list[str]:
    """Return what the user should know, beginning with which results are simulated."""
    lines = [f"{', '.join(runs)}: {notice}" for notice, runs in plan.notices.items()]
    lines += [
        f"{' and '.join(names)} plan the very same jobs: what they differ in has no effect."
        for names in same_work(plan)
    ]
    if request.simulate:
        lines.append(
            "All runs are on SIMULATED data. For the real data, "
            "replace simulate=true with download=true, or set WEARLAB_DATA."
        )
    return sorted(lines, key=lambda line: "SIMULATED" not in line)


def same_work(plan: Plan) -> list[list[str]]:
    """Return the names of runs that have one model and one evaluation between them."""
    names = defaultdict(list)
    for run in plan.runs:
        work = run.inputs["evaluate"], run.inputs["package"], run.inputs.get("submit")
        names[work].append(run.folder.relative_to(RESULTS).as_posix())
    return [each for each in names.values() if len(each) > 1]


def _close(plan: Plan, notices: list[str]) -> None:
    """Print the scores, if all runs are done, and then the notices again."""
    if plan.runs and all(is_done(job.receipt) for job in (*plan.runs, plan.closing[0])):
        with suppress(BrokenPipeError):
            print("", *_score_table(plan), sep="\n", file=sys.stderr)
            print(f"All runs side by side: {RESULTS / 'index.html'}", file=sys.stderr)
            if any(job.stage == "track" and not is_done(job.receipt) for job in plan.closing):
                print("MLflow lacks these runs; the next command logs them.", file=sys.stderr)
            _say(notices[::-1])


def _score_table(plan: Plan) -> list[str]:
    rows = [("score", "baseline", "metric", "report")]
    for run in plan.runs:
        headline = read_json(run.folder / "metrics.json")["headline"]
        values = (headline["value"], headline["baseline"])
        value, baseline = ("-" if each is None else f"{each:.4f}" for each in values)
        rows.append((value, baseline, headline["metric"], str(run.folder / "report.html")))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _say(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr, flush=True)
