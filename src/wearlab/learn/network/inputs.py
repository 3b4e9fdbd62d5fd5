"""A network's inputs: the settings of each sensor, and its signal out of a table's columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Annotated, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Axes, Floats, Ints, NonNegative, Probability, Size
from wearlab.errors import WearlabError, suggest
from wearlab.store import Storable
from wearlab.table import Table, matching

_CLIP_DEVIATIONS = 5.0


@dataclass(kw_only=True)
class Sensor(Storable):
    """Channels that share a clock and a branch of the network, and that fail together.

    Channels are named as the columns are up to the `@`, and chosen by shell-style patterns.
    The settings from `clock_s` on augment each training crop at random; 0 turns one off.

    Attributes:
        channels: The channels of this sensor.
        width: How many features its branch computes.
        blocks: How many residual blocks the branch has, before it is pooled to ticks.
        align_s: Before training, move each recording's signal by up to so much to where it
            fits the labels best. Nothing is moved when predicting.
        clock_s: The scale of a shift in time, with long tails (Student's t with 2 degrees).
        offset: The standard deviation of each standardised channel's offset.
        gain: The standard deviation of each channel's gain around 1.
        dropout: The probability that the whole sensor is missing.
        mirrored: Channels that change sign on the other side of the body. Half of the crops
            are mirrored, and a prediction is the mean of both sides'.
        vectors: Channels that, three by three, turn with the sensor.
        rotation_deg: The standard deviation of the rotation about each axis.
    """

    channels: list[str] = field(default_factory=lambda: ["*"])
    width: Size = 32
    blocks: Annotated[int, Interval(ge=0, le=14)] = 2
    align_s: NonNegative = 0.0
    clock_s: NonNegative = 0.0
    offset: NonNegative = 0.1
    gain: NonNegative = 0.1
    dropout: Probability = 0.0
    mirrored: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    rotation_deg: NonNegative = 0.0

    def __post_init__(self) -> None:
        if not self.channels:
            raise WearlabError("A sensor needs at least one pattern in channels.")
        if self.rotation_deg and not self.vectors:
            raise WearlabError("rotation_deg needs vectors: the channels to turn.")


@dataclass(frozen=True, eq=False)
class Input(Storable):
    """Where one sensor's channels lie in a table, and how they are scaled.

    Attributes:
        columns: For each point of a tick and each channel, the position of its column.
        signs: For each channel, what mirroring multiplies it by.
        vectors: The channels of each vector, a row of three.
        scales: One over each channel's deviation; 0 for one that never varied in training.
        flagged: The channels whose presence the network is told: one of each set that went
            missing together in training.
    """

    columns: Annotated[Ints, Axes("points channels")]
    signs: Annotated[Floats, Axes("channels")]
    vectors: Annotated[Ints, Axes("vectors 3")]
    means: Annotated[Floats, Axes("channels")]
    scales: Annotated[Floats, Axes("channels")]
    flagged: Annotated[Ints, Axes("flags")]

    @classmethod
    def of(cls, table: Table, channels: dict[str, list[int]], sensor: Sensor) -> Self:
        """Measure the channels, given with their columns; sparser ones are repeated."""
        points = max(map(len, channels.values()))
        columns = np.column_stack(
            [np.take(own, np.arange(points) * len(own) // points) for own in channels.values()]
        )
        names = list(channels)
        signs = np.where(np.isin(names, _named(names, sensor.mirrored)), -1, 1)
        vectors = np.array([names.index(name) for name in _named(names, sensor.vectors)], int)
        if len(vectors) % 3:
            raise WearlabError(f"vectors {sensor.vectors} match {len(vectors)} channels, not 3s.")
        signal = np.ma.masked_invalid(table.values[:, columns].reshape(-1, len(names)), copy=False)
        means, deviations = signal.mean(axis=0, dtype=float), signal.std(axis=0, dtype=float)
        scales = 1 / np.ma.masked_less_equal(deviations, 1e-7 * abs(means))
        gaps = np.packbits(np.ma.getmaskarray(signal).T, axis=1)
        flagged = {pattern.tobytes(): channel for channel, pattern in enumerate(gaps)}
        return cls(
            columns,
            signs.astype(np.float32),
            vectors.reshape(-1, 3),
            means.filled(0).astype(np.float32),
            scales.filled(0).astype(np.float32),
            np.array(list(flagged.values())),
        )

    @property
    def points(self) -> int:
        """How many points a tick has."""
        return len(self.columns)

    @property
    def features(self) -> int:
        """How many values a point has once encoded."""
        return len(self.means) + len(self.flagged)

    def signal(self, values: Floats) -> Floats:
        """Return rows of a table as an array of points by channels."""
        return values.take(self.columns, axis=1).reshape(-1, len(self.means))

    def encode(
        self, signal: Floats, gains: Floats | float = 1.0, offsets: Floats | float = 0.0
    ) -> Floats:
        """Return the standardised channels, 0 where missing, followed by the presence flags."""
        missing = np.isnan(signal)
        scaled = (signal - self.means) * (self.scales * gains) + offsets
        scaled = np.where(missing, 0, scaled.clip(-_CLIP_DEVIATIONS, _CLIP_DEVIATIONS))
        return np.concatenate([scaled, ~missing[..., self.flagged]], axis=-1, dtype=np.float32)


def find_inputs(table: Table, sensors: Sequence[Sensor]) -> list[Input]:
    """Give each channel to the first sensor that names it; none may be left over.

    Args:
        table: The training rows, whose columns are `<channel>@<point>` or a channel alone.
        sensors: The groups of channels, in order of precedence.
    """
    left: dict[str, list[int]] = {}
    for position, column in enumerate(table.columns):
        left.setdefault(column.rpartition("@")[0] or column, []).append(position)
    inputs = []
    for sensor in sensors:
        own = {name: left.pop(name) for name in _named(left, sensor.channels)}
        inputs.append(Input.of(table, own, sensor))
    if left:
        raise WearlabError(
            f"The channel '{next(iter(left))}' belongs to none of the network's sensors. "
            "Add it to one's channels, or take it out of the features."
        )
    return inputs


def _named(names: Collection[str], patterns: Sequence[str]) -> list[str]:
    """Return the names that fit a pattern, in the patterns' order; each must fit some."""
    found = []
    for pattern in patterns:
        if not (fitting := list(compress(names, matching(list(names), [pattern])))):
            raise WearlabError(
                f"The pattern '{pattern}' of a network's sensor matches no channel that is left "
                f"for it. {suggest(pattern, (name.split('/', 1)[-1] for name in names))}"
            )
        found += fitting
    return list(dict.fromkeys(found))
