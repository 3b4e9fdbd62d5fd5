"""Keeping results/ in order: one writer at a time, no leftovers, no unused cache."""

import sys
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from wearlab.files import read_json, remove
from wearlab.stages.job import CACHE, FAILURES, KEPT_PLAN, RECEIPT, RESULTS, published_runs


def lock_results() -> BaseFileLock:
    """Wait for any other command in this folder. The lock ends with the process at the latest."""
    CACHE.mkdir(parents=True, exist_ok=True)
    lock = FileLock(CACHE / "lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another wearlab command in {Path.cwd()}", file=sys.stderr, flush=True)
        lock.acquire()
    return lock


def remove_leftovers() -> None:
    """Delete what killed jobs had half written; the caller holds the lock."""
    patterns = (".partial-*", "*/*/.partial-*", "cache/*/*/.partial-*")
    for leftover in [
        FAILURES,
        KEPT_PLAN,
        *(path for each in patterns for path in RESULTS.glob(each)),
    ]:
        with suppress(OSError):  # A job that outlived its workflow may still be writing there.
            remove(leftover)


def unused_cache() -> list[Path]:
    """Return the folders in the cache that no run in results/ was made from."""
    used: set[Path] = set()
    receipts = published_runs()
    while receipts:
        with suppress(OSError, ValueError, KeyError, TypeError):
            inputs = set(map(Path, read_json(receipts.pop())["inputs"])) - used
            used |= inputs
            receipts += [folder / RECEIPT for folder in inputs]
    return [
        folder for folder in sorted(CACHE.glob("*/*")) if folder.is_dir() and folder not in used
    ]
