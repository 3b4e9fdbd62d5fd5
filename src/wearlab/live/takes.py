"""Takes: what one phone sends from start to stop, over any number of connections."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.live.feed import Feed, Hub
from wearlab.live.messages import Hello, as_recording
from wearlab.live.rolling import Verdict
from wearlab.live.study import Study, TakeFile

MAX_RATE_HZ = 500
_MAX_IDLE = 30


class Take:
    """Samples are known by their time, so that a phone can simply send again what it is unsure of.

    Attributes:
        until: The time of the last sample, which with all before it is safe in the file.
    """

    def __init__(self, feed: Feed, file: TakeFile | None) -> None:
        self.feed, self._file = feed, file
        self.samples, self.until = 0, -1.0
        self._last_times = np.empty(0)
        self._turn = asyncio.Lock()  # a dying connection may overlap with its successor

    async def recover(self) -> None:
        """Take up what was saved before this object was made, as by a server that was killed."""
        async with self._turn:
            if self._file and not self.samples:
                rows = await asyncio.to_thread(self._file.recover)
                if len(rows):
                    await self._follow(rows)

    async def add(self, sent: Sequence[Sequence[float]]) -> list[Verdict]:
        """Save the samples that are new, and return the answers that they complete."""
        rows = np.array(sent)
        if (np.diff(rows[:, 0]) <= 0).any():
            raise WearlabError("The samples' times must increase.")
        async with self._turn:
            if not len(rows := rows[rows[:, 0] > self.until]):
                return []
            times = np.concatenate([self._last_times, rows[:, 0]])
            if (times[MAX_RATE_HZ:] - times[:-MAX_RATE_HZ] < 0.99).any():
                raise WearlabError(f"Samples may come at up to {MAX_RATE_HZ} Hz.")
            self._last_times = times[-MAX_RATE_HZ:]
            if self._file:
                self._file.append(rows)
            return await self._follow(rows)

    async def finish(self) -> list[Verdict]:
        """Return the last answers, once the file would outlast a power cut."""
        async with self._turn:
            if self._file:
                await asyncio.to_thread(self._file.sync)
            return await self.feed.finish()

    async def _follow(self, rows: Floats) -> list[Verdict]:
        self.samples, self.until = self.samples + len(rows), float(rows[-1, 0])
        return await self.feed.extend(as_recording(self.feed.title, rows))


class Takes:
    """The takes that are connected, and the latest others."""

    def __init__(self, hub: Hub, study: Study) -> None:
        self._hub, self._study = hub, study
        self._takes: dict[str, Take] = {}
        self._connections: Counter[str] = Counter()

    @asynccontextmanager
    async def connected(self, hello: Hello) -> AsyncIterator[Take]:
        """Yield the take that a phone names, new or not."""
        if hello.take not in self._takes:
            file = self._study.file(hello) if hello.activity else None
            self._make_room()
            title = f"{hello.person}, recording {hello.activity}" if file else hello.person
            self._takes[hello.take] = Take(self._hub.open(title), file)
        self._connections += Counter([hello.take])
        try:
            await self._takes[hello.take].recover()
            yield self._takes[hello.take]
        finally:
            self._connections -= Counter([hello.take])

    def _make_room(self) -> None:
        """Forget the oldest takes without a connection; one that returns is read from its file."""
        idle = [name for name in self._takes if name not in self._connections]
        for name in idle[:-_MAX_IDLE]:
            self._hub.close(self._takes.pop(name).feed)
