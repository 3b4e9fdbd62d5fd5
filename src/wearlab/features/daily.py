"""Features for days of wear, which do not depend on how the device is worn."""

from dataclasses import dataclass, field

import numpy as np

from wearlab.arrays import Floats, Margin, Seconds
from wearlab.clean.stillness import one_g
from wearlab.errors import WearlabError
from wearlab.features.invariants import QUIET, Measures, movement, tilting, unit
from wearlab.parts import Columns
from wearlab.read.physics import IN_METRES
from wearlab.recording import Recording, Stream, first_samples
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.store import Storable
from wearlab.table import Ticks

_BATCH_SAMPLES = 1 << 15
_FEWEST_SAMPLES = 20
_STILL_G = 0.013
_VIGOROUS_G = 0.2


@dataclass(kw_only=True)
class Daily(Storable):
    """Columns `<stream>_<measure>` for each site's acceleration and, if there, its gyroscope.

    No column changes if the sensor is turned. Posture is therefore relative: it is the angle to
    how the sensor hangs while the person moves rhythmically, which is mostly upright.

    Attributes:
        window_s: The window around each tick's middle; at a clip's edge it is moved inside.
        contexts_s: The ticks within each of these times, to either side, are summarised too.
        upright_s: How far to either side rhythmic movement shows which way is up.
    """

    window_s: Seconds = 10.0
    contexts_s: list[Seconds] = field(default_factory=lambda: [30.0, 150.0, 900.0])
    upright_s: Margin = 1800.0

    @property
    def reach_s(self) -> float:
        """How far from a tick the samples lie that its features depend on."""
        return max([self.upright_s, *self.contexts_s]) + 2 * self.window_s

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the measures of every site; NaN for a sensor that the recording lacks."""
        sites = sorted(site_of(name) for name in clip.streams if kind_of(name) == "acceleration")
        columns: Measures = {}
        for site in sites or [""]:
            name, turning = stream_name(site, "acceleration"), stream_name(site, "gyroscope")
            measures, ups = self._measured(clip, name, ticks, None)
            measures |= self._context(measures, ups, ticks)
            columns |= _named(name, measures, clip.stream(name))
            if turning in clip.streams:
                measures, _ = self._measured(clip, turning, ticks, ups)
                columns |= _named(turning, measures, clip.stream(turning))
        return np.column_stack(list(columns.values())).astype(np.float32), list(columns)

    def _measured(
        self, clip: Recording, name: str, ticks: Ticks, ups: Floats | None
    ) -> tuple[Measures, Floats]:
        """Return each tick's measures, and gravity's direction unless `ups` gives it already."""
        stream = clip.stream(name)
        if not len(stream):  # measured for the columns' names alone
            stream = Stream(np.zeros(1), np.zeros((1, 3)), rate_hz=1.0)
        if not (rate_hz := stream.rate_hz) or len(stream.channels) != 3:
            raise WearlabError(f"{clip.name}: {name} needs three axes, and Resample to clean it.")
        size = max(_FEWEST_SAMPLES, round(self.window_s * rate_hz))
        scale = np.float32(1 / one_g(stream) if stream.unit in IN_METRES else 1)
        batches, found, count = [], [], max(1, _BATCH_SAMPLES // size)
        for batch in (slice(first, first + count) for first in range(0, len(ticks), count)):
            windows = _windows(stream, ticks[batch], size) * scale
            found.append(up := unit(windows.mean(axis=2)) if ups is None else ups[batch])
            batches.append(movement(windows, up, rate_hz))
            batches[-1] |= tilting(windows, up) if ups is None else {}
        measures = {key: np.concatenate([each[key] for each in batches]) for key in batches[0]}
        return measures, np.concatenate(found)

    def _context(self, measures: Measures, ups: Floats, ticks: Ticks) -> Measures:
        """Return how much the neighbouring ticks move and turn, and the posture among them."""
        vigour = measures["all_first_axis"]
        turns = np.linalg.norm(np.diff(ups, axis=0, prepend=ups[:1], append=ups[-1:]), axis=1)
        rhythmic = measures["norm_regularity"] ** 2 * np.minimum(measures["norm_std"], _VIGOROUS_G)
        upright = _around(ups * rhythmic[:, None] ** 2, ticks, self.upright_s)
        posture = np.vecdot(ups, upright) / (np.linalg.norm(upright, axis=1) + QUIET**3)
        context = {"turn_before": turns[:-1], "turn_after": turns[1:], "upright": posture}
        signals = {
            "vigour": np.log(vigour),
            "still": vigour < _STILL_G,
            "rhythmic": rhythmic,
            "turning": np.sqrt(turns[1:]),
            "upright": posture,
        }
        for reach_s in self.contexts_s:
            means = _around(np.column_stack([ups, *signals.values()]), ticks, reach_s)
            own = dict(zip(signals, means[:, 3:].T, strict=True))
            own["steadiness"] = np.linalg.norm(means[:, :3], axis=1)
            own["departure"] = np.linalg.norm(ups - means[:, :3], axis=1)
            context |= {f"{key}_within_{reach_s:g}s": values for key, values in own.items()}
        return context


def _named(name: str, measures: Measures, stream: Stream) -> Measures:
    blank = 0 if len(stream) else np.nan
    return {f"{name}_{key}": values + blank for key, values in measures.items()}


def _windows(stream: Stream, ticks: Ticks, size: int) -> Floats:
    """Return an array of ticks by axes by samples; a shorter clip is mirrored to fill a window."""
    values = stream.values
    if len(values) < size:
        values = np.pad(values, ((0, size - len(values)), (0, 0)), "symmetric")
    middles = first_samples(stream.times, (ticks.starts + ticks.ends) / 2)
    firsts = np.clip(middles - size // 2, 0, len(values) - size)
    windows = np.lib.stride_tricks.sliding_window_view(values, size, axis=0)
    return np.nan_to_num(np.ascontiguousarray(windows[firsts], np.float32), copy=False)


def _around(rows: Floats, ticks: Ticks, reach_s: float) -> Floats:
    """Return the mean of the rows whose ticks start within `reach_s` of each tick's start."""
    sums = np.cumulative_sum(rows, axis=0, dtype=float, include_initial=True)
    firsts = ticks.starts.searchsorted(ticks.starts - reach_s - QUIET)
    stops = ticks.starts.searchsorted(ticks.starts + reach_s + QUIET)
    return (sums[stops] - sums[firsts]) / (stops - firsts)[:, None]
