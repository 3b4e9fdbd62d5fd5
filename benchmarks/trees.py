"""One forest, answered by each predictor that wearlab could use: CPU time on one thread."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import treelite
from sklearn.datasets import make_classification
from sklearn.ensemble import ExtraTreesRegressor

from benchmarks.timing import print_table, race
from wearlab.arrays import Floats
from wearlab.learn.trees import Trees, scikit_tree

TREES, COLUMNS, CLASSES, TRAINING_ROWS = 100, 100, 8, 10_000
ROWS = (20, 20_000)  # twenty phones, and hours of a recording
_BATCH_ROWS = 2048


def walk_in_numpy(trees: Trees, values: Floats) -> Floats:
    """Return the sums of the leaves, moving all rows down all trees a level at a time."""
    sums = []
    for rows in np.split(values, range(_BATCH_ROWS, len(values), _BATCH_ROWS)):
        nodes = trees.roots.repeat(len(rows))
        offsets = np.tile(np.arange(len(rows)) * trees.width, len(trees.roots))
        moving = np.arange(len(nodes))
        while len(moving := moving[trees.children.take(2 * nodes[moving]) >= 0]):
            at = nodes[moving]
            is_high = rows.take(offsets[moving] + trees.columns[at]) > trees.thresholds[at]
            nodes[moving] = trees.children.take(2 * at + is_high)
        leaves = trees.leaves[trees.children[nodes, 1]]
        sums.append(leaves.reshape(len(trees.roots), len(rows), -1).sum(axis=0))
    return np.concatenate(sums)


def main() -> None:
    """Print a row a predictor."""
    values, labels = make_classification(
        TRAINING_ROWS + max(ROWS), COLUMNS, n_informative=12, n_classes=CLASSES, random_state=0
    )
    values = values.astype(np.float32)
    forest = ExtraTreesRegressor(TREES, min_samples_leaf=3, max_features="sqrt", random_state=0)
    forest.fit(values[:TRAINING_ROWS], np.eye(CLASSES)[labels[:TRAINING_ROWS]])
    grown = [scikit_tree(each.tree_.__getstate__()) for each in forest.estimators_]
    trees, imported = (
        Trees.of(grown, COLUMNS, CLASSES, [0] * TREES),
        treelite.sklearn.import_model(forest),
    )
    predictors: dict[str, Callable[[Floats], Floats]] = {
        "XGBoost's (wearlab)": lambda rows: trees.sums(rows) / TREES,
        "Treelite": lambda rows: treelite.gtil.predict(imported, rows, nthread=1)[..., 0],
        "scikit-learn": forest.predict,
        "NumPy": lambda rows: walk_in_numpy(trees, rows) / TREES,
    }
    table = {name: [name] for name in predictors}
    for count in ROWS:
        rivals = {name: partial(each, values[-count:]) for name, each in predictors.items()}
        seconds, answers = race(rivals, 3, time.process_time)
        for name, row in table.items():
            np.testing.assert_allclose(answers[name], answers["scikit-learn"], atol=1e-5)
            row.append(f"{1000 * seconds[name]:.1f}")
    header = ["predictor", *(f"ms for {count:,} rows" for count in ROWS)]
    print_table(f"{TREES} extra trees with {len(trees.columns):,} nodes", header, table.values())


if __name__ == "__main__":
    main()
