"""Tables of strides, each labelled as fresh or fatigued."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.errors import WearlabError
from wearlab.recording import Dataset, Intervals, Recording, Stream
from wearlab.store import Storable
from wearlab.study.archive import Archive

STATES = {"NF": "fresh", "F": "fatigued"}
_MIN_POINTS = 8


@dataclass(kw_only=True)
class StrideTables(Storable):
    """Reads a CSV file a runner: in each row `F` or `NF`, then one stride's acceleration.

    The files hold a magnitude and no times. So the magnitude becomes the x axis, the rows are
    laid end to end at one a second, and the stream `strides` says where each lies.
    """

    def load(self, path: Path) -> Dataset:
        """Return each file as one recording, with the variable `state`."""
        archive = Archive(path)
        if not (names := [name for name in archive.names if name.endswith(".csv")]):
            raise WearlabError(f"{path} has no CSV file of strides.")
        recordings = [_recording(archive, name) for name in names]
        return Dataset(recordings, {"state": tuple(STATES.values())})


def _recording(archive: Archive, name: str) -> Recording:
    try:
        rows = [line.split(",") for line in archive.read(name).decode("utf-8-sig").split()]
        labels = [STATES[row[0]] for row in rows]
        strides = np.array([row[1:] for row in rows], float)
        if strides.ndim != 2 or strides.shape[1] < _MIN_POINTS:
            raise ValueError("too few numbers")
    except (KeyError, ValueError) as error:
        raise WearlabError(
            f"{archive.path / name} is no table of strides ({error}): each row needs F or NF, "
            "then equally many numbers. A raw run needs no training: give it to wearlab predict."
        ) from error
    count, points = strides.shape
    starts, values = np.arange(count, dtype=float), np.outer(strides, [1, 0, 0])
    times = np.arange(len(values)) / points
    streams = {
        "acceleration": Stream(times, values, unit="m/s^2", rate_hz=float(points), gravity=True),
        "strides": Stream(starts, np.ones((count, 1)), ("duration",), "s", rate_hz=1.0),
    }
    runner, states = name.removesuffix(".csv"), Intervals(starts, starts + 1, np.array(labels))
    return Recording(runner, streams, 0.0, float(count), runner, {"state": (states,)})
