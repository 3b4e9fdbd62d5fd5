"""Simulated days and nights at the wrist, as devices' files without labels."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, Positive
from wearlab.datasets.simulated import devices
from wearlab.store import Storable

START = datetime(2024, 3, 7, 18, tzinfo=UTC)  # a Thursday
_BOUT_MIN = 10
# Of a bout awake: its chance, the seconds between postures, and the size of its movement in g.
_AWAKE = {"sit": (0.6, 15, 0.03), "potter": (0.33, 4, 0.2), "walk": (0.07, 600, 0.02)}


@dataclass(kw_only=True)
class SimulatedDays(Storable):
    """People who sleep at night, and sit, potter and walk by day. The second takes the device off.

    Attributes:
        people: How many people.
        hours: How long each is recorded, from six in the evening.
        rate_hz: The sampling rate.
        seed: Seeds all that is random.
    """

    people: Count = 2
    hours: Positive = 31.0
    rate_hz: Positive = 12.5
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write an Axivity file a person."""
        for person in range(self.people):
            content = devices.cwa(self.acceleration(person), rate_hz=self.rate_hz, start=START)
            (folder / f"P{person + 1:03}.cwa").write_bytes(content)

    def acceleration(self, person: int) -> Floats:
        """Return a person's samples in g, from a device that is not calibrated."""
        rng = np.random.default_rng([self.seed, person])
        hours = START.hour + np.arange(0, self.hours, _BOUT_MIN / 60)
        late = rng.normal(0, 0.4, len(hours))[((hours + 12) // 24).astype(int)]
        kinds = rng.choice(list(_AWAKE), len(hours), p=[each[0] for each in _AWAKE.values()])
        kinds = np.where((hours + 1 - late) % 24 < 8, "sleep", kinds)
        kinds = np.where((person == 1) & (hours > 34) & (hours < 44), "off", kinds)
        g = np.concatenate([wrist(kind, 60 * _BOUT_MIN, self.rate_hz, rng) for kind in kinds])
        return g * rng.normal(1, 0.015, 3).astype(g.dtype) + rng.normal(0, 0.025, 3).astype(g.dtype)


def wrist(kind: str, seconds: float, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Return samples in g of `sleep`, `sit`, `potter`, `walk` at 108 steps a minute, or `off`."""
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    _, posture_s, size_g = _AWAKE.get(kind, (0, 600, 0))
    ups = rng.normal(size=(int(seconds // posture_s) + 1, 3))
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    up = (ups if kind != "off" else ups * 0 + [0, 0, 1])[(times // posture_s).astype(int)]
    noise = rng.standard_normal(up.shape, np.float32) * (size_g * rng.uniform(0.5, 1.5) + 0.004)
    if kind == "walk":
        phase = 2 * np.pi * 1.8 * times[:, None]
        up = up * (1 + 0.45 * np.sin(phase)) + 0.2 * np.cross(up, [1, 0, 0]) * np.sin(phase / 2)
    return np.asarray(up + noise, np.float32)
