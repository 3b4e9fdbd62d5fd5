"""Progress of long work, as plain lines: several jobs share one terminal."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Self, TypeVar

Item = TypeVar("Item")

EVERY_S = 20.0
# A display sets this environment variable to get `Progress` as data from the jobs that it follows.
AS_DATA = "WEARLAB_PROGRESS_AS_DATA"
_RECORD = "\x1e"  # begins a line of JSON, as in RFC 7464


@dataclass(frozen=True)
class Progress:
    """How far a loop is; `total` and `left_s` are 0 if its length is unknown."""

    label: str
    done: int
    total: int
    left_s: float

    def __str__(self) -> str:
        estimate = f" of {self.total}, about {self.left_s:.0f} s left" if self.total else ""
        return f"  {self.label}: {self.done}{estimate}"

    def encode(self) -> str:
        """Return a line that `decode` reads."""
        return _RECORD + json.dumps(astuple(self))

    @classmethod
    def decode(cls, line: str) -> Self | None:
        """Return the progress in a line that a job printed, or None for any other line."""
        with suppress(ValueError, TypeError):
            if line.startswith(_RECORD):
                return cls(*json.loads(line.removeprefix(_RECORD)))
        return None


def duration(seconds: float) -> str:
    """Return a length of time in a unit that suits it."""
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{seconds / size:.1f} {unit}"


def say(*lines: str) -> None:
    """Print to standard error in one write, so that two jobs' lines cannot run together."""
    print("".join(f"{line}\n" for line in lines), end="", file=sys.stderr, flush=True)


def track(
    items: Iterable[Item], label: str, total: int | None = None, every_s: float | None = None
) -> Iterator[Item]:
    """Yield `items`, and say `every_s` seconds how far they are; quick work prints nothing."""
    if total is None:
        total = len(items) if isinstance(items, Sized) else 0
    began = said = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - said >= (every_s or EVERY_S) and done != total:
            said = now
            progress = Progress(label, done, total, (now - began) / done * max(total - done, 0))
            say(progress.encode() if AS_DATA in os.environ else str(progress))
