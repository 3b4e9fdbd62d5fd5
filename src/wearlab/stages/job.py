"""One job of the workflow: what it is given, and how what it leaves becomes whole or nothing."""

import json
import time
import traceback
import warnings
import zlib
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import read_json, remove, write_json
from wearlab.folders import unchanged
from wearlab.progress import say
from wearlab.stopping import Stopped, descendants, stop_on_signals

RESULTS = Path("results")
CACHE = RESULTS / "cache"
FAILURES = CACHE / "failures"
KEPT_PLAN = CACHE / "plan"
RECEIPT = "job.json"
KEY_DIGITS = 16
ANY_KEY = "[0-9a-f]" * KEY_DIGITS  # as a glob
# The stages whose jobs fit a step, and so leave held-out predictions and models.
STEPS = ("transfer", "rule", "train", "stack", "smooth")


@dataclass(frozen=True, repr=False)
class Job:
    """A stage with its settings.

    Attributes:
        key: A hash of the spec, the inputs' keys and the stage's source code.
        name: What progress lines call the job; variants that share it may call it otherwise.
        inputs: The folders of the jobs before it, by role; a shard's roles end as in `clean@3`.
        receipt: The file that is written last, beside the job's other files, and lists them.
        facts: What the job needs to know but does not depend on, such as where the data lies.
        threads: How many processes it may keep busy.
    """

    stage: str
    key: str
    name: str
    spec: dict[str, Any]
    inputs: dict[str, Path]
    receipt: Path
    facts: dict[str, Any] = field(default_factory=dict)
    threads: int = 1

    def __repr__(self) -> str:
        return self.name

    @property
    def folder(self) -> Path:
        """Where the job's files lie once it is done."""
        return self.receipt.parent

    def by_shard(self, role: str) -> list[Path]:
        """Return the folder that each shard has for a role, in the shards' order."""
        return [folder for each, folder in self.inputs.items() if each.rpartition("@")[0] == role]

    def run(self, log: str) -> dict[str, float]:
        """Execute the stage in a worker process, and return the cost.

        A user's mistake ends the process with status 2, and its message is left in `FAILURES`
        for the workflow to show last. Any other fault leaves a `.crash` there, with status 1.
        """
        warnings.formatwarning = lambda message, *_, **__: f"{self.name}: {message}\n"
        say(self.name)
        try:
            with stop_on_signals(grace_s=1):
                cost = self.execute(import_module(module_of(self.stage)).run)
        except Stopped as stopped:
            write_failure(f"{self.key}.crash", f"{self.name} was stopped by {stopped}.")
            raise SystemExit(stopped.status) from None
        except (WearlabError, OSError) as error:
            Path(log).write_text(traceback.format_exc(), encoding="utf-8")
            self._fail(error)
        except Exception as error:
            Path(log).write_text(traceback.format_exc(), encoding="utf-8")
            cause = f"{self.name}: {type(error).__name__}: {error}\nThe traceback is in {log}"
            write_failure(f"{self.key}.crash", cause)
            raise SystemExit(1) from None
        Path(log).write_text(f"{self.name}: {json.dumps(cost)}\n", encoding="utf-8")
        return cost

    def execute(self, stage: Callable[["Job", Path], bool | None]) -> dict[str, float]:
        """Call `stage(job, folder)`, move what it wrote there into place, and return the cost.

        A stage that returns False is run again next time.
        """
        began = time.monotonic()
        self.folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=self.folder) as name:
            scratch = Path(name)
            with self._reading_planned_files():
                done = stage(self, scratch) is not False
            files = {
                file.relative_to(scratch).as_posix(): _stamp(file)
                for file in sorted(scratch.rglob("*"))
                if file.is_file()
            }
            self._clear_earlier_results(files)
            for file in files:
                (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
                (scratch / file).replace(self.folder / file)
        cost = {"seconds": round(time.monotonic() - began, 2)} | _METER.read()
        inputs = sorted(folder.as_posix() for folder in self.inputs.values())
        record = {"name": self.name, "done": done, "files": files, "inputs": inputs}
        write_json(self.receipt, record | cost)
        return cost

    def _reading_planned_files(self) -> AbstractContextManager[None]:
        """Fail if the study's files that the key stands for are other than those read."""
        if not (files := self.facts.get("files")):
            return nullcontext()
        return unchanged(Path(self.facts["path"]), files, is_whole=self.spec["listings"] is None)

    def _clear_earlier_results(self, files: Collection[str]) -> None:
        """Delete what this stage left here under another key, unless the user has changed it."""
        self.receipt.with_suffix(".log").touch()  # marks the folder as ours, even after a kill
        for receipt in self.folder.glob(f".{self.stage}-{ANY_KEY}.json"):
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                for name, stamp in read_json(receipt)["files"].items():
                    is_stale = name not in files and ".." not in name and name[0] != "/"
                    if is_stale and _intact(self.folder / name, stamp):
                        remove(self.folder / name)
            receipt.unlink()
            if receipt != self.receipt:
                remove(receipt.with_suffix(".log"))

    def _fail(self, error: Exception) -> None:
        message = f"{self.name}: {error}"
        if isinstance(error, DamagedFileError) and CACHE in error.path.parents:
            stage, key, *_ = error.path.relative_to(CACHE).parts
            remove(CACHE / stage / key)
            message += " It has been discarded; the same command will make it anew."
        write_failure(self.key, message)
        raise SystemExit(2)


def write_failure(name: str, message: str) -> None:
    """Leave the cause of a job's failure in `FAILURES`."""
    try:
        FAILURES.mkdir(parents=True, exist_ok=True)
        (FAILURES / name).write_text(message, encoding="utf-8")
    except OSError:
        say(f"wearlab: {message}")


def is_done(receipt: Path) -> bool:
    """Tell whether a job finished, and all its files are still as it left them."""
    try:
        content = read_json(receipt)
        files = content["files"].items()
        return bool(content["done"]) and all(_intact(receipt.parent / n, s) for n, s in files)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _stamp(file: Path) -> dict[str, int]:
    checksum, status = 0, file.stat()
    with file.open("rb") as content:
        while chunk := content.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "crc32": checksum}


