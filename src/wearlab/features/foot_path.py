"""Stride length from a foot's sensors, by strapdown integration with zero-velocity updates.

See Foxlin 2005, "Pedestrian Tracking with Shoe-Mounted Inertial Sensors". The sensor must come to
rest in every stride, which one on a shank, a ski or a skate does not. On a treadmill the length is
that over the belt. Neither the gyroscope's offset nor a sensor past its range is detected.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.features.vectors import moving_mean, norm
from wearlab.recording import STANDARD_GRAVITY, Stream
from wearlab.spans import true_runs

LONGEST_S = 4.0  # the integral drifts with the cube of time
# Activity is in rad/s. A runner's foot never stops, so rest is judged against the samples nearby.
_ACCELERATION_SCALE = 10.0  # m/s^2 beyond gravity that count as 1 rad/s
_BRIEF_S, _NEARBY_S = 0.04, 0.9
_STILL, _MOVING = 0.3, 1.0
_OVER_LEAST, _OF_MOST = 1.5, 0.3
_SHORTEST_S = 0.25
_ANCHOR_S = 0.1  # how far into a rest the integral may begin or end
_REST_COUNTED_S = 0.3  # how much of a long rest counts towards a stride's time
_HEIGHT_M = 0.08  # of the sensor over the point that a resting foot rolls about
_GRAVITY_OFF = 0.15
_CHUNK_STRIDES = 256


def strides(acceleration: Stream, gyroscope: Stream) -> Floats:
    """Return a row of start, end and horizontal length in m for each stride, in order of time.

    A stride runs from the middle of one rest to that of the next.

    Args:
        acceleration: In m/s^2. It must include gravity; the length is NaN where it does not.
        gyroscope: In rad/s, on the same axes.
    """
    spans, chunks = _integrated(acceleration, gyroscope)
    lengths = [each.lengths for each in chunks]
    return np.column_stack([acceleration.times[spans], np.concatenate([[], *lengths])])


def level_speeds(acceleration: Stream, gyroscope: Stream) -> Floats:
    """Return the horizontal speed in m/s at each sample, which is 0 outside the `strides`."""
    speeds = np.zeros(len(acceleration))
    for each in _integrated(acceleration, gyroscope)[1]:
        speeds[each.rows] = np.linalg.norm(np.cross(each.velocity, each.up), axis=-1)
    return np.nan_to_num(speeds)


@dataclass(frozen=True, eq=False)
class _Strides:
    """Strides side by side: their samples, and the velocity at each, then `up` and `lengths`."""

    rows: Ints
    velocity: Floats
    up: Floats
    lengths: Floats


def _integrated(acceleration: Stream, gyroscope: Stream) -> tuple[Ints, Iterator[_Strides]]:
    """Return each stride's first and last sample, and the strides a chunk at a time."""
    times, force = acceleration.times, acceleration.values.astype(float)
    period_s = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    if not (len(gyroscope) and period_s > 0):
        return np.empty((0, 2), int), iter(())
    rotation = np.column_stack([np.interp(times, gyroscope.times, w) for w in gyroscope.values.T])
    squares = norm(rotation) ** 2 + ((norm(force) - STANDARD_GRAVITY) / _ACCELERATION_SCALE) ** 2
    squares = np.nan_to_num(squares[:, 0], nan=_MOVING)
    activity = np.sqrt(moving_mean(squares, _BRIEF_S / period_s).clip(0))
    spans, anchors = _between_rests(activity, period_s)
    chunks = np.split(anchors, range(_CHUNK_STRIDES, len(anchors), _CHUNK_STRIDES))
    return spans, (_integrate(times, force, rotation, chunk) for chunk in chunks if len(chunk))


def _between_rests(activity: Floats, period_s: float) -> tuple[Ints, Ints]:
    """Return each stride's first and last sample, and the stillest two to integrate between."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    nearby, reach, counted = (
        max(round(s / period_s), 1) for s in (_NEARBY_S, _ANCHOR_S, _REST_COUNTED_S)
    )
    least, most = minimum_filter1d(activity, nearby + 1), maximum_filter1d(activity, nearby + 1)
    rests = true_runs(activity <= np.minimum(_OVER_LEAST * least, _OF_MOST * most).clip(_STILL))
    # What is too brief or too faint for a stride belongs to the rest around it.
    peaks = (
        np.maximum.reduceat(activity, rests.ravel()[1:-1])[::2] if len(rests) > 1 else activity[:0]
    )
    lasts_s = (rests[1:, 0] - rests[:-1, 1]) * period_s
    moves = np.flatnonzero((lasts_s >= _SHORTEST_S) & (peaks > _MOVING))
    begins, ends = rests[moves, 1] - 1, rests[moves + 1, 0]
    before = np.concatenate([rests[:1, 0], ends])[:-1]
    after = np.concatenate([begins, rests[-1:, 1] - 1])[1:]
    firsts = np.maximum((before + begins) // 2, begins - counted)
    spans = np.column_stack([firsts, np.minimum((ends + after) // 2, ends + counted)])

    def stillest(edges: Ints, limits: Ints, sign: int) -> Ints:
        steps = np.minimum(np.arange(reach + 1), np.abs(limits - edges)[:, None])
        return edges + sign * activity[edges[:, None] + sign * steps].argmin(axis=1)

    anchors = np.column_stack([stillest(begins, before, -1), stillest(ends, after, 1)])
    is_kept = lasts_s[moves] <= LONGEST_S
    return spans[is_kept], anchors[is_kept]


def _integrate(times: Floats, force: Floats, rotation: Floats, anchors: Ints) -> _Strides:
    """Integrate some strides side by side; a shorter one waits at its last sample."""
    from scipy.spatial.transform import Rotation

    firsts, lasts = anchors.T
    rows = np.minimum(firsts + np.arange((lasts - firsts).max() + 1)[:, None], lasts)
    force, rotation, steps_s = force[rows], rotation[rows], np.diff(times[rows], axis=0)[..., None]
    angles = np.nan_to_num(_trapezoids(rotation, steps_s))
    turns = Rotation.from_rotvec(angles.reshape(-1, 3)).as_matrix().reshape(*angles.shape, 3)
    # From here on, all is in the frame that the sensor had at the stride's first sample.
    frames = np.tile(np.eye(3), (*rows.shape, 1, 1))
    for row, turn in enumerate(turns):
        frames[row + 1] = frames[row] @ turn
    force, rotation = (np.einsum("tsij,tsj->tsi", frames, each) for each in (force, rotation))
    gained = np.cumsum(_trapezoids(force, steps_s), axis=0)
    lasts_s = steps_s.sum(axis=0)
    # Between two rests the foot gains no speed, so all that the sensor gained is gravity and drift.
    gravity = gained[-1] / lasts_s
    up = gravity / norm(gravity).clip(1e-9)
    velocity = np.concatenate([0 * gained[:1], gained - gravity * np.cumsum(steps_s, axis=0)])
    rolling = np.cross(rotation[0] + rotation[-1], _HEIGHT_M * up) / 2
    displacement = _trapezoids(velocity, steps_s).sum(axis=0) + rolling * lasts_s
    has_gravity = np.abs(norm(gravity) / STANDARD_GRAVITY - 1) < _GRAVITY_OFF
    lengths = np.where(has_gravity, norm(np.cross(displacement, up)), np.nan)[:, 0]
    return _Strides(rows, velocity + rolling, up, lengths)


def _trapezoids(values: Floats, steps_s: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2 * steps_s
