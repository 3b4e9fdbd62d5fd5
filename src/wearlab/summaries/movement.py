"""What a recording's samples come down to: its wear, and ENMO, posture and steps by epoch."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints, ParallelArrays
from wearlab.errors import WearlabError
from wearlab.notes import Note, NoteSet
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.summaries.calendar import Calendar, Clock
from wearlab.summaries.steps import RATE_HZ, StepCounter
from wearlab.summaries.wear import EPOCH_S, Wear, WearMeter

_EPOCH = round(EPOCH_S * RATE_HZ)  # samples
_CHUNK_S = 2 * 3600.0
_MARGIN_S = 60.0
_SLOWEST_HZ = 7.5  # twice the fastest cadence
_TOO_SLOW = "At {rate_hz:.3g} Hz its steps cannot be counted, and its ENMO is too low."
_NO_GRAVITY = (
    "{name} has no acceleration that includes gravity, which ENMO, sleep and steps need. "
    "If the file has gravity in columns of its own, set data.source.gravity=true."
)


@dataclass(frozen=True, eq=False)
class Motion(ParallelArrays):
    """The epochs from a recording's first sample to its last, but for those in long gaps.

    Attributes:
        numbers: Each one starts at so many times `EPOCH_S`.
        directions: Of the mean acceleration, as unit vectors.
        steps: NaN where they cannot be counted.
    """

    numbers: Ints
    directions: Floats
    steps: Floats


@dataclass(frozen=True, eq=False)
class Movement:
    """One recording, or several of one person on the first one's clock."""

    wear: Wear
    motion: Motion

    @classmethod
    def measure(
        cls,
        chunks: Iterable[Recording],
        meter: WearMeter,
        counter: StepCounter,
        zone: str | None,
        notes: NoteSet,
    ) -> Self:
        """Go through a recording in bounded memory.

        Args:
            chunks: The samples as read.
            meter: Calibrates them, and finds the wear.
            counter: Counts the steps.
            zone: The time zone of the days, if not the file's own.
            notes: Receives what was found wrong.
        """
        clock, motion, name = Clock(zone), _MotionMeter(counter), ""

        def noted() -> Iterator[Recording]:
            nonlocal name
            for chunk in chunks:
                clock.add(chunk)
                name = chunk.name
                notes.update(dict.fromkeys(chunk.notes))
                yield chunk

        wear = meter.measure_as_read(noted(), clock, motion.add)
        if not meter.has_gravity:
            raise WearlabError(Note("no_enmo", _NO_GRAVITY, name=name))
        if not len(epochs := motion.finish()):
            raise WearlabError(f"{name} has no two samples in a row. Try `wearlab inspect`.")
        notes.update(meter.findings)
        if motion.rate_hz < _SLOWEST_HZ:
            notes[Note("low_rate", _TOO_SLOW, rate_hz=motion.rate_hz)] = None
            epochs = replace(epochs, steps=epochs.steps * np.nan)
        return cls(wear, epochs)

    def to_plain(self) -> dict[str, Any]:
        """Return plain data and arrays, for the cache."""
        wear = self.wear
        spans = {"recorded": wear.recorded, "worn": wear.worn, "non_wear": wear.non_wear}
        return {
            "calendar": wear.calendar.to_json(),
            "spans": {name: np.array(each, float).reshape(-1, 2) for name, each in spans.items()},
            "enmo": wear.enmo,
            "motion": dict(vars(self.motion)),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """Rebuild what `to_plain` gave."""
        spans = {name: list(map(tuple, each.tolist())) for name, each in plain["spans"].items()}
        calendar = Calendar.from_json(plain["calendar"])
        wear = Wear(calendar, spans["recorded"], spans["worn"], spans["non_wear"], plain["enmo"])
        return cls(wear, Motion(**plain["motion"]))

    def followed_by(self, later: "Movement", shift_s: float) -> "Movement":
        """Return both on this clock, on which the later one starts after whole epochs."""
        one, other = self.wear, later.wear
        spans = (
            mine + [(start + shift_s, end + shift_s) for start, end in theirs]
            for mine, theirs in zip(
                (one.recorded, one.worn, one.non_wear),
                (other.recorded, other.worn, other.non_wear),
                strict=True,
            )
        )
        recorded, worn, non_wear = spans
        enmo = np.vstack([one.enmo, other.enmo + np.array([shift_s, 0, 0])])
        calendar = one.calendar.followed_by(other.calendar, shift_s)
        motion = replace(later.motion, numbers=later.motion.numbers + round(shift_s / EPOCH_S))
        wear = Wear(calendar, recorded, worn, non_wear, enmo)
        return Movement(wear, Motion.concatenate([self.motion, motion]))


class _MotionMeter:
    """Averages calibrated chunks down to the step counter's rate, and works through them."""

    def __init__(self, counter: StepCounter) -> None:
        self.rate_hz = 0.0
        self._counter = counter
        self._held = np.empty((0, 4))  # a time and three axes in g
        self._done_s, self._steps = -math.inf, 0.0
        self._motions = [Motion(np.empty(0, int), np.empty((0, 3), np.float32), np.empty(0))]

    def add(self, chunk: Recording) -> None:
        stream = chunk.stream("acceleration")
        if not len(times := stream.times):
            return
        self.rate_hz = stream.rate_hz or self.rate_hz
        bins = np.arange(math.floor(times[0] * RATE_HZ), math.floor(times[-1] * RATE_HZ) + 1)
        firsts = times.searchsorted(bins / RATE_HZ - 1e-6)
        counts = np.diff(firsts, append=len(times))
        firsts, counts = firsts[counts > 0], counts[counts > 0]
        means = np.add.reduceat(stream.values, firsts) / (STANDARD_GRAVITY * counts[:, None])
        middles = (times[firsts] + times[firsts + counts - 1]) / 2
        self._held = np.vstack([self._held, np.column_stack([middles, means])])
        while self._held[-1, 0] > self._next_stop() + _MARGIN_S:
            self._work()

    def finish(self) -> Motion:
        while len(self._held) and self._held[-1, 0] >= self._done_s:
            self._work()
        return Motion.concatenate(self._motions)

    def _next_stop(self) -> float:
        times = self._held[:, 0]
        return float(times[times.searchsorted(self._done_s)] // _CHUNK_S + 1) * _CHUNK_S

    def _work(self) -> None:
        """Measure the epochs up to the next multiple of `_CHUNK_S`, with a margin around them."""
        stop_s, times = self._next_stop(), self._held[:, 0]
        start_s = stop_s - _CHUNK_S
        near = self._held[slice(*times.searchsorted([start_s - _MARGIN_S, stop_s + _MARGIN_S]))]
        numbers = np.arange(near[0, 0] // EPOCH_S, near[-1, 0] // EPOCH_S + 1, dtype=int)
        grid = numbers[0] * EPOCH_S + (np.arange(len(numbers) * _EPOCH) + 0.5) / RATE_HZ
        g = np.array([np.interp(grid, near[:, 0], axis) for axis in near.T[1:]], np.float32)
        is_own = (start_s <= numbers * EPOCH_S) & (numbers * EPOCH_S < stop_s)
        means = g.reshape(3, -1, _EPOCH).mean(axis=2).T[is_own]
        directions = means / np.linalg.norm(means, axis=1, keepdims=True).clip(1e-6)
        steps = self._counter.count(g).reshape(-1, _EPOCH).sum(axis=1)[is_own]
        totals = np.cumsum([self._steps, *steps])  # whole steps, with none lost to rounding
        self._motions.append(Motion(numbers[is_own], directions, np.diff(totals.round())))
        self._steps, self._done_s = totals[-1], stop_s
        self._held = self._held[times.searchsorted(stop_s - _MARGIN_S) :]
