"""Nested settings addressed by dotted keys."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return `{"a.b": 1}` for `{"a": {"b": 1}}`; lists and empty mappings are values."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def updated(settings: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `settings` with the values at dotted keys replaced or added."""
    result = deepcopy(settings)
    for dotted, value in changes.items():
        *parents, last = dotted.split(".")
        node = result
        for parent in parents:
            node = node.setdefault(parent, {})
        node[last] = value
    return result
