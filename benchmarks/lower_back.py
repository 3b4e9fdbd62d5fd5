"""Landings from the lower back in daily activities, beside mobgap and a simple rule.

It needs the default run of `lower_back`, `daily_walking.zip` and `hapt.zip`.
"""

import argparse
import json
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

import wearlab
from benchmarks.gait_sets import Case, daily_walking, waist_phones
from benchmarks.timing import print_table
from wearlab.arrays import Floats
from wearlab.evaluate.events import Comparison, EventScore

WITHIN_S = 0.25
HAPT_CODES = {
    "Walking": [1],
    "Sitting, standing or lying": [4, 5, 6],
    "Changing posture": [*range(7, 13)],
}
Trials = Sequence[tuple[Case, Floats]]


def _peaks(case: Case) -> Floats:
    """The simple rule: 80 ms before each clear peak of the smoothed magnitude."""
    stream = case.recording.stream("acceleration")
    rate_hz = stream.rate_hz or 0.0
    magnitude = gaussian_filter1d(np.linalg.norm(stream.values, axis=1), 0.05 * rate_hz)
    return stream.times[find_peaks(magnitude, prominence=0.8, distance=0.35 * rate_hz)[0]] - 0.08


def _mobgap(python: str, trials: Trials) -> dict[str, list[Floats]]:
    given = []
    for case, walks in trials:
        force, turning = (stream.values for stream in case.recording.streams.values())
        samples = np.hstack([force, np.degrees(turning)])
        given.append({"samples": samples.tolist(), "walks": walks.tolist()})
    command = [python, str(Path(__file__).with_name("mobgap_landings.py"))]
    done = subprocess.run(
        command, input=json.dumps(given), text=True, stdout=subprocess.PIPE, check=True
    )
    return {f"mobgap: {n}": [*map(np.array, own)] for n, own in json.loads(done.stdout).items()}


def _scores(trials: Trials, landings: Sequence[Floats]) -> list[object]:
    compared = []
    for (case, walks), found in zip(trials, landings, strict=True):
        is_within = (found[:, None] >= walks[:, 0] - WITHIN_S) & (
            found[:, None] <= walks[:, 1] + WITHIN_S
        )
        compared.append(Comparison(case.truth[:, None], found[:, None], is_within.sum(axis=1) > 0))
    scores = [
        EventScore(edges="start", within_s=WITHIN_S, of=of).over(compared)
        for of in ("f1", "precision", "recall")
    ]
    errors_s = [
        abs(each.found[found, 0] - each.true[true, 0])
        for each in compared
        for true, found in each.pairs("start", WITHIN_S)
    ]
    outside = sum(int((~each.judged).sum()) for each in compared)
    return [*(f"{score:.3f}" for score in scores), f"{1000 * np.mean(errors_s):.0f} ms", outside]


def _rates(cases: Sequence[Case], method: Callable[[Case], Floats]) -> list[str]:
    """Return the landings a minute in each kind of activity."""
    counts = np.concatenate([np.diff(method(c).searchsorted(c.truth[:, :2]))[:, 0] for c in cases])
    starts, ends, codes = np.concatenate([case.truth for case in cases]).T
    kinds = (np.isin(codes, own) for own in HAPT_CODES.values())
    return [f"{60 * counts[own].sum() / (ends - starts)[own].sum():.0f}" for own in kinds]


def main() -> None:
    """Print each method's scores within the labelled walks, and what it finds outside them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--mobgap", help="a Python with mobgap")
    options, trials = parser.parse_args(), list(daily_walking())
    model = wearlab.load(options.results / "lower_back/default")
    ours: dict[str, Callable[[Case], Floats]] = {
        "`lower_back`": lambda case: model.events(case.recording)["start"].to_numpy(),
        "Peaks of the magnitude": _peaks,
    }
    methods = {name: [method(case) for case, _ in trials] for name, method in ours.items()}
    methods |= _mobgap(options.mobgap, trials) if options.mobgap else {}
    count = sum(len(case.truth) for case, _ in trials)
    outside_s = sum(case.recording.end - np.diff(walks).sum() for case, walks in trials)
    print_table(
        f"daily_walking.zip: {count} landings, and {outside_s / 60:.1f} minutes outside the walks",
        ["", "F1", "Precision", "Recall", "Mean error", "Outside the walks"],
        ([name, *_scores(trials, found)] for name, found in methods.items()),
    )
    phones = list(waist_phones())[5::6]
    rates = ([name, *_rates(phones, method)] for name, method in ours.items())
    print_table("hapt.zip: landings a minute", ["", *HAPT_CODES], rates)


if __name__ == "__main__":
    main()
