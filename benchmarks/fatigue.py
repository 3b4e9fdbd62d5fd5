"""False alarms of saved fatigue models on fresh people, and what they find of simulated tiring.

It needs the real data; the models are the same whether their runs were simulated or not.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import wearlab
from benchmarks.fresh_gait import PACES, joined, sessions, unsteady
from benchmarks.timing import at_most, print_table
from wearlab.datasets.strides import StrideTables
from wearlab.plan.home import data_folder
from wearlab.recording import Recording

_MOST_FALSE = 5  # percent of a control's strides
_MIN_STRIDES = 50  # with fewer, `fatigue` cannot raise an alarm, so they test nothing
_WAVERING = 0.2


def _called(model: wearlab.Model, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return when each stride starts, and whether it is called fatigued."""
    with warnings.catch_warnings(action="ignore"):
        answers = model.predict(recording)
    return answers["start"].to_numpy(), answers["fatigued"].to_numpy() > 0.5


def _false_alarms(model: wearlab.Model, controls: Iterator[Recording]) -> list[str]:
    calls = (_called(model, control)[1] for control in controls)
    percents = np.array([100 * each.mean() for each in calls if len(each) >= _MIN_STRIDES])
    worst = percents.max(initial=0)
    failed = f"{np.sum(percents > _MOST_FALSE)} of {len(percents)}"
    return [failed, f"{worst:.1f} %", at_most(worst, _MOST_FALSE, " %")]


def _found(model: wearlab.Model, groups: Sequence[Sequence[Recording]]) -> str:
    """Count the sessions whose unsteady last third is mostly called fatigued, and little else."""
    found = []
    for seed, group in enumerate(groups):
        whole = joined(group, [(1.0, 0)] * 3)
        starts, called = _called(model, unsteady(whole, whole.end * 2 / 3, _WAVERING, seed))
        if len(called) >= _MIN_STRIDES:
            found.append(np.mean(called == (starts > whole.end * 2 / 3)) > 0.9)
    return f"{sum(found)} of {len(found)}"


def _fresh_runs(data: Path) -> Iterator[Recording]:
    for runner in StrideTables().load(data / "fatigue").recordings:
        (states,) = runner.annotations["state"]
        yield runner.between(states.starts[states.labels == "fresh"][0], runner.end)


def _rows(model: wearlab.Model, data: Path) -> Iterator[list[str]]:
    yield ["The two runners' fresh runs", *_false_alarms(model, _fresh_runs(data)), ""]
    for name, groups in sessions(data):
        controls = (joined(group, paces) for group in groups for paces in PACES.values())
        yield [name, *_false_alarms(model, controls), _found(model, groups)]


def main() -> None:
    """Print a table for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=["results/fatigue/default"])
    header = ["recordings", "controls over 5 %", "worst", "target", "simulated tiring found"]
    for run in parser.parse_args().runs:
        print_table(run, header, _rows(wearlab.load(run), data_folder()))


if __name__ == "__main__":
    main()
