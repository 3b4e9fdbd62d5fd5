"""Noting which runs one command swept, so that MLflow can show them under one parent."""

import json
import shlex
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256

from wearlab.files import read_json, write_json
from wearlab.plan.request import Request
from wearlab.plan.sweep import parse_override
from wearlab.plan.tuning.sweeper import Sweeper
from wearlab.stages.job import RESULTS, Job
from wearlab.tracking.settings import SWEEPS


def record_sweep(request: Request, runs: Sequence[Job], sweeper: Sweeper) -> None:
    """Write a file for each experiment that was swept, and have the next tracking job see it."""
    words = sorted(word for word in request.overrides if not word.startswith("experiment="))
    if not (swept := [word for word in words if parse_override(word).is_sweep_override()]):
        return
    words += ["simulate=true"] * request.simulate
    folders = defaultdict(list)
    for run in runs:
        folders[run.folder.parent.name].append(run.folder.as_posix())
    given = sweeper.model_dump(by_alias=True, exclude_defaults=True)
    # More trials extend a search; any other setting makes another.
    identity = [words, sweeper.model_dump(exclude={"n_trials"}, exclude_defaults=True)]
    for experiment, own in folders.items():
        name = sha256(json.dumps([experiment, identity]).encode()).hexdigest()[:8]
        command = ["wearlab", "run", "-m", f"experiment={experiment}", *words]
        record = {
            "id": name,
            "name": sweeper.study_name or f"{experiment}: {' '.join(swept)}",
            "command": shlex.join(command + [f"{key}={value}" for key, value in given.items()]),
            "sweeper": sweeper.kind,
            "runs": own,
        }
        file = RESULTS / SWEEPS / f"{name}.json"
        with suppress(OSError, ValueError):
            if read_json(file) == record:
                continue
        for receipt in RESULTS.glob(".track-*.json"):
            receipt.unlink()
        write_json(file, record)
