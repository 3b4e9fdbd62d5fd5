"""The saved models of steps and foot strikes on recordings unlike those that they learnt from.

It needs the default runs of `steps`, `steps_paper` and `foot_strike`, their data, and
`patients.zip`.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import wearlab
from benchmarks.gait_sets import Case, patients
from benchmarks.timing import print_table
from wearlab.clean.chain import clean_recording
from wearlab.clean.resample import Resample
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.datasets.gait import Gait, Treadmill
from wearlab.evaluate.events import Comparison, EventScore
from wearlab.plan.home import data_folder
from wearlab.recording import Recording

Change = Callable[[Recording], Recording]
RNG = np.random.default_rng(0)
STRIKES = EventScore(edges="start", within_s=0.06)


def _turned(recording: Recording) -> Recording:
    turn = Rotation.random(rng=RNG).as_matrix()
    streams = {n: replace(each, values=each.values @ turn) for n, each in recording.streams.items()}
    return recording.with_streams(**streams)


def _without_gyroscope(recording: Recording) -> Recording:
    return replace(recording, streams={"acceleration": recording.streams["acceleration"]})


def _at(rate_hz: float) -> Change:
    return lambda recording: clean_recording(
        recording, [RepairTimestamps(), Resample(rate_hz=rate_hz)]
    )[0]


CHANGES: dict[str, Change] = {
    "as recorded": lambda recording: recording,
    "turned at random": _turned,
    "at 204.8 Hz": _at(204.8),
    "at 50 Hz": _at(50),
    "at 25 Hz": _at(25),
    "without the gyroscope": _without_gyroscope,
}


def _compared(model: wearlab.Model, recordings: Iterable[Recording]) -> Iterator[Comparison]:
    for recording in recordings:
        found = model.events(recording)[["start", "end"]].to_numpy()
        yield Comparison.of(recording.annotations["step"][0], "step", found)


def _unseen(model: wearlab.Model, recordings: list[Recording]) -> Iterator[Comparison]:
    """Answer for each person with the one fold's model that did not see them."""
    people = sorted({recording.person for recording in recordings}, key=int)
    ((name, ensemble),) = model.ensembles.items()
    for fold, member in enumerate(ensemble.members):
        held_out = people[fold :: len(ensemble.members)]
        own = replace(model, ensembles={name: replace(ensemble, members=[member])})
        yield from _compared(own, (each for each in recordings if each.person in held_out))


def landings_f1(model: wearlab.Model, edge: str, cases: Iterable[Case], change: Change) -> float:
    """Score a landing as right from 0.3 s before to 0.05 s after a patient's mark's end."""
    compared = []
    for case in cases:
        found = model.events(change(case.recording))[[edge]].to_numpy()
        is_marked = (found[:, 0] >= case.truth[0, 0]) & (found[:, 0] <= case.truth[-1, 1] + 0.05)
        compared.append(Comparison(case.truth[:, 1:] - 0.125, found, is_marked))
    return EventScore(edges="start", within_s=0.175).over(compared)


def _patients(models: dict[str, wearlab.Model]) -> Iterator[list[str]]:
    cases = list(patients())
    for device in ("XSens", "TCon"):
        own = [case for case in cases if case.group == device]
        for title in ("as recorded", "without the gyroscope"):
            scores = (
                landings_f1(models[name], edge, own, CHANGES[title])
                for name, edge in (("steps", "end"), ("foot_strike", "start"))
            )
            yield [f"{device}, {title}", *(f"{score:.3f}" for score in scores)]


def main() -> None:
    """Print the event F1 of each model under each change, on the treadmill and on patients."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=Path("results"))
    results, data = parser.parse_args().results, data_folder()
    warnings.filterwarnings("ignore", message=".*unfamiliar input")  # most of it is meant to be
    swings, contacts = (Gait(step=step).load(data / "gait.zip") for step in ("swing", "contact"))
    studies = {
        "steps": (swings, EventScore()),
        "steps_paper": (swings, EventScore()),
        "foot_strike": (contacts, STRIKES),
    }
    models = {name: wearlab.load(results / name / "default") for name in studies}

    def scores(change: Change) -> Iterator[str]:
        for name, (dataset, metric) in studies.items():
            yield f"{metric.over(_unseen(models[name], [*map(change, dataset.recordings)])):.3f}"

    rows = ([title, *scores(change)] for title, change in CHANGES.items())
    print_table("Event F1 on unseen people of gait.zip", ["recordings", *studies], rows)
    shank = []
    for condition in ("running", "walking"):
        steps, strikes = (
            Treadmill(step=step, condition=condition).load(data / "treadmill.zip").recordings
            for step in ("swing", "contact")
        )
        found = EventScore().over(_compared(models["steps"], steps))
        struck = STRIKES.over(_compared(models["foot_strike"], strikes))
        shank.append([condition, f"{found:.3f}", f"{struck:.3f}"])
    print_table(
        "Event F1 against the force plate", ["treadmill.zip", "steps", "foot_strike"], shank
    )
    print_table("F1 of the landings", ["patients.zip", "steps", "foot_strike"], _patients(models))


if __name__ == "__main__":
    main()
