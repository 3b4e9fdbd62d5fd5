"""What a sensor on a shoe, a boot or a pole measures, given when it is in the air."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import STANDARD_GRAVITY


def swings(
    start: float, end: float, cycle_s: float, share: float, rng: np.random.Generator
) -> Floats:
    """Return the lift-off and the landing of uneven cycles, airborne for `share` of each."""
    cycles_s = cycle_s * rng.normal(1, 0.03, int((end - start) / cycle_s) + 1)
    lifts = start + np.cumsum(cycles_s) - cycles_s
    spans = np.column_stack([lifts, lifts + share * cycles_s])
    return spans[spans[:, 1] < end]


def measure(times: Floats, airborne: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return acceleration in m/s^2 and turning rate in rad/s, for one person and mounting."""
    from scipy.spatial.transform import Rotation

    vigour, ring_hz = rng.uniform(0.8, 1.25), rng.uniform(22, 34)
    acceleration, turning = np.zeros((2, len(times), 3))
    for lift, landing in airborne:
        near = slice(*times.searchsorted([lift - 0.3, landing + 0.3]))
        phase, since_s = (times[near] - lift) / (landing - lift), times[near] - landing
        inside, force = (phase >= 0) & (phase < 1), vigour * rng.normal(1, 0.08)
        push = np.exp(-(((times[near] - lift + 0.03) / 0.04) ** 2))
        shake = (since_s >= 0) * np.exp(-np.abs(since_s) / 0.035)
        angle = 2 * np.pi * ring_hz * since_s
        acceleration[near] += force * np.column_stack(
            [
                14 * inside * np.sin(2 * np.pi * phase) - 25 * shake * np.sin(angle),
                12 * shake * np.sin(1.3 * angle),
                16 * push - 6 * inside * np.sin(np.pi * phase) + 55 * shake * np.sin(angle),
            ]
        )
        turning[near, 1] += force * (8 * push - 4 * inside * np.sin(np.pi * phase))
        turning[near] += force * np.outer(shake * np.sin(0.8 * angle), [2, 5, 1])
    acceleration[:, 2] += STANDARD_GRAVITY
    mounting = Rotation.from_rotvec(rng.normal(0, 0.04, 3))
    return (
        mounting.apply(acceleration) + rng.normal(0, 0.08, acceleration.shape),
        mounting.apply(turning) + rng.normal(0, 0.02, turning.shape),
    )
