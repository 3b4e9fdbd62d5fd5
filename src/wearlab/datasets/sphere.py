"""The SPHERE challenge (Twomey et al. 2016), in its DrivenData and its Bristol release."""

import json
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.recording import AXES, Dataset, Intervals, Recording, Stream
from wearlab.store import Storable
from wearlab.study.archive import Archive

ACTIVITIES = (
    *("a_ascend", "a_descend", "a_jump", "a_loadwalk", "a_walk"),
    *("p_bent", "p_kneel", "p_lie", "p_sit", "p_squat", "p_stand"),
    *("t_bend", "t_kneel_stand", "t_lie_sit", "t_sit_lie", "t_sit_stand"),
    *("t_stand_kneel", "t_stand_sit", "t_straighten", "t_turn"),
)
ROOMS = ("bath", "bed1", "bed2", "hall", "kitchen", "living", "stairs", "study", "toilet")
ACCESS_POINTS = ("Kitchen_AP", "Lounge_AP", "Upstairs_AP", "Study_AP")
CAMERAS = ("video_living_room", "video_kitchen", "video_hallway")
BOX_CHANNELS = (
    *(f"{point}_{axis}" for point in ("centre_2d", "bb_2d_br", "bb_2d_tl") for axis in "xy"),
    *(f"{point}_{axis}" for point in ("centre_3d", "bb_3d_brb", "bb_3d_flt") for axis in "xyz"),
)
WRIST_RATE_HZ = 20.0
PIR_RATE_HZ = 10

_RECORD = re.compile(r"((?:.*/)?(train|test)/(\d+)/)[^/]+")
_SPAN_COLUMNS = ("start", "end", "name", "index")
_LONGEST_RECORD_S = 7 * 24 * 3600
_FILES_ONLY_IN_DRIVENDATA = ("class_weights.json", "columns.csv")

# Where the Bristol release has the kitchen's and the living room's cameras the wrong way round.
# A test clip's annotators serve to correct its file names and for nothing else: they give the
# person away, so they never reach a Recording.
_SWAPPED_TRAIN = {7, 8, 9, 10}
_SWAPPED_TEST_ANNOTATORS: list[list[int]] = [[10, 5], [5], [3, 5], []]


@dataclass(kw_only=True)
class Sphere(Storable):
    """Reads the whole challenge, or one record's folder for a saved model.

    Attributes:
        people: Keep only these training records, for a quick trial.
        test_clips: Keep only so many test clips.
    """

    people: list[int] | None = None
    test_clips: int | None = None

    keeps_units: ClassVar[bool] = True  # the challenge's features are in g

    def load(self, path: Path) -> Dataset:
        """Read either release, zipped or unpacked."""
        archive = Archive(path)
        bristol = not any(name.endswith(_FILES_ONLY_IN_DRIVENDATA) for name in archive.names)
        folders = _record_folders(archive)
        train = [
            _Record(archive, folder, number, bristol).labelled()
            for number, folder in folders["train"].items()
            if self.people is None or number in self.people
        ]
        test = [
            _Record(archive, folder, number, bristol).unlabelled()
            for number, folder in list(folders["test"].items())[: self.test_clips]
        ]
        classes = {"activity": ACTIVITIES, "room": ROOMS}
        return Dataset(train, classes, "Bristol" if bristol else "DrivenData", test)

    def read(self, path: Path, **options: Any) -> Recording:
        """Read one record's folder, with the cameras as its files name them."""
        if any(value is not None for value in options.values()):
            raise WearlabError(f"{path}: SPHERE's format is fixed, and takes no reading options.")
        if path.is_file() and path.suffix != ".zip":
            raise WearlabError(
                f"{path}: this model needs a folder in SPHERE's layout, with meta.json, "
                "acceleration.csv, pir.csv and three video_*.csv."
            )
        return replace(_Record(Archive(path), "", 0, False).unlabelled(), name=path.stem)


def _record_folders(archive: Archive) -> dict[str, dict[int, str]]:
    """Return the folder of each record in `train` and `test`, whose numbers must have no hole."""
    found: dict[str, dict[int, str]] = {"train": {}, "test": {}}
    for match in filter(None, map(_RECORD.fullmatch, archive.names)):
        found[match[2]].setdefault(int(match[3]), match[1])
    for subset, folders in found.items():
        if not folders:
            raise archive.fault("", f"holds no SPHERE records in a folder '{subset}'")
    numbers = {*found["train"], *found["test"]}
    if missing := sorted(set(range(1, max(numbers))) - numbers):
        raise archive.fault("", f"lacks record {missing[0]:05d}")
    return found


