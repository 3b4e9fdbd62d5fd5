"""Recordings on disk, of which only a few are in memory at a time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from wearlab import store
from wearlab.recording import Recording

_FILE_BYTES = 1 << 20  # shorter recordings share a file, so that there are not too many
_INDEX = "index.safetensors"


def shelve(recordings: Iterable[Recording], folder: Path) -> int:
    """Write the recordings as they come, and return how many there were."""
    firsts = [0]
    for number, batch in enumerate(_batches(recordings)):
        store.save(batch, _file(folder, number))
        firsts.append(firsts[-1] + len(batch))
    store.save(firsts, folder / _INDEX)
    return firsts[-1]


class Shelf(Sequence[Recording]):
    """What `shelve` wrote. It keeps the file that it read last, so go through it in order."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._firsts: list[int] = store.load(folder / _INDEX)
        self._held: dict[int, list[Recording]] = {}

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, which: Any) -> Any:
        if isinstance(position := range(len(self))[which], range):
            return [self[each] for each in position]
        number = bisect_right(self._firsts, position) - 1
        if number not in self._held:
            self._held.clear()
            self._held[number] = store.load(_file(self._folder, number))
        return self._held[number][position - self._firsts[number]]


def _file(folder: Path, number: int) -> Path:
    return folder / f"{number}.safetensors"


def _batches(recordings: Iterable[Recording]) -> Iterator[list[Recording]]:
    batch, size = [], 0
    for recording in recordings:
        batch.append(recording)
        size += sum(stream.values.nbytes for stream in recording.streams.values())
        if size >= _FILE_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
