"""Compare all runs in results/."""

from pathlib import Path

from wearlab.files import write_text
from wearlab.report.comparison import outdated_runs, rankings
from wearlab.report.render import render
from wearlab.report.result import DAYS_MEASURES, read_results
from wearlab.stages.job import RESULTS, Job
from wearlab.tracking.records import sweeps_of


def run(job: Job, out: Path) -> None:
    """Write the spec's `page` for the runs whose folders are its `runs`."""
    results, problems = read_results(job.spec["runs"])
    scored = [each for each in results if each.has_target]
    sweeps = {sweep.command: set(own) for sweep, own in sweeps_of(scored, RESULTS).items()}
    studies = rankings(scored, outdated_runs(scored, job.spec["changed"]), sweeps)
    days = [each for each in results if not each.has_target]
    page = render(
        "index.html", studies=studies, days=days, measures=DAYS_MEASURES, problems=problems
    )
    write_text(out / job.spec["page"], page)
