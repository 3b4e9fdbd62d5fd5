"""A job's key: a hash of its settings, its inputs' keys and its source code."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from wearlab.plan.code import code_digest, modules_of
from wearlab.stages.job import CACHE, RECEIPT, STEPS, Job

_KEY_DIGITS = 16


def make_job(
    stage: str,
    name: str,
    spec: dict[str, Any],
    inputs: Mapping[str, Job],
    *,
    in_place: Path | None = None,
    facts: dict[str, Any] | None = None,
    threads: int = 1,
) -> Job:
    """Return a job that writes to the cache, or else into the folder `in_place`."""
    earlier = {role: job.key for role, job in inputs.items()}
    key = key_of([stage, _canonical(spec), earlier, code_of(stage, spec)])
    receipt = in_place / f".{stage}-{key}.json" if in_place else CACHE / stage / key / RECEIPT
    folders = {role: job.folder for role, job in inputs.items()}
    return Job(stage, key, name, spec, folders, receipt, facts or {}, threads)


def key_of(content: Any) -> str:
    """Hash plain data."""
    return sha256(json.dumps(content).encode()).hexdigest()[:_KEY_DIGITS]


def module_of(stage: str) -> str:
    """Return the name of the module whose `run` does a stage's work."""
    return f"wearlab.stages.{'fit' if stage in STEPS else stage}"


def code_of(stage: str, spec: dict[str, Any]) -> str:
    """Hash the source code that a stage runs for these settings."""
    return code_digest([module_of(stage), *modules_of(spec)])


def _canonical(spec: Any) -> Any:
    """Sort a part's settings, whose order means nothing; that of named entries does."""
    if not isinstance(spec, dict):
        return [_canonical(item) for item in spec] if isinstance(spec, list) else spec
    return {key: _canonical(spec[key]) for key in (sorted(spec) if "_target_" in spec else spec)}
