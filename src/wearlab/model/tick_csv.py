"""Writing millions of ticks' answers as CSV, a block at a time."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearlab.arrays import Floats
from wearlab.files import atomic
from wearlab.model.answers import SPAN_COLUMNS, as_text
from wearlab.model.pipeline import Answer

_DECIMALS = 7
_BLOCK_ROWS = 50_000


def write_ticks(path: Path, classes: Sequence[str], answers: Iterable[Answer]) -> None:
    """Write `recording, start, end` and the probabilities of every tick, as they come."""
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(f"{_quoted(*SPAN_COLUMNS, *classes)}\n".encode())
        for answer in answers:
            name = _quoted(answer.recording)
            for first in range(0, len(answer.ticks), _BLOCK_ROWS):
                block = slice(first, first + _BLOCK_ROWS)
                ticks = answer.ticks[block]
                file.write(_lines(name, [ticks.starts, ticks.ends, *answer.probabilities[block].T]))


def _quoted(*cells: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(as_text, cells))
    return line.getvalue().removesuffix("\r\n")


def _lines(name: str, columns: Sequence[Floats]) -> Any:
    numbers = np.array(columns, float).round(_DECIMALS).ravel()
    cells, rows = pa.array(numbers).cast(pa.string()), len(columns[0])
    # A whole number keeps its point, so that a column's type does not depend on its values.
    whole = (numbers == numbers.round()) & (np.abs(numbers) < 1e10)
    join = pc.binary_join_element_wise  # its last argument goes between the others
    cells = join(cells, pc.if_else(pa.array(whole), ".0", ""), "")
    by_column = (cells[first : first + rows] for first in range(0, len(cells), rows))
    lines = join(join(name, *by_column, ","), "\n", "")
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]
