"""Validating a loaded object: fields against their annotations, indices against their arrays."""

import dataclasses
import reprlib
from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from annotated_types import Ge, GroupedMetadata, Gt, Le, Lt, MaxLen, MinLen

from wearlab.arrays import Axes, Ints

_LARGEST = 2**63 - 1
_LARGEST_FLOAT = 1e40  # Python raises an error if a power overflows
_LONGEST_EMPTY_AXIS = 100_000  # an array without entries may claim any shape

_DEEPEST = 5_000


def checked(part: Any) -> Any:
    """Return a part if its fields are as annotated and it passes its own checks, or raise."""
    lengths: dict[str, int] = {}
    for name, hint in _hints(part.__class__).items():
        if name not in vars(part):
            raise ValueError(f"{name} is missing")
        if not _matches_type(value := vars(part)[name], hint, lengths):
            is_array = isinstance(value, np.ndarray)
            shown = f"{value.dtype} of shape {value.shape}" if is_array else reprlib.repr(value)
            raise ValueError(f"{name} cannot be {shown}")
    getattr(part, "__post_init__", lambda: None)()
    part.check_loaded()
    return part


@cache
def _hints(cls: Any) -> dict[str, Any]:
    hints = get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _matches_type(value: Any, hint: Any, lengths: dict[str, int]) -> bool:
    origin, inner = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _matches_type(value, inner[0], lengths) and all(
            _meets_constraint(value, r, lengths) for r in inner[1:]
        )
    if origin in (Union, UnionType):
        return any(_matches_type(value, each, lengths) for each in inner)
    if origin is Literal:
        return any(type(value) is type(each) and value == each for each in inner)
    if getattr(hint, "__name__", "") == "NDArray" or origin is np.ndarray:
        return _is_array_of(value, inner[-1])
    if origin is None or not isinstance(value, origin):
        return origin is None and _is_a(value, hint)
    if isinstance(value, Mapping):
        return all(_matches_type(pair, tuple[inner], lengths) for pair in value.items())  # type: ignore[valid-type]
    if origin is tuple and inner[-1] is not ...:
        pairs = zip(value, inner, strict=False)
        return len(value) == len(inner) and all(_matches_type(*pair, lengths) for pair in pairs)
    return all(_matches_type(each, inner[0], lengths) for each in value)


def _is_array_of(value: Any, entries: Any) -> bool:
    """`entries` is like `np.floating[Any]`, within `np.dtype[...]` before NumPy 2.5."""
    entries = get_args(entries)[0] if get_origin(entries) is np.dtype else entries
    return (
        isinstance(value, np.ndarray)
        and (entries is Any or np.issubdtype(value.dtype, get_origin(entries) or entries))
        and (value.size > 0 or max(value.shape) <= _LONGEST_EMPTY_AXIS)
    )


def _is_a(value: Any, hint: Any) -> bool:
    if hint is Any:
        return True
    if hint in (int, float):
        if type(value) is hint is float:
            return not _LARGEST_FLOAT < abs(value) < np.inf
        return type(value) is int and abs(value) <= _LARGEST
    if getattr(hint, "_is_protocol", False):  # Asked of the class, since a file sets attributes.
        return all(hasattr(type(value), name) for name in vars(hint) if not name.startswith("_"))
    if hint is str and isinstance(value, str):
        value.encode()  # JSON lets half a character through, and no file could hold it.
    return isinstance(value, hint)


def _meets_constraint(value: Any, rule: Any, lengths: dict[str, int]) -> bool:
    match rule:
        case Axes(names):
            shape = value.shape if isinstance(value, np.ndarray) else (len(value),)
            return len(shape) == len(names.split()) and all(
                length == (int(name) if name.isdigit() else lengths.setdefault(name, length))
                for name, length in zip(names.split(), shape, strict=True)
                if name != "_"
            )
        case Ge(bound) | Gt(bound):
            return bool(value > bound or (value == bound and isinstance(rule, Ge)))
        case Le(bound) | Lt(bound):
            return bool(value < bound or (value == bound and isinstance(rule, Le)))
        case MinLen(least):
            return len(value) >= least
        case MaxLen(most):
            return len(value) <= most
    return not isinstance(rule, GroupedMetadata) or all(
        _meets_constraint(value, r, lengths) for r in rule
    )


def require_within(indices: Ints, stop: int, what: str) -> None:
    """Refuse `indices` that are negative, or `stop` or more; the error calls one `what`."""
    if indices.size and not 0 <= indices.min() <= indices.max() < stop:
        raise ValueError(f"{what} is out of range")


def breadth_first(roots: Ints, children: Ints) -> list[Ints]:
    """Return each tree's nodes, level by level; refuse trees that share a node or do not end.

    Args:
        roots: Each tree's first node.
        children: A pair for each node, of which the first is negative for a leaf.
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
