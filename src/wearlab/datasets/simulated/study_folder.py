"""A simulated study in the layout that users give their own: recordings and one label table."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, Positive
from wearlab.recording import STANDARD_GRAVITY

# Steps a second, the bounce in m/s^2, and how far the sensor leans in radians.
_ACTIVITIES = {
    "run": (2.7, 5.5, 0.25),
    "sit": (0.0, 0.0, 0.8),
    "stand": (0.0, 0.0, 0.1),
    "walk": (1.8, 2.5, 0.15),
}
_HEADER = "time (s),acc x (m/s^2),acc y (m/s^2),acc z (m/s^2)"


@dataclass(kw_only=True)
class SimulatedStudy:
    """People who each sit, stand, walk and run in turn, with a sensor on the hip.

    Attributes:
        people: How many people.
        bouts: How many bouts of about 10 s each does.
        rate_hz: The sampling rate.
        seed: Seeds all that is random.
    """

    people: Count = 4
    bouts: Count = 8
    rate_hz: Positive = 50.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a recording a person, and labels.csv."""
        rng = np.random.default_rng(self.seed)
        labels = [["recording", "person", "start", "end", "label"]]
        for person in (f"p{number + 1}" for number in range(self.people)):
            order = np.resize(rng.permutation(list(_ACTIVITIES)), self.bouts)
            edges = np.append(0, rng.uniform(6, 14, self.bouts).cumsum()).round(1)
            times = np.arange(round(edges[-1] * self.rate_hz)) / self.rate_hz
            bout = edges.searchsorted(times, side="right") - 1
            values = _acceleration(times, np.array([_ACTIVITIES[a] for a in order])[bout], rng)
            table = np.column_stack([times, values])
            np.savetxt(folder / f"{person}.csv", table, "%.4f", ",", header=_HEADER, comments="")
            spans = zip(edges, edges[1:], order, strict=False)
            labels += [[f"{person}.csv", person, *map(str, span)] for span in spans]
        with (folder / "labels.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(labels)


def _acceleration(times: Floats, gait: Floats, rng: np.random.Generator) -> Floats:
    """Return one person's samples, given each sample's cadence, bounce and lean."""
    cadence, bounce, lean = (gait * rng.uniform(0.8, 1.2, 3)).T
    lean = lean + rng.normal(0, 0.15)
    phase = 2 * np.pi * np.cumsum(cadence * np.diff(times, prepend=0))
    up = STANDARD_GRAVITY + bounce * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    forward, sideways = 0.5 * bounce * np.cos(phase), 0.3 * bounce * np.sin(phase / 2)
    x, z = up * np.sin(lean) + forward * np.cos(lean), up * np.cos(lean) - forward * np.sin(lean)
    return np.column_stack([x, sideways, z]) + rng.normal(0, 0.2, (len(times), 3))
