"""Checks on stored indices, which compiled code would follow wherever they point."""

import numpy as np

from wearlab.arrays import Ints

_DEEPEST = 5_000


def require_within(indices: Ints, stop: int, what: str) -> None:
    """Refuse an index that is negative, or `stop` or more."""
    if indices.size and not 0 <= indices.min() <= indices.max() < stop:
        raise ValueError(f"{what} is out of range")


def breadth_first(roots: Ints, children: Ints) -> list[Ints]:
    """Return each tree's nodes, level by level; refuse trees that share a node or do not end.

    `children` has a pair for each node, and the first is negative for a leaf.
    """
    levels, owners, count = [roots], [np.arange(len(roots))], 0
    while len(level := levels[-1]):
        require_within(level, len(children), "a tree's node")
        if (count := count + len(level)) > len(children) or len(levels) > _DEEPEST:
            raise ValueError("a tree does not end")
        splits = children[level, 0] >= 0
        levels.append(children[level[splits]].ravel())
        owners.append(owners[-1][splits].repeat(2))
    nodes, trees = np.concatenate(levels, dtype=int), np.concatenate(owners)
    if not count or np.bincount(nodes).max() > 1:
        raise ValueError("the trees are empty, or share a node")
    return np.split(nodes[trees.argsort(kind="stable")], np.bincount(trees).cumsum()[:-1])
