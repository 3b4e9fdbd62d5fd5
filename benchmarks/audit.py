"""What the audit adds to preparing a study: `python -m benchmarks.audit experiment=E data=D`."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import chdir
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from wearlab.plan.graph import Plan
from wearlab.plan.request import Request
from wearlab.split.fingerprints import landmarks_of, matching_pairs
from wearlab.stages import clean, gather
from wearlab.stages.job import module_of

PREPARING = ("clean", "label", "split", "features", "gather")


def main() -> None:
    """Prepare the study in this process, and print the audit's part of the CPU time."""
    seconds: Counter[str] = Counter()

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began, result = time.process_time(), function(*arguments)
            seconds.update({name: time.process_time() - began})
            return result

        return call

    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        patch.object(clean, "landmarks_of", timed("audit", landmarks_of)),
        patch.object(gather, "matching_pairs", timed("audit", matching_pairs)),
    ):
        plan = Plan.of(Request.of({"overrides": sys.argv[1:]}), cores=1)
        for job in (job for job in plan.jobs.values() if job.stage in PREPARING):
            job.execute(timed("all", import_module(module_of(job.stage)).run))
    audit, rest = seconds["audit"], seconds["all"] - seconds["audit"]
    print(f"The audit takes {audit:.2f} CPU s, and the rest {rest:.2f}: {audit / rest:.1%}.")


if __name__ == "__main__":
    main()
