"""Writing files so that nothing half-written is ever taken as done."""

import csv
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

_TEXT = ("", ".json", ".txt", ".yaml")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        if scratch.is_dir():
            remove(path)
        scratch.replace(path)
    finally:
        remove(scratch)


def remove(path: Path) -> None:
    """Delete a file or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON atomically; NaN and infinities become null."""
    finite = json.loads(json.dumps(content), parse_constant=lambda _: None)
    write_text(path, json.dumps(finite, indent=1, ensure_ascii=False) + "\n")


@contextmanager
def csv_rows(path: Path, header: Sequence[str]) -> Iterator[Any]:
    """Yield a `csv.writer` for a file that appears only when it is whole."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        yield writer


def as_text(name: str) -> str:
    """Return `name` so that a spreadsheet shows it and does not take it for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def read_json(path: Path) -> Any:
    """Read a JSON file that wearlab wrote."""
    return json.loads(path.read_text(encoding="utf-8"))


def link(source: Path, destination: Path) -> None:
    """Copy a file or a folder, sharing the disk space where the file system can.

    Text is copied, since an edit to one link would change the other.
    """
    destination.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        for child in source.iterdir():
            link(child, destination / child.name)
        return
    if source.suffix not in _TEXT:
        with suppress(OSError):
            os.link(source, destination)
            return
    shutil.copyfile(source, destination)
