"""The trunk's motion in terms that do not depend on how the sensor sits."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Seconds
from wearlab.features.vectors import around, dot, norm, on_one_grid, unit
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks

_STRIDE_S = 1.1
_SMOOTH_S = 0.04
_WALK_G = 0.2  # brings the accelerations of a walk to about 1
_FAINT_G = 0.03  # less than this is swaying, and is not scaled up
_COLUMNS = ["up", "forward", "up_to_usual", "forward_to_usual", "sideways_to_usual"]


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
        return np.hstack([axes[:, :2] / _WALK_G, axes / usual]), list(_COLUMNS)

    def _ahead(self, level: Floats, vertical: Floats, rate_hz: float) -> Floats:
        """Return a vector that points forward; no stride counts for more by being violent."""
        from scipy.ndimage import gaussian_filter1d

        width, stride = _SMOOTH_S * rate_hz, _STRIDE_S * rate_hz
        level = gaussian_filter1d(level, width, axis=0)
        level -= around(level, stride / 2)
        rising = width * gaussian_filter1d(vertical, width, axis=0, order=1)
        power = around(norm(level) ** 2 + rising**2, stride) + _FAINT_G**2
        return around(level * rising / power, self.window_s * rate_hz)
