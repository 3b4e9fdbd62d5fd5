"""The sweeps that the planner has noted, each of which is a parent run in MLflow."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wearlab.files import read_json
from wearlab.report.result import Result
from wearlab.tracking.settings import SWEEPS


@dataclass(frozen=True)
class Sweep:
    """The variants of one command; `id` stays when a search is resumed or extended."""

    id: str
    name: str
    command: str
    sweeper: str


def sweeps_of(results: Sequence[Result], folder: Path) -> dict[Sweep, list[Result]]:
    """Return each sweep's runs among `results`; a run that several have goes with the newest."""
    newest: dict[str, Sweep] = {}
    for file in sorted((folder / SWEEPS).glob("*.json"), key=lambda file: file.stat().st_mtime_ns):
        with suppress(OSError, ValueError, KeyError, TypeError):
            noted = read_json(file)
            sweep = Sweep(noted["id"], noted["name"], noted["command"], noted["sweeper"])
            newest |= {"/".join(Path(run).parts[-2:]): sweep for run in noted["runs"]}
    sweeps = defaultdict(list)
    for result in results:
        if (name := "/".join(result.folder.parts[-2:])) in newest:
            sweeps[newest[name]].append(result)
    return sweeps
