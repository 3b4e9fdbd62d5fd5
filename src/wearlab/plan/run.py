"""`wearlab run`: lock, plan, run the jobs, and print the scores."""

from contextlib import suppress
from itertools import chain

from wearlab.plan.compatibility import borrowed_files
from wearlab.plan.graph import Plan
from wearlab.plan.housekeeping import locked_results, remove_leftovers
from wearlab.plan.launch import Launcher
from wearlab.plan.request import Request, combinations_of
from wearlab.plan.session import STOPPED
from wearlab.plan.summary import close, notices_of
from wearlab.plan.sweeper import Sweeper, record_sweep
from wearlab.progress import say
from wearlab.stages.job import Job
from wearlab.stopping import Stopped


def run_request(request: Request, sweeper: Sweeper, launcher: Launcher) -> list[Job]:
    """Run every variant of the request, or the trials of its search.

    Returns:
        The job that published each run; its `folder` holds the results.

    Raises:
        WearlabError: For a mistake in the request, and if jobs fail.
    """
    with locked_results():
        remove_leftovers()
        try:
            if sweeper.kind == "optuna":
                from wearlab.plan.search import Search

                return Search(request, sweeper, launcher).run()
            plan = Plan.of(request, launcher.usable_cores)
            record_sweep(request, plan.runs, sweeper)
            say(*(notices := notices_of(plan, request)))
            _complete(plan, request, launcher)
        except Stopped:
            with suppress(OSError):  # The terminal may be closed.
                say(f"wearlab: {STOPPED}")
            raise
        finally:
            if launcher.has_run:
                remove_leftovers()
        if not launcher.has_run:
            say("Nothing to be done: every job is in the cache.")
        close(plan, notices)
        return plan.runs


def _complete(plan: Plan, request: Request, launcher: Launcher) -> None:
    """Run the jobs; if some fail, name the picked files that may be to blame."""
    if failed := launcher.run(plan, keep_going=False, stages=True):
        stages = {job.stage for key, job in plan.jobs.items() if key in failed.causes}
        hints = (borrowed_files(*variant, stages) for variant in combinations_of(request))
        say(*dict.fromkeys(chain.from_iterable(hints)))
        raise failed
