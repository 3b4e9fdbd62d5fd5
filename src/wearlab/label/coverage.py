"""How much time annotations cover, and how much of that lies in ticks."""

import numpy as np

from wearlab.recording import Recording
from wearlab.spans import covered
from wearlab.table import Ticks


def labelled_seconds(recording: Recording, variable: str, ticks: Ticks | None = None) -> float:
    """Return the time that any annotator labelled, within the recording or else within `ticks`."""
    annotators = recording.annotations.get(variable, ())
    starts = np.concatenate([[], *(spans.starts for spans in annotators)])
    ends = np.concatenate([[], *(spans.ends for spans in annotators)])
    if ticks is None:
        ticks = Ticks(np.array([recording.start]), np.array([recording.end]))
    either = covered(np.append(starts, ticks.starts), np.append(ends, ticks.ends))
    return covered(starts, ends) + covered(ticks.starts, ticks.ends) - either
