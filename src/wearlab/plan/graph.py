"""All runs of a request as one graph, in which equal jobs are one."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, Self

from wearlab.errors import WearlabError
from wearlab.extras import MissingExtraError
from wearlab.nested import updated
from wearlab.parts import build
from wearlab.plan.check import check_parts
from wearlab.plan.jobs import RunJobs, make_job
from wearlab.plan.request import Request
from wearlab.plan.steps import require_known
from wearlab.plan.variants import choose_variants
from wearlab.stages.job import CACHE, RECEIPT, RESULTS, Job, is_done, published_runs
from wearlab.tracking.settings import DATABASE, shared_store, without_password

STORE = RESULTS / DATABASE


class Wildcards(Protocol):
    """What a rule knows of its job."""

    key: str


@dataclass
class Plan:
    """The jobs by their receipts' keys.

    Attributes:
        runs: The job that publishes each run that was asked for.
        notices: What the user should know, with the runs that it is about.
        closing: The jobs that follow all runs: the index, and tracking.
    """

    jobs: dict[str, Job] = field(default_factory=dict)
    runs: list[Job] = field(default_factory=list)
    notices: dict[str, list[str]] = field(default_factory=dict)
    closing: list[Job] = field(default_factory=list)
    _inputs: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, request: Request, cores: int) -> Self:
        """Compose and check every variant."""
        sys.path.append(str(Path.cwd()))  # where a user's own parts are
        plan = cls()
        for variant in choose_variants(request, plan.notices):
            try:
                run = RunJobs(variant, cores)
                if not is_done(run.by_role["publish"].receipt):
                    _check(run)
            except WearlabError as error:
                if variant.named or not isinstance(error, MissingExtraError):
                    raise WearlabError(f"{variant.experiment}: {error}") from error
                plan.notices.setdefault(f"left out. {error}", []).append(variant.experiment)
            else:
                plan._add_run(run.by_role)
        plan._add_closing(request.track)
        return plan

    @property
    def targets(self) -> list[str]:
        """The files that stand for everything being done."""
        return [str(job.receipt) for job in (*self.runs, *self.closing)]

    def job(self, wildcards: Wildcards) -> Job:
        """Return the job that a rule is to run."""
        return self.jobs[wildcards.key]

    def inputs(self, wildcards: Wildcards) -> list[str]:
        """Return the receipts of the jobs before it."""
        return self._inputs[wildcards.key]

    def threads(self, wildcards: Wildcards) -> int:
        """Return how many cores it can use; submissions, which come last, share them out."""
        job = self.jobs[wildcards.key]
        return max(job.threads // self._submissions, 1) if job.stage == "submit" else job.threads

    def memory_mb(self, wildcards: Wildcards, threads: int) -> int:
        """Return what a job on a table of features needs: each worker copies its rows."""
        return 3000 + 1000 * threads

    def priority(self, wildcards: Wildcards) -> float:
        """Return how early it should start, so that no core idles at the end.

        The longer the chain of jobs that wait for it, the earlier. Among equals the one that is
        listed later goes first, as a ladder of learners climbs from cheap to costly.
        """
        return self._priorities[wildcards.key]

    @cached_property
    def _submissions(self) -> int:
        return sum(job.stage == "submit" for job in self.jobs.values())

    @cached_property
    def _priorities(self) -> dict[str, float]:
        keys = {str(job.receipt): key for key, job in self.jobs.items()}
        waiting = dict.fromkeys(self.jobs, 0)
        for key in reversed(self.jobs):
            for earlier in map(keys.__getitem__, self._inputs[key]):
                waiting[earlier] = max(waiting[earlier], waiting[key] + 1)
        return {key: waiting[key] + n / len(waiting) for n, key in enumerate(waiting)}

    def _add_run(self, jobs: Mapping[str, Job]) -> None:
        for job in jobs.values():
            self.jobs.setdefault(job.key, job)
            self._inputs[job.key] = [str(folder / RECEIPT) for folder in job.inputs.values()]
        self.runs.append(jobs["publish"])

    def _add_closing(self, track: bool) -> None:
        """Add the jobs that cover this request's runs and those that earlier ones left."""
        receipts = {receipt.parent: receipt for receipt in published_runs() if is_done(receipt)}
        receipts |= {run.folder: run.receipt for run in self.runs}
        spec: dict[str, Any] = {
            "runs": sorted(folder.as_posix() for folder in receipts),
            "receipts": sorted(receipt.as_posix() for receipt in receipts.values()),
        }
        self.closing = [make_job("index", "index", spec, {}, in_place=RESULTS)]
        if track:
            uri = without_password(shared_store() or "")  # Snakemake writes a job's spec to disk.
            self.closing += [make_job("track", "track", spec | {"uri": uri}, {}, in_place=RESULTS)]
        for job in self.closing:
            self.jobs[job.key] = job
            self._inputs[job.key] = [str(run.receipt) for run in self.runs]

    def forget_broken(self) -> None:
        """Delete the receipts of jobs whose files are gone or cut short, so that they run again."""
        for job in self.jobs.values():
            store_gone = job.stage == "track" and not job.spec["uri"] and not STORE.exists()
            if store_gone or not is_done(job.receipt):
                with suppress(FileNotFoundError, NotADirectoryError):
                    job.receipt.unlink()


def cached(stage: str) -> str:
    """Return the pattern of the receipts that a stage leaves in the cache."""
    return str(CACHE / stage / "{key}" / RECEIPT)


def logged(stage: str) -> str:
    """Return the pattern of a stage's logs."""
    return str(Path(cached(stage)).with_suffix(".log"))


def _check(run: RunJobs) -> None:
    config = run.config
    for section in ("data", "clean", "label", "evaluate"):
        check_parts(config.model_dump(include={section})[section], section)
    check_parts(run.clips, "split")
    check_parts(config.split.folds, "split.folds")
    check_parts(run.features, "features")
    sections = ("transfer", "rule", "learner", "stack", "smooth")
    named = [name for section in sections for name in run.variant.settings[section] or ()]
    require_known("search", config.search, named)
    for fitting in run.steps:
        check_parts(fitting.step.learner, fitting.key)
        check_parts(fitting.folds, f"{fitting.key}.folds")
        if fitting.grid:
            key = f"search.{fitting.name}"
            check_parts(fitting.grid, key)
            check_parts(config.search[fitting.name].folds, f"{key}.folds")
            for settings in (grid := build(fitting.grid)).candidates():
                check_parts(updated(fitting.step.learner, settings), f"{key}.grid")
            check_parts(updated(fitting.step.learner, grid.cheap), f"{key}.trial")
