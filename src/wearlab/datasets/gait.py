"""The foot sensors of Voisard et al.'s reference data set of healthy gait."""

import io
import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.datasets.archive import Archive
from wearlab.datasets.phases import CLASSES, Phase, between, steps_within
from wearlab.errors import WearlabError
from wearlab.recording import Dataset, Recording, Stream
from wearlab.store import Storable

_RATE_HZ = 100.0
_TRIAL = re.compile(r"(?:.*/)?(?P<trial>(?P<person>\d+)-\d+)\.json")
_FEET = {"lf": "LeftFootEvents", "rf": "RightFootEvents"}


@dataclass(kw_only=True)
class Gait(Storable):
    """Reads each foot of each walk as a recording, labelled outside the turn.

    Attributes:
        step: A boot's step is the `swing`, from toe-off to heel strike. A pole's is the
            `contact` between two swings.
    """

    step: Phase = "swing"

    def load(self, path: Path) -> Dataset:
        """Return the recordings, with the variable `step`."""
        archive, recordings = Archive(path), []
        for match in filter(None, map(_TRIAL.fullmatch, archive.names)):
            recordings += [self._foot(archive, match, foot) for foot in _FEET]
        if not recordings:
            raise WearlabError(f"{path} has no files like 1-1.json and 1-1_lf.txt.")
        return Dataset(recordings, {"step": CLASSES})

    def _foot(self, archive: Archive, match: re.Match[str], foot: str) -> Recording:
        name = f"{match.string.removesuffix('.json')}_{foot}.txt"
        try:
            table = np.loadtxt(
                io.BytesIO(archive.read(name)), skiprows=2, usecols=range(7), ndmin=2
            )
            first_packet = table[0, 0]
        except (ValueError, IndexError) as error:
            raise archive.fault(name, f"is no table of samples ({error})") from error

        def seconds(packets: object) -> Floats:
            """Labels count packets, of which many are lost, and not rows."""
            return (np.array(packets, float) - first_packet) / _RATE_HZ

        try:
            trial = json.loads(archive.read(match.string))
            swings = seconds(trial[_FEET[foot]]).reshape(-1, 2)
            start, end = seconds(trial["TrialBoundaries"])
            turn_start, turn_end = seconds(trial["UTurnBoundaries"])
        except (ValueError, KeyError, TypeError) as error:
            raise archive.fault(match.string, f"does not describe a walk ({error})") from error
        steps = swings if self.step == "swing" else between(swings)
        times = seconds(table[:, 0])
        return Recording(
            f"{match['trial']}_{foot}",
            {
                "acceleration": Stream(
                    times, table[:, 1:4], unit="m/s^2", rate_hz=_RATE_HZ, gravity=True
                ),
                "gyroscope": Stream(times, table[:, 4:7], unit="rad/s", rate_hz=_RATE_HZ),
            },
            start=0.0,
            end=float(times[-1] + 1 / _RATE_HZ),
            person=match["person"],
            annotations={"step": steps_within(steps, [(start, turn_start), (turn_end, end)])},
        )
