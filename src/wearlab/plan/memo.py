"""What is slow to work out while planning, kept from one command to the next."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from wearlab.files import write_text
from wearlab.folders import Stamp
from wearlab.stages.job import CACHE

MEMO = CACHE / "memo"


def remembered(key: str, stamp: Any, compute: Callable[[], Any]) -> Any:
    """Return `compute()`, or its last result under `key` if `stamp` has not changed since."""
    if (value := _recall(key, stamp)) is None:
        _remember(key, stamp, value := compute())
    return value


@contextmanager
def by_file(key: str, stamp: Any, stamps: Mapping[str, Stamp]) -> Iterator[dict[str, Any]]:
    """Yield what is known of each file that has not changed, and keep what the block adds.

    Args:
        key: What is kept, and of which study.
        stamp: All else that the values depend on.
        stamps: Those of the files on disk, taken before any is read. A member of an archive has
            the archive's.
    """

    def stamp_of(name: str) -> Stamp | None:
        while name not in stamps and "/" in name:
            name = name.rpartition("/")[0]
        return stamps.get(name, stamps.get("."))

    kept = _recall(key, stamp) or {}
    known = {name: value for name, (own, value) in kept.items() if own == stamp_of(name)}
    before = dict(known)
    try:
        yield known
    finally:  # so that a mistake in a label does not cost the look at every file
        if known != before:
            _remember(key, stamp, {name: [stamp_of(name), each] for name, each in known.items()})


def _recall(key: str, stamp: Any) -> Any:
    with suppress(OSError, ValueError):
        check, _, text = _file(key).read_text(encoding="utf-8").partition("\n")
        if check == _digest(json.dumps(stamp) + text):
            return json.loads(text)
    return None


def _remember(key: str, stamp: Any, value: Any) -> None:
    """Keep a value, if JSON can hold it and the folder can be written to."""
    with suppress(OSError, ValueError, TypeError):
        if json.loads(text := json.dumps(value)) == value:  # JSON has no numbers as keys, for one
            write_text(_file(key), f"{_digest(json.dumps(stamp) + text)}\n{text}")


def _file(key: str) -> Path:
    return MEMO / _digest(key)[:16]


def _digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()
