"""How far before and after a tick a model looks, found by measuring.

A model may hold the user's own parts, which declare nothing. So it predicts a synthetic recording
whole and in short spans, and the shortest spans that change nothing give its reach.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk
from wearlab.errors import WearlabError
from wearlab.model.saved import Model
from wearlab.pipeline.driver import Prediction, extract_features, predict_chunks
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.sensors import Sensor
from wearlab.table import Ticks

_TRIALS_S = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0)
_PROBE_S, _PROBE_HZ, _PROBED_TICKS = 70.0, 60.0, 8
_TOLERANCE = 1e-4
# For a model that depends on the whole recording.
_ROUGH_BEHIND_S, _ROUGH_AHEAD_S = 20.0, 2.0


@dataclass(frozen=True)
class Reach:
    """What a tick's prediction depends on.

    Attributes:
        behind_s: How much signal before the tick's start.
        ahead_s: How much signal after its end: the delay of a live prediction.
        exact: Whether nothing further away matters.
        step_s: The least time from one tick's end to the next one's.
    """

    behind_s: float
    ahead_s: float
    exact: bool
    step_s: float

    def describe(self) -> str:
        """Return a sentence for the user."""
        if not self.exact:
            return (
                "This model depends on the whole recording. Live predictions wait "
                f"{self.ahead_s:g} s and can differ from those of wearlab predict."
            )
        if self.ahead_s:
            return f"This model looks ahead, so each prediction comes {self.ahead_s:g} s late."
        return "This model does not look ahead: each prediction comes as its window ends."


def measure_reach(model: Model) -> Reach:
    """Return the model's reach, rounded up to one of `_TRIALS_S`."""
    probe = _probe(model.pipeline.sensors)
    try:
        ticks, whole = _outputs(model, probe)
    except WearlabError:  # It wants more of a recording than the probe has.
        return Reach(_ROUGH_BEHIND_S, _ROUGH_AHEAD_S, exact=False, step_s=0.0)
    room_s = _TRIALS_S[-1]
    middle = np.flatnonzero((ticks.starts > room_s) & (ticks.ends < _PROBE_S - room_s))
    chosen = middle[:: max(1, len(middle) // _PROBED_TICKS)]

    def agreements(before_s: float, after_s: float) -> Iterator[bool]:
        for tick in chosen:
            first = max(0, ticks.starts.searchsorted(ticks.starts[tick] - before_s + 1e-6) - 1)
            end = min(ticks.ends[tick] + after_s + 2 / _PROBE_HZ, probe.end)
            own, values = _outputs(model, probe.between(ticks.starts[first], end))
            same = np.flatnonzero(np.abs(own.ends - ticks.ends[tick]) < 1e-6)
            yield len(same) == 1 and np.allclose(
                values[same[0]], whole[tick], _TOLERANCE, _TOLERANCE, equal_nan=True
            )

    step_s = float(np.diff(ticks.ends).min()) if len(ticks) > 1 else 0.0
    if len(chosen) and all(agreements(room_s, room_s)):
        behind_s = _least(lambda seconds: all(agreements(seconds, room_s)))
        return Reach(behind_s, _least(lambda s: all(agreements(behind_s, s))), True, step_s)
    return Reach(_ROUGH_BEHIND_S, _ROUGH_AHEAD_S, exact=False, step_s=step_s)


def _least(enough: Callable[[float], bool]) -> float:
    return next(filter(enough, _TRIALS_S[:-1]), _TRIALS_S[-1])


def _outputs(model: Model, recording: Recording) -> tuple[Ticks, Floats]:
    """Return the first piece's ticks, with their features and predictions side by side.

    Features are compared too, because a classifier often predicts the same when they change.
    """
    pipeline = model.pipeline
    features = list(extract_features(map(Chunk, pipeline.pieces(recording)[:1]), pipeline))
    if not features:
        return Ticks(np.empty(0), np.empty(0)), np.empty((0, 0))
    chunks = predict_chunks(features, pipeline, model.ensembles)
    whole = Prediction.concatenate([chunk.content for chunk in chunks])
    rows = [np.hstack([t.values for t in chunk.content.tables.values()]) for chunk in features]
    return whole.ticks, np.hstack([np.vstack(rows), whole.probabilities])


def _probe(sensors: dict[str, Sensor]) -> Recording:
    """Return a recording that changes between rest and many kinds of movement."""
    rng = np.random.default_rng(0)
    count = int(_PROBE_S * _PROBE_HZ)
    times = (np.arange(count) + np.append(0, rng.uniform(-0.1, 0.1, count - 1))) / _PROBE_HZ
    bout = (times // 3.7).astype(int)
    intensity = rng.uniform(0.2, 1, bout[-1] + 1) * np.resize([1, 0.002], bout[-1] + 1)
    streams = {}
    for name, sensor in sensors.items():
        shape = (count, len(sensor.channels))
        hz = rng.uniform(0.7, 3, (len(intensity), shape[1]))[bout]
        waves = np.sin(2 * np.pi * hz * times[:, None]) + rng.normal(0, 0.2, shape)
        values = waves * intensity[bout, None]
        values[:, 0] += sensor.gravity is not False
        scale = {"m/s^2": STANDARD_GRAVITY, "deg": 30.0, "deg/s": 200.0}.get(sensor.unit, 1.0)
        stream = Stream(times, values * scale, sensor.channels, sensor.unit)
        streams[name] = replace(stream, gravity=sensor.gravity)
    return Recording("probe", streams, 0.0, _PROBE_S)
