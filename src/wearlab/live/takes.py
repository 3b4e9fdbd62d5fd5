"""Takes: what one phone sends from start to stop, over any number of connections.

Each is saved as `PERSON/ACTIVITY/<time>_<take>.csv`, in a folder that `wearlab run` trains on.
"""

import asyncio
import os
import re
import unicodedata
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.live.feed import Feed, Hub
from wearlab.live.streaming import Verdict
from wearlab.outputs import SPAN_COLUMNS
from wearlab.recording import Recording, Stream

HEADER = ",".join(
    [
        "time (s)",
        *(f"orientation {angle} (deg)" for angle in ("alpha", "beta", "gamma")),
        *(f"acceleration {axis} (m/s^2)" for axis in "xyz"),
    ]
)
MAX_TAKE_BYTES = 50_000_000
_FILE_OVERHEAD_BYTES = 12_288  # a block each for a file and its two folders
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\w")
MAX_RATE_HZ = 500
_MAX_IDLE = 30


def as_recording(name: str, rows: Floats) -> Recording:
    """Return rows of the columns of `HEADER` as a recording that ends with the last one.

    A row without angles is no sample of orientation, as when the take's file is read.
    """
    times, whole = rows[:, 0], np.isfinite(rows[:, 1:4]).all(axis=1)
    angle_times = times if whole.all() else times[whole]  # shared stamps are repaired once
    streams = {
        "acceleration": Stream(times, rows[:, 4:], unit="m/s^2", gravity=True),
        "orientation": Stream(angle_times, rows[whole, 1:4], ("alpha", "beta", "gamma"), "deg"),
    }
    return Recording(name, streams, float(times[0]), float(times[-1]))


def folder_name(typed: str) -> str:
    """Return a typed name in lower case, with `_` for everything but letters and digits."""
    characters = unicodedata.normalize("NFC", typed).lower()
    kept = (each if unicodedata.category(each)[0] in "LMN" else " " for each in characters)
    if not (name := "_".join("".join(kept).split())):
        raise WearlabError(f"The name '{typed}' needs a letter or a digit.")
    return f"{name}_" if _WINDOWS_DEVICE.fullmatch(name) else name


class Study:
    """A folder, made when the first sample comes, that may grow to `max_bytes`."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        if folder.exists() and not folder.is_dir():
            raise WearlabError(f"{folder} is a file. Give --study a folder.")
        self.folder = folder
        self._room = max_bytes - sum(file.stat().st_size for file in folder.glob("*/*/*.csv"))

    def file(self, take: str, person: str, activity: str) -> "TakeFile":
        """Return a take's file, which an earlier server may have begun."""
        activity = folder_name(activity)
        if activity in SPAN_COLUMNS:
            raise WearlabError(f"'{activity}' is a column of the predictions. Use another name.")
        folder = self.folder / folder_name(person) / activity
        new = folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{take}.csv"
        return TakeFile(next(folder.glob(f"*_{take}.csv"), new), self)

    def reserve(self, size: int) -> None:
        """Count bytes against the limit, or refuse them."""
        if size > self._room:
            raise WearlabError(
                "The study folder is full; what came so far is saved. "
                "Start wearlab live with a larger --max-study-mb."
            )
        self._room -= size


class TakeFile:
    """A CSV file that only ever holds whole lines; a missing value is an empty cell."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self._study = path, study

    def recover(self) -> Floats:
        """Return the rows saved so far, having dropped a line that a crash left half written."""
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            if (whole := content.rfind(b"\n") + 1) < len(content):
                os.truncate(self.path, whole)
            lines = content[:whole].splitlines()[1:]
            cells = [[cell or b"nan" for cell in line.split(b",")] for line in lines]
            return np.array(cells, float).reshape(len(lines), 7)
        except (OSError, ValueError) as error:
            raise WearlabError("This take's file has been changed. Record anew.") from error

    def append(self, rows: Floats) -> None:
        """Hand rows to the operating system, which keeps them even if this process is killed."""
        lines = [",".join(map(repr, row)).replace("nan", "") for row in rows.tolist()]
        try:
            size = self.path.stat().st_size if self.path.exists() else 0
            content = "\n".join([*[HEADER] * (size == 0), *lines, ""]).encode()
            if size + len(content) > MAX_TAKE_BYTES:
                raise WearlabError(f"This take is saved, and full at {MAX_TAKE_BYTES / 1e6:g} MB.")
            self._study.reserve(len(content) + (size == 0) * _FILE_OVERHEAD_BYTES)
            if size == 0:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                if file.write(content) < len(content):
                    file.truncate(size)
                    raise WearlabError("The server's disk is full; what came so far is saved.")
        except OSError as error:
            raise WearlabError(f"The server cannot save: {error.strerror}.") from error

    def sync(self) -> None:
        """Wait until the file is on the disk itself."""
        if self.path.exists():
            with self.path.open("ab") as file:
                os.fsync(file.fileno())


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

    async def add(self, sent: Sequence[Sequence[float | None]]) -> list[Verdict]:
        """Save the samples that are new, and return the predictions that they complete."""
        rows = np.array(sent, float)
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

    async def finish(self, seconds: float) -> list[Verdict]:
        """End a take that ran so long; return the last predictions once it is on the disk."""
        async with self._turn:
            self.feed.gaps.end = max(self.until, seconds)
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
    async def connected(self, take: str, person: str, activity: str | None) -> AsyncIterator[Take]:
        """Yield the take of that name, new or not; without an activity it is not saved."""
        if take not in self._takes:
            file = self._study.file(take, person, activity) if activity else None
            self._make_room()
            title = f"{person}, recording {activity}" if file else person
            self._takes[take] = Take(self._hub.open(title), file)
        self._connections += Counter([take])
        try:
            await self._takes[take].recover()
            yield self._takes[take]
        finally:
            self._connections -= Counter([take])

    def _make_room(self) -> None:
        """Forget the oldest takes without a connection; one that returns is read from its file."""
        idle = [name for name in self._takes if name not in self._connections]
        for name in idle[:-_MAX_IDLE]:
            self._hub.close(self._takes.pop(name).feed)
