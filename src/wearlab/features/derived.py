"""Streams computed from other streams, for a feature set's `prepare`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import MinLen

from wearlab.arrays import Count, Names, Positive
from wearlab.recording import Recording, Stream
from wearlab.store import Storable


@dataclass(kw_only=True)
class Derivative(Storable):
    """Adds a stream's change per second.

    Attributes:
        stream: The stream to differentiate.
        name: The name of the new stream.
        channels: Which channels; all of them if None.
        span: Over how many samples the change is taken; more is steadier.
        max_gap_s: Samples further apart than this give NaN.
    """

    stream: str
    name: str
    channels: list[str] | None = None
    span: Count = 1
    max_gap_s: Positive = 1.0

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with the derivative, timed between its two samples."""
        source = recording.stream(self.stream)
        channels = tuple(self.channels or source.channels)
        values = source.select(channels)
        elapsed = source.times[self.span :] - source.times[: -self.span]
        usable = np.where((elapsed > 0) & (elapsed <= self.max_gap_s), elapsed, np.nan)
        rates = (values[self.span :] - values[: -self.span]) / usable[:, None]
        times = source.times[: -self.span] + elapsed / 2
        derived = Stream(times, rates, channels, f"{source.unit}/s", source.rate_hz)
        return [recording.with_streams(**{self.name: derived})]


@dataclass(kw_only=True)
class Magnitude(Storable):
    """Adds the Euclidean norm of streams as `<stream>_magnitude`, channel `norm`.

    Attributes:
        streams: Which streams.
    """

    streams: Names

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with the magnitudes."""
        derived = {}
        for name in self.streams:
            source = recording.stream(name)
            norm = np.linalg.norm(source.values, axis=1, keepdims=True)
            derived[f"{name}_magnitude"] = Stream(
                source.times, norm, ("norm",), source.unit, source.rate_hz
            )
        return [recording.with_streams(**derived)]


@dataclass(kw_only=True)
class Tilt(Storable):
    """Adds the angle in radians of each axis above the horizontal, as gravity shows it.

    Attributes:
        stream: An accelerometer's stream, with gravity.
        name: The name of the new stream.
    """

    stream: str = "acceleration"
    name: str = "tilt"

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with the angles."""
        source = recording.stream(self.stream)
        squares = source.values**2
        across = np.sqrt(np.maximum(squares.sum(axis=1, keepdims=True) - squares, 0))
        angles = np.arctan2(source.values, across)
        derived = Stream(source.times, angles, source.channels, "rad", source.rate_hz)
        return [recording.with_streams(**{self.name: derived})]


@dataclass(kw_only=True)
class Merge(Storable):
    """Adds one stream with the samples of several like ones, such as cameras in different rooms.

    Attributes:
        streams: The streams to merge.
        name: The name of the new stream.
        channels: For each new channel, one channel to copy or two to subtract.
    """

    streams: Names
    name: str
    channels: Annotated[dict[str, Names], MinLen(1)]

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the recording with the merged stream, in order of time."""
        sources = [recording.stream(name) for name in self.streams]
        times = np.concatenate([source.times for source in sources])
        columns = [
            np.concatenate([np.subtract.reduce(each.select(terms), axis=1) for each in sources])
            for terms in self.channels.values()
        ]
        order = np.argsort(times, kind="stable")
        merged = Stream(times[order], np.column_stack(columns)[order], tuple(self.channels))
        return [recording.with_streams(**{self.name: merged})]
