"""What the rules ask of a plan: each job's settings, inputs, resources and priority."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import yaml

from wearlab.files import read_json, write_text
from wearlab.parts import USES_GPU, locate
from wearlab.plan.graph import Plan
from wearlab.stages.job import CACHE, KEPT_PLAN, RECEIPT, Job

Wildcards: TypeAlias = Any  # Snakemake's; `key` is that of the rule's job

_PROCESS_MB = 800  # Python with the libraries, and Snakemake beside it
_SAMPLE_MB = 1200  # three bags of the usual bound on a sample
_COPIES = 4  # of a recording while it is cleaned, or of a sample while it is learnt from
_TABLES = ("pieces/", "features", "predictions", "labels", "clip_sets")


class Schedule:
    """The jobs that are left to do, by their receipts' keys.

    One that is made without a plan serves a cluster's job, which reads its own part of the plan
    from where `keep` has put it, and whose inputs are there already.
    """

    def __init__(self, jobs: Iterable[Job] = (), targets: Iterable[Job] = ()) -> None:
        self._jobs = {job.key: job for job in jobs}
        self.targets = [str(job.receipt) for job in targets]
        self._needs: dict[str, list[Job]] = defaultdict(list)

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Return the schedule of a plan, in which a finished job needs nothing."""
        schedule = cls(plan.jobs.values(), [*plan.runs, *plan.closing])
        by_folder = {job.folder: job for job in plan.jobs.values()}
        for job in plan.jobs.values():
            if not job.receipt.exists():
                schedule._needs[job.key] = [by_folder[folder] for folder in job.inputs.values()]
        for job in plan.closing:
            schedule._needs[job.key] = plan.runs
        return schedule

    def keep(self) -> None:
        """Write each job that is left to a file of its own."""
        for key in self._needs:
            job = replace(self._jobs[key], threads=self._threads(self._jobs[key]))
            paths = {role: str(folder) for role, folder in job.inputs.items()}
            content = vars(job) | {"inputs": paths, "receipt": str(job.receipt)}
            write_text(KEPT_PLAN / key, yaml.safe_dump(content, sort_keys=False))

    def job(self, wildcards: Wildcards) -> Job:
        """Return the job that a rule is to run."""
        if wildcards.key not in self._jobs:
            content = yaml.safe_load((KEPT_PLAN / wildcards.key).read_text(encoding="utf-8"))
            paths = {role: Path(folder) for role, folder in content["inputs"].items()}
            content |= {"inputs": paths, "receipt": Path(content["receipt"])}
            self._jobs[wildcards.key] = Job(**content)
        return self._jobs[wildcards.key]

    def output_of(self, *stages: str) -> Callable[[Wildcards], list[str]]:
        """Return a rule's input: the receipts of those jobs of `stages` that its job reads."""

        def receipts(wildcards: Wildcards) -> list[str]:
            needs = self._needs.get(wildcards.key, ())
            return [str(job.receipt) for job in needs if job.stage in stages]

        return receipts

    def threads(self, wildcards: Wildcards) -> int:
        """Return how many cores the job can use."""
        return self._threads(self.job(wildcards))

    def memory_mb(self, wildcards: Wildcards, input: Any, threads: int) -> int:
        """Return the memory to ask for; taking `input` has Snakemake ask once that is there."""
        return memory_mb(self.job(wildcards), threads)

    def gpus(self, wildcards: Wildcards) -> int:
        """Return how many GPUs to ask for."""
        learner = self.job(wildcards).spec["learner"]
        with suppress(ImportError):  # A cluster's job has its GPU before it finds a user's code.
            return int(USES_GPU.of(locate(learner["_target_"])) and learner.get("device") != "cpu")
        return 0

    def priority(self, wildcards: Wildcards) -> float:
        """Return how early it should start, so that no core idles at the end.

        The longer the chain of jobs that wait for it, the earlier. Among equals the one that is
        listed later goes first, since configs list learners from cheap to costly.
        """
        return self._priorities.get(wildcards.key, 0)

    def _threads(self, job: Job) -> int:
        """Submissions come last, all at once, and so divide the cores between them."""
        return max(job.threads // self._submissions, 1) if job.stage == "submit" else job.threads

    @cached_property
    def _submissions(self) -> int:
        return max(sum(self._jobs[key].stage == "submit" for key in self._needs), 1)

    @cached_property
    def _priorities(self) -> dict[str, float]:
        waiting = dict.fromkeys(self._jobs, 0)
        for key in reversed(self._jobs):
            for earlier in self._needs.get(key, ()):
                waiting[earlier.key] = max(waiting[earlier.key], waiting[key] + 1)
        return {key: waiting[key] + n / len(waiting) for n, key in enumerate(waiting)}


def cached(stage: str) -> str:
    """Return the pattern of the receipts that a stage leaves in the cache."""
    return str(CACHE / stage / "{key}" / RECEIPT)


def logged(stage: str) -> str:
    """Return the pattern of a stage's logs."""
    return str(Path(cached(stage)).with_suffix(".log"))


def memory_mb(job: Job, threads: int) -> int:
    """Return a generous estimate; inputs that are not made yet count as nothing."""
    sizes = _sizes_mb(job)
    # Every job holds one recording, or one shard's rows of each of its inputs.
    held = job.facts.get("largest", 0) / 1e6 + sum(map(max, sizes.values()))
    if job.stage == "features":  # which may be wider than the samples that they come from
        held += sum(sizes.get("clean", ()))
    if "learner" in job.spec:
        whole = sum(sum(each) for role, each in sizes.items() if role != "clean")
        held += whole if job.spec["sample_ticks"] else min(whole, _SAMPLE_MB)
    return round((_PROCESS_MB + _COPIES * held) * threads)


def _sizes_mb(job: Job) -> dict[str, list[float]]:
    """Return the sizes of the tables and recordings in each kind of input, over all shards."""
    sizes = defaultdict(list)
    for role, folder in job.inputs.items():
        with suppress(OSError, ValueError, KeyError):
            for name, stamp in read_json(folder / RECEIPT)["files"].items():
                if name.startswith(_TABLES):
                    sizes[role.rpartition("@")[0] or role].append(stamp["bytes"] / 1e6)
    return sizes
