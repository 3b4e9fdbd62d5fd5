"""Saving takes as `PERSON/ACTIVITY/<time>_<take>.csv`, a folder that `wearlab run` trains on."""

import os
import re
import unicodedata
from datetime import datetime
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.live.messages import Hello
from wearlab.model.answers import SPAN_COLUMNS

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

    def file(self, hello: Hello) -> "TakeFile":
        """Return a take's file, which an earlier server may have begun."""
        activity = folder_name(hello.activity or "")
        if activity in SPAN_COLUMNS:
            raise WearlabError(f"'{activity}' is a column of the answers. Use another activity.")
        folder = self.folder / folder_name(hello.person) / activity
        new = folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{hello.take}.csv"
        return TakeFile(next(folder.glob(f"*_{hello.take}.csv"), new), self)

    def reserve(self, size: int) -> None:
        """Count bytes against the limit, or refuse them."""
        if size > self._room:
            raise WearlabError(
                "The study folder is full; what came so far is saved. "
                "Start wearlab live with a larger --max-study-mb."
            )
        self._room -= size


class TakeFile:
    """A CSV file that only ever holds whole lines."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self._study = path, study

    def recover(self) -> Floats:
        """Return the rows saved so far, having cut off a line that a crash left half written."""
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            if (whole := content.rfind(b"\n") + 1) < len(content):
                os.truncate(self.path, whole)
            lines = content[:whole].splitlines()[1:]
            return np.array([line.split(b",") for line in lines], float).reshape(len(lines), 7)
        except (OSError, ValueError) as error:
            raise WearlabError("This take's file has been changed. Record anew.") from error

    def append(self, rows: Floats) -> None:
        """Hand rows to the operating system, which keeps them even if this process is killed."""
        lines = [",".join(map(repr, row)) for row in rows.tolist()]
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
