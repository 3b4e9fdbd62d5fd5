"""The shank accelerometer and force plate of Bach, Dominici and Daffertshofer's treadmill."""

import io
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wearlab.arrays import Floats
from wearlab.datasets.phases import CLASSES, Phase, between, steps_within
from wearlab.errors import WearlabError
from wearlab.recording import STANDARD_GRAVITY, Dataset, Recording, Stream
from wearlab.spans import true_runs
from wearlab.store import Storable
from wearlab.study.archive import Archive

_FILE = "walk+run.mat"
_LOADED_N = 80.0
_SHORTEST_CONTACT_S = 0.1
# Who is in each trial. The data names nobody, so this follows from weight and height.
_PEOPLE = "111122222333344355"


@dataclass(kw_only=True)
class Treadmill(Storable):
    """Reads each trial as a recording, with the steps that the force plate measured.

    Attributes:
        step: Whether a step is the foot's `contact` with the plate, or the `swing` between two.
    """

    step: Phase = "contact"
    condition: Literal["running", "walking"] = "running"

    def load(self, path: Path) -> Dataset:
        """Return the trials of one condition, with the variable `step`."""
        from scipy.io import loadmat
        from scipy.io.matlab import MatReadError

        archive = Archive(path)
        name = next((name for name in archive.names if name.endswith(_FILE)), None)
        if name is None:
            raise WearlabError(f"{path} has no {_FILE}, so it is not the treadmill data.")
        try:
            trials = loadmat(io.BytesIO(archive.read(name)), simplify_cells=True)["data"]
            recordings = [
                self._recording(trial, f"trial-{number}", person)
                for number, (trial, person) in enumerate(zip(trials, _PEOPLE, strict=True), 1)
                if trial["Condition"] == self.condition
            ]
        except (MatReadError, OSError, ValueError, KeyError, TypeError, zlib.error) as error:
            raise archive.fault(name, f"does not hold the 18 trials ({error})") from error
        return Dataset(recordings, {"step": CLASSES})

    def _recording(self, trial: dict[str, Any], name: str, person: str) -> Recording:
        rate_hz, values = float(trial["SamplingRate"]), trial["Accelerometer"] * STANDARD_GRAVITY
        times, end = np.arange(len(values)) / rate_hz, len(values) / rate_hz
        stream = Stream(times, values, unit="m/s^2", rate_hz=rate_hz, gravity=True)
        contacts = _contacts(trial["GroundReactionForce"], rate_hz)
        spans = contacts if self.step == "contact" else between(contacts)
        # A contact that was under way at the first sample has no known start.
        steps = steps_within(spans, [(times[1], end)])
        return Recording(name, {"acceleration": stream}, 0.0, end, person, {"step": steps})


def _contacts(force: Floats, rate_hz: float) -> Floats:
    """Return the spans in which the plate, whose force is negative under load, bears the foot."""
    spans = true_runs(-force > _LOADED_N) / rate_hz
    return spans[spans[:, 1] - spans[:, 0] >= _SHORTEST_CONTACT_S]
