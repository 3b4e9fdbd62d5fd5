"""The course of `wearlab run`: lock, plan, run, and tell the scores."""

from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import lock_results, remove_leftovers
from wearlab.plan.launch import Launcher
from wearlab.plan.request import Request
from wearlab.plan.sweep_records import record_sweep
from wearlab.plan.terminal.closing import close, notices_of
from wearlab.plan.tuning.sweeper import Sweeper
from wearlab.progress import say


def carry_out(request: Request, sweeper: Sweeper, launcher: Launcher) -> None:
    """Run every variant of the request, or the trials of its search."""
    lock = lock_results()
    try:
        remove_leftovers()
        if sweeper.kind == "optuna":
            from wearlab.plan.tuning.search import Search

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
