"""Controls for fatigue: real walks and runs of fresh people, alone and joined at other paces."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks import public_sets as real
from benchmarks.gait_sets import foot_positions, waist_phones
from wearlab.arrays import Floats
from wearlab.datasets.gait import Gait, Treadmill
from wearlab.recording import Recording, Stream

# For each stretch of a control, its pace and the power of that by which the movement grows.
PACES = {
    "alone": [(1.0, 0)],
    "a fifth faster": [(1.0, 0), (1.2, 0)],
    "a fifth faster, and harder": [(1.0, 0), (1.2, 2)],
    "a fifth slower, and gentler": [(1.0, 0), (0.8, 2)],
    "a tenth faster and harder, and back": [(1.0, 0), (1.1, 2), (1.0, 0)],
}
_WAVER_S = 0.25
_OUTDOOR_PART_S = 300
_DSADS_GAITS = ("a09", "a10", "a11", "a12")  # a car park, and a treadmill: level, uphill, running
_DSADS_SITES = {
    "Four gaits, torso and right leg": ("torso", "right_leg"),
    "Four gaits, left leg and arm": ("left_leg", "left_arm"),
}


def joined(recordings: Sequence[Recording], paces: Sequence[tuple[float, int]]) -> Recording:
    """Lay all the recordings end to end once for each pace, sampled as the first one is."""
    step_s = float(np.median(np.diff(recordings[0].stream("acceleration").times)))
    parts = [
        _replayed(each.stream("acceleration"), step_s * pace, pace**power)
        for pace, power in paces
        for each in recordings
    ]
    values = np.concatenate(parts)
    return real.recording(recordings[0].name, "", np.arange(len(values)) * step_s, values)


def _replayed(stream: Stream, step_s: float, gain: float) -> Floats:
    times, mean = np.arange(stream.times[0], stream.times[-1], step_s), stream.values.mean(axis=0)
    values = np.column_stack([np.interp(times, stream.times, each) for each in stream.values.T])
    return mean + gain * (values - mean)


def unsteady(recording: Recording, since_s: float, spread: float, seed: int) -> Recording:
    """Simulate tiring: from `since_s`, timing and force waver by `spread` within each stride."""
    stream, random = recording.stream("acceleration"), np.random.default_rng(seed)
    knots = np.arange(0, recording.end + _WAVER_S, _WAVER_S)
    noise = random.normal(0, spread, (2, len(knots))) * (knots > since_s)
    shifts, gains = (np.interp(stream.times, knots, each) for each in noise)
    times = stream.times + _WAVER_S * shifts
    values = np.column_stack([np.interp(times, stream.times, each) for each in stream.values.T])
    return real.recording(recording.name, "", stream.times, values * (1 + gains[:, None]))


def sessions(data: Path) -> Iterator[tuple[str, list[list[Recording]]]]:
    """Yield each set's name, and the recordings of each of its people and sensors."""
    feet = Gait().load(data / "gait.zip").recordings
    yield "Walks, foot", _grouped((each.person + each.name[-2:], each) for each in feet)
    trials = {
        gait: Treadmill(condition=gait).load(data / "treadmill.zip").recordings
        for gait in ("walking", "running")
    }
    keyed = [(each.person, gait, each) for gait, own in trials.items() for each in own]
    by_gait = _grouped((person + gait, each) for person, gait, each in keyed)
    yield "Treadmill, shank", by_gait + _grouped((person, each) for person, _, each in keyed)
    run = real.outdoor_run()
    starts = np.arange(run.start, run.end - _OUTDOOR_PART_S / 2, _OUTDOOR_PART_S)
    yield "Outdoor run, shoe", [[run], *([run.between(s, s + _OUTDOOR_PART_S)] for s in starts)]
    yield "Walks, lower back", _grouped((each.person, each) for each in real.backs())
    yield "Walks, waist", _grouped((each.person, each) for each in _waists())
    tracked = [case.recording for case in foot_positions()]
    yield "Walks and runs, foot", [tracked, *(tracked[n : n + 4] for n in range(0, 20, 4))]
    sites = real.daily_and_sports()
    for title, chosen in _DSADS_SITES.items():
        keyed_gaits = (
            (site + each.person, each)
            for site in chosen
            for each in sites[site]
            if each.name.endswith(_DSADS_GAITS)
        )
        yield title, _grouped(keyed_gaits)


def _waists() -> Iterator[Recording]:
    """Yield the level walks of Reyes-Ortiz et al."""
    for case in waist_phones():
        yield from (case.recording.between(a, b) for a, b, code in case.truth if code == 1)


def _grouped(keyed: Iterable[tuple[str, Recording]]) -> list[list[Recording]]:
    groups = defaultdict(list)
    for key, each in keyed:
        groups[key].append(each)
    return list(groups.values())
