"""One variant's config: its files, the layer that applies, and the values that the user set."""

from collections.abc import Mapping, Sequence
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from wearlab.errors import WearlabError, suggest
from wearlab.nested import flatten
from wearlab.parts import holds_part
from wearlab.plan.groups import Settings, compose_files, is_group
from wearlab.plan.order import in_order
from wearlab.plan.schema import STEP_GROUPS, pick_a_file
from wearlab.plan.sweep import Change


def compose_config(experiment: str, changes: Sequence[Change], simulated: bool) -> Settings:
    """Return the config as the jobs get it: resolved, and with its keys in one order."""
    return in_order(_resolved(overlaid(experiment, changes, simulated)))


def overlaid(experiment: str, changes: Sequence[Change], simulated: bool) -> Settings:
    """Return the config before its references are resolved.

    The experiment's `data.own` applies when the user gives `data.path`, and its `simulated` when
    the twin runs; the user's overrides win over both.
    """
    picks = [change for change in changes if is_group(change)]
    values = [change for change in changes if change not in picks]
    settings = compose_files(experiment, picks)
    own, twin = settings["data"].pop("own", None), settings.pop("simulated", None)
    path = next((c.value for c in values if c.key == "data.path"), settings["data"].get("path"))
    if layer := twin if simulated else own if path is not None else None:
        _lay_over(settings, layer)
    for change in values:
        _apply(change, settings)
    if changes and not any(change.key.partition(".")[0] == "search" for change in changes):
        for step in _steps(compose_files(experiment, ())) - _steps(settings):
            (settings["search"] or {}).pop(step, None)  # A step takes its search with it.
    return settings


def _steps(settings: Settings) -> set[str]:
    groups = [settings.get(group) for group in STEP_GROUPS]
    return {name for steps in groups if isinstance(steps, dict) for name in steps}


def _resolved(settings: Settings) -> Any:
    try:
        return OmegaConf.to_container(
            OmegaConf.create(settings), resolve=True, throw_on_missing=True
        )
    except MissingMandatoryValue as error:
        group = str(error.full_key).partition(".")[0]
        raise WearlabError(f"{error.full_key} is missing. {pick_a_file(group)}".strip()) from error
    except OmegaConfBaseException as error:
        raise WearlabError(f"{error.full_key}: {str(error).splitlines()[0]}") from error


def _lay_over(settings: Settings, layer: Mapping[str, Any], depth: int = 0) -> None:
    """Merge `layer` in. A part with a `_target_` replaces the old one whole."""
    for key, value in layer.items():
        if not isinstance(value, dict) or "_target_" in value:
            settings[key] = value
        elif isinstance(settings.get(key), dict):
            _lay_over(settings[key], value, depth + 1)
        elif depth > 1 or holds_part(value):  # else it tunes a step that another group lacks
            settings[key] = value


def _apply(change: Change, settings: Settings) -> None:
    *parents, last = change.key.split(".")
    node: Any = settings
    for parent in parents:
        if change.adds and isinstance(node, dict) and node.get(parent) is None:
            node[parent] = {}
        node = node[_position(node, parent, change, settings)]
    # A part's config need not spell out the settings that it leaves at their defaults.
    free = isinstance(node, dict) and (change.adds or "_target_" in node) and not change.deletes
    position = last if free else _position(node, last, change, settings)
    if change.deletes:
        del node[position]
    elif isinstance(node, dict) and isinstance(change.value, dict):
        _lay_over(node, {last: change.value}, depth=2)
    else:
        node[position] = change.value


def _position(node: Any, name: str, change: Change, settings: Settings) -> Any:
    if isinstance(node, dict) and name in node:
        return name
    if isinstance(node, list) and name.isdecimal() and int(name) < len(node):
        return int(name)
    keys = [key.split(".") for key in flatten(settings)]
    known = {".".join(key[:depth]) for key in keys for depth in range(1, len(key) + 1)}
    if isinstance(node, dict):  # The mistake is in this word; the rest may be right.
        known |= {change.key.replace(name, sibling, 1) for sibling in node}
    hint = suggest(change.key, known | {"experiment", "simulate", "download"}, listing=False)
    raise WearlabError(
        f"There is no setting '{change.key}'. {hint or f'To add it, write +{change.key}=...'}"
    )
