"""The sensors in one table, as the table gives them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.clock.stamps import Clock, read_clock
from wearlab.read.guessed.time_columns import TimeColumn, best_time_column, time_columns
from wearlab.read.guessed.triplets import choose_triplets, tag_column
from wearlab.read.names import sensor_in_name
from wearlab.read.table.columns import read_columns
from wearlab.read.table.headings import ACCELERATION, GRAVITY, GYROSCOPE, Triplet, is_gravity_free
from wearlab.read.table.sheet import Sheet

_LARGEST_VALUE = 1e12


@dataclass(frozen=True, eq=False)
class Signal:
    """One sensor's samples in the file's own unit.

    Attributes:
        rows: The row of the table that each sample is from; None if every row is one.
        repeats: How many rows were left out because they only repeat the one before.
        words: The further columns that were asked for, as Arrow dictionaries with a cell a row.
    """

    kind: str
    sheet: Sheet
    triplet: Triplet
    clock: Clock
    values: Floats
    rows: Ints | None
    repeats: int
    words: dict[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The names of the three columns."""
        return ", ".join(map(self.sheet.title, self.triplet.columns))


def read_signals(sheet: Sheet, is_wanted: Callable[[str], bool] | None = None) -> list[Signal]:
    """Read every sensor of a table, and as words the columns whose name `is_wanted`."""
    sheet.check_decimal_commas()
    triplets, tag = choose_triplets(sheet), tag_column(sheet)
    numbers = {column for triplet in triplets.values() for column in triplet.columns}
    candidates = time_columns(sheet, numbers)
    times = {kind: best_time_column(sheet, candidates, t.stem) for kind, t in triplets.items()}
    used = {time for time in times.values() if time}
    groups = {each.columns for each in triplets.values()}
    groups |= {(time.column,) for time in used if not time.of_dates}
    moments = {n for t in used if t.of_dates for n in (t.column, t.day_column) if n is not None}
    words = {n for n, name in enumerate(sheet.names) if is_wanted and is_wanted(name)}
    words = (
        (words | ({tag} if tag is not None else set()))
        - moments
        - {n for group in groups for n in group}
    )
    table = read_columns(sheet, groups, moments, words)
    said = {sheet.names[column]: table.cells[column] for column in sorted(words)}
    clocks: dict[TimeColumn | None, Clock] = {}
    signals = []
    for kind, triplet in triplets.items():
        values = table.groups[triplet.columns]
        is_shared = tag in words and len(triplets) == 1 and triplet.kind != ACCELERATION
        sensors = _tagged(table.cells[tag or 0]) if is_shared else {kind: (triplet.stem, True)}
        for sensor, (stem, its_rows) in sensors.items():
            keep = _whole_samples(values, its_rows, sheet, sensor)
            repeats = _drop_repeats(keep, values, times[kind], table.cells, sheet)
            rows = np.flatnonzero(keep)
            if len(rows) < 2:
                continue
            whole = len(rows) == table.rows
            clock = clocks.get(times[kind]) if whole else None
            clock = clock or read_clock(sheet, times[kind], table.cells, rows)
            if whole:
                clocks[times[kind]] = clock
            own, part = (values, None) if whole else (values[rows], rows)
            signals.append(
                Signal(sensor, sheet, replace(triplet, stem=stem), clock, own, part, repeats, said)
            )
    if not signals:
        raise WearlabError(f"{sheet.path} has fewer than two samples with all three axes.")
    return signals


def _tagged(tags: Any) -> dict[str, tuple[str, Bools | bool]]:
    """Return each sensor's name and rows in a table that has a row for each sensor's sample."""
    words: list[str] = tags.dictionary.to_pylist()
    found: dict[str, tuple[str, Bools | bool]] = {}
    for word in sorted(words, key=lambda word: is_gravity_free(word.lower())):
        if (kind := sensor_in_name(word)) in (ACCELERATION, GYROSCOPE) and kind not in found:
            found[kind] = (word.lower(), tags.indices.to_numpy() == words.index(word))
    return found


def _whole_samples(values: Floats, its_rows: Bools | bool, sheet: Sheet, kind: str) -> Bools:
    whole = np.ones(len(values), bool) & its_rows
    expected = np.count_nonzero(whole)
    if not -_LARGEST_VALUE < values.min() <= values.max() < _LARGEST_VALUE:
        for axis in values.T:
            whole &= np.abs(axis) < _LARGEST_VALUE
    if (lacking := expected - np.count_nonzero(whole)) and kind != GRAVITY:
        sheet.notes.add(f"{kind}: {lacking} rows without a whole sample were skipped.")
    return whole


def _drop_repeats(
    keep: Bools, values: Floats, time: TimeColumn | None, cells: dict[int, Any], sheet: Sheet
) -> int:
    """Clear `keep` for rows that were written twice, and count them; also for a row of totals."""
    if time is None:
        return 0
    stamps = cells[time.column].seconds if time.of_dates else cells[time.column]
    if np.isnan(stamps[-1]) and np.isfinite(stamps[-3:-1]).all():
        keep[-1] = False
    if not (same_time := stamps[1:] == stamps[:-1]).any():
        return 0
    same = (values[1:] == values[:-1]).all(axis=1)
    # Under a coarse clock, a sensor at rest repeats itself without any fault.
    if same[same_time].mean() <= 0.9 or same.mean() >= 0.5 + same_time.mean() / 2:
        return 0
    repeats = int((same & same_time & keep[1:]).sum())
    keep[1:] &= ~(same & same_time)
    sheet.notes.add(f"{repeats} rows that were written twice were skipped.")
    return repeats
