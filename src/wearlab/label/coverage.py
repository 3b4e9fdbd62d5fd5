"""How much time annotations cover, and how much of that lies in ticks."""

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import Recording
from wearlab.table import Ticks


def labelled_seconds(recording: Recording, variable: str, ticks: Ticks | None = None) -> float:
    """Return the time that any annotator labelled, within the recording or else within `ticks`."""
    annotators = recording.annotations.get(variable, ())
    starts = np.concatenate([[], *(spans.starts for spans in annotators)])
    ends = np.concatenate([[], *(spans.ends for spans in annotators)])
    if ticks is None:
        ticks = Ticks(np.array([recording.start]), np.array([recording.end]))
    either = _covered(np.append(starts, ticks.starts), np.append(ends, ticks.ends))
    return _covered(starts, ends) + _covered(ticks.starts, ticks.ends) - either


def _covered(starts: Floats, ends: Floats) -> float:
    """Return the length of the union of spans."""
    order = np.argsort(starts, kind="stable")
    reached = np.maximum.accumulate(np.append(-np.inf, ends[order]))[:-1]
    return float(np.maximum(ends[order] - np.maximum(starts[order], reached), 0).sum())
