"""Whether the studies of finished runs are still as those runs read them."""

import io
from collections.abc import Iterable, Mapping
from contextlib import redirect_stderr, suppress
from functools import cache
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.parts import targets_in
from wearlab.plan.holdout import FOLDER, OUTCOME_FOLDER, plan_data
from wearlab.plan.jobs import data_digest
from wearlab.plan.schema import parse_config
from wearlab.plan.variants import find_data
from wearlab.report.result import METRICS, Result
from wearlab.stages.job import RESULTS

_FOLDERS = [FOLDER], [OUTCOME_FOLDER]


def studies_changed(runs: Iterable[Path]) -> dict[str, bool]:
    """Tell, by each run's folder, whether its files or labels would read otherwise now.

    That is known only of a run in ./results whose study `can_be_checked`, and still reads.
    """
    changed = {}
    for run in (run for run in runs if RESULTS.resolve() in run.resolve().parents):
        # The survey's warnings were shown when the study was run.
        with suppress(WearlabError, OSError), redirect_stderr(io.StringIO()):
            result = _result(run.resolve(), (run / METRICS).stat().st_mtime_ns)
            if can_be_checked(result.config):
                config = parse_config(result.config)
                digest = data_digest(config, *plan_data(config, find_data(config.data, False)))
                changed[run.as_posix()] = digest != result.metrics["data"]["digest"]
    return changed


def can_be_checked(config: Mapping[str, Any]) -> bool:
    """Tell whether a scored run reads a user's folder. No other source is built from a result."""
    sources = list(targets_in(config["data"].get("source")))
    return bool("label" in config and config["data"].get("path")) and sources in _FOLDERS


@cache  # A search plans each of its trials.
def _result(run: Path, _modified_ns: int) -> Result:
    return Result.read(run)
