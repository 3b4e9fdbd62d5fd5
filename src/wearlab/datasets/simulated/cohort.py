"""Simulated days of wrist acceleration, in the layout of CAPTURE-24 or as devices' files."""

import csv
import gzip
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearlab.arrays import Count, Floats, Ints, Natural, Positive
from wearlab.datasets.simulated import devices
from wearlab.store import Storable

HEADER = b"time,x,y,z,annotation\n"
_START = datetime(2016, 11, 13, 9, tzinfo=UTC)
_COUNTS_FOR_1_G, _RANGE_G = 256, 8
_EPISODE_S = 20
_KNOTS_HZ = 8
_UNLABELLED = 0.15


class _Activity(NamedTuple):
    label: str
    prior: float  # of the bouts
    moving: float  # the fraction of its episodes in which the arm moves
    intensity_g: float
    walking: float  # the fraction of its episodes with steps
    cadence_hz: float
    hanging: float  # how far the forearm points down, from 0 to 1


class _Bout(NamedTuple):
    seconds: Ints
    g: Floats
    annotation: str  # empty if it is unlabelled


# Neighbouring classes share episodes, so that ten seconds alone often cannot tell them apart.
_ANNOTATIONS = {
    "sleeping;MET 0.95": _Activity("sleep", 0.28, 0.04, 0.04, 0, 1.6, 0),
    "sitting;watching television;MET 1.0": _Activity("sedentary", 0.14, 0.2, 0.05, 0, 1.6, 0.1),
    "sitting;office work;MET 1.5": _Activity("sedentary", 0.18, 0.6, 0.07, 0.03, 1.6, 0.1),
    "standing;preparing meals;MET 2.5": _Activity("light", 0.16, 0.8, 0.11, 0.15, 1.6, 0.4),
    "walking;shopping;MET 2.3": _Activity("light", 0.1, 0.8, 0.1, 0.5, 1.7, 0.7),
    "walking;to work;MET 4.0": _Activity("moderate-vigorous", 0.14, 0.9, 0.12, 0.8, 1.9, 0.8),
}
_PREFIX = "simulated activity;"


