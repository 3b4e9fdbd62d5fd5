"""Streams of consecutive chunks, in which a recording of any length fits in memory."""

import pickle
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, pairwise
from tempfile import TemporaryFile
from typing import IO, Any, Generic, TypeAlias, TypeVar

import numpy as np

from wearlab.recording import Intervals, Recording, Stream
from wearlab.spans import Spans

Content = TypeVar("Content")


@dataclass(frozen=True, eq=False)
class Chunk(Generic[Content]):
    """Consecutive samples, features or predictions that are in memory at once.

    Attributes:
        continues: No break lies between this chunk and the one before.
    """

    content: Content
    continues: bool = False


Chunks: TypeAlias = Iterable[Chunk[Recording]]


def with_next(items: Iterable[Content]) -> Iterator[tuple[Content, Content | None]]:
    """Yield each item with the one after it, which is None at the end."""
    padded: Iterable[Any] = chain(items, [None])
    return pairwise(padded)


def with_ends(chunks: Iterable[Chunk[Content]]) -> Iterator[tuple[Content, bool, bool]]:
    """Yield each content, and whether it is the first and the last of its piece."""
    for chunk, following in with_next(chunks):
        yield chunk.content, not chunk.continues, not (following and following.continues)


def by_piece(chunks: Iterable[Chunk[Content]]) -> Iterator[list[Content]]:
    """Yield the contents of each piece."""
    contents = []
    for content, _, is_last in with_ends(chunks):
        contents.append(content)
        if is_last:
            yield contents
            contents = []


def record_spans(chunks: Chunks, spans: Spans) -> Iterator[Chunk[Recording]]:
    """Pass the chunks on, and add the start and end of each piece to `spans`."""
    for chunk in chunks:
        start = spans.pop()[0] if chunk.continues else chunk.content.start
        spans.append((start, chunk.content.end))
        yield chunk


def concatenate(chunks: Sequence[Recording]) -> Recording:
    """Return consecutive chunks of a recording as one."""
    if len(chunks) == 1:
        return chunks[0]
    streams = {
        name: _concatenate([chunk.streams[name] for chunk in chunks if name in chunk.streams])
        for name in dict.fromkeys(name for chunk in chunks for name in chunk.streams)
    }
    notes = tuple(dict.fromkeys(note for chunk in chunks for note in chunk.notes))
    sleeps = (chunk.idle for chunk in chunks if chunk.idle)
    idle = {span for s in sleeps for span in zip(s.starts, s.ends, s.labels, strict=True)}
    whole = replace(chunks[0], streams=streams, end=chunks[-1].end, notes=notes)
    return replace(whole, idle=Intervals.of(sorted(idle))) if idle else whole


def _concatenate(streams: list[Stream]) -> Stream:
    filled = list(filter(len, streams)) or streams[:1]
    if len(filled) == 1:
        return filled[0]
    times = np.concatenate([stream.times for stream in filled])
    return replace(filled[0], times=times, values=np.concatenate([s.values for s in filled]))


class Spool(ExitStack):
    """Chunks for a second pass: the first waits in memory, and the others on disk."""

    def __init__(self) -> None:
        super().__init__()
        self._first: list[Any] = []
        self._later = 0

    @cached_property
    def _file(self) -> IO[bytes]:
        """It has no name, so it holds only what this process wrote, and goes with the process."""
        return self.enter_context(TemporaryFile())

    def add(self, chunk: Content) -> Content:
        """Keep a chunk, and return it."""
        if self._first:
            pickle.dump(chunk, self._file, pickle.HIGHEST_PROTOCOL)
            self._later += 1
        self._first = self._first or [chunk]
        return chunk

    def __iter__(self) -> Iterator[Any]:
        yield from self._first
        if self._later:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._later))


class Chunked(Sequence[Content]):
    """A long sequence, of which one chunk is loaded at a time, so go through it in order.

    Args:
        sizes: The length of each chunk.
        load: Returns the chunk of a number.
    """

    def __init__(self, sizes: Iterable[int], load: Callable[[int], Sequence[Content]]) -> None:
        self._firsts, self._load = [0, *accumulate(sizes)], load
        self._held: dict[int, Sequence[Content]] = {}

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, which: Any) -> Any:
        if isinstance(position := range(len(self))[which], range):
            return [self[each] for each in position]
        number = bisect_right(self._firsts, position) - 1
        if number not in self._held:
            self._held.clear()
            self._held[number] = self._load(number)
        return self._held[number][position - self._firsts[number]]
