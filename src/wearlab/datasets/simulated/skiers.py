"""A simulated ski team, written as MetaWear's app writes its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from wearlab.arrays import Count, Floats, Ints, Natural, Positive
from wearlab.datasets.simulated import limb
from wearlab.recording import STANDARD_GRAVITY

_RATE_HZ = 100
_FIRST_EPOCH_MS = 1_610_000_000_000
_HANDLING_S, _REST_S = 5.0, 9.0
_FAULTS = 6


@dataclass(kw_only=True)
class Skiers:
    """Each skier handles the sensor, rests, skis two bouts with a rest between, and rests again.

    Some timestamps are wrong. `labels.csv` has the steps in epoch milliseconds.

    Attributes:
        sensor: A boot's step lasts while it is in the air, a pole's while it is planted.
    """

    sensor: Literal["boot", "pole"] = "boot"
    people: Count = 4
    bout_s: Positive = 15.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write an accelerometer's and a gyroscope's file for each skier, and the labels."""
        labels = ["recording,person,start,end"]
        for number in range(1, self.people + 1):
            rng, name = np.random.default_rng([self.seed, number]), f"skier{number}-{self.sensor}"
            times, acceleration, turning, steps = self._session(rng)
            first_ms = _FIRST_EPOCH_MS + number * 86_400_000
            stamps = first_ms + (1000 * times).round().astype(int)
            faulty = rng.choice(np.arange(10, len(stamps) - 10), _FAULTS, replace=False)
            stamps[faulty] += rng.choice([-3_600_000, -10, 250, 86_400_000], _FAULTS)
            _write(
                folder / f"{name}_Accelerometer.csv", stamps, acceleration / STANDARD_GRAVITY, "g"
            )
            _write(folder / f"{name}_Gyroscope.csv", stamps, np.degrees(turning), "deg/s")
            marks = first_ms + (1000 * steps).round(-1).astype(int)
            labels += [f"{name}_Accelerometer.csv,skier{number},{a},{b}" for a, b in marks]
        (folder / "labels.csv").write_text("\n".join(labels) + "\n")

    def _session(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
        from scipy.ndimage import gaussian_filter1d

        cycle_s, share = rng.uniform(1.0, 1.4), 0.4 if self.sensor == "boot" else 0.62
        starts = _HANDLING_S + _REST_S + (self.bout_s + _REST_S) * np.arange(3)
        bouts = [
            limb.swings(start, start + self.bout_s, cycle_s, share, rng) for start in starts[:2]
        ]
        times = np.arange(int(starts[-1] * _RATE_HZ)) / _RATE_HZ
        acceleration, turning = limb.measure(times, np.concatenate(bouts), rng)
        handled = int(_HANDLING_S * _RATE_HZ)
        for values, size in ((acceleration, 9), (turning, 5)):
            values[:handled] += gaussian_filter1d(rng.normal(0, size, (handled, 3)), 3, axis=0)
        if self.sensor == "pole":
            bouts = [bout.ravel()[1:-1].reshape(-1, 2) for bout in bouts]
        return times, acceleration, turning, np.concatenate(bouts)


def _write(path: Path, stamps: Ints, values: Floats, unit: str) -> None:
    header = "epoch (ms),time (00:00),elapsed (s)," + ",".join(f"{a}-axis ({unit})" for a in "xyz")
    moments = np.datetime_as_string(stamps.astype("datetime64[ms]"))
    rows = (
        f"{stamp},{moment},{(stamp - stamps[0]) / 1000:.3f},{x:.3f},{y:.3f},{z:.3f}\n"
        for stamp, moment, (x, y, z) in zip(stamps.tolist(), moments, values.tolist(), strict=True)
    )
    path.write_text(f"{header}\n{''.join(rows)}")
