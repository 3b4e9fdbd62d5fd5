"""Telling units from the values themselves."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.read.physics import BRISKEST_TURN, IN_METRES, IN_RADIANS, Levels, are_counts, fastest
from wearlab.recording import STANDARD_GRAVITY

_MOST_SAMPLES = 50_000


def unit_by_gravity(levels: Levels) -> str:
    """Return the unit in which the levels are those of gravity, or nothing."""
    units = ("g", "m/s^2")
    return next((u for u in units if levels.are_gravity(STANDARD_GRAVITY / IN_METRES[u])), "")


def gyroscope_unit_by_size(turns: Floats) -> str:
    """Return deg/s if the values are too large for rad/s and are no raw counts, or nothing."""
    return "deg/s" if BRISKEST_TURN < fastest(turns) < 4000 and not are_counts(turns) else ""


def gyroscope_unit_by_tilt(
    times: Floats, turns: Floats, their_times: Floats, accelerations: Floats
) -> str:
    """Return the unit in which the turns explain how gravity moves in the sensor, or nothing."""
    times, turns = times[:_MOST_SAMPLES], turns[:_MOST_SAMPLES]
    if len(times) < 40 or not (step_s := np.median(np.diff(times)) or 0.01) > 0:
        return ""
    lag = int(np.clip(0.25 / step_s, 2, len(times) // 8))
    down = np.column_stack([np.interp(times, their_times, axis) for axis in accelerations.T])
    down = _moving_sum(down, lag)
    down /= np.maximum(np.linalg.norm(down, axis=1, keepdims=True), 1e-9)
    swings = np.cross(down, _moving_sum(turns, lag) / lag) * np.diff(times).clip(0, 0.5).mean()
    seen, expected = down[lag:] - down[:-lag], _moving_sum(swings, lag)
    product, power = np.sum(seen * expected), np.sum(expected**2)
    # Apple's accelerometers have the opposite sign, which leaves this product as it is.
    if not product > 0.5 * np.sqrt(power * np.sum(seen**2)):
        return ""
    return next((u for u in ("rad/s", "deg/s") if 0.33 < product / power / IN_RADIANS[u] < 3), "")


def _moving_sum(values: Floats, length: int) -> Floats:
    summed = np.cumsum(values, axis=0)
    return summed[length:] - summed[:-length]
