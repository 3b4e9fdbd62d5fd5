"""Recognising wearlab's own outputs, so that none is read as data and nothing else is replaced.

A table of predicted events has the columns of a label table, and releases keep those columns. So
such a table is signed: the start time in its first row is padded with zeros to nine decimals,
which changes no value. A spreadsheet or pandas drops the padding, so a table that the user has
corrected and saved there counts as the user's labels.
"""

import csv
import re
import shutil
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.progress import say

HEAD_BYTES = 1 << 14  # so much of a file is looked at
SPAN_COLUMNS = ("recording", "start", "end")
DECIMALS = 7

_SPANS_HEADER = b"recording,start,end,"
# How the tables of numbers, of days and of `wearlab compare` begin.
_BEGINNINGS = (
    _SPANS_HEADER + b"prediction,low,high",
    b"recording,day,date,recorded_min,wear_min,valid,",
    b"data,config,metric,higher_is_better,",
    b"| Data set | Config |",
    b"\\begin{table}\n\\centering\\footnotesize\n\\caption{",
)
_PAGE = re.compile(r"<!doctype html>.*?<title>[^<]*· wearlab</title>".encode(), re.DOTALL)
_DETAILS = (["time", "confidence"], ["time", "likeliest", "confidence"])
_NUMBER = re.compile(r"-?\d+\.(0|\d{0,6}[1-9])|\d(\.\d+)?e-0\d")
_SIGNED = re.compile(r"-?\d+\.\d{7}00")
_FIRST_START = re.compile(rb'("(?:[^"]|"")*"|[^,]*),(-?\d+\.)(\d+)')
_NAMES_LABELS = re.compile("label|annot|truth", re.IGNORECASE)


def is_own_output(head: bytes) -> bool:
    """Tell whether a file is certainly a table or a page of wearlab's.

    Args:
        head: The file's first `HEAD_BYTES`.
    """
    if head.startswith(_BEGINNINGS) or _PAGE.match(head):
        return True
    header, rows = _spans_table(head)
    if not rows:
        return False
    if _SIGNED.fullmatch(rows[0][1]) and _NUMBER.fullmatch(rows[0][2]):
        return True
    has_details = any(header[-len(names) :] == names for names in _DETAILS)
    return _has_our_times(rows) and (has_details or any(map(_holds_probabilities, rows)))


def signed(header: bytes, first_row: bytes) -> bytes:
    """Return the first row of a table of predictions, signed if it could pass for labels."""
    if is_own_output(header + first_row) or not (found := _FIRST_START.match(first_row)):
        return first_row
    return (
        first_row[: found.end()] + b"0" * (DECIMALS + 2 - len(found[3])) + first_row[found.end() :]
    )


def prepare_to_replace(*paths: Path) -> None:
    """Refuse unless all are new or earlier outputs, and back up those that may be labels."""
    for path in list(filter(check_replaceable, paths)):
        shutil.copyfile(path, backup := path.with_name(f".{path.name}.bak"))
        say(f"note: {path} may be an earlier release's output or your labels. A copy is {backup}.")


def check_replaceable(path: Path) -> bool:
    """Refuse to write where there is anything but an earlier output or an empty file.

    Returns:
        Whether a backup is due: the file is written exactly as releases 1 and 2 wrote their
        unsigned events, and so could also be the user's labels.
    """
    if not path.exists():
        return False
    if not path.is_file():
        raise WearlabError(f"{path} is no plain file. Name a file to write.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head or is_own_output(head):
        return False
    header, rows = _spans_table(head)
    if header and _has_our_times(rows) and not _NAMES_LABELS.search(path.stem):
        return bool(rows)
    template = (
        "{path} exists and is no earlier output of wearlab, so it is not replaced. "
        "Write elsewhere, or delete it first."
    )
    raise WearlabError(Note("not_our_output", template, path=path))


def _spans_table(head: bytes) -> tuple[list[str], list[list[str]]]:
    """Return the header and the whole rows, if the table begins with `SPAN_COLUMNS`."""
    if not head.startswith(_SPANS_HEADER) or b"\r\n" in head:
        return [], []
    text = head if len(head) < HEAD_BYTES else head[: head.rfind(b"\n")]
    try:
        header, *rows = csv.reader(text.decode(errors="replace").splitlines(keepends=True))
    except csv.Error:
        return [], []
    return (header, rows) if all(len(row) == len(header) for row in rows) else ([], [])


def _has_our_times(rows: list[list[str]]) -> bool:
    return all(_NUMBER.fullmatch(cell) for row in rows for cell in row[1:3])


def _holds_probabilities(row: list[str]) -> bool:
    """Tell a model's probabilities, which use all `DECIMALS`, from a person's soft labels."""
    cells = row[len(SPAN_COLUMNS) :]
    if not all(map(_NUMBER.fullmatch, cells)):
        return False
    values = list(map(float, cells))
    return abs(sum(values) - 1) < 1e-4 and any(v != round(v, DECIMALS - 1) for v in values)
