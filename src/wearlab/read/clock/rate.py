"""Finding a sensor's true rate from timestamps that are rounded, bunched or incomplete."""

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.spans import true_runs

_BLOCK = 64  # stamps over which a clock is taken not to drift
_MOST_BLOCKS = 16
_CANDIDATES = np.geomspace(0.97, 4.2, 400)  # as multiples of the mean rate: up to 76 % lost
# Decimal rounding, then the timer of Windows and the usual intervals of Bluetooth.
_CLOCK_TICKS_S = (1e-4, 1e-3, 0.01, 0.1, 1.0, 0.015625, 0.0075, 0.015, 0.03)
_COUNTING_LAG = 16
_STEADY_STEPS, _STEADY_S = 24, 1.0  # longer than any burst
_OTHER_RATE = 1.8


def true_rate(steps: Floats, rows: Ints) -> float:
    """Return the rate, given the time and the number of rows from each stamp to the next.

    The mean rate is right unless samples were lost, and losses leave the remaining stamps on
    the grid of the true rate. So this is the lowest rate, from the mean upwards, whose grid the
    stamps keep to. Packets of equal size are counted as one stamp each.
    """
    mean_hz = rows.sum() / steps.sum()
    size = np.median(rows[:: len(rows) // 10_000 + 1])
    if np.mean(rows == size) < 0.8 or steps.max() < 1.5 * size / mean_hz or _is_rounded(steps):
        return _tidy(mean_hz, steps.sum())
    grid_hz = size * _grid_rate(steps)
    return _tidy(grid_hz if grid_hz > 1.0005 * mean_hz else mean_hz, steps.sum())


def steady_rates(steps: Floats) -> list[float]:
    """Return the rates, the longest kept first, if a sensor keeps to several in turn."""
    blocks = steps[: len(steps) // _STEADY_STEPS * _STEADY_STEPS].reshape(-1, _STEADY_STEPS)
    paces = blocks.mean(axis=1)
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


def _is_rounded(steps: Floats) -> bool:
    """Tell steps of one and two ticks of a coarse clock that alternate too evenly to be losses."""
    head = steps[:2000]
    is_single = head < 1.5 * head.min()
    unit = head[is_single].mean()
    lateness = np.cumsum(head - head.mean())
    # Over some dozen rows, rounding adds up to a tick either way, whatever the clock's drift.
    lag = _BLOCK // 2
    is_even = len(head) > 4 * lag and np.ptp(lateness[lag:] - lateness[:-lag]) < 2.1 * unit
    return bool(
        np.isclose(unit, _CLOCK_TICKS_S, rtol=0.03).any()
        and is_single.mean() < 0.85
        and (is_even or np.ptp(lateness) <= 1.1 * unit)
    )


def _grid_rate(steps: Floats) -> float:
    """Return the rate of the grid that the stamps lie on; their mean rate if there is none."""
    times = np.concatenate([[0], np.cumsum(steps)])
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
        return float(mean_hz)
    first = int(strong.argmax())
    stop = first + int(np.append(strong[first:], False).argmin())
    rate = rates[first + power[first:stop].argmax()]
    # Counting whole periods is more exact than the place of the peak.
    spans = np.diff(np.append(times[:-1:_COUNTING_LAG], times[-1]))
    return float(np.round(spans * rate).sum() / times[-1])


def _tidy(rate_hz: float, duration_s: float) -> float:
    """Return the round rate nearby if stamps in whole milliseconds could not tell the two apart."""
    near = round(float(rate_hz), 1)
    same = abs(near / rate_hz - 1) <= min(1e-3 / duration_s, 1e-3)
    return near if same else float(f"{rate_hz:.9g}")
