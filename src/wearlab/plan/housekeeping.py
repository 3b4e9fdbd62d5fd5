"""Keeping results/ in order: one writer at a time, no leftovers, and no harm to the user's files.

The folder may be older than wearlab's use of it. What wearlab wrote there is known by a key in its
name, or else by its content.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import read_json, remove
from wearlab.progress import say
from wearlab.report.result import Result
from wearlab.stages.job import (
    ANY_KEY,
    CACHE,
    FAILURES,
    KEPT_PLAN,
    RECEIPT,
    RESULTS,
    published_runs,
)

_SCRATCH = re.compile(r"\.partial-\w{8}(-.+)?")
LOG_HEADING = "# Snakemake's log of wearlab run\n"
# What every release has written near the start of these files. Release 2's log had no heading.
_SIGNATURES = {
    "index.html": re.compile("<title>All runs · wearlab</title>"),
    "snakemake.log": re.compile(rf"{LOG_HEADING}|results/(cache/\w+/|\S*\.\w+-){ANY_KEY}"),
}
_NOT_OURS = "{} is not wearlab's. Move it, or work in another folder."
_SIGNED_WITHIN = 1 << 16


@contextmanager
def locked_results() -> Iterator[None]:
    """Wait for any other command in this folder. The lock ends with the process at the latest."""
    CACHE.mkdir(parents=True, exist_ok=True)
    if (file := CACHE / "lock").exists() and file.stat().st_size:  # Locking would empty it.
        raise WearlabError(_NOT_OURS.format(file))
    lock = FileLock(file, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another wearlab command in {Path.cwd()}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def own_file(name: str) -> Path:
    """Return where to write index.html or snakemake.log: beside the user's, if they have one."""
    for file in (RESULTS / name, RESULTS / f"wearlab-{name}"):
        if not file.exists():
            return file
        with suppress(OSError), file.open(encoding="utf-8", errors="replace") as text:
            if _SIGNATURES[name].search(text.read(_SIGNED_WITHIN)):
                return file
    raise WearlabError(_NOT_OURS.format(file))


def require_own(run: Path) -> None:
    """Refuse to publish a run in a folder that holds files, unless wearlab has made it."""
    if any(run.glob("[!.]*")) and not any(run.glob(f".publish-{ANY_KEY}.*")):
        try:
            Result.read(run)
        except DamagedFileError:
            raise WearlabError(_NOT_OURS.format(run)) from None


def failure_files() -> list[Path]:
    """Return the messages that failed jobs have left."""
    return sorted([*FAILURES.glob(ANY_KEY), *FAILURES.glob(f"{ANY_KEY}.crash")])


def remove_leftovers() -> None:
    """Delete what stopped and killed jobs had half written; the caller holds the lock."""
    depths = ("", "*/", "*/*/", "cache/*/*/")
    partial = [path for depth in depths for path in RESULTS.glob(f"{depth}.partial-*")]
    scratch = [path for path in partial if _SCRATCH.fullmatch(path.name)]
    for leftover in [*scratch, *failure_files(), *filter(Path.is_file, KEPT_PLAN.glob(ANY_KEY))]:
        with suppress(OSError):  # A job that outlived its workflow may still be writing there.
            remove(leftover)


def unused_cache() -> list[Path]:
    """Return the jobs' folders in the cache that no run in results/ was made from."""
    used: set[Path] = set()
    receipts = published_runs()
    while receipts:
        with suppress(OSError, ValueError, KeyError, TypeError):
            inputs = set(map(Path, read_json(receipts.pop())["inputs"])) - used
            used |= inputs
            receipts += [folder / RECEIPT for folder in inputs]
    folders = sorted(set(CACHE.glob(f"*/{ANY_KEY}")) - used)
    return [folder for folder in folders if folder.is_dir() and _is_a_jobs(folder)]


def _is_a_jobs(folder: Path) -> bool:
    """Tell whether a folder has a job's receipt or log, or else nothing but scratch files."""
    names = {file.name for file in folder.iterdir() if not _SCRATCH.fullmatch(file.name)}
    return not names or bool(names & {RECEIPT, Path(RECEIPT).with_suffix(".log").name})
