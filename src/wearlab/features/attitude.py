"""Movement in terms that do not depend on which way up the sensor is worn.

Every array is ticks by channels by samples.
"""

import numpy as np

from wearlab.arrays import Floats
from wearlab.features.batches import centred, principal_components

ACCELERATION_SIGNALS = ("magnitude", "vertical", "forward", "sideways")
ORIENTATION_SIGNALS = ("swing", "sway", "twist")


def split_by_gravity(vectors: Floats, acceleration: Floats) -> tuple[Floats, Floats]:
    """Return the vectors' length along each tick's mean acceleration, and what is left of them."""
    mean = acceleration.mean(axis=2, keepdims=True)
    up = mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-9)
    vertical = up.mT @ vectors
    return vertical, vectors - up * vertical


def acceleration_signals(acceleration: Floats) -> Floats:
    """Return the magnitude, the part along gravity, and the rest's two principal components."""
    vertical, level = split_by_gravity(acceleration, acceleration)
    across = principal_components(level)[:, :2]
    magnitude = np.linalg.norm(acceleration, axis=1, keepdims=True)
    return np.concatenate([magnitude, vertical, across], axis=1)


def orientation_signals(angles: Floats, gravity: Floats) -> Floats:
    """Return, in radians, the tilt's two principal components and the twist about the vertical.

    The twist is without the steady turning of someone who walks a curve.

    Args:
        angles: Alpha, beta and gamma in radians. The W3C turns about z, x and y in that order,
            and older phones about z, y and x. Each tick takes the order that fits `gravity`.
        gravity: Each tick's mean acceleration, of either sign.
    """
    about_z, about_x, about_y = (_turns(angles[:, n], axis) for n, axis in enumerate((2, 0, 1)))
    standard, older = about_z @ about_x @ about_y, about_z @ about_y @ about_x
    fits = [np.abs(np.vecdot(each[:, :, 2].mean(axis=1), gravity)) for each in (standard, older)]
    attitude = np.where((fits[0] >= fits[1])[:, None, None, None], standard, older)
    tilt = principal_components(attitude[:, :, 2].mT)[:, :2]
    steps = attitude[:, 1:] @ attitude[:, :-1].mT
    turning = np.arctan2(steps[..., 1, 0] - steps[..., 0, 1], steps[..., 0, 0] + steps[..., 1, 1])
    twist = np.cumulative_sum(centred(turning), axis=1, include_initial=True)
    return np.concatenate([tilt, twist[:, None]], axis=1)


def _turns(angles: Floats, axis: int) -> Floats:
    """Return the matrices of right-handed rotations about an axis."""
    one, other = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*angles.shape, 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., one, one] = matrices[..., other, other] = np.cos(angles)
    matrices[..., other, one] = np.sin(angles)
    matrices[..., one, other] = -matrices[..., other, one]
    return matrices
