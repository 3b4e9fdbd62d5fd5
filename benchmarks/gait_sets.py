"""Public sets that test the gait models and that none learns from, with their truth."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.io import loadmat
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from benchmarks.public_sets import members, recording
from wearlab.arrays import Floats
from wearlab.recording import STANDARD_GRAVITY, Recording

_CALM_DEG_S = 30.0


@dataclass(frozen=True)
class Case:
    """A recording, the group that it is reported in, and the rows of its truth."""

    recording: Recording
    group: str
    truth: Floats


def _steady(name: str, rate_hz: float, *columns: Floats) -> Recording:
    """Return a recording that knows its rate, as one that was read from a file does."""
    made = recording(name, "", np.arange(len(columns[0])) / rate_hz, np.hstack(columns))
    streams = {kind: replace(each, rate_hz=rate_hz) for kind, each in made.streams.items()}
    return replace(made, streams=streams, end=made.end + 1 / rate_hz)


def patients() -> Iterator[Case]:
    """Yield each foot by its device, with the start and end of each mark."""
    abouts = {path.stem: json.load(file) for path, file in members("patients.zip", ".json")}
    for path, file in members("patients.zip", ".csv"):
        about, table = abouts[path.stem], np.loadtxt(file, delimiter=",", skiprows=1)
        for side, columns in zip(("Left", "Right"), np.hsplit(table, 2), strict=True):
            force_g, about_vertical, turning = columns[:, 1:4], columns[:, 4], columns[:, 5:]
            # Gravity was subtracted. The turning rate about the vertical tells its direction.
            is_calm = np.linalg.norm(turning, axis=1) < _CALM_DEG_S
            up = np.linalg.lstsq(turning[is_calm], about_vertical[is_calm])[0]
            force = (force_g + up / np.linalg.norm(up)) * STANDARD_GRAVITY
            foot = _steady(f"{about['Code']}-{side}", 100, force, np.radians(turning))
            yield Case(foot, about["Sensor"], np.array(about[f"{side}FootActivity"]) / 100)


def foot_positions() -> Iterator[Case]:
    """Yield each walk and run, with each stride's start, end, level length and duration.

    A stride is a peak of the foot's speed over 0.5 m/s, between the slowest moments on either
    side, if those lie over 0.1 m apart. Its duration is half the time between the middles of its
    neighbours' ways, and NaN without both.
    """
    for path, file in members("foot_positions.zip", ".mat"):
        trial = loadmat(file)
        places, foot = trial["gt"], _steady(path.stem, 200, trial["imu"])
        velocity = uniform_filter1d(np.gradient(places, 1 / 200, axis=0), 11, axis=0)
        speed = np.linalg.norm(velocity, axis=1)
        peaks = find_peaks(speed, height=0.5, prominence=0.4, distance=80)[0]
        rests = np.append(0, peaks) + np.array([each.argmin() for each in np.split(speed, peaks)])
        lengths = np.linalg.norm(np.diff(places[rests, :2], axis=0), axis=1)
        spans, lengths = sliding_window_view(rests, 2)[lengths > 0.1], lengths[lengths > 0.1]
        way = speed.cumsum()
        middles_s = way.searchsorted(way[spans].mean(axis=1)) / 200
        durations = np.pad((middles_s[2:] - middles_s[:-2]) / 2, 1, constant_values=np.nan)
        group = "runs" if np.nanmedian(durations) < 0.85 else "walks"
        yield Case(foot, group, np.column_stack([spans / 200, lengths, durations]))


def daily_walking() -> Iterator[tuple[Case, Floats]]:
    """Yield each trial that has labelled walks, with its landings, and those walks' spans."""
    for path, file in members("daily_walking.zip", "/data.mat"):
        tests = loadmat(file, simplify_cells=True)["data"]["TimeMeasure1"]
        trials = ((test, trial) for test, own in tests.items() for trial in own.values())
        for test, trial in trials:
            found: Any = trial["Standards"]["INDIP"]["ContinuousWalkingPeriod"]
            if walks := [found] if isinstance(found, dict) else list(found):
                back = trial["SU"]["LowerBack"]
                force, turning = back["Acc"] * STANDARD_GRAVITY, np.radians(back["Gyr"])
                landings = np.concatenate([walk["InitialContact_Event"] for walk in walks])
                case = Case(
                    _steady(f"{path}/{test}", 100, force, turning),
                    "daily activities" if test == "Test11" else "straight walks",
                    np.sort(landings[np.isfinite(landings)]),
                )
                yield case, np.array([(walk["Start"], walk["End"]) for walk in walks])


def waist_phones() -> Iterator[Case]:
    """Yield each session of HAPT, with the start, end and class code of each activity."""
    labels = np.loadtxt(next(members("hapt.zip", "RawData/labels.txt"))[1])
    for path, file in members("hapt.zip", ".txt"):
        if path.name.startswith("acc_exp"):
            people, codes, firsts, lasts = labels[labels[:, 0] == int(path.name[7:9]), 1:].T
            phone = _steady(path.stem, 50, np.loadtxt(file) * STANDARD_GRAVITY)
            truth = np.column_stack([(firsts - 1) / 50, lasts / 50, codes])
            yield Case(replace(phone, person=f"{people[0]:.0f}"), "waist", truth)
