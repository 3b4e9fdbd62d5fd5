"""Simulated runners: their feet at a tracker's full rate, and their strides as they tire."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Ints, Natural, Positive, Share
from wearlab.datasets.simulated import limb

_HEADER = ",".join(
    ["time (s)"]
    + [f"acceleration {axis} (m/s^2)" for axis in "xyz"]
    + [f"gyroscope {axis} (rad/s)" for axis in "xyz"]
)
_CONTACT_S = 0.2
_POINTS, _POINTS_A_UNIT = 120, 3


@dataclass(kw_only=True)
class Runners:
    """A foot's accelerometer and gyroscope in a steady run; `labels.csv` has the true contacts."""

    people: Count = 4
    seconds: Positive = 12.0
    rate_hz: Positive = 1125.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a file a runner, and the labels."""
        labels = ["recording,person,start,end"]
        for number in range(1, self.people + 1):
            rng, name = np.random.default_rng([self.seed, number]), f"runner{number}"
            times = np.arange(round(self.seconds * self.rate_hz)) / self.rate_hz
            airborne = limb.swings(
                0.2, self.seconds - _CONTACT_S, rng.uniform(0.66, 0.8), 0.64, rng
            )
            table = np.column_stack([times, *limb.measure(times, airborne, rng)])
            np.savetxt(
                folder / f"{name}.csv",
                table,
                ["%.9f"] + ["%.3f"] * 6,
                ",",
                header=_HEADER,
                comments="",
            )
            labels += [f"{name},{name},{at:.4f},{at + _CONTACT_S:.4f}" for at in airborne[:, 1]]
        (folder / "labels.csv").write_text("\n".join(labels) + "\n")


@dataclass(kw_only=True)
class TiringRunners:
    """Strides with two peaks, whose distance is Gaussian with a spread that the state sets.

    Attributes:
        mean: The distance in both states.
        kept: The chance that a stride has the state of the one before.
    """

    people: Count = 3
    strides: Count = 2000
    mean: Positive = 10.0
    fresh_sigma: Positive = 0.1
    fatigued_sigma: Positive = 1.0
    kept: Share = 0.995
    seed: Natural = 0

    def draw(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return one runner's states, 0 for fresh and 1 for fatigued, and distances."""
        states = np.cumsum(rng.random(self.strides) > self.kept) % 2
        return states, rng.normal(
            self.mean, np.where(states, self.fatigued_sigma, self.fresh_sigma)
        )

    def write(self, folder: Path) -> None:
        """Write a table of strides a runner."""
        units = np.arange(_POINTS) / _POINTS_A_UNIT - 10
        for number in range(1, self.people + 1):
            rng = np.random.default_rng([self.seed, number])
            states, distances = self.draw(rng)
            first, second = (np.exp(-((units - at) ** 2) / 4) for at in (0, distances[:, None]))
            strides = 9.8 + 30 * first + 20 * second + rng.normal(0, 0.02, second.shape)
            rows = (
                ",".join(["F" if state else "NF", *map(str, stride)]) + "\n"
                for state, stride in zip(states, strides.round(3).tolist(), strict=True)
            )
            (folder / f"runner{number}.csv").write_text("".join(rows))
