"""Finding a sensor's true rate from timestamps that are rounded, bunched or incomplete."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Ints
from wearlab.spans import true_runs

_BLOCK = 64  # stamps over which a clock is taken not to drift
_MOST_BLOCKS = 16
_HEAD = 20_000  # steps
_CANDIDATES = np.geomspace(0.97, 4.2, 400)  # as multiples of the mean rate: up to 76 % lost
_MOSTLY_SINGLE = 0.85  # of the steps; jitter cannot leave so many at one period
# Decimal rounding, then the timer of Windows and the usual intervals of Bluetooth.
_TICKS_S = (1e-4, 1e-3, 0.01, 0.1, 1.0, 1 / 64, 0.0075, 0.01125, 0.015, 0.03, 0.045, 0.04875, 0.05)
_DROPOUT = 5  # mean steps
_NEAR = 8  # stamps
_COUNTING_LAG = 16
_STEADY_STEPS, _STEADY_S = 24, 1.0  # longer than any burst
_OTHER_RATE = 1.8


def true_rate(steps: Floats, rows: Ints) -> float:
    """Return the rate, given the time and the number of rows from each stamp to the next.

    The rate is the count of rows over time, unless samples were lost. Losses leave the remaining
    stamps on the grid of the true rate, so the lowest rate from the mean upwards whose grid they
    keep to is taken, if that grid is not a coarse clock's. Equal packets count as one stamp.
    """
    mean_hz = rows.sum() / steps.sum()
    size = np.median(rows[:: len(rows) // 10_000 + 1])
    if steps.max() < 1.5 * size / mean_hz:
        return _tidy(mean_hz, steps.sum())
    grid_hz = _grid_rate(steps) if np.mean(rows == size) >= 0.8 else None
    if grid_hz and not _is_jitter(steps[:_HEAD], rows[:_HEAD], grid_hz):
        rate_hz = size * grid_hz if size * grid_hz > 1.0005 * mean_hz else mean_hz
    else:
        rate_hz = _counted_rate(steps, rows)
    return _tidy(rate_hz, steps.sum())


def steady_rates(steps: Floats) -> list[float]:
    """Return the rates, the longest kept first, if a sensor keeps to several in turn."""
    blocks = steps[: len(steps) // _STEADY_STEPS * _STEADY_STEPS].reshape(-1, _STEADY_STEPS)
    paces = blocks.mean(axis=1)
    if paces.max(initial=0) < _OTHER_RATE * paces.min(initial=np.inf):
        return []
    is_even = (blocks.min(axis=1) > 0) & (blocks.max(axis=1) < 1.9 * paces)
    if not is_even.any() or paces[is_even].max() < _OTHER_RATE * paces[is_even].min():
        return []
    goes_on = is_even[1:] & is_even[:-1] & (np.abs(np.diff(paces)) < 0.2 * paces[1:])
    kept_s: dict[float, float] = {}
    for first, stop in true_runs(goes_on):
        pace, count = float(paces[first : stop + 1].mean()), (stop + 1 - first) * _STEADY_STEPS
        if pace * count >= _STEADY_S:
            same = (each for each in kept_s if max(each / pace, pace / each) < _OTHER_RATE)
            known = next(same, pace)
            kept_s[known] = kept_s.get(known, 0) + pace * count
    longest_first = sorted(kept_s, key=kept_s.__getitem__, reverse=True)
    return [_tidy(1 / pace, kept_s[pace]) for pace in longest_first] if len(kept_s) > 1 else []


def _is_jitter(steps: Floats, rows: Ints, grid_hz: float) -> bool:
    """Tell a grid that a coarse clock or a radio's intervals make from one with samples lost.

    Losses leave one period as the usual step, and add up like a random walk. Jitter cancels.
    A grid that no such clock has is the sensor's own, if the stamps keep to it well.
    """
    counts = np.bincount(np.round(steps * grid_hz).astype(int).clip(0, _BLOCK), minlength=2)
    on_grid = steps * grid_hz
    is_exact = np.percentile(np.abs(on_grid - on_grid.round()), 90) < 0.003
    is_tick = np.isclose(1 / grid_hz, _TICKS_S, rtol=0.02).any()
    single = counts[1] / len(steps)
    if single >= _MOSTLY_SINGLE or (not is_tick and (is_exact or single > 0.6)):
        return False
    is_usual = steps < _DROPOUT * steps.mean()
    steps, rows = steps[is_usual], rows[is_usual]
    excess = steps - rows * steps.sum() / rows.sum()
    lateness, lag = np.cumsum(excess), min(_BLOCK, len(steps) // 8)
    if counts[1] < 0.6 * counts[:_BLOCK].max() or np.ptp(lateness) <= 1.25 / grid_hz:
        return True
    if lag < _COUNTING_LAG:
        return False
    drifts = lateness[lag:] - lateness[:-lag]
    walk = np.sqrt(lag) * excess.std()
    return bool(np.percentile(np.abs(drifts - np.median(drifts)), 60) < 0.3 * walk)


def _counted_rate(steps: Floats, rows: Ints) -> float:
    """Return rows over time, without the dropouts: long steps that the next rows never make up."""
    rate_hz = mean_hz = float(rows.sum() / steps.sum())
    long = np.flatnonzero(steps > 2.5 * np.percentile(steps[:_HEAD], 90))
    for _ in range(2 if len(steps) >= _BLOCK else 0):
        excess = steps - rows / rate_hz
        # A stamp can be late but never early, so the least lateness shows where the clock stands.
        lateness = np.pad(np.cumsum(excess), (_NEAR, _NEAR - 1), "edge")
        around = sliding_window_view(lateness, _NEAR)
        lost_s = np.minimum(
            around[long + _NEAR].min(axis=1) - around[long].min(axis=1), excess[long]
        )
        rate_hz = float(rows.sum() / (steps.sum() - lost_s[lost_s > 0.7 * excess[long]].sum()))
    return rate_hz if rate_hz > 1.01 * mean_hz else mean_hz


def _grid_rate(steps: Floats) -> float | None:
    """Return the rate of the grid that the stamps lie on, if there is one."""
    times = np.cumulative_sum(steps, include_initial=True)
    mean_hz = len(steps) / times[-1]
    length = min(_BLOCK, len(times))
    firsts = np.linspace(0, len(times) - length, min(_MOST_BLOCKS, len(times) // length))
    blocks = times[firsts.astype(int)[:, None] + np.arange(length)]
    rates = mean_hz * _CANDIDATES
    turns = (2 * np.pi * (blocks - blocks[:, :1])).astype(np.float32)
    phases = turns[..., None] * rates.astype(np.float32)
    power = (np.cos(phases).mean(axis=1) ** 2 + np.sin(phases).mean(axis=1) ** 2).mean(axis=0)
    chance = min(0.9, (1 + 7 / np.sqrt(len(blocks))) / length)
    strong: Bools = power > max(chance, 0.4 * power.max())
    if not strong.any():
        return None
    first = int(strong.argmax())
    stop = first + int(np.append(strong[first:], False).argmin())
    stop = max(stop, int(rates.searchsorted(1.1 * rates[first])))  # rounding casts aliases nearby
    rate = rates[first + power[first:stop].argmax()]
    # Counting whole periods is more exact than the place of the peak.
    spans = np.diff(np.append(times[:-1:_COUNTING_LAG], times[-1]))
    return float(np.round(spans * rate).sum() / times[-1])


def _tidy(rate_hz: float, duration_s: float) -> float:
    """Return the round rate nearby if stamps in whole milliseconds could not tell the two apart."""
    near = round(float(rate_hz), 1)
    same = abs(near / rate_hz - 1) <= min(1e-3 / duration_s, 1e-3)
    return near if same else float(f"{rate_hz:.9g}")
