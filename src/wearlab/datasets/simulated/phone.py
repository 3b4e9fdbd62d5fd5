"""A simulated phone in a trouser pocket, written as the phone study's files."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, Positive
from wearlab.datasets.phone import ACTIVITIES, SUBSETS
from wearlab.recording import STANDARD_GRAVITY

_HEADER = "sep=;\ntimestamp;gyro-alpha;gyro-beta;gyro-gamma;accel-x;accel-y;accel-z"
_EPOCH_MS = 1_445_000_000_000
_RATE_HZ = 30.0


@dataclass(frozen=True)
class _Movement:
    """How a thigh moves: by `swing_deg` once a cycle, and by `bounce_m_s2` twice."""

    cycle_hz: float
    lean_deg: float
    swing_deg: float
    bounce_m_s2: float
    unsteadiness: float


_MOVEMENTS = {
    "sitting": _Movement(0.3, lean_deg=-70, swing_deg=0.5, bounce_m_s2=0.03, unsteadiness=0.8),
    "walking": _Movement(0.9, lean_deg=-5, swing_deg=20, bounce_m_s2=3, unsteadiness=0.05),
    "dancing": _Movement(1.1, lean_deg=-12, swing_deg=12, bounce_m_s2=4, unsteadiness=0.4),
}


@dataclass(kw_only=True)
class SimulatedPhones:
    """Everyone does every activity once for each of the study's two folders.

    Attributes:
        people: How many people.
        seconds: The length of each recording.
        seed: Seeds all that is random.
    """

    people: Count = 4
    seconds: Positive = 20.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write the files."""
        files = product(SUBSETS, range(self.people), ACTIVITIES)
        for number, (subset, person, activity) in enumerate(files):
            rows = simulate(activity, self.seconds, _RATE_HZ, [self.seed, person], take=number)
            rows[:, 0] = _EPOCH_MS + 1000 * rows[:, 0]
            path = folder / "datasets" / subset / f"sim{person + 1}-{activity}-v{number}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savetxt(path, rows, ["%.0f", *["%.3f"] * 6], ";", header=_HEADER, comments="")


def simulate(
    activity: str, seconds: float, rate_hz: float, person: list[int], take: int = 0
) -> Floats:
    """Return rows of time; alpha, beta and gamma as the W3C has them; and acceleration in m/s².

    Args:
        activity: `sitting`, `walking` or `dancing`.
        seconds: The length of the recording.
        rate_hz: The mean sampling rate.
        person: Seeds the pace, the intensity and how the phone lies.
        take: Seeds everything else.
    """
    from scipy.spatial.transform import Rotation

    habits, rng = np.random.default_rng(person), np.random.default_rng([*person, 1, take])
    pace, intensity = habits.uniform(0.88, 1.12), habits.uniform(0.7, 1.3)
    pocket = Rotation.from_euler("XYZ", habits.normal([-90, 0, 0], 10), degrees=True)
    count, movement = round(seconds * rate_hz), _MOVEMENTS[activity]
    times = (np.arange(count) + np.append(0, rng.uniform(-0.05, 0.05, count - 1))) / rate_hz

    def drift(size: float) -> Floats:
        knots = np.arange(0, seconds + 1, 0.7)
        return np.interp(times, knots, rng.normal(0, size, len(knots)))

    cycle_hz = movement.cycle_hz * pace * (1 + drift(movement.unsteadiness))
    phase = 2 * np.pi * (rng.random() + np.cumsum(cycle_hz) / rate_hz)
    swing = movement.swing_deg * intensity * (1 + drift(movement.unsteadiness))
    bounce = movement.bounce_m_s2 * intensity * (1 + drift(movement.unsteadiness))
    heading = rng.uniform(0, 360) + np.cumsum(drift(movement.swing_deg)) / rate_hz
    angles = [heading, movement.lean_deg + swing * np.sin(phase), swing * np.cos(phase) / 4]
    phone = Rotation.from_euler("ZXY", np.column_stack(angles), degrees=True) * pocket
    push = bounce * np.array([np.sin(phase) / 4, np.cos(2 * phase) / 2, np.sin(2 * phase)])
    facing = Rotation.from_euler("Z", heading[:, None], degrees=True)
    measured = (phone.inv() * facing).apply(push.T + np.array([0, 0, STANDARD_GRAVITY]))
    measured += rng.normal(0, 0.02 + movement.bounce_m_s2 / 8, measured.shape)
    return np.column_stack([times, _w3c_angles(phone.as_euler("ZXY", degrees=True)), measured])


def _w3c_angles(angles: Floats) -> Floats:
    """Return the same rotations with alpha in [0, 360), beta in [-180, 180), gamma in [-90, 90)."""
    alpha, beta, gamma = angles.T
    flipped = (gamma < -90) | (gamma >= 90)
    beta = np.where(flipped, 180 - beta, beta)
    return np.column_stack(
        [(alpha + 180 * flipped) % 360, (beta + 180) % 360 - 180, (gamma + 90) % 180 - 90]
    )
