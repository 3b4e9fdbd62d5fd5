"""Simulated runners, skiers and walkers, and what a sensor on a foot or a pole measures."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from wearlab.arrays import Count, Floats, Fraction, Ints, Natural, Positive
from wearlab.recording import STANDARD_GRAVITY

_COLUMNS = (
    "time (s)",
    *(f"acceleration {axis} (m/s^2)" for axis in "xyz"),
    *(f"gyroscope {axis} (rad/s)" for axis in "xyz"),
)

_CONTACT_S = 0.2
_POINTS, _POINTS_A_UNIT = 120, 3

_SKIER_RATE_HZ = 100
_FIRST_EPOCH_MS = 1_610_000_000_000
_HANDLING_S, _REST_S = 5.0, 9.0
_FAULTS = 6

_WALKER_RATE_HZ = 100.0
_STANDING_S, _LOADING_S = 2.0, 0.1


@dataclass(kw_only=True)
class Runners:
    """A foot's accelerometer and gyroscope in a steady run; `labels.csv` has the true contacts.

    Attributes:
        people: How many runners.
        seconds: The length of each run.
        rate_hz: The sampling rate.
        seed: Seeds all that is random.
    """

    people: Count = 4
    seconds: Positive = 12.0
    rate_hz: Positive = 1125.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a file a runner, and the labels."""
        labels = []
        for number in range(1, self.people + 1):
            rng, name = np.random.default_rng([self.seed, number]), f"runner{number}"
            times = np.arange(round(self.seconds * self.rate_hz)) / self.rate_hz
            airborne = swing_phases(
                0.2, self.seconds - _CONTACT_S, rng.uniform(0.66, 0.8), 0.64, rng
            )
            table = np.column_stack([times, *limb_signals(times, airborne, rng)])
            _write_samples(folder / f"{name}.csv", table, time_format="%.9f")
            labels += [f"{name},{name},{at:.4f},{at + _CONTACT_S:.4f}" for at in airborne[:, 1]]
        _write_labels(folder, labels)


