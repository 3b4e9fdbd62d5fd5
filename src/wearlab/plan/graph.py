"""All runs of a request as one graph, in which equal jobs are one."""

import sqlite3
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from wearlab.errors import WearlabError
from wearlab.parts import MissingExtraError
from wearlab.plan.compatibility import explained
from wearlab.plan.days import DaysJobs
from wearlab.plan.freshness import can_be_checked, studies_changed
from wearlab.plan.housekeeping import own_file, require_own
from wearlab.plan.jobs import RunJobs, make_job
from wearlab.plan.request import Request
from wearlab.plan.schema import DaysConfig
from wearlab.plan.shards import fewer_collections
from wearlab.plan.variants import Notices, choose_variants, left_out
from wearlab.stages.job import RESULTS, Job, is_done, module_of, published_runs
from wearlab.tracking.store import follow_move, has_experiments, shared_store, without_password


@dataclass
class Plan:
    """The jobs by their receipts' keys.

    Attributes:
        runs: The job that publishes each run that was asked for.
        notices: What the user should know, with the runs that it is about.
        closing: The jobs that follow all runs: the index, and tracking.
        checked: The folders of those runs whose study `can_be_checked` for changes.
    """

    jobs: dict[str, Job] = field(default_factory=dict)
    runs: list[Job] = field(default_factory=list)
    notices: Notices = field(default_factory=dict)
    closing: list[Job] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)

    @classmethod
    @fewer_collections()
    def of(cls, request: Request, cores: int) -> Self:
        """Compose and check every variant."""
        sys.path.append(str(Path.cwd()))  # where a user's own parts are
        plan = cls()
        for variant in choose_variants(request, plan.notices):
            try:
                is_days = isinstance(variant.config, DaysConfig)
                run = DaysJobs(variant) if is_days else RunJobs(variant, cores)
                if not is_done(run.by_role["publish"].receipt):
                    run.check()
                    require_own(run.by_role["publish"].folder)
            except WearlabError as error:
                if variant.named or not isinstance(error, MissingExtraError):
                    raise explained(error, variant.experiment, variant.changes) from error
                plan.notices.setdefault(left_out(error), []).append(variant.experiment)
            else:
                plan._add_run(run.by_role)
                plan.checked += [plan.runs[-1].folder.as_posix()] * can_be_checked(variant.settings)
        plan._add_closing(request.track)
        return plan

    @classmethod
    def renew_index(cls) -> None:
        """Write the index, if there is one, for the runs that are left; under the lock."""
        if own_file("index.html").exists():
            (plan := cls())._add_closing(track=False)
            plan.closing[0].execute(import_module(module_of("index")).run)

    def _add_run(self, jobs: Mapping[str, Job]) -> None:
        for job in jobs.values():
            self.jobs.setdefault(job.key, job)
        self.runs.append(jobs["publish"])

    def _add_closing(self, track: bool) -> None:
        """Add the jobs that cover this request's runs and those that earlier ones left."""
        receipts = {receipt.parent: receipt for receipt in published_runs() if is_done(receipt)}
        receipts |= {run.folder: run.receipt for run in self.runs}
        spec: dict[str, Any] = {
            "runs": sorted(folder.as_posix() for folder in receipts),
            "receipts": sorted(receipt.as_posix() for receipt in receipts.values()),
        }
        earlier = sorted(receipts.keys() - {run.folder for run in self.runs})
        changed = studies_changed(earlier) | dict.fromkeys(self.checked, False)
        page = {"page": own_file("index.html").name, "changed": dict(sorted(changed.items()))}
        self.closing = [make_job("index", "index", spec | page, {}, in_place=RESULTS)]
        if track:
            uri = without_password(shared_store() or "")  # Snakemake writes a job's spec to disk.
            self.closing += [make_job("track", "track", spec | {"uri": uri}, {}, in_place=RESULTS)]
        self.jobs |= {job.key: job for job in self.closing}

    def forget_broken(self) -> None:
        """Delete the receipts of jobs whose files are gone or truncated, so that they run again."""
        with suppress(sqlite3.Error, OSError):  # Tracking will say what is wrong with the store.
            follow_move(RESULTS)
        for job in self.jobs.values():
            if not is_done(job.receipt) or (job.stage == "track" and not self._is_tracked()):
                with suppress(FileNotFoundError, NotADirectoryError):
                    job.receipt.unlink()

    def _is_tracked(self) -> bool:
        reports = [job for job in self.jobs.values() if job.stage in ("report", "days_report")]
        studies = {job.spec["run"]["study"] for job in reports}
        return has_experiments(studies, shared_store(), RESULTS)
