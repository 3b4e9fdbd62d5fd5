"""Training batches: random, augmented crops of recordings that were aligned to their labels."""

from collections.abc import Sequence

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.learn.network.inputs import Input, Sensor
from wearlab.table import Rows, Table

_CLOCK_DEGREES_OF_FREEDOM = 2

_ROUNDS = 3
_PENALTY = 0.01
_TREND_LAGS = 3  # what changes more slowly than so many times the largest lag is left out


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

        Args:
            count: How many crops.
            length: How many ticks each has.
            stretch: The standard deviation of the logarithm of the speed at which each is played.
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
            inputs.append(self._augmented(crops, sensor, source))
        return inputs, self._targets_at(centres(1), firsts, stops)

    def _lags(self, sensor: Sensor, source: Input, signal: Floats, pieces: Ints) -> Floats:
        """Return for each tick by how many ticks the sensor lags."""
        most = round(sensor.align_s / self.tick_s * source.points)
        if not most:
            return np.zeros(len(pieces))
        return find_lags(source.encode(signal), self.targets, pieces, most) / source.points

    def _augmented(self, crops: Floats, sensor: Sensor, source: Input) -> Floats:
        count, _, channels = crops.shape
        if sensor.rotation_deg:
            rotations = _rotations(self.rng.normal(0, sensor.rotation_deg, (count, 3)))
            for vector in source.vectors:
                crops[..., vector] = crops[..., vector] @ rotations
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


def find_lags(signal: Floats, targets: Floats, pieces: Ints, most: int) -> Ints:
    """Return for each tick by how many points its piece's signal lags behind its labels.

    One linear model for all pieces reads the labels' changes from the signal's, a tick at a
    time; each piece takes the lag at which that works best, and the model is fitted again.
    Only differences between pieces can be known, so the median piece has no lag.

    Args:
        signal: Standardised channels, with the same number of rows for every tick.
        targets: A row of soft labels a tick.
        pieces: For each tick, the recording that it belongs to.
        most: The largest lag to try, in points.
    """
    points = len(signal) // len(targets)
    trend_ticks = 2 * -(-_TREND_LAGS * most // (2 * points)) + 1
    tick_means = _moving_mean(np.hstack([signal, np.abs(signal)]), points)
    features = _detrended(tick_means, trend_ticks * points)
    changes = _detrended(targets, trend_ticks)
    centres = np.arange(len(targets)) * points + points // 2
    members = np.unique(pieces, return_inverse=True)[1]
    candidates = np.array(sorted(range(-most, most + 1), key=abs))  # a tie goes to the smallest
    lags = np.zeros(members.max() + 1, int)
    for _ in range(_ROUNDS):
        aligned = features.take(centres + lags[members], axis=0, mode="clip").astype(float)
        gram = aligned.T @ aligned + _PENALTY * len(aligned) * np.eye(aligned.shape[1])
        predicted = features @ np.linalg.solve(gram, aligned.T @ changes).astype(np.float32)
        residuals = (
            predicted.take(centres + lag, axis=0, mode="clip") - changes for lag in candidates
        )
        errors = [np.bincount(members, np.square(residual).sum(axis=1)) for residual in residuals]
        lags = candidates[np.argmin(errors, axis=0)]
        lags -= int(np.median(lags))
    return lags[members]


def _detrended(values: Floats, length: int) -> Floats:
    return values - _moving_mean(values, length)


def _moving_mean(values: Floats, length: int) -> Floats:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, length, axis=0, mode="nearest")
