"""What exporters write, or leave out, while a device lies still or has lost its sensor."""

from dataclasses import replace

import numpy as np

from wearlab.read import limits
from wearlab.read.signals import Signal
from wearlab.spans import true_runs

_SHORTEST_S = 0.5


def without_zeros(signal: Signal) -> Signal:
    """Return acceleration that includes gravity without its runs of `0,0,0`, which no sensor shows.

    They become stillness where the exporter is known to write them in sleep, and else a gap.
    """
    values, stamps, before = signal.values, signal.clock.stamps, signal.stream.before
    rows = np.flatnonzero(is_zero := values[:, 0] == 0)
    is_zero[rows] = ~values[rows].any(axis=1)
    if not is_zero.any():
        return signal
    runs = true_runs(is_zero)
    is_long = stamps[runs[:, 1] - 1] - stamps[runs[:, 0]] >= _SHORTEST_S
    runs = runs[is_long | (bool(before) & (runs[:, 0] == 0))]
    count, sleeps = int(np.diff(runs).sum()), signal.table.known.sleeps
    if not count or (count > len(values) - 2 and not (sleeps and before)):
        return signal
    if not sleeps:
        signal.sheet.notes.add(f"{signal.title}: {count} rows of zeros are no samples, but a gap.")
        keep = np.ones(len(values), bool)
        for first, stop in runs:
            keep[first:stop] = False
        return signal.only(keep)
    for first, stop in runs:
        values[first:stop] = values[first - 1] if first else before or values[stop]
    signal.sheet.notes.add(f"{count} rows of zeros are idle sleep, and were filled as stillness.")
    return replace(signal, idle=runs)


def with_repeats(signal: Signal) -> Signal:
    """Return the samples with those that an exporter leaves out because nothing changed."""
    sheet, stamps = signal.sheet, signal.clock.stamps
    if not any(each.skips_repeats for each in signal.table.known.exporters):
        return signal
    steps = np.diff(stamps)
    if not (steps > 0).all():
        return signal
    counts = np.append(np.round(steps / np.percentile(steps, 5)).clip(1), 1)
    if counts.max() == 1 or counts.sum() > limits.MAX_FILLED_SAMPLES:
        return signal
    counts = counts.astype(int)
    places = np.cumsum(counts) - counts
    times = np.interp(np.arange(counts.sum()), places, stamps)
    rows = np.arange(len(stamps)) if signal.rows is None else signal.rows
    sheet.notes.add(
        f"{counts.sum() - len(counts)} samples that repeat the one before were filled in."
    )
    clock, values = replace(signal.clock, stamps=times), signal.values.repeat(counts, axis=0)
    return replace(signal, clock=clock, values=values, rows=rows.repeat(counts))
