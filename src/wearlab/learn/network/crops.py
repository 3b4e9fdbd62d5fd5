"""Training batches: random crops of the recordings, each disturbed at random."""

from collections.abc import Sequence

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.learn.network.align import find_lags
from wearlab.learn.network.inputs import Input
from wearlab.learn.network.sensor import Sensor
from wearlab.table import Rows, Table

_CLOCK_DEGREES_OF_FREEDOM = 2


class Crops:
    """Draws crops from anywhere in the unbroken runs of ticks, across the edges of clips.

    Times are counted in ticks from the table's first row.
    """

    def __init__(
        self,
        table: Table,
        targets: Floats,
        sensors: Sequence[tuple[Sensor, Input]],
        rng: np.random.Generator,
    ) -> None:
        self.targets, self.sensors, self.rng = targets.astype(np.float32), sensors, rng
        self.firsts, self.stops = _run_bounds(table.rows)
        self.longest = int((self.stops - self.firsts).max())
        self.tick_s = float(np.median(table.rows.ends - table.rows.starts))
        self.signals = [source.signal(table.values) for _, source in sensors]
        self.lags = [
            self._lags(sensor, source, signal, table.rows.piece)
            for (sensor, source), signal in zip(sensors, self.signals, strict=True)
        ]

    def draw(self, count: int, length: int, stretch: float) -> tuple[list[Floats], Floats]:
        """Return each sensor's encoded crops, and their targets, all zero beyond a run's end.

        Each crop is `length` ticks long, and is played faster or slower by a factor whose
        logarithm has the deviation `stretch`.
        """
        anchors = self.rng.integers(len(self.targets), size=(count, 1))
        firsts, stops = self.firsts[anchors], self.stops[anchors]
        speeds = np.exp(self.rng.normal(0, stretch, (count, 1)))
        starts = anchors + self.rng.random((count, 1)) - length * speeds / 2
        starts = np.maximum(np.minimum(starts, stops - length * speeds), firsts)
        mirrored = self.rng.random((count, 1, 1)) < 0.5

        def centres(points: int) -> Floats:
            return starts + speeds * (np.arange(length * points) + 0.5) / points

        inputs = []
        for (sensor, source), signal, lags in zip(
            self.sensors, self.signals, self.lags, strict=True
        ):
            shifts_s = sensor.clock_s * self.rng.standard_t(_CLOCK_DEGREES_OF_FREEDOM, (count, 1))
            times = centres(source.points) + lags[anchors] + shifts_s / self.tick_s
            crops = signal.take((times * source.points).astype(int), axis=0, mode="clip")
            crops[(times < firsts) | (times >= stops)] = np.nan
            crops *= np.where(mirrored, source.signs, 1)
            inputs.append(self._disturbed(crops, sensor, source))
        return inputs, self._targets_at(centres(1), firsts, stops)

    def _lags(self, sensor: Sensor, source: Input, signal: Floats, pieces: Ints) -> Floats:
        """Return for each tick by how many ticks the sensor lags."""
        most = round(sensor.align_s / self.tick_s * source.points)
        if not most:
            return np.zeros(len(pieces))
        return find_lags(source.encode(signal), self.targets, pieces, most) / source.points

    def _disturbed(self, crops: Floats, sensor: Sensor, source: Input) -> Floats:
        count, _, channels = crops.shape
        if sensor.rotation_deg:
            turns = _rotations(self.rng.normal(0, sensor.rotation_deg, (count, 3)))
            for vector in source.vectors:
                crops[..., vector] = crops[..., vector] @ turns
        crops[self.rng.random(count) < sensor.dropout] = np.nan
        gains, offsets = self.rng.standard_normal((2, count, 1, channels), np.float32)
        return source.encode(crops, 1 + sensor.gain * gains, sensor.offset * offsets)

    def _targets_at(self, centres: Floats, firsts: Ints, stops: Ints) -> Floats:
        """Return the targets of ticks that straddle two of the table's, mixed by overlap."""
        starts = np.clip(centres - 0.5, firsts, stops - 1)
        earlier = starts.astype(int)
        later = np.minimum(earlier + 1, stops - 1)
        overlap = (starts - earlier)[..., None]
        mixed = self.targets[earlier] * (1 - overlap) + self.targets[later] * overlap
        return (mixed * (centres < stops)[..., None]).astype(np.float32)


def _run_bounds(rows: Rows) -> tuple[Ints, Ints]:
    """Return for each row where its run of consecutive ticks starts and stops."""
    spans = list(rows.pieces())
    firsts, stops = np.array([(span.start, span.stop) for span in spans]).T
    return firsts.repeat(stops - firsts), stops.repeat(stops - firsts)


def _rotations(vectors_deg: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(vectors_deg, degrees=True).as_matrix().astype(np.float32)
