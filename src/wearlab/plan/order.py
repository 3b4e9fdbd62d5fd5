"""One order for the keys of a config, wherever the order in its files means nothing.

Named cleaners, feature sets, extractors, steps and figures run or show in the order that they are
given in. So may a mapping that is one setting of a part. These stay as they are.
"""

from typing import Any

from wearlab.plan.schema import Config

_UNORDERED = {
    *("about", "about.published", "data", "label", "label.variables", "split"),
    *("evaluate", "evaluate.metrics"),
}


def in_order(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the config with its sections in the order of running, and settings by alphabet."""
    sections = [name for name in Config.model_fields if name in settings]
    sections += [name for name in settings if name not in sections]
    return {name: _ordered(settings[name], (name,)) for name in sections}


def _ordered(node: Any, path: tuple[str, ...]) -> Any:
    if isinstance(node, list):
        return [_ordered(item, (*path, "[]")) for item in node]
    if not isinstance(node, dict):
        return node
    keys = list(node)
    if "_target_" in node or _is_unordered(path):
        keys.sort(key=lambda key: (key != "_target_", str(key)))
    return {key: _ordered(node[key], (*path, str(key))) for key in keys}


def _is_unordered(path: tuple[str, ...]) -> bool:
    is_feature_set = path[0] == "features" and len(path) == 2
    return is_feature_set or path[0] == "search" or ".".join(path) in _UNORDERED
