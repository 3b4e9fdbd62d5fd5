"""How often saved models call a real recording unfamiliar, where they should and where not.

It needs the default run of `steps`, and trains `activity` on three sites of dsads.zip.
"""

import argparse
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase
from tempfile import TemporaryDirectory

import numpy as np

import wearlab
from benchmarks import worn_elsewhere as real
from benchmarks.other_devices import CHANGES
from benchmarks.timing import print_table
from wearlab.clean.filters import LowPass
from wearlab.model.sensors import conform
from wearlab.model.watch import Watch
from wearlab.plan.data import data_folder
from wearlab.recording import Recording

CAUSES = {"rate": "too low", "filter": "filters", "turned": "axes point", "place": "another place"}
TRAINED_SITES, TRAINED_PEOPLE = ("torso", "right_arm", "right_leg"), {"p1", "p2", "p3", "p4", "p5"}
_UNITS = {"acc": "m/s^2", "gyro": "rad/s"}
_HEADER = ",".join(["time (s)", *(f"{k}_{a} ({u})" for k, u in _UNITS.items() for a in "xyz")])


def _filtered(recording: Recording) -> Recording:
    streams = {name: replace(each, rate_hz=25.0) for name, each in recording.streams.items()}
    return LowPass(cutoff_hz=2).clean(recording.with_streams(**streams))[0]


def _thinned(recording: Recording) -> Recording:
    streams = recording.streams.items()
    thin = {n: replace(s, times=s.times[::5], values=s.values[::5]) for n, s in streams}
    return recording.with_streams(**thin)


HARMS: dict[str, Callable[[Recording], Recording]] = {
    "turned at random": CHANGES["turned at random"],
    "filtered at 2 Hz": _filtered,
    "at 5 Hz": _thinned,
}


def _warned(model: wearlab.Model, recordings: Iterable[Recording]) -> str:
    """Return the share that gets the note, and its commonest cause."""
    causes: Counter[str] = Counter()
    for recording in recordings:
        watch = Watch(model.pipeline.familiar)
        watch.add(conform(recording, model.pipeline.sensors))
        note = "".join(watch.notes())
        causes[next((cause for cause, words in CAUSES.items() if words in note), "")] += 1
    total, warned = causes.total(), causes.total() - causes.pop("", 0)
    commonest = f", {causes.most_common(1)[0][0]}" if causes else ""
    return f"{warned} of {total} ({warned / total:.0%}{commonest})"


def _steps_rows(model: wearlab.Model, data: Path) -> Iterator[list[str]]:
    patients, run = list(real.patients(data)), real.outdoor_run(data)
    groups = {
        "back": list(real.backs(data)),
        "shank": list(real.shanks(data)),
        "feet of patients.zip, XSens": [each for each in patients if "XSens" in each.name],
        "feet of patients.zip, TCon": [each for each in patients if "TCon" in each.name],
        "feet of foot_positions.zip": list(real.tracked_feet(data)),
        "outdoor run, by the minute": [run.between(t, t + 60) for t in range(0, int(run.end), 60)],
    }
    changes = ("as recorded", "turned at random", "without the gyroscope", "at 50 Hz")
    yield ["recordings", *changes]
    for title, recordings in groups.items():
        yield [title, *(_warned(model, map(CHANGES[each], recordings)) for each in changes)]


def _trained(recordings: list[Recording], folder: Path) -> wearlab.Model:
    for each in recordings:
        (place := folder / "study" / each.person).mkdir(parents=True, exist_ok=True)
        acceleration, gyroscope = each.streams.values()
        table = np.column_stack([acceleration.times, acceleration.values, gyroscope.values])
        path = place / f"kind{ascii_lowercase[int(each.name[-2:])]}.csv"  # digits would be takes
        np.savetxt(path, table, "%.4f", ",", header=_HEADER, comments="")
    words = ["experiment=activity", "data.path=study", "split.folds.groups=2", "track=false"]
    command = [sys.executable, "-m", "wearlab", "run", *words, "--cores", "1"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return wearlab.load(next(folder.glob("results/activity/*/model")))


def _activity_rows(data: Path, scratch: Path) -> Iterator[list[str]]:
    sites = real.daily_and_sports(data)
    new = {
        s: [each for each in own if each.person not in TRAINED_PEOPLE] for s, own in sites.items()
    }
    yield ["given", *(f"trained on {site}" for site in TRAINED_SITES)]
    models = {
        site: _trained(
            [each for each in sites[site] if each.person in TRAINED_PEOPLE], scratch / site
        )
        for site in TRAINED_SITES
    }
    for site, recordings in new.items():
        yield [site, *(_warned(model, recordings) for model in models.values())]
    for title, harm in HARMS.items():
        cells = (_warned(model, map(harm, new[site])) for site, model in models.items())
        yield [f"its own site, {title}", *cells]


def main() -> None:
    """Print how many recordings of each kind get the note."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="?", type=Path, default=Path("results/steps/default"))
    model, data = wearlab.load(parser.parse_args().steps), data_folder()
    header, *rows = _steps_rows(model, data)
    print_table("Called unfamiliar by steps", header, rows)
    with TemporaryDirectory() as scratch:
        header, *rows = _activity_rows(data, Path(scratch))
    print_table("Called unfamiliar by activity, in people whom it never saw", header, rows)


if __name__ == "__main__":
    main()
