"""`wearlab run` as a Python call, and the runs that it returns."""

import os
import subprocess
import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

from wearlab.errors import WearlabError
from wearlab.evaluate.names import PREDICTIONS
from wearlab.files import read_json
from wearlab.notes import Note
from wearlab.report.result import Result

if TYPE_CHECKING:
    import pandas as pd

    from wearlab.model.saved import Model


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run; get one from `wearlab.run`.

    Attributes:
        name: `experiment/variant`.
        score: The headline score, or None if it is undefined.
        scores: Each metric's score by its name.
        config: All its settings, as in config.yaml.
        metrics: All its scores, as in metrics.json.
        folder: The absolute path of its files.
    """

    name: str
    score: float | None
    scores: dict[str, float | None] = field(repr=False)
    config: dict[str, Any] = field(repr=False)
    metrics: dict[str, Any] = field(repr=False)
    folder: Path = field(repr=False)

    @classmethod
    def _read(cls, folder: Path) -> Self:
        result = Result.read(folder)
        metrics = result.metrics
        return cls(result.name, result.score, metrics["scores"], result.config, metrics, folder)

    @cached_property
    def predictions(self) -> "pd.DataFrame":
        """The scored predictions, with person, fold and truth."""
        import pandas as pd

        return pd.read_parquet(self._file(PREDICTIONS))

    @cached_property
    def model(self) -> "Model":
        """The saved model. The parts of your own that it was trained with are trusted."""
        from wearlab.model.saved import load

        sys.path.append(str(self.folder.parents[2]))  # where a user's own parts are
        try:
            return load(self._file("model"), trust=True)
        finally:
            sys.path.pop()

    def _file(self, name: str) -> Path:
        if not (self.folder / name).exists():
            raise WearlabError(f"{self.folder} has no {name}.")
        if Result.read(self.folder).metrics["key"] != self.metrics["key"]:
            raise WearlabError(f"A later run has replaced {self.folder}. Use the one it returned.")
        return self.folder / name


def run(*overrides: str, cores: int | None = None) -> list[Run]:
    """Do what `wearlab run` does; results go to `results/` in the working folder.

    The work is done in a process of its own, whose progress appears on `sys.stderr`. So parts of
    your own must be in a file, and an edit to it counts from the next call.

    Args:
        overrides: The command's words, such as `"experiment=activity"` or `"seed=0,1,2"`.
        cores: How many to use; by default all.

    Returns:
        A run for each variant, in the order of the sweep.

    Raises:
        WearlabError: For a mistake in a setting or a file, and if a job fails.
    """
    if not all(isinstance(word, str) for word in overrides):
        raise WearlabError('Give each override as text: wearlab.run("experiment=phone", "seed=1").')
    here = Path.cwd()
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "outcome.json")
        words = ["--outcome", str(file), "--cores", "all" if cores is None else str(cores)]
        status, last_line = _command(["run", *words, *overrides])
        outcome = read_json(file) if file.exists() else {}
    if "error" in outcome:
        raise WearlabError(Note.from_json(outcome["error"]))
    if status:
        raise WearlabError(f"wearlab run ended with status {status}. {last_line}".strip())
    return [Run._read(here / folder) for folder in outcome.get("runs", ())]


def _command(words: list[str]) -> tuple[int, str]:
    """Run a command, pass on what it prints, and return its exit status and last line."""
    path, line = os.pathsep.join(filter(None, map(str, sys.path))), ""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "wearlab", *words],
        # Jupyter sets FORCE_COLOR, but cannot redraw progress bars.
        env=os.environ | {"PYTHONPATH": path, "PYTHONIOENCODING": "utf-8", "FORCE_COLOR": ""},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                print(line, end="", file=sys.stderr, flush=True)
        except BaseException:  # as when a notebook is interrupted
            process.terminate()
            process.communicate()
            raise
    return process.returncode, line.strip()
