"""The rivals of the activity recipe, on windows around the ticks that a run scored."""

import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from benchmarks.processes import measure
from wearlab.arrays import Floats, Ints
from wearlab.evaluate.names import BASELINE
from wearlab.evaluate.scored import Scored
from wearlab.recording import first_samples
from wearlab.stages.evaluate import predictions_of
from wearlab.stages.job import Job

WINDOW_S = 4.0


@dataclass(frozen=True)
class Problem:
    """A run's labelled ticks; `windows` is ticks by every channel of every sensor by samples."""

    windows: Floats
    truth: Ints
    people: Ints
    folds: Ints

    @classmethod
    def of(cls, evaluation: Job) -> Self:
        """Cut the windows from the run's cleaned recordings."""
        arrays = []
        for shard in predictions_of(evaluation).shards():
            labelled = shard.steps[BASELINE].labelled
            scored, folds = shard.steps[BASELINE].where(labelled), shard.folds[labelled]
            arrays.append((_windows(scored), scored.truth.argmax(1), scored.rows.person, folds))
        return cls(*map(np.concatenate, zip(*arrays, strict=True)))


def _windows(scored: Scored) -> Floats:
    """Return a window around each tick; at a recording's edge it is moved inside."""
    rows, pieces, windows = scored.rows, scored.recordings(), []
    for number in np.unique(rows.piece):
        own, streams = rows[rows.piece == number], list(pieces[number].streams.values())
        grid = max(streams, key=len)  # a sensor that is out reads 0
        channels = [s.values if s else np.zeros((len(grid), len(s.channels))) for s in streams]
        values, size = np.nan_to_num(np.hstack(channels)), round(WINDOW_S * (grid.rate_hz or 0))
        middles = first_samples(grid.times, (own.starts + own.ends) / 2)
        firsts = np.clip(middles - size // 2, 0, max(len(values) - size, 0))
        windows.append(values.take(firsts[:, None] + np.arange(size), axis=0, mode="clip").mT)
    return np.concatenate(windows, dtype=np.float32)


def statistics_and_forest(problem: Problem) -> tuple[Ints, float]:
    """Return the answers of a random forest on each channel's statistics, and its CPU seconds."""
    began, windows = time.process_time(), problem.windows
    spreads = windows.std(axis=2), np.abs(np.diff(windows)).mean(axis=2)
    quantiles = np.quantile(windows, [0, 0.25, 0.5, 0.75, 1], axis=2)
    values = np.hstack([windows.mean(axis=2), *spreads, *quantiles])
    answers = np.empty_like(problem.truth)
    for held_out in (problem.folds == fold for fold in np.unique(problem.folds)):
        forest = RandomForestClassifier(random_state=0)
        forest.fit(values[~held_out], problem.truth[~held_out])
        answers[held_out] = forest.predict(values[held_out])
    return answers, time.process_time() - began


def minirocket(problem: Problem, python: str) -> tuple[Ints, float]:
    """Return MiniRocket's answers and CPU seconds; `python` has aeon."""
    script = Path(__file__).resolve().with_name("minirocket.py")
    with TemporaryDirectory() as scratch:
        np.savez(Path(scratch, "problem.npz"), **vars(problem))
        cost = measure(Path(scratch), python, script, "problem.npz", "answers.npy")
        return np.load(Path(scratch, "answers.npy")), cost.cpu_s
