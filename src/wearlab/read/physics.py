"""Telling units, and whether gravity is included, from the values themselves."""

from math import pi

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import STANDARD_GRAVITY

IN_METRES = {"m/s^2": 1.0, "g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1000}
IN_RADIANS = {"rad/s": 1.0, "deg/s": pi / 180}
_FASTEST_TURN = 40  # rad/s, beyond the range of body-worn gyroscopes
_MOST_WINDOWS = 500
_MOST_SAMPLES = 50_000


def steady_levels(values: Floats, window: int) -> Floats:
    """Return the length of the mean vector in windows of so many samples.

    Motion averages out of it and gravity does not, so it is near 1 g or near nothing.
    """
    window = max(1, min(window, len(values)))
    count = len(values) // window
    windows = values[: count * window].reshape(count, window, 3)[:: count // _MOST_WINDOWS + 1]
    return np.linalg.norm(windows.mean(axis=1), axis=1)


def unit_by_gravity(levels: Floats) -> str:
    """Return the unit in which the levels are those of gravity, or nothing."""
    low, usual = np.percentile(levels, [10, 50])
    for unit in ("g", "m/s^2"):
        one_g = STANDARD_GRAVITY / IN_METRES[unit]
        if 0.7 < usual / one_g < 2.2 and low / one_g > 0.5:
            return unit
    return ""


def includes_gravity(levels_g: Floats, said: bool | None, name: str) -> bool:
    """Tell from levels in g; `said` decides where they are in between."""
    level = np.percentile(levels_g, 75)
    if level > 0.8 or level < 0.35:
        return bool(level > 0.8)
    if said is None and 0.4 < level < 0.55:
        raise WearlabError(
            f"{name} averages {level:.2f} g, so it is unclear whether it includes gravity. "
            "Say so with --gravity or --no-gravity, or check --acceleration-unit."
        )
    return bool(level > 0.5) if said is None else said


def gyroscope_unit_by_size(turns: Floats) -> str:
    """Return deg/s if the values are too large for rad/s and are no raw counts, or nothing."""
    some = turns[:: len(turns) // _MOST_SAMPLES + 1]
    are_counts = np.array_equal(some, some.round())
    fastest = np.percentile(np.abs(some), 99.5)
    return "deg/s" if _FASTEST_TURN < fastest < 4000 and not are_counts else ""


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
    return next((u for u, size in IN_RADIANS.items() if 0.33 < product / power / size < 3), "")


def _moving_sum(values: Floats, length: int) -> Floats:
    summed = np.cumsum(values, axis=0)
    return summed[length:] - summed[:-length]
