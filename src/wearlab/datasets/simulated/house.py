"""A simulated house, written in the SPHERE challenge's own file format.

People differ in how they hold their arm and how fast they move, some are left-handed, packets
get lost, cameras cover three rooms only, and annotators disagree about when things began.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.arrays import Count, Floats, Ints, Natural, Positive
from wearlab.datasets import sphere
from wearlab.recording import AXES

_RATE_HZ = round(sphere.WRIST_RATE_HZ)
_CAMERA_ROOMS = dict(zip(sphere.CAMERAS, ("living", "kitchen", "hall"), strict=True))
_ANNOTATORS = 2

# Seconds that it lasts, the forearm's pitch in radians, its swing in g and Hz, body height in mm.
_MOVES = {
    "a_ascend": (4, 0.9, 0.22, 1.4, 1650),
    "a_descend": (4, 1.0, 0.30, 1.9, 1650),
    "a_jump": (3, 1.0, 0.90, 2.2, 1750),
    "a_loadwalk": (4, 0.5, 0.15, 1.7, 1700),
    "a_walk": (5, 1.1, 0.25, 1.7, 1700),
    "p_bent": (4, 1.2, 0.05, 0.6, 1150),
    "p_kneel": (5, 0.7, 0.03, 0.5, 1150),
    "p_lie": (9, 0.1, 0.01, 0.3, 500),
    "p_sit": (9, 0.4, 0.03, 0.5, 1200),
    "p_squat": (3, 0.6, 0.04, 0.6, 1000),
    "p_stand": (7, 0.9, 0.06, 0.7, 1700),
    "t_turn": (1.5, 1.0, 0.14, 1.0, 1700),
}
_TRANSITION = (1.5, 0.7, 0.18, 0.8, 1400)
_SIT = ("t_stand_sit", "p_sit", "t_sit_stand")
_LIE = ("t_stand_sit", "t_sit_lie", "p_lie", "t_lie_sit", "t_sit_stand")
_BEND = ("t_bend", "p_bent", "t_straighten")
_KNEEL = ("t_stand_kneel", "p_kneel", "t_kneel_stand")
_HABITS: dict[str, list[tuple[str, ...]]] = {
    "bath": [_BEND, ("p_stand",)],
    "bed1": [_LIE],
    "bed2": [_LIE, _KNEEL],
    "hall": [("a_jump",), ("p_stand", "t_turn")],
    "kitchen": [("p_stand", "a_loadwalk"), _BEND, ("p_squat", "p_stand")],
    "living": [_SIT, _LIE, _KNEEL],
    "stairs": [("a_ascend",), ("a_descend",)],
    "study": [_SIT],
    "toilet": [_SIT, ("p_stand",)],
}
# Each room's place, and each access point's, in metres.
_PLACES = np.array(
    [[0, 4, 4, 0, 4, 4, 0, 0, 1], [0, 0, 4, 2, 5, 0, 4, 6, 6], [3, 3, 3, 0, 0, 0, 1.5, 3, 0]]
).T
_RECEIVERS = _PLACES[[sphere.ROOMS.index(room) for room in ("kitchen", "living", "bed1", "study")]]

Spans = list[tuple[float, float, str]]


@dataclass(kw_only=True)
class House:
    """Simulates labelled records and short unlabelled test clips.

    Attributes:
        people: How many labelled records, one a person.
        seconds: The length of each.
        test_clips: How many test clips.
        seed: Seeds all that is random.
    """

    people: Count = 10
    seconds: Positive = 150.0
    test_clips: Count = 8
    seed: Natural = 0

    def write(self, folder: Path) -> None:
        """Write the records as the DrivenData release lays them out."""
        for number in range(1, self.people + self.test_clips + 1):
            rng = np.random.default_rng([self.seed, number])
            labelled = number <= self.people
            record = folder / ("train" if labelled else "test") / f"{number:05d}"
            record.mkdir(parents=True)
            end = int(self.seconds) if labelled else int(rng.integers(10, 30))
            activities, rooms = _routine(end, rng)
            _write_sensors(record, activities, rooms, end, rng)
            annotators = list(range(_ANNOTATORS)) if labelled else []
            meta = {"start": 0, "end": end, "annotators": annotators}
            (record / "meta.json").write_text(json.dumps(meta))
            if labelled:
                _write_labels(record, activities, rooms, end, rng)
        (folder / "class_weights.json").write_text(json.dumps([1] * len(sphere.ACTIVITIES)))


def _routine(end: float, rng: np.random.Generator) -> tuple[Spans, Spans]:
    """Return what a person does and where: they walk to a room, and do what is done there."""
    activities: Spans = []
    rooms: Spans = []
    now = 0.0
    while now < end:
        room, entered = str(rng.choice(sphere.ROOMS)), now
        for activity in ("a_walk", *_HABITS[room][rng.integers(len(_HABITS[room]))]):
            seconds = _MOVES.get(activity, _TRANSITION)[0] * rng.uniform(0.6, 1.4)
            activities.append((now, now := now + seconds, activity))
        rooms.append((entered, now, room))
    return activities, rooms


def _at(spans: Spans, times: Floats) -> Ints:
    return np.searchsorted([end for _, end, _ in spans], times, side="right")


def _write_sensors(
    record: Path, activities: Spans, rooms: Spans, end: int, rng: np.random.Generator
) -> None:
    times = np.arange(end * _RATE_HZ) / _RATE_HZ
    styles = np.array([_MOVES.get(name, _TRANSITION)[1:] for _, _, name in activities])
    styles = styles * rng.normal(1, [0.25, 0.3, 0.12, 0.08], styles.shape) * rng.normal(1, 0.08, 4)
    pitch, swing, hertz, height = styles[_at(activities, times)].T
    room = np.array([sphere.ROOMS.index(name) for _, _, name in rooms])[_at(rooms, times)]

    wave = swing * np.sin(2 * np.pi * np.cumsum(hertz) / _RATE_HZ)
    wrist = np.column_stack([0.5 * np.cos(pitch) + wave, np.sin(pitch) + wave / 2, np.cos(pitch)])
    wrist += rng.normal(0, 0.05, wrist.shape)
    wrist[:, :2] *= -1 if rng.random() < 0.3 else 1
    metres = np.linalg.norm(_PLACES[room][:, None] - _RECEIVERS, axis=2)
    rssi = (-60 - 5 * metres + rng.normal(0, 6, metres.shape)).round()
    rssi[rssi < -100] = np.nan
    received = np.repeat(rng.random(end) > 0.04, _RATE_HZ)
    samples = np.column_stack([times, wrist, rssi])[received]
    _write(record / "acceleration.csv", ("t", *AXES, *sphere.ACCESS_POINTS), samples.tolist())

    moving = np.flatnonzero((swing[::_RATE_HZ] > 0.12) & (rng.random(end) < 0.5))
    triggers: Spans = [(s, s + 1.5, sphere.ROOMS[room[s * _RATE_HZ]]) for s in moving.tolist()]
    _write_spans(record / "pir.csv", triggers, sphere.ROOMS)

    path = np.cumsum(rng.normal(0, 150, (len(times), 3)) * swing[:, None], axis=0)
    half = np.column_stack([np.full_like(height, 250), height / 2, np.full_like(height, 200)])
    half += rng.normal(0, 120, half.shape)
    centre = path * [1, 0, 1] + half * [0, 1, 0] + [0, -900, 3000]
    corners = [centre, centre - half, centre + half]
    boxes = np.column_stack([times, *(160 - each[:, :2] / 12 for each in corners), *corners])
    for camera, watched in _CAMERA_ROOMS.items():
        seen = (room == sphere.ROOMS.index(watched)) & (rng.random(len(times)) < 0.4)
        _write(record / f"{camera}.csv", ("t", *sphere.BOX_CHANNELS), boxes[seen].tolist())


def _write_labels(
    record: Path, activities: Spans, rooms: Spans, end: int, rng: np.random.Generator
) -> None:
    points = np.arange(end * 10) / 10
    votes = np.zeros((len(points), len(sphere.ACTIVITIES)))
    for annotator in range(_ANNOTATORS):
        edges = [start for start, _, _ in activities] + [end]
        edges = np.sort(edges + rng.normal(0, 0.3, len(edges))).round(3).tolist()
        annotated = [(edges[n], edges[n + 1], name) for n, (_, _, name) in enumerate(activities)]
        _write_spans(record / f"annotations_{annotator}.csv", annotated, sphere.ACTIVITIES)
        _write_spans(record / f"location_{annotator}.csv", rooms, sphere.ROOMS)
        for start, stop, name in annotated:
            votes[(start <= points) & (points < stop), sphere.ACTIVITIES.index(name)] += 1
    counts = votes.reshape(end, 10, -1).sum(axis=1)
    totals = counts.sum(axis=1, keepdims=True)
    soft_labels = counts / np.where(totals > 0, totals, np.nan)
    rows = [[second, second + 1, *row] for second, row in enumerate(soft_labels.tolist())]
    _write(record / "targets.csv", ("start", "end", *sphere.ACTIVITIES), rows)


def _write_spans(path: Path, spans: Spans, classes: tuple[str, ...]) -> None:
    rows = [[start, end, name, classes.index(name)] for start, end, name in spans]
    _write(path, ("start", "end", "name", "index"), rows)


def _write(path: Path, header: tuple[str, ...], rows: list[list[Any]]) -> None:
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else "" if value != value else f"{value:.7g}"

    lines = [",".join(header), *(",".join(map(cell, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n")
