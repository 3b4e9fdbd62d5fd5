"""Signals in the anatomical frame of the foot or the trunk, however the sensor is mounted."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats, NonNegative, Seconds
from wearlab.errors import WearlabError
from wearlab.features.vectors import around, dot, norm, on_one_grid, unit
from wearlab.parts import Columns
from wearlab.recording import STANDARD_GRAVITY, Recording
from wearlab.store import Storable
from wearlab.table import Table, Ticks

_CALM_S = 0.1
_CALM_G = 0.1
_TURN_RAD_S = 4.0  # brings a turning rate to the size of an acceleration in g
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
    """Each sample on the foot's own axes, which are found anew around every sample.

    Up is where gravity points while the foot is calm. Lengthwise, and the axis that the foot
    pitches about, are the directions in which the level acceleration and the turning rate mostly
    lie. Turning or mirroring the sensor changes no column. Without a gyroscope its columns are
    NaN, and the others stay the same.

    Attributes:
        window_s: How much signal the axes are found from; it should hold a few strides.
    """

    window_s: Seconds = 4.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a sample; the ticks must be the samples of one even grid."""
        rate_hz, acceleration, gyroscope = on_one_grid(clip, ticks, "FootFrame")
        width, brief = self.window_s * rate_hz, _CALM_S * rate_hz
        unrest = around(norm(acceleration - around(acceleration, brief)) ** 2, brief)
        unrest += (norm(acceleration) - 1) ** 2
        up = unit(around(acceleration / (unrest + _CALM_G**2), width))
        vertical = dot(acceleration, up)
        level = acceleration - vertical * up
        lengthwise = dot(level, _main_axis(level, width))
        columns = [norm(acceleration) - 1, vertical - 1, lengthwise, _rest(level, lengthwise)]
        if gyroscope is None:
            columns += [np.full(vertical.shape, np.nan)] * len(_OF_GYROSCOPE)
        else:
            turning = gyroscope / _TURN_RAD_S
            pitch = dot(turning, _main_axis(turning, width))
            columns += [norm(turning), pitch, _rest(turning, pitch)]
        return np.hstack(columns), list(_FOOT_COLUMNS)


@dataclass(kw_only=True)
class AlongTheFoot(Storable):
    """Works out what `FootFrame` would give elsewhere on the same rigid, pitching foot.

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
        spin_up = gaussian_filter1d(rate, _STIFF_S / period_s, order=1) / period_s
        offset = rng.uniform([-self.back_m / 2, -self.up_m], [self.back_m, self.up_m])
        backwards, upwards = offset / STANDARD_GRAVITY
        back -= spin_up * upwards + rate**2 * backwards
        up += spin_up * backwards - rate**2 * upwards
        magnitude[:] = np.sqrt((up + 1) ** 2 + back**2 + sideways**2) - 1
        return replace(clip, values=values)


def _main_axis(vectors: Floats, width: float) -> Floats:
    """Return the direction in which the vectors around each sample mostly lie."""
    step = max(1, round(width / 16))
    products = around((vectors[:, :, None] * vectors[:, None, :]).reshape(-1, 9), width)
    axes = np.linalg.eigh(products[::step].reshape(-1, 3, 3)).eigenvectors[:, :, -1]
    turned = np.where(dot(axes[1:], axes[:-1]) < 0, -1, 1)
    axes[1:] *= turned.cumprod(axis=0)
    samples = np.arange(len(vectors))
    axes = unit(np.column_stack([np.interp(samples, samples[::step], each) for each in axes.T]))
    # An axis has two ends: take the one towards which the motion is briefer and stronger.
    return axes * np.where(around(dot(vectors, axes) ** 3, 2 * width) < 0, -1, 1)


def _rest(vectors: Floats, along: Floats) -> Floats:
    """Return the length of what is left of each vector without its part `along` an axis."""
    return np.sqrt(np.maximum(dot(vectors, vectors) - along**2, 0))


@dataclass(kw_only=True)
class TrunkFrame(Storable):
    """Each sample's acceleration on the trunk's own axes, as it is and beside its usual size.

    Up is where gravity points. A walker vaults over the standing leg and is slowest at the top, so
    forward is the level direction whose acceleration runs a quarter of a step ahead of the upward
    one. Turning the sensor changes no column.

    Attributes:
        window_s: How much signal the forward direction is found from.
    """

    window_s: Seconds = 60.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a row a sample; the ticks must be the samples of one even grid."""
        rate_hz, acceleration, _ = on_one_grid(clip, ticks, "TrunkFrame")
        stride = _STRIDE_S * rate_hz
        gravity = around(around(acceleration, stride), stride)
        up, motion = unit(gravity), acceleration - gravity
        vertical = dot(motion, up)
        level = motion - vertical * up
        ahead = self._ahead(level, vertical, rate_hz)
        ahead = unit(ahead - dot(ahead, up) * up)
        axes = np.hstack([vertical, dot(level, ahead), dot(level, np.cross(up, ahead))])
        usual = np.sqrt(around(around(vertical**2, stride), stride) + _FAINT_G**2)
        return np.hstack([axes[:, :2] / _WALK_G, axes / usual]), list(_TRUNK_COLUMNS)

    def _ahead(self, level: Floats, vertical: Floats, rate_hz: float) -> Floats:
        """Return a vector that points forward; no stride counts for more by being violent."""
        from scipy.ndimage import gaussian_filter1d

        width, stride = _SMOOTH_S * rate_hz, _STRIDE_S * rate_hz
        level = gaussian_filter1d(level, width, axis=0)
        level -= around(level, stride / 2)
        rising = width * gaussian_filter1d(vertical, width, axis=0, order=1)
        power = around(norm(level) ** 2 + rising**2, stride) + _FAINT_G**2
        return around(level * rising / power, self.window_s * rate_hz)
