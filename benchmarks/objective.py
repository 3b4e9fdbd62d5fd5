"""A round of boosting with the Brier objective against one with XGBoost's built-in softmax.

Both grow one tree a class on one core. The figure is the median round's processor time.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import xgboost

from benchmarks.timing import at_most, print_table
from wearlab.arrays import Floats
from wearlab.learn.boosting import Boosting
from wearlab.learn.probabilities import softmax
from wearlab.table import Rows, Table, Ticks

TARGET, TURNS = 1.3, 3
ROWS, CLASSES = 13_000, 20  # a training fold of SPHERE
# Columns, timed rounds and settings. The smaller the trees, the more the objective weighs.
CASES: dict[str, tuple[int, int, dict[str, Any]]] = {
    "first level": (600, 5, {"max_depth": 6, "colsample_bytree": 0.15, "subsample": 0.7}),
    "stacker": (200, 11, {"max_depth": 3}),
    "few columns": (20, 21, {"max_depth": 3}),
}
# Without a least weight a leaf, which the two objectives count differently, trees grow full.
SHARED = {"min_child_weight": 0, "reg_lambda": 0.01, "max_bin": 32, "learning_rate": 0.1}


def _simulate(columns: int) -> tuple[Table, Floats]:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((ROWS, columns), np.float32)
    targets = softmax(values @ rng.normal(0, 3 / np.sqrt(columns), (columns, CLASSES)))
    rows = Rows.of_clip(Ticks(np.arange(ROWS, dtype=float), np.arange(ROWS) + 1.0))
    return Table(values, tuple(map(str, range(columns))), rows), targets


def _brier(table: Table, targets: Floats, settings: dict[str, Any], rounds: int) -> bytes:
    return Boosting(objective="brier", rounds=rounds, **settings).fit(table, targets).trees_


def _built_in(table: Table, targets: Floats, settings: dict[str, Any], rounds: int) -> bytes:
    labels, bins = targets.argmax(axis=1), settings["max_bin"]
    matrix = xgboost.QuantileDMatrix(table.values, labels, max_bin=bins, nthread=1)
    objective = {"objective": "multi:softprob", "num_class": CLASSES, "nthread": 1}
    return bytes(xgboost.train(settings | objective, matrix, rounds).save_raw("ubj"))


def _leaves(trees: bytes) -> float:
    dump = xgboost.Booster(model_file=bytearray(trees)).get_dump()
    return float(np.mean([tree.count("leaf=") for tree in dump]))


def _timed(fit: Callable[[], bytes]) -> tuple[list[float], bytes]:
    """Return the seconds of each round of a fit, objective included, and its trees."""
    seconds, update = [], xgboost.Booster.update

    def timed_update(*arguments: Any, **options: Any) -> None:
        began = time.process_time()
        update(*arguments, **options)
        seconds.append(time.process_time() - began)

    with patch.object(xgboost.Booster, "update", timed_update):
        return seconds, fit()


def _compare(name: str, columns: int, rounds: int, settings: dict[str, Any]) -> list[object]:
    problem = (*_simulate(columns), SHARED | settings, rounds)
    seconds, trees = np.empty((TURNS, 2, rounds)), [b"", b""]
    for turn, (rival, fit) in product(range(TURNS), enumerate((_brier, _built_in))):
        seconds[turn, rival], trees[rival] = _timed(partial(fit, *problem))
    ours, theirs = np.median(seconds.min(axis=0), axis=1)
    leaves = " and ".join(f"{_leaves(each):.1f}" for each in trees)
    times = f"{ours * 1000:.0f}", f"{theirs * 1000:.0f}", f"{ours / theirs:.2f}"
    return [name, columns, settings["max_depth"], leaves, *times, at_most(ours / theirs, TARGET)]


def main() -> None:
    """Print a row a case."""
    print_table(
        f"One round on {ROWS:,} simulated rows of {CLASSES} classes.",
        ["case", "columns", "depth", "leaves a tree", "Brier ms", "softmax ms", "ratio", "target"],
        (_compare(name, *case) for name, case in CASES.items()),
    )


if __name__ == "__main__":
    main()
