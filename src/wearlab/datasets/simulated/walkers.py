"""A simulated clinical study: a short walk for each person, and a table of participants."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, Positive
from wearlab.recording import STANDARD_GRAVITY

_HEADER = "time (s),acc x (m/s^2),acc y (m/s^2),acc z (m/s^2)"
# The typical limp, unevenness of pace and sharpness of landings.
_CONTROL, _PATIENT, _SPREAD = (0.12, 0.02, 0.45), (0.25, 0.04, 0.25), 0.25


@dataclass(kw_only=True)
class SimulatedWalkers:
    """Controls and patients who stand, and then walk with a sensor on the back, turned any way.

    Patients limp, walk less regularly and land softly, but no one sign tells them all from the
    controls. Everyone slows with age, and sex tells nothing.

    Attributes:
        people: How many people; every second one is a patient.
        seconds: About how long each is recorded.
        rate_hz: The sampling rate.
        seed: Seeds all that is random.
    """

    people: Count = 24
    seconds: Positive = 20.0
    rate_hz: Positive = 50.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a recording a person, participants.csv, and a study.yaml that names the outcome."""
        rows: list[list[object]] = [["person", "group", "age", "sex"]]
        for number in range(self.people):
            rng, person = np.random.default_rng([self.seed, number]), f"p{number + 1}"
            is_patient, age = bool(number % 2), int(rng.integers(20, 85))
            rows.append([person, "patient" if is_patient else "control", age, rng.choice([*"FM"])])
            table = self._walk(age, is_patient, rng)
            np.savetxt(folder / f"{person}.csv", table, "%.3f", ",", header=_HEADER, comments="")
        with (folder / "participants.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        (folder / "study.yaml").write_text("label_column: group\n", "utf-8")

    def _walk(self, age: int, is_patient: bool, rng: np.random.Generator) -> Floats:
        """Return the times and the acceleration."""
        times = np.arange(round(self.seconds * rng.uniform(0.8, 1.2) * self.rate_hz)) / self.rate_hz
        vigour = 1.25 - 0.006 * age + rng.normal(0, 0.04)
        limp, unrest, sharpness = rng.lognormal(
            np.log(_PATIENT if is_patient else _CONTROL), _SPREAD
        )
        wobble = np.interp(times, knots := np.arange(times[-1] + 1), rng.normal(size=len(knots)))
        phase = 2 * np.pi * np.cumsum(1.9 * vigour**0.5 * (1 + unrest * wobble)) / self.rate_hz
        up = np.sin(phase) + sharpness * np.sin(2 * phase) + limp * np.sin(phase / 2 + 1)
        sways = np.column_stack([0.5 * np.cos(phase), 0.3 * np.sin(phase / 2), up])
        sways[:, :2] *= rng.lognormal(0, 0.06, 2)
        body = 2.5 * vigour * sways * (times - 2).clip(0, 1)[:, None] + [0, 0, STANDARD_GRAVITY]
        turned = body @ np.linalg.qr(rng.normal(size=(3, 3))).Q
        return np.column_stack([times, turned + rng.normal(0, 0.05, turned.shape)])
