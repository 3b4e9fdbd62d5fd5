"""Decision trees as validated arrays, which XGBoost's predictor evaluates, whoever grew them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Axes, Bools, Floats, Ints, Size
from wearlab.learn.xgboost_native import Booster, ubjson_dumps, ubjson_loads
from wearlab.spans import runs
from wearlab.store import Storable
from wearlab.store.checks import breadth_first, require_within

# XGBoost takes a few rows at a time through all of its trees, which should fit the CPU's cache.
_NODES_TOGETHER = 50_000


@dataclass(frozen=True, eq=False)
class Trees(Storable):
    """Trees whose leaves add up: each to every output, or those of a tree to one of them.

    Attributes:
        width: How many columns a row has.
        targets: For each tree with one value a leaf, the output that it adds to.
        thresholds: A row goes to the first child if its value is at most this.
        children: A leaf has -1, and then its row in `leaves`.
    """

    width: Annotated[int, Interval(ge=1, le=1_000_000)]
    outputs: Size
    roots: Annotated[Ints, Axes("trees")]
    targets: Annotated[Ints, Axes("trees")]
    columns: Annotated[Ints, Axes("nodes")]
    thresholds: Annotated[Floats, Axes("nodes")]
    missing_first: Annotated[Bools, Axes("nodes")]
    children: Annotated[Ints, Axes("nodes 2")]
    leaves: Annotated[Floats, Axes("leaves values")]

    @classmethod
    def of(cls, trees: Sequence[Sequence[Any]], width: int, outputs: int, targets: Any) -> Self:
        """Join trees that each number their own nodes.

        Args:
            trees: Each as six arrays with an entry a node: its first and second child, column,
                threshold, whether a missing value goes first, and its values.
            width: How many columns a row has.
            outputs: How many sums a row gets.
            targets: The output of each tree; all 0 if the leaves have a value for every output.
        """
        if any(len(set(map(len, tree))) != 1 for tree in trees):
            raise ValueError("a tree's arrays differ in length")
        first, second, columns, thresholds, missing, values = map(
            np.concatenate, zip(*trees, strict=True)
        )
        sizes = [len(tree[0]) for tree in trees]
        roots, is_leaf = np.cumsum([0, *sizes[:-1]]), first < 0
        children = np.column_stack([first, second]) + np.repeat(roots, sizes)[:, None]
        children[is_leaf, 0], children[is_leaf, 1] = -1, np.arange(is_leaf.sum())
        leaves = values[is_leaf].reshape(is_leaf.sum(), -1)
        nodes = columns.astype(np.int32), thresholds, missing != 0, children.astype(np.int32)
        return cls(width, outputs, roots, np.array(targets, int), *nodes, leaves)

    @classmethod
    def of_xgboost(cls, model: bytes, width: int, outputs: int) -> Self:
        """Read the trees of a model that XGBoost saved, so that it need not trust those bytes."""
        saved = ubjson_loads(model)["learner"]["gradient_booster"]["model"]
        trees = [
            [
                *(tree[key] for key in ("left_children", "right_children", "split_indices")),
                np.nextafter(tree["split_conditions"], -np.inf),
                *(tree[key] for key in ("default_left", "split_conditions")),
            ]
            for tree in saved["trees"]
        ]
        return cls.of(trees, width, outputs, saved["tree_info"])

    def check_loaded(self) -> None:
        """Refuse an index that is out of range, and trees that do not end."""
        self.sums(np.empty((0, self.width)))

    def sums(self, values: Floats) -> Floats:
        """Return each row's outputs."""
        if values.shape[1:] != (self.width,):
            raise ValueError(f"trees for {self.width} columns are given {values.shape[1]}")
        values = np.ascontiguousarray(values, np.float32)
        return reduce(np.add, (booster.margins(values) for booster in self._boosters))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_boosters"}

    @cached_property
    def _boosters(self) -> list[Booster]:
        """Check every index, and hand the trees to XGBoost in groups."""
        orders = breadth_first(self.roots, self.children)
        is_leaf = self.children[:, 0] < 0
        require_within(self.columns[~is_leaf], self.width, "a tree's column")
        require_within(self.children[is_leaf, 1], len(self.leaves), "a tree's leaf")
        require_within(self.targets, self.outputs if self.leaves.shape[1] == 1 else 1, "an output")
        if is_leaf.sum() != len(self.leaves) or self.leaves.shape[1] not in (1, self.outputs):
            raise ValueError("the trees' leaves have the wrong shape")
        groups = np.cumsum([len(nodes) for nodes in orders]) // _NODES_TOGETHER
        spans = runs(np.diff(groups) > 0, len(orders))
        return [self._booster(orders[span], self.targets[span]) for span in spans]

    def _booster(self, orders: list[Ints], targets: Ints) -> Booster:
        model = {
            "gbtree_model_param": {"num_parallel_tree": "1", "num_trees": str(len(orders))},
            "iteration_indptr": [0, len(orders)],
            "tree_info": targets.tolist(),
            "trees": [{"id": n, **self._tree(nodes)} for n, nodes in enumerate(orders)],
        }
        shape = {"num_feature": str(self.width), "num_target": str(self.outputs), "num_class": "0"}
        learner = {
            "attributes": {},
            "gradient_booster": {"name": "gbtree", "model": model},
            "learner_model_param": shape | {"base_score": "0", "boost_from_average": "0"},
            "objective": {"name": "reg:squarederror", "reg_loss_param": {}},
        }
        return Booster(ubjson_dumps({"learner": learner, "version": [3, 2, 0]}), self.outputs)

    def _tree(self, nodes: Ints) -> dict[str, Any]:
        """Return a tree as XGBoost saves it: breadth first, which puts siblings side by side."""
        splits = self.children[nodes, 0] >= 0
        leaves = self.leaves[self.children[nodes[~splits], 1]].astype("f4")
        first = np.where(splits, 2 * splits.cumsum() - 1, -1).astype("i4")
        second = np.where(splits, first + 1, -1)
        # XGBoost asks whether a value is less, in single precision.
        bounds = self.thresholds[nodes].astype("f4")
        bounds = np.where(bounds > self.thresholds[nodes], bounds, np.nextafter(bounds, np.inf))
        if leaves.shape[1] == 1:
            bounds[~splits], no_parent = leaves[:, 0], np.iinfo("i4").max
        else:
            second[~splits], no_parent = np.arange(len(leaves)), -1
        sizes = {"num_feature": self.width, "num_nodes": len(nodes), "num_deleted": 0}
        sizes["size_leaf_vector"] = leaves.shape[1]
        unused = np.zeros(len(nodes), "f4")
        return {
            "tree_param": {name: str(size) for name, size in sizes.items()},
            "parents": np.append(no_parent, np.flatnonzero(splits).repeat(2)).astype("i4"),
            "left_children": first,
            "right_children": second,
            "split_indices": np.where(splits, self.columns[nodes], 0).astype("i4"),
            "split_conditions": bounds,
            "default_left": self.missing_first[nodes].astype("u1"),
            "leaf_weights": leaves,
            **dict.fromkeys(("base_weights", "loss_changes", "sum_hessian"), unused),
        }


def scikit_tree(state: dict[str, Any]) -> list[Any]:
    """Return the arrays for `Trees.of` from the state of one of scikit-learn's trees."""
    names = ("left_child", "right_child", "feature", "threshold", "missing_go_to_left")
    return [*(state["nodes"][name] for name in names), state["values"]]
