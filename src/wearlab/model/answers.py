"""Answers as tables: in CSV files, and as data frames."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wearlab.files import atomic
from wearlab.pipeline.driver import Prediction

if TYPE_CHECKING:
    import pandas as pd

SPAN_COLUMNS = ("recording", "start", "end")
DECIMALS = 7
_BLOCK_ROWS = 50_000


def as_text(name: str) -> str:
    """Return `name` so that a spreadsheet shows it and does not take it for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


@contextmanager
def csv_rows(path: Path, header: Sequence[str]) -> Iterator[Any]:
    """Yield a `csv.writer` for a file that appears only when it is whole."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        yield writer


def tick_rows(answers: Iterable[Prediction]) -> Iterator[tuple[Any, ...]]:
    """Yield `recording, start, end` and the probabilities of every tick."""
    for answer in answers:
        name = as_text(answer.recording)
        for first in range(0, len(answer.ticks), _BLOCK_ROWS):
            block = slice(first, first + _BLOCK_ROWS)
            ticks = answer.ticks[block]
            numbers = np.column_stack([ticks.starts, ticks.ends, answer.probabilities[block]])
            yield from ((name, *row) for row in numbers.astype(float).round(DECIMALS).tolist())


def tick_frame(answers: Sequence[Prediction], classes: tuple[str, ...]) -> "pd.DataFrame":
    """Return a pandas data frame with a row a tick."""
    import pandas as pd

    none = np.empty((0, len(classes)), np.float32)
    probabilities = np.concatenate([none, *(answer.probabilities for answer in answers)])
    frame = pd.DataFrame(probabilities, columns=classes, copy=False)
    names = pd.Categorical([answer.recording for answer in answers])
    frame.insert(0, "recording", names.repeat([len(answer.ticks) for answer in answers]))
    frame.insert(1, "start", np.concatenate([[], *(answer.ticks.starts for answer in answers)]))
    frame.insert(2, "end", np.concatenate([[], *(answer.ticks.ends for answer in answers)]))
    return frame
