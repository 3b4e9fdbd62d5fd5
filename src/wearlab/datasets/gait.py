"""The sensors on the feet and the back in Voisard et al.'s reference data set of healthy gait."""

import io
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.datasets.phases import CLASSES, Phase, between, steps_within
from wearlab.errors import WearlabError
from wearlab.recording import Dataset, Intervals, Recording, Stream
from wearlab.store import Storable
from wearlab.study.archive import Archive

_RATE_HZ = 100.0
_TRIAL = re.compile(r"(?:.*/)?(?P<trial>(?P<person>\d+)-\d+)\.json")
_FEET = {"lf": "LeftFootEvents", "rf": "RightFootEvents"}
_LONGEST_STEP = 1.6  # in usual steps
_LOADING_S = 0.1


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
        archive = Archive(path)
        feet = [self._foot(walk, foot) for walk in _walks(archive, "lf") for foot in _FEET]
        return Dataset(feet, {"step": CLASSES})

    def _foot(self, walk: "_Walk", foot: str) -> Recording:
        recording, marks = walk.read(foot)
        steps = marks.swings[foot] if self.step == "swing" else between(marks.swings[foot])
        zones = [(marks.start, marks.turn[0]), (marks.turn[1], marks.end)]
        return replace(recording, annotations={"step": steps_within(steps, zones)})


@dataclass(kw_only=True)
class GaitBack(Storable):
    """Reads the lower back of each walk, with a step from each landing of either foot.

    The turns are marked only in part, and stay unlabelled wherever a landing seems to be missing.
    """

    def load(self, path: Path) -> Dataset:
        """Return the recordings, with the variable `step`."""
        backs = [self._back(*walk.read("lb")) for walk in _walks(Archive(path), "lb")]
        return Dataset(backs, {"step": CLASSES})

    def _back(self, recording: Recording, marks: "_Marks") -> Recording:
        landings = np.concatenate([swings[:, 1] for swings in marks.swings.values()])
        is_left = np.arange(len(landings)) < len(marks.swings["lf"])
        landings, is_left = np.sort(landings), is_left[landings.argsort()]
        steps_s = np.diff(landings)
        is_whole = np.diff(is_left) & (steps_s < _LONGEST_STEP * np.median(steps_s))
        zones = np.column_stack([landings[:-1], landings[1:]])[is_whole]
        spans = [(0.0, landings[0], "none")]
        spans += [(at, at + _LOADING_S, "step") for at in landings[landings <= marks.end]]
        spans += [(a + _LOADING_S, b, "none") for a, b in zones if a + _LOADING_S < b <= marks.end]
        return replace(recording, annotations={"step": (Intervals.of(sorted(spans)),)})


@dataclass(frozen=True)
class _Marks:
    """A walk's marks in seconds: its ends, its turn, and each foot's toe-offs and heel strikes."""

    start: float
    end: float
    turn: tuple[float, float]
    swings: dict[str, Floats]


@dataclass(frozen=True)
class _Walk:
    archive: Archive
    match: re.Match[str]

    def read(self, sensor: str) -> tuple[Recording, _Marks]:
        """Return one sensor's samples, and the marks on its clock."""
        archive, match = self.archive, self.match
        name = f"{match.string.removesuffix('.json')}_{sensor}.txt"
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
            swings = {foot: seconds(trial[key]).reshape(-1, 2) for foot, key in _FEET.items()}
            start, end = seconds(trial["TrialBoundaries"])
            turn_start, turn_end = seconds(trial["UTurnBoundaries"])
        except (ValueError, KeyError, TypeError) as error:
            raise archive.fault(match.string, f"does not describe a walk ({error})") from error
        times = seconds(table[:, 0])
        recording = Recording(
            f"{match['trial']}_{sensor}",
            {
                "acceleration": Stream(
                    times, table[:, 1:4], unit="m/s^2", rate_hz=_RATE_HZ, gravity=True
                ),
                "gyroscope": Stream(times, table[:, 4:7], unit="rad/s", rate_hz=_RATE_HZ),
            },
            start=0.0,
            end=float(times[-1] + 1 / _RATE_HZ),
            person=match["person"],
        )
        return recording, _Marks(start, end, (turn_start, turn_end), swings)


def _walks(archive: Archive, sensor: str) -> list[_Walk]:
    if not (matches := list(filter(None, map(_TRIAL.fullmatch, archive.names)))):
        raise WearlabError(f"{archive.path} has no files like 1-1.json and 1-1_{sensor}.txt.")
    return [_Walk(archive, match) for match in matches]
