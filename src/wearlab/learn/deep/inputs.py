"""What a network is given: a table's columns as windows, augmented and standardised."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Axes, Floats, Ints, Probability
from wearlab.errors import WearlabError
from wearlab.recording import AXES
from wearlab.sites import sensor_of
from wearlab.store import Storable

_VECTOR_KINDS = ("acceleration", "gyroscope", "magnetometer")


@dataclass(frozen=True, eq=False)
class Channels:
    """The channels that a table's columns hold.

    Attributes:
        samples: How many columns each has.
        sensors: For each channel, the number of its sensor; any that is not body-worn is its own.
        vectors: The three channels of each sensor that turns with its device.
        sites: For each of those sensors, the number of its site.
    """

    samples: int
    sensors: Ints
    vectors: Ints
    sites: Ints

    @classmethod
    def of(cls, columns: Sequence[str]) -> Self:
        """Read the names `<channel>@<sample>`, and refuse any others."""
        runs = groupby(columns, lambda column: column.rpartition("@")[0])
        sizes = [(name, list(own)) for name, own in runs]
        for name, own in sizes:
            if not name or len(own) != len(sizes[0][1]):
                raise WearlabError(
                    f"A network reads windows of equal length, and the column {own[0]} is no part "
                    "of one. In its inputs, name only a feature set of "
                    "wearlab.features.raw.RawWindows."
                )
        sensors: dict[tuple[str, str], list[int]] = {}
        for position, (name, _) in enumerate(sizes):
            site, kind = sensor_of(name)
            sensors.setdefault((site, name if kind == "other" else kind), []).append(position)
        numbers = np.empty(len(sizes), int)
        for number, positions in enumerate(sensors.values()):
            numbers[positions] = number
        vectors = {
            (site, kind): positions
            for (site, kind), positions in sensors.items()
            if kind in _VECTOR_KINDS and len(positions) == len(AXES)
        }
        sites = np.unique([site for site, _ in vectors], return_inverse=True)[1]
        axes = np.array(list(vectors.values()), int).reshape(-1, len(AXES))
        return cls(len(sizes[0][1]), numbers, axes, sites)

    def windows(self, values: Floats) -> Floats:
        """Return rows of the table as windows by channels by samples."""
        return values.reshape(len(values), len(self.sensors), self.samples)


@dataclass(frozen=True, eq=False)
class ChannelScaler(Storable):
    """Standardises each channel, and puts 0 for what is missing.

    A sensor's axes share their deviation, so that a quiet one is not blown up when it is turned.
    """

    means: Annotated[Floats, Axes("channels")]
    deviations: Annotated[Floats, Axes("channels")]

    @classmethod
    def of(cls, windows: Floats, channels: Channels) -> Self:
        """Measure windows by channels by samples."""
        moments = np.zeros((2, windows.shape[1]))
        for channel, values in enumerate(windows.swapaxes(0, 1)):
            if len(known := values[~np.isnan(values)]):
                moments[:, channel] = known.mean(dtype=float), known.var(dtype=float)
        means, variances = moments
        variances[channels.vectors] = variances[channels.vectors].mean(axis=1, keepdims=True)
        deviations = np.where(variances > 0, np.sqrt(variances), 1)
        return cls(means.astype(np.float32), deviations.astype(np.float32))

    def scale(self, windows: Floats) -> Floats:
        """Return the standardised windows."""
        scaled = (windows - self.means[:, None]) / self.deviations[:, None]
        scaled[np.isnan(scaled)] = 0
        return scaled


@dataclass(kw_only=True)
class WindowAugmentation(Storable):
    """Random changes to each training window (Um et al. 2017). The defaults change nothing.

    Attributes:
        rotation_deg: The sensors of each site turn together, by up to this angle about any axis.
            With 180 they may point any way.
        scaling: The standard deviation of the logarithm of each sensor's gain.
        drop_sensors: The probability that a sensor is missing; one always stays.
    """

    rotation_deg: Annotated[float, Interval(ge=0, le=180)] = 0.0
    scaling: Probability = 0.0
    drop_sensors: Probability = 0.0

    def apply(self, windows: Floats, channels: Channels, rng: np.random.Generator) -> Floats:
        """Return a changed copy of windows by channels by samples, in their own units."""
        from scipy.spatial.transform import Rotation

        gains = np.exp(rng.normal(0, self.scaling, (len(windows), channels.sensors.max() + 1)))
        if self.drop_sensors:
            draws = rng.random(gains.shape)
            gains[draws < np.minimum(self.drop_sensors, draws.max(axis=1, keepdims=True))] = np.nan
        changed: Floats = windows * gains.astype(np.float32)[:, channels.sensors, None]
        if self.rotation_deg and len(channels.sites):
            axes = rng.normal(size=(len(windows) * (channels.sites.max() + 1), len(AXES)))
            angles = np.radians(self.rotation_deg) * rng.random((len(axes), 1))
            turns = Rotation.from_rotvec(
                axes * angles / np.linalg.norm(axes, axis=1, keepdims=True)
            )
            matrices = turns.as_matrix().astype(np.float32).reshape(len(windows), -1, 3, 3)
            changed[:, channels.vectors] = (
                matrices[:, channels.sites] @ changed[:, channels.vectors]
            )
        return changed
