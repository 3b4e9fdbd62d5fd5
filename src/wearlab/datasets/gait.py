"""Public data sets with labelled steps: walks in a corridor, and runs on a treadmill."""

import io
import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import STANDARD_GRAVITY, Dataset, Intervals, Recording, Stream
from wearlab.spans import true_runs
from wearlab.store import Storable
from wearlab.study.archive import Archive

_RATE_HZ = 100.0
_TRIAL = re.compile(r"(?:.*/)?(?P<trial>(?P<person>\d+)-\d+)\.json")
_FEET = {"lf": "LeftFootEvents", "rf": "RightFootEvents"}
_LONGEST_STEP = 1.6  # in usual steps
_LOADING_S = 0.1

_TREADMILL_FILE = "walk+run.mat"
_LOADED_N = 80.0
_SHORTEST_CONTACT_S = 0.1
# Who is in each trial. The data names nobody, so this follows from weight and height.
_TREADMILL_PEOPLE = "111122222333344355"

Phase: TypeAlias = Literal["swing", "contact"]

CLASSES = ("none", "step")


@dataclass(kw_only=True)
class Gait(Storable):
    """Reads each foot of each walk as a recording, labelled outside the turn.

    The data is from Voisard et al. 2023, "A Reference Data Set for the Study of Healthy Subject
    Gait with Inertial Measurements Units".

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
        recording, events = walk.read(foot)
        steps = events.swings[foot] if self.step == "swing" else gaps_between(events.swings[foot])
        zones = [(events.start, events.turn[0]), (events.turn[1], events.end)]
        return replace(recording, annotations={"step": steps_within(steps, zones)})


@dataclass(kw_only=True)
class GaitBack(Storable):
    """Reads the lower back of each walk, with a step from each landing of either foot.

    The turns are annotated only in part, and stay unlabelled where a landing seems to be missing.
    """

    def load(self, path: Path) -> Dataset:
        """Return the recordings, with the variable `step`."""
        backs = [self._back(*walk.read("lb")) for walk in _walks(Archive(path), "lb")]
        return Dataset(backs, {"step": CLASSES})

    def _back(self, recording: Recording, events: "_Events") -> Recording:
        landings = np.concatenate([swings[:, 1] for swings in events.swings.values()])
        is_left = np.arange(len(landings)) < len(events.swings["lf"])
        landings, is_left = np.sort(landings), is_left[landings.argsort()]
        steps_s = np.diff(landings)
        is_whole = np.diff(is_left) & (steps_s < _LONGEST_STEP * np.median(steps_s))
        zones = np.column_stack([landings[:-1], landings[1:]])[is_whole]
        spans = [(0.0, landings[0], "none")]
        spans += [(at, at + _LOADING_S, "step") for at in landings[landings <= events.end]]
        spans += [(a + _LOADING_S, b, "none") for a, b in zones if a + _LOADING_S < b <= events.end]
        return replace(recording, annotations={"step": (Intervals.of(sorted(spans)),)})


@dataclass(frozen=True)
class _Events:
    """A walk's events in seconds: its ends, its turn, and each foot's toe-offs and heel strikes."""

    start: float
    end: float
    turn: tuple[float, float]
    swings: dict[str, Floats]


@dataclass(frozen=True)
class _Walk:
    archive: Archive
    match: re.Match[str]

    def read(self, sensor: str) -> tuple[Recording, _Events]:
        """Return one sensor's samples, and the events on its clock."""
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
        acceleration = Stream(times, table[:, 1:4], unit="m/s^2", rate_hz=_RATE_HZ, gravity=True)
        gyroscope = Stream(times, table[:, 4:7], unit="rad/s", rate_hz=_RATE_HZ)
        streams = {"acceleration": acceleration, "gyroscope": gyroscope}
        end_s = float(times[-1] + 1 / _RATE_HZ)
        recording = Recording(f"{match['trial']}_{sensor}", streams, 0.0, end_s, match["person"])
        return recording, _Events(start, end, (turn_start, turn_end), swings)


def _walks(archive: Archive, sensor: str) -> list[_Walk]:
    if not (matches := list(filter(None, map(_TRIAL.fullmatch, archive.names)))):
        raise WearlabError(f"{archive.path} has no files like 1-1.json and 1-1_{sensor}.txt.")
    return [_Walk(archive, match) for match in matches]


@dataclass(kw_only=True)
class Treadmill(Storable):
    """Reads each trial of a shank accelerometer, with the steps that a force plate measured.

    The data is from Bach, Dominici and Daffertshofer 2022.

    Attributes:
        step: Whether a step is the foot's `contact` with the plate, or the `swing` between two.
        condition: Which trials to read: `running` or `walking`.
    """

    step: Phase = "contact"
    condition: Literal["running", "walking"] = "running"

    def load(self, path: Path) -> Dataset:
        """Return the trials of one condition, with the variable `step`."""
        from scipy.io import loadmat
        from scipy.io.matlab import MatReadError

        archive = Archive(path)
        name = next((name for name in archive.names if name.endswith(_TREADMILL_FILE)), None)
        if name is None:
            raise WearlabError(f"{path} has no {_TREADMILL_FILE}, so it is not the treadmill data.")
        try:
            trials = loadmat(io.BytesIO(archive.read(name)), simplify_cells=True)["data"]
            named = enumerate(zip(trials, _TREADMILL_PEOPLE, strict=True), 1)
            recordings = [
                self._recording(trial, f"trial-{number}", person)
                for number, (trial, person) in named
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
        spans = contacts if self.step == "contact" else gaps_between(contacts)
        # A contact that was under way at the first sample has no known start.
        steps = steps_within(spans, [(times[1], end)])
        return Recording(name, {"acceleration": stream}, 0.0, end, person, {"step": steps})


def _contacts(force: Floats, rate_hz: float) -> Floats:
    """Return the spans in which the plate, whose force is negative under load, bears the foot."""
    spans = true_runs(-force > _LOADED_N) / rate_hz
    return spans[spans[:, 1] - spans[:, 0] >= _SHORTEST_CONTACT_S]


def gaps_between(spans: Floats) -> Floats:
    """Return what lies around ordered `(start, end)` rows, from minus to plus infinity."""
    return np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)


def steps_within(steps: Floats, zones: Sequence[Sequence[float]]) -> tuple[Intervals]:
    """Return the labels of some zones; a step that reaches over a zone's edge gets none.

    Args:
        steps: The start and end of each step, in order.
        zones: The start and end of each span in which all steps are known.
    """
    spans = []
    for first, last in zones:
        spans += [(start, end, "step") for start, end in steps if first <= start < end <= last]
        pauses = gaps_between(steps).clip(first, last)
        spans += [(start, end, "none") for start, end in pauses if start < end]
    return (Intervals.of(sorted(spans)),)