@dataclass(kw_only=True)
class SimulatedCohort(Storable):
    """People who sleep, sit, potter and walk, each with a device that is worn its own way.

    Attributes:
        people: How many people.
        hours: How long each is recorded.
        rate_hz: The sampling rate.
        bout_s: How long a person keeps to one annotation, or to none.
        seed: Seeds all that is random.
    """

    people: Count = 6
    hours: Positive = 0.8
    rate_hz: Count = 50
    bout_s: Count = 120
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write a `.csv.gz` file a person, and the two side tables."""
        for person, path in enumerate(self.write_tables(folder)):
            with gzip.GzipFile(path, "wb", compresslevel=1, mtime=0) as file:
                file.write(HEADER)
                file.writelines(self.bouts(person))

    def write_tables(self, folder: Path) -> list[Path]:
        """Write the side tables, and return where the people's files belong."""
        names = [f"P{number + 1:03}" for number in range(self.people)]
        tables = {
            "metadata.csv": [["pid", "age", "sex"], *([name, "30-37", "F"] for name in names)],
            "annotation-label-dictionary.csv": [
                ["annotation", "label:Walmsley2020"],
                *([_PREFIX + text, activity.label] for text, activity in _ANNOTATIONS.items()),
            ],
        }
        for name, rows in tables.items():
            _write_table(folder / name, rows)
        return [folder / f"{name}.csv.gz" for name in names]

    def write_devices(self, folder: Path) -> None:
        """Write an Axivity file a person, and their classes in labels.csv."""
        labels: list[list[object]] = [["recording", "person", "start", "end", "label"]]
        for person in range(self.people):
            name, bouts = f"P{person + 1:03}", list(self._bouts(person))
            g = np.concatenate([bout.g for bout in bouts])
            (folder / f"{name}.cwa").write_bytes(devices.cwa(g, rate_hz=self.rate_hz, start=_START))
            labels += [
                [f"{name}.cwa", name, seconds[0], seconds[-1] + 1, _ANNOTATIONS[text].label]
                for seconds, _, text in bouts
                if text
            ]
        _write_table(folder / "labels.csv", labels)

    def bouts(self, person: int) -> Iterator[bytes]:
        """Yield the rows of each of a person's bouts."""
        counts = np.arange(-_RANGE_G * _COUNTS_FOR_1_G, _RANGE_G * _COUNTS_FOR_1_G)
        cells = np.array([f",{count / _COUNTS_FOR_1_G:.9f}"[:12] for count in counts], "S12")
        clock = [f".{n * 10**6 // self.rate_hz:06}" for n in range(self.rate_hz)]
        start = np.datetime64(_START.replace(tzinfo=None), "s")
        for seconds, g, text in self._bouts(person):
            measured = (g * _COUNTS_FOR_1_G).round().astype(int)
            tail = f",{text and _PREFIX + text}\n"
            layout = [("second", "S19"), ("part", "S7"), ("g", "S12", 3), ("tail", f"S{len(tail)}")]
            rows = np.empty((len(seconds), self.rate_hz), layout)
            rows["second"] = np.char.replace((start + seconds).astype("S19"), b"T", b" ")[:, None]
            rows["part"], rows["tail"] = np.array(clock, "S7"), tail.encode()
            rows["g"] = cells.take(measured - counts[0], mode="clip").reshape(rows["g"].shape)
            yield rows.tobytes()

    def _bouts(self, person: int) -> Iterator[_Bout]:
        rng = np.random.default_rng([self.seed, person])
        worn, intensity = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.lognormal(0, 0.2)
        gains, offsets = rng.normal(1, 0.015, 3), rng.normal(0, 0.025, 3)
        total_s, priors = round(self.hours * 3600), [each.prior for each in _ANNOTATIONS.values()]
        for start_s in range(0, total_s, self.bout_s):
            seconds = np.arange(start_s, min(start_s + self.bout_s, total_s))
            text = str(rng.choice(list(_ANNOTATIONS), p=priors))
            g = _wrist(_ANNOTATIONS[text], intensity, len(seconds), self.rate_hz, rng)
            yield _Bout(seconds, g @ worn * gains + offsets, text * (rng.random() > _UNLABELLED))


def _write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def _wrist(
    activity: _Activity, intensity: float, seconds: int, rate_hz: int, rng: np.random.Generator
) -> Floats:
    """Return a bout's samples in g, with x along the forearm."""
    knots = np.arange(seconds * _KNOTS_HZ + 1) / _KNOTS_HZ
    episode = ((knots + rng.uniform(0, _EPISODE_S)) // _EPISODE_S).astype(int)
    count = episode[-1] + 1
    walks = rng.random(count) < activity.walking
    moves = walks | (rng.random(count) < activity.moving)
    sizes = moves * activity.intensity_g * intensity * rng.lognormal(0, 0.6, count)
    postures = rng.normal(0, 0.6, (count + 1, 3)) + np.array([1.5 * activity.hanging, 0, 0.3])
    ups = postures[moves.cumsum()] + walks[:, None] * [2.0, 0, 0]
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    slow = ups[episode] + sizes[episode, None] * rng.normal(size=(len(knots), 3))
    times = np.arange(seconds * rate_hz) / rate_hz
    g = np.column_stack([np.interp(times, knots, axis) for axis in slow.T])
    if walks.any():
        phase = 2 * np.pi * activity.cadence_hz * rng.lognormal(0, 0.08) * times
        swing = np.interp(times, knots, (walks * 0.2 * intensity * rng.lognormal(0, 0.3))[episode])
        g[:, 0] += swing * np.sin(phase)
        g[:, 1] += swing * np.sin(phase / 2)
    return g + 0.004 * rng.standard_normal(g.shape, np.float32)