@dataclass(kw_only=True)
class TiringRunners:
    """Strides with two peaks, whose distance is Gaussian with a spread that the state sets.

    Attributes:
        people: How many runners.
        strides: How many strides each takes.
        mean: The mean distance between the peaks, in both states.
        fresh_sigma: Its standard deviation while fresh.
        fatigued_sigma: Its standard deviation while fatigued.
        kept: The probability that a stride has the state of the one before.
        seed: Seeds all that is random.
    """

    people: Count = 3
    strides: Count = 2000
    mean: Positive = 10.0
    fresh_sigma: Positive = 0.1
    fatigued_sigma: Positive = 1.0
    kept: Fraction = 0.995
    seed: Natural = 0

    def draw(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return one runner's states, 0 for fresh and 1 for fatigued, and distances."""
        states = np.cumsum(rng.random(self.strides) > self.kept) % 2
        sigmas = np.where(states, self.fatigued_sigma, self.fresh_sigma)
        return states, rng.normal(self.mean, sigmas)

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


@dataclass(kw_only=True)
class Skiers:
    """Each skier handles the sensor, rests, skis two bouts with a rest between, and rests again.

    Some timestamps are wrong. `labels.csv` has the steps in epoch milliseconds.

    Attributes:
        sensor: A `boot`'s step lasts while it is in the air, a `pole`'s while it is planted.
        people: How many skiers.
        bout_s: The length of each bout.
        seed: Seeds all that is random.
    """

    sensor: Literal["boot", "pole"] = "boot"
    people: Count = 4
    bout_s: Positive = 15.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write an accelerometer's and a gyroscope's file for each skier, and the labels."""
        labels = []
        for number in range(1, self.people + 1):
            rng, name = np.random.default_rng([self.seed, number]), f"skier{number}-{self.sensor}"
            times, acceleration, rotation, steps = self._session(rng)
            first_ms = _FIRST_EPOCH_MS + number * 86_400_000
            stamps = first_ms + (1000 * times).round().astype(int)
            faulty = rng.choice(np.arange(10, len(stamps) - 10), _FAULTS, replace=False)
            stamps[faulty] += rng.choice([-3_600_000, -10, 250, 86_400_000], _FAULTS)
            _write_metawear(
                folder / f"{name}_Accelerometer.csv", stamps, acceleration / STANDARD_GRAVITY, "g"
            )
            _write_metawear(folder / f"{name}_Gyroscope.csv", stamps, np.degrees(rotation), "deg/s")
            steps_ms = first_ms + (1000 * steps).round(-1).astype(int)
            labels += [f"{name}_Accelerometer.csv,skier{number},{a},{b}" for a, b in steps_ms]
        _write_labels(folder, labels)

    def _session(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
        from scipy.ndimage import gaussian_filter1d

        cycle_s, airborne_fraction = rng.uniform(1.0, 1.4), 0.4 if self.sensor == "boot" else 0.62
        starts = _HANDLING_S + _REST_S + (self.bout_s + _REST_S) * np.arange(3)
        bouts = [
            swing_phases(start, start + self.bout_s, cycle_s, airborne_fraction, rng)
            for start in starts[:2]
        ]
        times = np.arange(int(starts[-1] * _SKIER_RATE_HZ)) / _SKIER_RATE_HZ
        acceleration, rotation = limb_signals(times, np.concatenate(bouts), rng)
        handled = int(_HANDLING_S * _SKIER_RATE_HZ)
        for values, size in ((acceleration, 9), (rotation, 5)):
            values[:handled] += gaussian_filter1d(rng.normal(0, size, (handled, 3)), 3, axis=0)
        if self.sensor == "pole":
            bouts = [bout.ravel()[1:-1].reshape(-1, 2) for bout in bouts]
        return times, acceleration, rotation, np.concatenate(bouts)


def _write_labels(folder: Path, rows: list[str]) -> None:
    (folder / "labels.csv").write_text("\n".join(["recording,person,start,end", *rows, ""]))


def _write_samples(path: Path, table: Floats, time_format: str) -> None:
    columns = _COLUMNS[: table.shape[1]]
    formats = [time_format] + ["%.3f"] * (len(columns) - 1)
    np.savetxt(path, table, formats, ",", header=",".join(columns), comments="")


def _write_metawear(path: Path, stamps: Ints, values: Floats, unit: str) -> None:
    header = "epoch (ms),time (00:00),elapsed (s)," + ",".join(f"{a}-axis ({unit})" for a in "xyz")
    moments = np.datetime_as_string(stamps.astype("datetime64[ms]"))
    rows = (
        f"{stamp},{moment},{(stamp - stamps[0]) / 1000:.3f},{x:.3f},{y:.3f},{z:.3f}\n"
        for stamp, moment, (x, y, z) in zip(stamps.tolist(), moments, values.tolist(), strict=True)
    )
    path.write_text(f"{header}\n{''.join(rows)}")


@dataclass(kw_only=True)
class Walkers:
    """Each stands, walks and stands again; `labels.csv` has the landings of both feet.

    Attributes:
        people: How many walkers.
        seconds: The length of each recording.
        seed: Seeds all that is random.
    """

    people: Count = 4
    seconds: Positive = 20.0
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a file a walker, and the labels."""
        labels = []
        times = np.arange(0, self.seconds, 1 / _WALKER_RATE_HZ)
        for number in range(1, self.people + 1):
            name = f"walker{number}"
            values, landings = walk(times, np.random.default_rng([self.seed, number]))
            table = np.column_stack([times, values])
            _write_samples(folder / f"{name}.csv", table, time_format="%.3f")
            labels += [f"{name},{name},{at:.3f},{at + _LOADING_S:.3f}" for at in landings]
        _write_labels(folder, labels)


def walk(times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return a walker's acceleration in m/s^2, upward, sideways and forward, and the landings.

    Args:
        times: The samples' times, from 0.
        rng: Draws the pace, the intensity and the noise.
    """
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


def swing_phases(
    start: float, end: float, cycle_s: float, airborne_fraction: float, rng: np.random.Generator
) -> Floats:
    """Return the lift-off and the landing of slightly uneven cycles.

    Args:
        start: The first lift-off.
        end: No landing comes later.
        cycle_s: The mean length of a cycle.
        airborne_fraction: How much of each cycle is spent in the air.
        rng: The source of the unevenness.
    """
    cycles_s = cycle_s * rng.normal(1, 0.03, int((end - start) / cycle_s) + 1)
    lifts = start + np.cumsum(cycles_s) - cycles_s
    spans = np.column_stack([lifts, lifts + airborne_fraction * cycles_s])
    return spans[spans[:, 1] < end]


def limb_signals(
    times: Floats, airborne: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return acceleration in m/s^2 and angular velocity in rad/s of a foot or a pole.

    Args:
        times: The samples' times.
        airborne: The spans in the air, as from `swing_phases`.
        rng: Draws the person, the mounting and the noise.
    """
    from scipy.spatial.transform import Rotation

    intensity, ring_hz = rng.uniform(0.8, 1.25), rng.uniform(22, 34)
    acceleration, rotation = np.zeros((2, len(times), 3))
    for lift, landing in airborne:
        near = slice(*times.searchsorted([lift - 0.3, landing + 0.3]))
        phase, since_s = (times[near] - lift) / (landing - lift), times[near] - landing
        inside, force = (phase >= 0) & (phase < 1), intensity * rng.normal(1, 0.08)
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
        rotation[near, 1] += force * (8 * push - 4 * inside * np.sin(np.pi * phase))
        rotation[near] += force * np.outer(shake * np.sin(0.8 * angle), [2, 5, 1])
    acceleration[:, 2] += STANDARD_GRAVITY
    mounting = Rotation.from_rotvec(rng.normal(0, 0.04, 3))
    return (
        mounting.apply(acceleration) + rng.normal(0, 0.08, acceleration.shape),
        mounting.apply(rotation) + rng.normal(0, 0.02, rotation.shape),
    )