@dataclass
class _Record:
    archive: Archive
    folder: str
    number: int
    bristol: bool

    def unlabelled(self) -> Recording:
        swapped = self.bristol and self._meta().get("annotators") in _SWAPPED_TEST_ANNOTATORS
        return self._sensors(swapped)

    def labelled(self) -> Recording:
        recording = self._sensors(self.bristol and self.number in _SWAPPED_TRAIN)
        targets = self._numbers("targets.csv", ("start", "end", *ACTIVITIES))
        if len(targets) < math.floor(recording.end):
            raise self._fault("targets.csv", f"stops at {len(targets)} of {recording.end:g} s")
        if self.bristol:  # It lacks some of the annotators' files that its targets came from.
            soft_labels = Stream(targets[:, 0], targets[:, 2:], ACTIVITIES)
            activity = _as_intervals(soft_labels)
        else:
            activity = self._annotators("annotations", ACTIVITIES)
        annotations = {"activity": activity, "room": self._annotators("location", ROOMS)}
        return replace(recording, person=str(self.number), annotations=annotations)

    def _sensors(self, swapped: bool) -> Recording:
        end = float(self._meta()["end"])
        wrist = self._numbers("acceleration.csv", ("t", *AXES, *ACCESS_POINTS))
        times, rate = wrist[:, 0], WRIST_RATE_HZ
        streams = {
            "acceleration": Stream(times, wrist[:, 1:4], AXES, "g", rate, gravity=True),
            "rssi": Stream(times, wrist[:, 4:], ACCESS_POINTS, "dBm", rate),
            "pir": _sampled(self._spans("pir.csv", ROOMS), end),
        }
        living_room, kitchen, hallway = CAMERAS
        files = (kitchen, living_room, hallway) if swapped else CAMERAS
        for camera, file in zip(CAMERAS, files, strict=True):
            boxes = self._numbers(f"{file}.csv", ("t", *BOX_CHANNELS))
            streams[camera] = Stream(boxes[:, 0], boxes[:, 1:], BOX_CHANNELS)
        notes = ("The kitchen and living-room cameras were swapped back.",) if swapped else ()
        return Recording(f"{self.number:05d}", streams, 0.0, math.ceil(end), notes=notes)

    def _meta(self) -> dict[str, Any]:
        try:
            meta = json.loads(self.archive.read(self.folder + "meta.json"))
            if not 0 < meta["end"] < _LONGEST_RECORD_S:
                raise ValueError(f"end is {meta['end']}")
        except (ValueError, KeyError, TypeError) as error:
            raise self._fault("meta.json", f"does not give the record's end ({error})") from error
        return meta

    def _annotators(self, stem: str, classes: tuple[str, ...]) -> tuple[Intervals, ...]:
        count = len(self._meta().get("annotators", ()))
        files = [f"{stem}_{index}.csv" for index in range(max(count, 1))]
        if self.bristol:
            files = [file for file in files if self.folder + file in self.archive] or files
        return tuple(self._spans(file, classes) for file in files)

    def _lines(self, file: str, columns: tuple[str, ...]) -> list[str]:
        """Return the lines below the header, having checked that none is cut short."""
        text = self.archive.read(self.folder + file).decode("utf-8-sig", errors="replace")
        header, *lines = text.splitlines() or [""]
        if tuple(header.split(",")) != columns:
            raise self._fault(file, f"does not start with the header {','.join(columns)}")
        if not text.endswith("\n"):
            raise self._fault(file, f"is cut short in line {len(lines) + 1}")
        for number, line in enumerate(lines, start=2):
            if line and line.count(",") != len(columns) - 1:
                raise self._fault(file, f"does not have {len(columns)} fields in line {number}")
        return [line for line in lines if line]

    def _numbers(self, file: str, columns: tuple[str, ...]) -> Floats:
        cells = [cell or "nan" for line in self._lines(file, columns) for cell in line.split(",")]
        try:
            return np.array(cells, dtype=float).reshape(-1, len(columns))
        except ValueError as error:
            raise self._fault(file, f"holds something that is no number ({error})") from error

    def _spans(self, file: str, classes: tuple[str, ...]) -> Intervals:
        rows = [line.split(",") for line in self._lines(file, _SPAN_COLUMNS)]
        if unknown := {row[2] for row in rows} - set(classes):
            raise self._fault(file, f"has the unknown name '{min(unknown)}'")
        try:
            spans = Intervals.of((float(start), float(end), name) for start, end, name, _ in rows)
            np.asarray_chkfinite([spans.starts, spans.ends])
        except ValueError as error:
            raise self._fault(file, f"has a time that is no number ({error})") from error
        return spans

    def _fault(self, file: str, problem: str) -> WearlabError:
        return self.archive.fault(self.folder + file, problem)


def _sampled(triggers: Intervals, end: float) -> Stream:
    """Return the motion detectors as the organisers do: 1 in each second that one touches."""
    active = np.zeros((math.ceil(end), len(ROOMS)))
    for start, stop, room in zip(triggers.starts, triggers.ends, triggers.labels, strict=True):
        active[max(math.floor(start), 0) : max(math.ceil(stop), 0), ROOMS.index(room)] = 1
    rate = PIR_RATE_HZ
    times = np.arange(len(active) * rate) / rate
    return Stream(times, active.repeat(rate, axis=0), ROOMS, rate_hz=rate)


def _as_intervals(soft_labels: Stream) -> tuple[Intervals, ...]:
    """Return each second's soft label as whole-second votes, weighted by its proportions."""
    seconds, classes = np.nonzero(soft_labels.values > 0)
    starts, labels = soft_labels.times[seconds], np.array(soft_labels.channels)[classes]
    return (Intervals(starts, starts + 1, labels, soft_labels.values[seconds, classes]),)
