"""Signals in the anatomical frame of the foot or the trunk, however the sensor is mounted."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, NonNegative, Seconds
from wearlab.errors import WearlabError
from wearlab.features.vectors import dot, moving_mean, norm, on_one_grid, unit
from wearlab.parts import Columns
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.store import Storable
from wearlab.table import Table, Ticks

_STILL_S = 0.1
_STILL_G = 0.1
_TURN_RAD_S = 4.0  # brings an angular velocity to the size of an acceleration in g
_STIFF_S = 0.02  # a shoe is no rigid body for quicker motion than this
_OF_GYROSCOPE = ("gyroscope_magnitude", "gyroscope_pitch", "gyroscope_off_axis")
_FOOT_COLUMNS = (
    "acceleration_magnitude",
    "acceleration_up",
    "acceleration_lengthwise",
    "acceleration_sideways",
    *_OF_GYROSCOPE,
)

_STRIDE_S = 1.1
_SMOOTH_S = 0.04
_WALK_G = 0.2  # brings the accelerations of a walk to about 1
_FAINT_G = 0.03  # less than this is swaying, and is not scaled up
_TRUNK_COLUMNS = ["up", "forward", "up_to_usual", "forward_to_usual", "sideways_to_usual"]


@dataclass(kw_only=True)
class FootFrame(Storable):
    """Each sample on the foot's own axes, which are estimated anew around every sample.

    Up is where gravity points while the foot is still. Lengthwise, and the axis that the foot
    pitches about, are the principal axes of the horizontal acceleration and of the angular
    velocity. Rotating or mirroring the sensor changes no column. Without a gyroscope its columns
    are NaN, and the others stay the same.

    Attributes:
        window_s: How much signal the axes are estimated from; it should hold a few strides.
    """

    window_s: Seconds = 4.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a sample; the ticks must be the samples of one even grid."""
        rate_hz, acceleration, gyroscope = on_one_grid(clip, ticks, "FootFrame")
        width, brief = self.window_s * rate_hz, _STILL_S * rate_hz
        activity = moving_mean(norm(acceleration - moving_mean(acceleration, brief)) ** 2, brief)
        activity += (norm(acceleration) - 1) ** 2
        up = unit(moving_mean(acceleration / (activity + _STILL_G**2), width))
        vertical = dot(acceleration, up)
        horizontal = acceleration - vertical * up
        lengthwise = dot(horizontal, _principal_axis(horizontal, width))
        columns = [
            norm(acceleration) - 1,
            vertical - 1,
            lengthwise,
            _residual_norm(horizontal, lengthwise),
        ]
        if gyroscope is None:
            columns += [np.full(vertical.shape, np.nan)] * len(_OF_GYROSCOPE)
        else:
            rotation = gyroscope / _TURN_RAD_S
            pitch = dot(rotation, _principal_axis(rotation, width))
            columns += [norm(rotation), pitch, _residual_norm(rotation, pitch)]
        return np.hstack(columns), list(_FOOT_COLUMNS)


@dataclass(kw_only=True)
class AlongTheFoot(Storable):
    """Augmentation: what `FootFrame` would give elsewhere on the same rigid, pitching foot.

    Attributes:
        back_m: How far the sensor may move towards the heel; half as far the other way.
        up_m: How far it may move up or down.
    """

    back_m: NonNegative = 0.15
    up_m: NonNegative = 0.05

    def move(self, clip: Table, rng: np.random.Generator) -> Table:
        """Add the tangential and centripetal acceleration; a clip without a gyroscope stays."""
        from scipy.ndimage import gaussian_filter1d

        values = clip.values.copy()
        names = [name.rpartition("/")[2] for name in clip.columns]
        if not set(_FOOT_COLUMNS) <= set(names):
            raise WearlabError("AlongTheFoot needs the features of FootFrame. Set it to null.")
        magnitude, up, back, sideways, _, pitch, _ = (
            values[:, names.index(n)] for n in _FOOT_COLUMNS
        )
        # Positive pitch lifts the heel, and lengthwise points to the heel.
        rate = np.nan_to_num(pitch) * _TURN_RAD_S
        period_s = clip.rows.ends[0] - clip.rows.starts[0]
        angular_acceleration = gaussian_filter1d(rate, _STIFF_S / period_s, order=1) / period_s
        offset = rng.uniform([-self.back_m / 2, -self.up_m], [self.back_m, self.up_m])
        backwards, upwards = offset / STANDARD_GRAVITY
        back -= angular_acceleration * upwards + rate**2 * backwards
        up += angular_acceleration * backwards - rate**2 * upwards
        magnitude[:] = np.sqrt((up + 1) ** 2 + back**2 + sideways**2) - 1
        return replace(clip, values=values)