def _intact(file: Path, stamp: dict[str, int]) -> bool:
    """Compare a file with its stamp, reading it only if it was written to since."""
    if not file.exists() or (status := file.stat()).st_size != stamp["bytes"]:
        return False
    return status.st_mtime_ns == stamp["modified_ns"] or _stamp(file)["crc32"] == stamp["crc32"]


def published_runs() -> list[Path]:
    """Return the receipts of the runs in results/."""
    return sorted(RESULTS.glob(f"*/*/.publish-{ANY_KEY}.json"))


def module_of(stage: str) -> str:
    """Return the name of the module whose `run` does a stage's work."""
    return f"wearlab.stages.{'fit' if stage in STEPS else stage}"


@dataclass
class _Meter:
    """Divides what this process and its children use among the jobs that it runs in turn."""

    counted_s: float = 0.0

    def read(self) -> dict[str, float]:
        """Return the processor time since the last reading, or the start, and the peak memory."""
        import psutil

        total_s, megabytes = time.process_time(), 0.0
        for process in [own := psutil.Process(), *descendants()]:
            with suppress(psutil.Error, OSError):
                times = process.cpu_times()
                total_s += times.children_user + times.children_system  # of those that have ended
                total_s += 0 if process is own else times.user + times.system
                megabytes += (_peak_bytes(process.pid) or process.memory_info().rss) / 1e6
        seconds, self.counted_s = total_s - self.counted_s, total_s
        return {"cpu_seconds": round(seconds, 3), "peak_mb": round(megabytes)}


_METER = _Meter()


def _peak_bytes(pid: int) -> int | None:
    """Return the high-water mark of memory, where the system keeps one."""
    status = Path(f"/proc/{pid}/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024
    return None
