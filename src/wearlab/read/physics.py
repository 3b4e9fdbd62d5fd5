"""Units, and how gravity and the limits of human motion reveal them in a sensor's values."""

from dataclasses import dataclass
from math import pi

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.notes import Note, Setting
from wearlab.recording import STANDARD_GRAVITY

IN_METRES = {"g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1000, "m/s^2": 1.0}
IN_METRES |= {"cm/s^2": 1e-2, "mm/s^2": 1e-3, "ft/s^2": 0.3048}
IN_RADIANS = {"rad/s": 1.0, "deg/s": pi / 180, "mdeg/s": pi / 180_000}
IN_MICROTESLA = {"uT": 1.0, "mT": 1e3, "nT": 1e-3, "gauss": 100.0, "mgauss": 0.1}
MAX_ACCELERATION = 10_000.0  # m/s^2, beyond the range of any sensor for impacts
MAX_ANGULAR_RATE = 175.0  # rad/s, more than twice the range of the fastest gyroscopes
HIGH_ANGULAR_RATE = 40.0  # rad/s, beyond the range of most body-worn gyroscopes
_HIGHEST_LEVEL_G = 4.0
_STEADY_G = (0.7, 1.4)
_MAX_WINDOWS = 500
_OUTLIER = 500  # times the usual length of a sample
_MAX_SAMPLES = 50_000


@dataclass(frozen=True, eq=False)
class Levels:
    """The length of the mean vector in each of some windows.

    Motion averages out of it and gravity does not, so it is near 1 g or near nothing.

    Attributes:
        is_steady: Whether all of a window's samples are about that long.
    """

    lengths: Floats
    is_steady: Bools

    @property
    def usual(self) -> float:
        """The median length."""
        return float(np.median(self.lengths))

    @property
    def steady(self) -> float | None:
        """The median length of the steady windows, if these are many."""
        is_shown = self.is_steady.mean() >= 0.3
        return float(np.median(self.lengths[self.is_steady])) if is_shown else None

    def are_gravity(self, one_g: float) -> bool:
        """Tell whether they could be gravity, in a unit in which that is `one_g`."""
        low = np.percentile(self.lengths, 10)
        is_near = 0.7 < self.usual / one_g < 2.2 and low / one_g > 0.5
        return bool(is_near and _STEADY_G[0] < (self.steady or one_g) / one_g < _STEADY_G[1])

    def are_surely_gravity(self, one_g: float, within: float = 0.15) -> bool:
        """Tell whether most of them lie close to `one_g`."""
        return bool(np.percentile(np.abs(self.lengths / one_g - 1), 60) < within)

    def are_too_high(self, one_g: float) -> bool:
        """Tell whether they are more than gravity and a body's motion can keep up."""
        return self.usual / one_g > _HIGHEST_LEVEL_G or (self.steady or 0) / one_g > _STEADY_G[1]

    def share_too_high(self, one_g: float) -> float:
        """Return how many of them are far beyond gravity."""
        return float(np.mean(self.lengths / one_g > _HIGHEST_LEVEL_G))

    def are_half_way(self, one_g: float) -> bool:
        """Tell whether they rest at what is too little for gravity, and too much for none."""
        return 0.2 < (self.steady or 0) / one_g < _STEADY_G[0]


def levels_of(values: Floats, window: int) -> Levels:
    """Return the levels in windows of so many samples; rows of zeros, as in sleep, do not count."""
    window = max(1, min(window, len(values)))
    count = len(values) // window
    windows = values[: count * window].reshape(count, window, 3)[:: count // _MAX_WINDOWS + 1]
    norms = np.sqrt(np.einsum("wsa,wsa->ws", windows, windows))
    if (is_awake := norms.all(axis=1)).any():
        windows, norms = windows[is_awake], norms[is_awake]
    is_outlier = norms > _OUTLIER * np.median(norms[:, ::7])
    if is_outlier.any():  # one would swamp its window
        medians = np.median(windows, axis=1, keepdims=True)
        windows = np.where(is_outlier[..., None], medians, windows)
        norms = np.linalg.norm(windows, axis=2)
    lengths = np.linalg.norm(np.einsum("wsa->wa", windows), axis=1) / window
    usual = norms.mean(axis=1)
    is_even = (norms.std(axis=1) < 0.08 * usual) & (window > 2)
    # Gravity averages out too in a sensor that turns over, but keeps its length.
    return Levels(np.where(is_even, usual, lengths), is_even)


def includes_gravity(levels_g: Floats, declared: bool | None, name: str) -> bool:
    """Tell from levels in g; `declared` decides where they are in between."""
    level = np.percentile(levels_g, 75)
    if level > 0.8 or level < 0.35:
        return bool(level > 0.8)
    if declared is None and 0.4 < level < 0.55:
        raise WearlabError(
            Note(
                "unclear_gravity",
                "{name} averages {level:.2f} g, so it is unclear whether it includes gravity. "
                "Say so with {yes} or {no}, or check {unit}.",
                name=name,
                level=level,
                yes=Setting("gravity", True),
                no=Setting("gravity", False),
                unit=Setting("acceleration_unit"),
            )
        )
    return bool(level > 0.5) if declared is None else declared


def peak_angular_rate(turns: Floats) -> float:
    """Return about the highest rate of turn, whatever a few samples show."""
    return float(np.percentile(np.abs(turns[:: len(turns) // 10_000 + 1]), 99.5))


def count_interleaved(values: Floats) -> int:
    """Return how many sensors' rows seem to alternate: far apart, and each smooth by itself."""
    some = values[:600]
    for count in (2, 3) if len(some) >= 24 else ():
        means = np.array([some[first::count].mean(axis=0) for first in range(count)])
        are_apart = np.ptp(means, axis=0).max() > 0.3 * np.linalg.norm(some, axis=1).mean()
        own_steps, steps = (np.abs(some[lag:] - some[:-lag]).mean() for lag in (count, 1))
        if are_apart and 2 * own_steps < steps:
            return count
    return 1


def are_counts(values: Floats) -> bool:
    """Tell whether values vary, and yet are all whole numbers."""
    some = values[:: len(values) // 2_000 + 1]
    return np.array_equal(some, some.round()) and len(np.unique(some)) > 5


def unit_by_gravity(levels: Levels) -> str:
    """Return the unit in which the levels are those of gravity, or nothing."""
    units = ("g", "m/s^2")
    return next((u for u in units if levels.are_gravity(STANDARD_GRAVITY / IN_METRES[u])), "")


def gyroscope_unit_by_size(turns: Floats) -> str:
    """Return deg/s if the values are too large for rad/s and are no raw counts, or nothing."""
    is_large = HIGH_ANGULAR_RATE < peak_angular_rate(turns) < 4000
    return "deg/s" if is_large and not are_counts(turns) else ""


def gyroscope_unit_by_tilt(
    times: Floats, turns: Floats, their_times: Floats, accelerations: Floats
) -> str:
    """Return the unit in which the turns explain how gravity moves in the sensor, or nothing."""
    times, turns = times[:_MAX_SAMPLES], turns[:_MAX_SAMPLES]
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
