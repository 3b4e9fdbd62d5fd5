"""A study whose target is a number: its spans, its further channels, and the timing it needs."""

import math
import re
from collections.abc import Sequence

import numpy as np

from wearlab.annotations.columns import roles_of
from wearlab.annotations.numbers import NumberFile, target_numbers
from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.names import words_of
from wearlab.read.reading import Reading
from wearlab.read.table.cells import is_number
from wearlab.read.table.headings import find_triplets
from wearlab.recording import Intervals
from wearlab.study.archive import Tree
from wearlab.study.labels import Span, cells_of
from wearlab.study.settings import Settings
from wearlab.study.time_base import Alignment

_GAP = 1.5  # times the usual distance between readings
_NO_CHANNEL = re.compile(r"time|stamp|label|class|target|truth|\b(id|ref|reference|index|trial)\b")
_TICKS_S = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0)
_ALIGNED_S = (0.5, 10.0)  # spans this long, if they lie on one grid, are the ticks
_LONG_S = 3600.0  # shorter recordings would have too few of the longest ticks
_CHANGE = 0.05  # of the mean squared difference between any two values
_CONTEXT_S = (2.0, 240.0)
_TOP_RATE_HZ = 200.0


def numbers_of(
    reading: Reading,
    labels: Sequence[Alignment],
    column: str,
    tree: Tree,
    settings: Settings,
    outside: list[tuple[str, str, int]],
    most: int | None = None,
) -> list[Intervals]:
    """Return a recording's numbers from each annotator and device, and from its own `column`.

    Args:
        reading: The recording.
        labels: Its rows in label tables and reference files.
        column: Its own column of the target, or nothing.
        tree: The study's files.
        settings: What the user has declared.
        outside: Gains the rows that lie outside the recording.
        most: Read only so many of a reference file's rows.
    """
    found, period_s = [], 1 / reading.clock.rate_hz
    for each in labels:
        if "column" in each.cells:
            found.append(_held(*_readings(each, reading, tree, settings, most), period_s))
        else:
            spans = each.annotators(reading, tree, settings, outside)
            found += [_of_spans(own, str(tree.root / each.table), settings) for own in spans]
    if column:
        cells = cells_of(reading, column)
        indices = cells.indices.to_numpy()

        def place(word: int) -> str:
            return f"{reading.path}, row {np.argmax(indices == word) + 1}, column '{column}'"

        values = target_numbers(cells.dictionary.to_pylist(), place, settings)[indices]
        found.append(_held(reading.times_of_rows(np.arange(len(values))), values, period_s))
    return [each for each in found if len(each)]


def _readings(
    labels: Alignment, reading: Reading, tree: Tree, settings: Settings, most: int | None
) -> tuple[Floats, Floats]:
    file = NumberFile.of(
        labels.table, tree.source(labels.table), labels.cells["column"][0], settings
    )
    if file is None:
        raise WearlabError(f"{tree.root / labels.table} has changed. Run the command again.")
    recording, person = (labels.cells.get(role, [""])[0] for role in ("recording", "person"))
    times, values = file.readings((recording, person), settings, most)
    if np.isnan(times).all():
        return times, values
    return file.aligned(times, reading, labels.offset_s, settings), values


def _held(times: Floats, values: Floats, period_s: float) -> Intervals:
    """Return readings as spans that meet halfway, but for gaps; equal neighbours are one span.

    A sample's tick starts at it, so the spans are centred half of the sensor's `period_s` later.
    """
    known = ~np.isnan(times + values)
    times, firsts = np.unique(times[known], return_index=True)
    values, steps = values[known][firsts], np.diff(times)
    usual_s = float(np.median(steps)) if len(steps) else period_s
    joins = steps <= _GAP * np.quantile(steps, 0.75) if len(steps) else steps > 0
    times = times + period_s / 2
    starts, ends, halfway = times - usual_s / 2, times + usual_s / 2, times[:-1] + steps / 2
    starts[1:][joins] = ends[:-1][joins] = halfway[joins]
    goes_on = joins & (values[1:] == values[:-1])
    is_first, is_last = (np.pad(~goes_on, w, constant_values=True) for w in ((1, 0), (0, 1)))
    count = len(times)
    return Intervals.of_numbers(
        starts[is_first[:count]], ends[is_last[:count]], values[is_first[:count]]
    )


