"""A simulated study of heart rate from the wrist, in which running drowns the optical signal."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Count, Floats, Natural, NonNegative, Positive

_HEADER = "time (s),ppg1,ppg2,acc x (g),acc y (g),acc z (g)"
_SPEEDS_KM_H = (0, 7, 13, 7, 13, 0)
_WINDOW_S, _STEP_S = 8.0, 2.0  # of the reference's averages


@dataclass(kw_only=True)
class SimulatedPulse:
    """People who rest, jog and run in turn, with two optical channels and an accelerometer.

    The heart follows the effort with a delay, and its rate crosses that of the steps. Arm swing,
    steps and their harmonics reach the optical channels with drifting gains, and are several
    times as strong as the pulse. There are also gestures, and bursts that no accelerometer sees.

    Attributes:
        people: How many people.
        minutes: How long each is recorded.
        rate_hz: The sampling rate.
        noise: Scales all artefacts.
        seed: Seeds all that is random.
    """

    people: Count = 6
    minutes: Positive = 5.0
    rate_hz: Positive = 125.0
    noise: NonNegative = 1.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a recording a person, and beside it a chest strap's file with its own rate."""
        for number in range(self.people):
            samples, reference = self.person(number)
            for ending, table, header in (
                ("", samples, _HEADER),
                ("_reference", reference, "time (s),heart_rate"),
            ):
                file = folder / f"p{number + 1}{ending}.csv"
                np.savetxt(file, table, "%.3f", ",", header=header, comments="")

    def person(self, number: int) -> tuple[Floats, Floats]:
        """Return one person's samples, and the reference's rows of time and beats a minute."""
        from scipy.ndimage import gaussian_filter1d, uniform_filter1d
        from scipy.signal import lfilter

        rng, rate_hz = np.random.default_rng([self.seed, number]), self.rate_hz
        times = np.arange(round(60 * self.minutes * rate_hz)) / rate_hz

        def drift(seconds: float) -> Floats:
            """Noise with a deviation of about 1 that changes over so many seconds."""
            knots = np.arange(-seconds, times[-1] + 2 * seconds, seconds / 4)
            return 3 * np.interp(times, knots, gaussian_filter1d(rng.normal(size=len(knots)), 2.5))

        ends = rng.uniform(0.7, 1.3, len(_SPEEDS_KM_H)) * [1, 2, 2, 2, 2, 1]
        stage = (ends.cumsum() / ends.sum()).searchsorted(times / (times[-1] + 1))
        speeds = np.array(_SPEEDS_KM_H) * rng.uniform(0.85, 1.15)
        speed = uniform_filter1d(speeds[stage], round(8 * rate_hz), mode="nearest").clip(0)
        inertia = np.exp(-1 / (rng.uniform(20, 45) * rate_hz))
        effort = lfilter([1 - inertia], [1, -inertia], speed / 13)
        bpm = rng.uniform(60, 100) + rng.uniform(55, 95) * effort + 4 * drift(25)
        bpm += 4 * (1 - effort).clip(0.15) * drift(2)
        beat = 2 * np.pi * np.cumsum(bpm / 60) / rate_hz
        pulse = np.sin(beat) + rng.uniform(0.2, 0.7) * np.sin(2 * beat + rng.uniform(0, 6))

        steps_hz = rng.uniform(0.9, 1.1) * np.interp(speed, [0, 7, 13], [1.5, 2.3, 2.8])
        swing = np.pi * np.cumsum(steps_hz * (1 + 0.015 * drift(3))) / rate_hz
        gestures = (drift(6) - 0.7).clip(0, 1) * np.array([drift(0.35) for _ in range(3)])
        harmonics = [
            size * speed / 13 * (1 + 0.15 * drift(2)) * np.exp(1j * order * swing)
            for order, size in enumerate((0.8, 1.0, 0.3, 0.25), 1)
        ]

        def mixed(wander: float) -> Floats:
            """The harmonics, with gains and phases of their own that wander."""
            gains = rng.uniform(0.3, 1.2, 4) * np.exp(2j * np.pi * rng.random(4))
            wandering = (np.exp(wander * (drift(10) + 1j * drift(10))) for _ in harmonics)
            return (gains @ (np.array(list(wandering)) * harmonics)).real

        down = rng.normal(size=(3, 1))
        force_g = down / np.linalg.norm(down) + 0.4 * gestures + [mixed(0.1) for _ in range(3)]
        force_g += rng.normal(0, 0.01, force_g.shape)
        looseness, slipping = self.noise * rng.uniform(1, 4), (drift(5) - 1.1).clip(0, 1)
        optical = [
            pulse * np.exp(0.35 * drift(12))
            + looseness * (mixed(0.4) + rng.normal(0, 0.7, 3) @ gestures)
            + looseness * (3 * slipping + 0.1 + 0.25 * speed / 13) * drift(0.25)
            + 3 * drift(4)
            + rng.normal(0, 0.1, len(times))
            for _ in range(2)
        ]
        moments = np.arange(_WINDOW_S / 2, times[-1] - _WINDOW_S / 2, _STEP_S)
        averaged = uniform_filter1d(bpm, round(_WINDOW_S * rate_hz))
        reference = np.column_stack([moments, np.interp(moments, times, averaged)])
        return np.column_stack(
            [times, *(rng.uniform(20, 80) * np.array(optical)), *force_g]
        ), reference
