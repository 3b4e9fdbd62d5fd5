"""Simulated walkers with an accelerometer on the lower back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, Positive
from wearlab.recording import STANDARD_GRAVITY

_HEADER = "time (s)," + ",".join(f"acceleration {axis} (m/s^2)" for axis in "xyz")
_RATE_HZ = 100.0
_STANDING_S, _LOADING_S = 2.0, 0.1


@dataclass(kw_only=True)
class Walkers:
    """Each stands, walks and stands again; `labels.csv` has the landings of both feet."""

    people: Count = 4
    seconds: Positive = 20.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a file a walker, and the labels."""
        labels, times = ["recording,person,start,end"], np.arange(0, self.seconds, 1 / _RATE_HZ)
        for number in range(1, self.people + 1):
            name = f"walker{number}"
            values, landings = walk(times, np.random.default_rng([self.seed, number]))
            table = np.column_stack([times, values])
            np.savetxt(folder / f"{name}.csv", table, "%.3f", ",", header=_HEADER, comments="")
            labels += [f"{name},{name},{at:.3f},{at + _LOADING_S:.3f}" for at in landings]
        (folder / "labels.csv").write_text("\n".join(labels) + "\n")


def walk(times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the acceleration in m/s^2, upward, sideways and forward, and the landings."""
    steps_s = rng.uniform(0.48, 0.65) * rng.normal(1, 0.03, int(times[-1] / 0.4) + 2)
    moments = _STANDING_S + np.cumsum(steps_s) - steps_s[0]
    moments = moments[: max(moments.searchsorted(times[-1] - _STANDING_S), 2)]
    steps = np.interp(times, moments, np.arange(len(moments)))
    walks = np.minimum(steps, len(moments) - 1 - steps).clip(0, 0.5) * 2
    since_s = times - moments[steps.astype(int)]
    shock = (steps >= 1) * np.exp(-np.abs(since_s) / 0.05) * np.sin(2 * np.pi * 9 * since_s)
    # The trunk is lowest soon after a landing, and then brakes as it rises over the leg.
    angle = 2 * np.pi * (steps - 0.15)
    motion = [
        2 * np.cos(angle) + 5 * shock,
        np.sin(np.pi * steps),
        -1.5 * np.sin(angle) - 3 * shock,
    ]
    values = rng.uniform(0.7, 1.3) * walks[:, None] * np.column_stack(motion)
    values[:, 0] += STANDARD_GRAVITY
    return values + rng.normal(0, 0.05, values.shape), moments[1:-1]
