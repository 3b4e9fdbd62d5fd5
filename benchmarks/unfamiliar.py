"""How often saved models call a real recording unfamiliar, where they should and where not.

It needs the default run of `steps`. It trains `activity` on one site of dsads.zip at a time, and
on all five, of which two are then swapped.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, combinations
from pathlib import Path
from string import ascii_lowercase
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import wearlab
from benchmarks import processes
from benchmarks import public_sets as real
from benchmarks.gait_sets import foot_positions, patients
from benchmarks.other_devices import CHANGES
from benchmarks.timing import print_table
from wearlab.clean.filters import LowPass
from wearlab.ood.diagnosis import Detector
from wearlab.recording import Recording
from wearlab.sensors import conform
from wearlab.sites import stream_name

CAUSES = {"rate": "too low", "filter": "filters", "turned": "axes point", "place": "another place"}
CAUSES |= {"swap": "swapped"}
TRAINED_SITES = (("torso",), ("right_arm",), ("right_leg",), real.DSADS_SITES)
TRAINED = {"p1", "p2", "p3", "p4", "p5"}
_RATE_HZ = 25.0

Sites = dict[str, list[Recording]]


def _filtered(recording: Recording) -> Recording:
    streams = {name: replace(each, rate_hz=_RATE_HZ) for name, each in recording.streams.items()}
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
        watch = Detector(model.pipeline.familiar)
        watch.add(conform(recording, model.pipeline.sensors))
        note = "".join(watch.notes())
        causes[next((cause for cause, words in CAUSES.items() if words in note), "")] += 1
    total, warned = causes.total(), causes.total() - causes.pop("", 0)
    commonest = f", {causes.most_common(1)[0][0]}" if causes else ""
    return f"{warned} of {total} ({warned / total:.0%}{commonest})"


def _steps_rows(model: wearlab.Model) -> Iterator[list[str]]:
    feet, run = list(patients()), real.outdoor_run()
    groups = {
        "back": list(real.backs()),
        "shank": list(real.shanks()),
        "feet of patients.zip, XSens": [each.recording for each in feet if "XSens" in each.group],
        "feet of patients.zip, TCon": [each.recording for each in feet if "TCon" in each.group],
        "feet of foot_positions.zip": [each.recording for each in foot_positions()],
        "outdoor run, by the minute": [run.between(t, t + 60) for t in range(0, int(run.end), 60)],
    }
    changes = ("as recorded", "turned at random", "without the gyroscope", "at 50 Hz")
    yield ["recordings", *changes]
    for title, recordings in groups.items():
        yield [title, *(_warned(model, map(CHANGES[each], recordings)) for each in changes)]


def _worn(recordings: Sites, worn: dict[str, str]) -> list[Recording]:
    """Return recordings with, for each site of a model, the sensor that was `worn` elsewhere."""
    together = []
    for row in zip(*(recordings[site] for site in worn.values()), strict=True):
        streams = {
            stream_name(site * (len(worn) > 1), kind): stream
            for site, each in zip(worn, row, strict=True)
            for kind, stream in each.streams.items()
        }
        together.append(replace(row[0], streams=streams))
    return together


def _sessions(recordings: list[Recording]) -> Iterator[Recording]:
    """Yield each person's activities, one after the other."""
    for person in dict.fromkeys(each.person for each in recordings):
        own = [each for each in recordings if each.person == person]
        values = {n: np.vstack([r.streams[n].values for r in own]) for n in own[0].streams}
        times = np.arange(len(next(iter(values.values())))) / _RATE_HZ
        streams = {n: replace(s, times=times, values=values[n]) for n, s in own[0].streams.items()}
        yield replace(own[0], streams=streams, end=float(times[-1]))


def _trained(recordings: list[Recording], folder: Path) -> wearlab.Model:
    for each in recordings:
        (place := folder / "study" / each.person).mkdir(parents=True, exist_ok=True)
        columns = {"time (s)": next(iter(each.streams.values())).times}
        for name, stream in each.streams.items():
            titles = (f"{name.replace('/', ' ')} {axis} ({stream.unit})" for axis in "xyz")
            columns |= dict(zip(titles, stream.values.T, strict=True))
        path = place / f"kind{ascii_lowercase[int(each.name[-2:])]}.csv"  # digits would be takes
        pd.DataFrame(columns).to_csv(path, index=False, float_format="%.4f")
    words = ["experiment=activity", "data.path=study", "split.folds.groups=2", "track=false"]
    processes.wearlab(folder, "run", *words, "--cores", 1)
    return wearlab.load(next(folder.glob("results/activity/*/model")))


def _activity_rows(recordings: Sites, sites: tuple[str, ...], folder: Path) -> Iterator[list[str]]:
    known, new = (
        {s: [r for r in own if (r.person in TRAINED) == is_known] for s, own in recordings.items()}
        for is_known in (True, False)
    )
    right = {site: site for site in sites}
    model, usual = _trained(_worn(known, right), folder), _worn(new, right)
    groups = {"as trained": [usual]}
    for a, b in combinations(recordings, 2):
        if a in sites or b in sites:
            title = "left for right" if a[-3:] == b[-3:] else "another place"
            worn = {site: {a: b, b: a}.get(site, site) for site in sites}
            groups.setdefault(title, []).append(_worn(new, worn))
    for title, own in groups.items():
        whole = _warned(model, chain.from_iterable(map(_sessions, own)))
        yield [title, _warned(model, chain(*own)), whole]
    for title, harm in HARMS.items():
        yield [title, *(_warned(model, map(harm, own)) for own in (usual, _sessions(usual)))]


def main() -> None:
    """Print how many recordings of each kind get the note."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="?", type=Path, default=Path("results/steps/default"))
    parser.add_argument("--keep", type=Path, help="train in this folder, and leave the runs there")
    options = parser.parse_args()
    header, *rows = _steps_rows(wearlab.load(options.steps))
    print_table("Called unfamiliar by steps", header, rows)
    recordings = real.daily_and_sports()
    with TemporaryDirectory() as scratch:
        for sites in TRAINED_SITES:
            print_table(
                f"Called unfamiliar by activity of {', '.join(sites)}, in people whom it never saw",
                ["worn", "one activity", "all activities"],
                _activity_rows(recordings, sites, Path(options.keep or scratch, "+".join(sites))),
            )


if __name__ == "__main__":
    main()
