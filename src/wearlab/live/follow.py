"""Feeds that come from files: one replayed at its own pace, or the newest in a folder."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from wearlab.clean.order import Order
from wearlab.errors import WearlabError
from wearlab.folders import walk
from wearlab.live.feed import Feed, Hub
from wearlab.live.streaming import Verdict
from wearlab.parts import Reader
from wearlab.recording import Recording

Report = Callable[[Feed, list[Verdict]], None]

_FRAME_S = 0.05
_POLL_S = 0.2
_FRACTION_OF_TIME = 0.2  # the most that reading a watched file again and again may take
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_UNSETTLED_ROWS = 3  # a writer's last rows may still be followed by an earlier one
_MAX_FILES = 8


async def replay(hub: Hub, recording: Recording, report: Report) -> None:
    """Feed a recording in real time, over and over."""
    (recording,) = Order().clean(recording)
    while True:
        feed = hub.open(f"{recording.name}, replayed")
        began, sent = time.monotonic(), recording.start
        while sent < recording.end:
            await asyncio.sleep(_FRAME_S)
            until = min(recording.start + time.monotonic() - began, recording.end)
            report(feed, await feed.extend(recording.between(sent, until)))
            sent = until
        report(feed, await feed.finish())
        await asyncio.sleep(3)
        hub.close(feed)


class Watcher:
    """Follows whichever text file in a folder was changed last, from its beginning."""

    def __init__(self, hub: Hub, folder: Path, reader: Reader, report: Report) -> None:
        if not folder.is_dir():
            raise WearlabError(f"{folder} is no folder. Give --watch one that a program writes to.")
        self._hub, self._folder, self._reader, self._report = hub, folder, reader, report
        self._followed: dict[Path, _Followed] = {}

    async def run(self) -> None:
        """Look at the folder again and again."""
        while True:
            busy_s = await self.poll()
            await asyncio.sleep(max(_POLL_S, busy_s / _FRACTION_OF_TIME))

    async def poll(self) -> float:
        """Classify what is new, and return how many seconds the disk and the reader took."""
        began = time.monotonic()
        if not (newest := await asyncio.to_thread(_newest, self._folder)):
            return 0.0
        path, size = newest
        followed, samples = self._follow(path, size), None
        if size != followed.size:
            followed.size = size
            try:
                samples = await asyncio.to_thread(self._settled, path)
            except (WearlabError, OSError) as error:  # A file that has just begun may yet be read.
                followed.feed.problem = str(error)
        busy_s = time.monotonic() - began
        if samples and samples.end > followed.until:
            new = samples.between(max(followed.until, samples.start), samples.end)
            followed.until, followed.feed.problem = samples.end, ""
            self._report(followed.feed, await followed.feed.extend(new))
        return busy_s

    def _follow(self, path: Path, size: int) -> "_Followed":
        """Return how far a file has been read; one that has shrunk starts anew."""
        known = self._followed.pop(path, None)
        if known and size < known.size:
            self._hub.close(known.feed)
            known = None
        if len(self._followed) >= _MAX_FILES:
            self._hub.close(self._followed.pop(next(iter(self._followed))).feed)
        title = path.relative_to(self._folder).as_posix()
        self._followed[path] = known or _Followed(self._hub.open(title))
        return self._followed[path]

    def _settled(self, path: Path) -> Recording:
        """Read the file's whole lines, up to the time before which no sample will come."""
        content = path.read_bytes()
        with TemporaryDirectory() as scratch:
            (copy := Path(scratch, path.name)).write_bytes(content[: content.rfind(b"\n") + 1])
            try:
                recording = self._reader.read(copy)
            except WearlabError as error:
                raise WearlabError(str(error).replace(scratch, str(path.parent))) from error
        last = np.concatenate([s.times[-_UNSETTLED_ROWS:] for s in recording.streams.values()])
        end = float(np.nanmin(last, initial=np.inf))
        return replace(
            Order().clean(recording)[0], end=end if np.isfinite(end) else recording.start
        )


class _Followed:
    def __init__(self, feed: Feed) -> None:
        self.feed, self.size, self.until = feed, -1, -np.inf


def _newest(folder: Path) -> tuple[Path, int] | None:
    """Return the visible text file that was changed last, at any depth, and its size."""
    found = []
    try:
        for path in (folder / name for name in walk(folder).names):
            if path.suffix.lower() in _TEXT_SUFFIXES:
                status = path.stat()
                found.append((status.st_mtime_ns, path, status.st_size))
    except OSError:  # A file or folder has just gone; the next poll will not list it.
        return None
    return max(found)[1:] if found else None
