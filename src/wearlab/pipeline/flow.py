"""Streams of consecutive parts, in which a recording of any length passes through a model."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from tempfile import TemporaryFile
from typing import IO, Generic, TypeVar

import numpy as np

from wearlab.recording import Intervals, Recording
from wearlab.spans import Spans

Content = TypeVar("Content")


@dataclass(frozen=True, eq=False)
class Part(Generic[Content]):
    """Samples, features or answers; `continues` if no break lies between it and the part before."""

    content: Content
    continues: bool = False


def with_ends(parts: Iterable[Part[Content]]) -> Iterator[tuple[Content, bool, bool]]:
    """Yield each content, and whether it is the first and the last of its unbroken piece."""
    for part, following in pairwise(chain(parts, [None])):
        assert part
        yield part.content, not part.continues, not (following and following.continues)


def pieces_in(parts: Iterable[Part[Content]]) -> Iterator[list[Content]]:
    """Yield the contents of each unbroken piece."""
    contents = []
    for content, _, is_last in with_ends(parts):
        contents.append(content)
        if is_last:
            yield contents
            contents = []


def measured(parts: Iterable[Part[Recording]], spans: Spans) -> Iterator[Part[Recording]]:
    """Pass the parts on, and add the start and end of each unbroken piece to `spans`."""
    for part in parts:
        spans.append((spans.pop()[0] if part.continues else part.content.start, part.content.end))
        yield part


def joined(parts: Sequence[Recording]) -> Recording:
    """Return consecutive parts of a recording as one."""
    if len(parts) == 1:
        return parts[0]
    streams = {}
    for name in dict.fromkeys(name for part in parts for name in part.streams):
        own = [part.streams[name] for part in parts if name in part.streams]
        own = [stream for stream in own if len(stream)] or own
        times = np.concatenate([stream.times for stream in own])
        values = np.concatenate([stream.values for stream in own])
        streams[name] = replace(own[0], times=times, values=values)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    sleeps = (part.idle for part in parts if part.idle)
    idle = {span for s in sleeps for span in zip(s.starts, s.ends, s.labels, strict=True)}
    whole = replace(parts[0], streams=streams, end=parts[-1].end, notes=notes)
    return replace(whole, idle=Intervals.of(sorted(idle))) if idle else whole


class Spool(ExitStack):
    """Parts that can be gone through again: the first waits in memory, the others on disk."""

    def __init__(self) -> None:
        super().__init__()
        self._first: list[Part[Recording]] = []
        self._later = 0

    @cached_property
    def _file(self) -> IO[bytes]:
        """It has no name, so it holds only what this process wrote, and goes with the process."""
        return self.enter_context(TemporaryFile())

    def add(self, part: Part[Recording]) -> Recording:
        """Keep a part, and return its content."""
        if self._first:
            pickle.dump(part, self._file, pickle.HIGHEST_PROTOCOL)
            self._later += 1
        self._first = self._first or [part]
        return part.content

    def __iter__(self) -> Iterator[Part[Recording]]:
        yield from self._first
        if self._later:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._later))