def _of_spans(spans: list[Span], place: str, settings: Settings) -> Intervals:
    """Return spans in order; those that overlap, as sliding windows do, part in the middle."""
    values = target_numbers((label for _, _, label in spans), lambda _: place, settings)
    starts, ends = np.array([span[:2] for span in spans]).T
    order = [n for n in np.argsort(starts + ends, kind="stable") if not np.isnan(values[n])]
    starts, ends, values = starts[order], ends[order], values[order]
    middles = (starts + ends) / 2
    parting = ((ends[:-1] + starts[1:]) / 2).clip(middles[:-1], middles[1:])
    starts[1:], ends[:-1] = np.maximum(starts[1:], parting), np.minimum(ends[:-1], parting)
    return Intervals.of_numbers(starts, ends, values)


def further_channels(readings: Sequence[Reading]) -> list[str | int]:
    """Return the columns of signals that every reading's table has, and that none has read.

    Left out are constants and counters, and what is named like the target or is another axis of it.
    """
    found = [_unread_signals(each) for each in readings]
    return [name for name in (found[0] if found else ()) if all(name in own for own in found)]


def _unread_signals(reading: Reading) -> list[str]:
    if not reading.main:
        return []
    table, sheet = reading.main.table, reading.main.sheet
    used = table.used() | set(roles_of(sheet.names).values())
    for triplet in find_triplets(sheet.headings):
        used |= set(triplet.columns) if table.words & set(triplet.columns) else set()

    def is_signal(column: int) -> bool:
        words = words_of(sheet.names[column])
        if not words or _NO_CHANNEL.search(" ".join(words)):
            return False
        if not sheet.holds(column, is_number):
            return False
        return len(np.unique(np.diff(sheet.sample_of([column])[:, 0]).round(9))) > 1

    return [sheet.names[n] for n in range(sheet.width) if n not in used and is_signal(n)]


def choose_timing(
    numbers: Sequence[Intervals], rate_hz: float, length_s: float
) -> dict[str, float]:
    """Return the values of `auto` settings, from how quickly a sample of the target changes.

    Args:
        numbers: The target in a few recordings.
        rate_hz: The sensors' rate.
        length_s: The usual length of a recording.
    """
    rate_hz = min(rate_hz, _TOP_RATE_HZ)
    round_hz = 5 * round(rate_hz / 5)  # a clock's drift must not change the ticks
    rate_hz = float(round_hz if abs(round_hz / rate_hz - 1) < 0.01 else f"{rate_hz:.8g}")
    starts = np.concatenate([own.starts for own in numbers])
    span_s = float(np.median(np.concatenate([own.ends - own.starts for own in numbers])))
    span_s, phase_s = float(f"{span_s:.4g}"), 0.0
    change_s = _change_s(numbers, max(span_s, 1 / rate_hz))
    longest_s = _TICKS_S[-1] if length_s > _LONG_S else 2.0
    fitting = [each for each in _TICKS_S if each <= min(max(change_s / 4, span_s), longest_s)]
    tick_s = max(fitting, default=max(round(span_s * rate_hz), 1) / rate_hz)
    if _ALIGNED_S[0] <= span_s <= _ALIGNED_S[1]:
        mean = np.exp(2j * np.pi * starts / span_s).mean()
        if abs(mean) > 0.8:
            tick_s, phase_s = span_s, round(np.angle(mean) / (2 * np.pi), 2) % 1 * span_s
    context_s = np.clip(2 ** round(math.log2(max(8 * change_s, 4 * tick_s))), *_CONTEXT_S)
    timing = {"length_s": tick_s, "tick_s": tick_s, "phase_s": phase_s, "context_s": context_s}
    return {name: float(value) for name, value in timing.items()} | {"rate_hz": rate_hz}


def _change_s(numbers: Sequence[Intervals], step_s: float) -> float:
    """Return the lag at which the variogram has risen from its first value, which may be noise."""
    rows = [(own.starts, own.ends, own.values) for own in numbers if own.values is not None]
    variance = np.concatenate([values for _, _, values in rows]).var()
    first = math.inf
    for lag_s in step_s * 2.0 ** np.arange(20):
        changes = []
        for starts, ends, values in rows:
            later = (starts + ends) / 2 + lag_s
            other = np.minimum(ends.searchsorted(later), len(ends) - 1)
            changes.append(
                (values[other] - values)[(starts[other] <= later) & (later <= ends[other])]
            )
        if not len(squares := np.concatenate(changes) ** 2):
            break
        first = min(first, squares.mean())
        if squares.mean() - first > _CHANGE * 2 * variance or first > variance:
            break
    return float(lag_s)
