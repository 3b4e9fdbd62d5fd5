"""Progress of long work, as plain lines: several jobs share one terminal."""

import re
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Item = TypeVar("Item")

EVERY_S = 20.0
# What `track` prints, for a display that shows it otherwise.
LINE = re.compile(r"  .+: \d+( of \d+, about (?P<left>\d+) s left)?")


def say(*lines: str) -> None:
    """Print to standard error in one write, so that two jobs' lines cannot run together."""
    print("".join(f"{line}\n" for line in lines), end="", file=sys.stderr, flush=True)


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield `items`, and say now and then how far they are; quick work prints nothing."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    began = said = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - said >= EVERY_S and done != total:
            said = now
            line = f"  {label}: {done}"
            if total:
                line += f" of {total}, about {(now - began) / done * (total - done):.0f} s left"
            say(line)
