"""Recordings on disk, of which only a few are in memory at a time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from wearlab import store
from wearlab.chunks import Chunked
from wearlab.recording import Recording

_FILE_BYTES = 1 << 20  # shorter recordings share a file, so that there are not too many
_INDEX = "index.safetensors"


def shelve(recordings: Iterable[Recording], folder: Path) -> int:
    """Write the recordings as they come, and return how many there were."""
    sizes = []
    for number, batch in enumerate(_batches(recordings)):
        store.save(batch, _file(folder, number))
        sizes.append(len(batch))
    store.save(sizes, folder / _INDEX)
    return sum(sizes)


def shelved(folder: Path) -> Sequence[Recording]:
    """Return what `shelve` wrote. Go through it in order, since it keeps one file at a time."""
    return Chunked(store.load(folder / _INDEX), lambda number: store.load(_file(folder, number)))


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
