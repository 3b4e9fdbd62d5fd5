"""Noticing when a study's files change, without reading those that have not."""

import os
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from hashlib import file_digest, sha256
from pathlib import Path
from typing import TypeAlias

from wearlab.plan.memo import recall, remember
from wearlab.progress import track
from wearlab.stages.job import RESULTS

Stamp: TypeAlias = list[int]  # a file's size, and the times of its last write and change

_READERS = 4


def stamp_of(file: Path) -> Stamp:
    """Return what changes whenever the file does."""
    status = file.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def stamps_under(path: Path) -> dict[str, Stamp]:
    """Return the files in order, without hidden ones and wearlab's results; an archive is "."."""
    found, results = [path], RESULTS.resolve()
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = [n for n in folders if n[0] != "." and Path(folder, n).resolve() != results]
        found += [Path(folder, name) for name in names if name[0] != "."]
    return {f.relative_to(path).as_posix(): stamp_of(f) for f in sorted(found) if f.is_file()}


def file_digests(path: Path, names: Collection[str]) -> dict[str, str]:
    """Hash these files under `path`; each is read again only after it has changed."""
    question, stamps = f"digests {path.resolve()}", {name: stamp_of(path / name) for name in names}
    known = recall(question, None) or {}
    if new := [name for name in names if known.get(name, [None])[0] != stamps[name]]:
        with ThreadPoolExecutor(_READERS) as pool:
            digests = track(pool.map(_digest, [path / name for name in new]), "hashing", len(new))
            known |= {name: [stamps[name], each] for name, each in zip(new, digests, strict=True)}
        remember(question, None, known)
    return {name: known[name][1] for name in names}


def joint_digest(digests: Mapping[str, str]) -> str:
    """Hash the names and contents of several files."""
    parts = (os.fsencode(name) + bytes.fromhex(digest) for name, digest in digests.items())
    return sha256(b"".join(parts)).hexdigest()


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return file_digest(content, "sha256").hexdigest()
