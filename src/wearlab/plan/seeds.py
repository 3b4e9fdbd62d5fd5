"""The root `seed`, which shifts the seed of every part that has one.

A part without a seed keeps its config, so runs that differ in `seed` share its jobs.
"""

from contextlib import suppress
from inspect import signature
from typing import Any

from wearlab.parts import SEED, locate
from wearlab.plan.schema import STEP_GROUPS

# Not `data`: a simulator's seed makes another data set, and not another run on the same one.
_SEEDED = ("clean", "label", "split", "features", "search", *STEP_GROUPS)
# Bags count up from a learner's seed, so neighbouring root seeds must give distant shifts.
_MULTIPLIER, _MODULUS = 2654435761, 2**28


def seeded(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a checked config with its root seed applied; 0 changes nothing."""
    if not (shift := settings.get("seed", 0) * _MULTIPLIER % _MODULUS):
        return settings
    shifted = {section: _shifted(settings[section], shift) for section in _SEEDED}
    shifted["split"] = _with_seed(shifted["split"], 0, shift)
    return settings | shifted


def _shifted(node: Any, shift: int) -> Any:
    if isinstance(node, list):
        return [_shifted(item, shift) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _shifted(child, shift) for key, child in node.items()}
    # Whatever is wrong with a part is left for the check of the config to say.
    with suppress(KeyError, ImportError, AttributeError, ValueError, TypeError, SyntaxError):
        default = signature(locate(node["_target_"])).parameters[SEED.name].default
        return _with_seed(node, default, shift)
    return node


def _with_seed(part: dict[str, Any], default: object, shift: int) -> dict[str, Any]:
    own = part.get(SEED.name, default if isinstance(default, int) else None) or 0
    return part | {SEED.name: own + shift} if isinstance(own, int) and own >= 0 else part
