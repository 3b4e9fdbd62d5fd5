"""How much memory a job asks a cluster for, judged by the size of what it reads."""

from collections import defaultdict
from contextlib import suppress

from wearlab.files import read_json
from wearlab.stages.job import RECEIPT, Job

_PROCESS_MB = 800  # Python with the libraries, and Snakemake beside it
_SAMPLE_MB = 1200  # three cuts of the usual bound on a sample
_COPIES = 4  # of a recording while it is cleaned, or of a sample while it is learnt from
_TABLES = ("pieces/", "features", "answers", "labels", "cuts")


def memory_mb(job: Job, threads: int) -> int:
    """Return a generous estimate; inputs that are not made yet count as nothing."""
    sizes = _sizes_mb(job)
    # Every job holds one recording, or one shard's part of each of its inputs.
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