def _principal_axis(vectors: Floats, width: float) -> Floats:
    """Return the direction in which the vectors around each sample mostly lie."""
    step = max(1, round(width / 16))
    products = moving_mean((vectors[:, :, None] * vectors[:, None, :]).reshape(-1, 9), width)
    axes = np.linalg.eigh(products[::step].reshape(-1, 3, 3)).eigenvectors[:, :, -1]
    turned = np.where(dot(axes[1:], axes[:-1]) < 0, -1, 1)
    axes[1:] *= turned.cumprod(axis=0)
    samples = np.arange(len(vectors))
    axes = unit(np.column_stack([np.interp(samples, samples[::step], each) for each in axes.T]))
    # An axis has two ends: take the one towards which the motion is briefer and stronger.
    return axes * np.where(moving_mean(dot(vectors, axes) ** 3, 2 * width) < 0, -1, 1)


def _residual_norm(vectors: Floats, along: Floats) -> Floats:
    """Return the length of what is left of each vector without its component `along` an axis."""
    return np.sqrt(np.maximum(dot(vectors, vectors) - along**2, 0))


@dataclass(kw_only=True)
class TrunkFrame(Storable):
    """Each sample's acceleration on the trunk's own axes, as it is and relative to its local RMS.

    Up is where gravity points. A walker vaults over the standing leg like an inverted pendulum
    (Zijlstra and Hof 2003), so forward is the horizontal direction whose acceleration runs a
    quarter of a step ahead of the vertical one. Rotating the sensor changes no column.

    Attributes:
        window_s: How much signal the forward direction is estimated from.
    """

    window_s: Seconds = 60.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a sample; the ticks must be the samples of one even grid."""
        rate_hz, acceleration, _ = on_one_grid(clip, ticks, "TrunkFrame")
        stride = _STRIDE_S * rate_hz
        gravity = moving_mean(moving_mean(acceleration, stride), stride)
        up, motion = unit(gravity), acceleration - gravity
        vertical = dot(motion, up)
        horizontal = motion - vertical * up
        forward = self._forward(horizontal, vertical, rate_hz)
        forward = unit(forward - dot(forward, up) * up)
        axes = np.hstack(
            [vertical, dot(horizontal, forward), dot(horizontal, np.cross(up, forward))]
        )
        usual = np.sqrt(moving_mean(moving_mean(vertical**2, stride), stride) + _FAINT_G**2)
        return np.hstack([axes[:, :2] / _WALK_G, axes / usual]), list(_TRUNK_COLUMNS)

    def _forward(self, horizontal: Floats, vertical: Floats, rate_hz: float) -> Floats:
        """Return a vector that points forward; no stride counts for more by being violent."""
        from scipy.ndimage import gaussian_filter1d

        width, stride = _SMOOTH_S * rate_hz, _STRIDE_S * rate_hz
        horizontal = gaussian_filter1d(horizontal, width, axis=0)
        horizontal -= moving_mean(horizontal, stride / 2)
        rising = width * gaussian_filter1d(vertical, width, axis=0, order=1)
        power = moving_mean(norm(horizontal) ** 2 + rising**2, stride) + _FAINT_G**2
        return moving_mean(horizontal * rising / power, self.window_s * rate_hz)
