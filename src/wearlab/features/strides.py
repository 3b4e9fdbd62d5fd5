"""Features of a stride's acceleration magnitude, which is the same however the sensor sits."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Size
from wearlab.parts import Columns
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class PeakGap(Storable):
    """The seconds between a tick's two highest peaks; NaN if it has fewer.

    A parabola through three samples places each peak, so gaps are finer than the sampling.
    """

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the one column."""
        from scipy.signal import find_peaks

        stream = clip.stream("acceleration")
        magnitude = np.linalg.norm(stream.values, axis=1)
        peaks = find_peaks(magnitude)[0]
        before, top, after = (magnitude[peaks + shift] for shift in (-1, 0, 1))
        shifts = (after - before) / 2 / np.maximum(2 * top - before - after, 1e-12)
        times = np.interp(peaks + shifts, np.arange(len(stream)), stream.times)
        gaps = [
            np.ptp(times[first + top[first:stop].argsort()[-2:]]) if stop - first > 1 else np.nan
            for first, stop in ticks.samples(times).T
        ]
        return np.reshape(gaps, (-1, 1)), ["peak_gap_s"]


@dataclass(kw_only=True)
class Shape(Storable):
    """The acceleration magnitude of each stride, normalised in time.

    Attributes:
        points: Into how many equal cells a tick is divided; each gives its mean.
    """

    points: Size = 60

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return a column a cell."""
        from scipy.integrate import cumulative_trapezoid

        stream = clip.stream("acceleration")
        area = cumulative_trapezoid(np.linalg.norm(stream.values, axis=1), stream.times, initial=0)
        edges = np.linspace(ticks.starts, ticks.ends, self.points + 1, axis=1)
        means = np.diff(np.interp(edges, stream.times, area)) / np.diff(edges)
        return means, [f"magnitude@{cell / self.points:.3g}" for cell in range(self.points)]
