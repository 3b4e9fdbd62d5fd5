"""Composing one variant's config with Hydra."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wearlab.errors import WearlabError, suggest
from wearlab.nested import flatten
from wearlab.parts import holds_part
from wearlab.plan.home import HOME, config_folders, options_of
from wearlab.plan.memo import remembered
from wearlab.plan.sweep import Change

Settings = dict[str, Any]


def is_group(change: Change) -> bool:
    """Tell whether an override picks a file, as `smooth=hmm` does, rather than sets a value."""
    group = change.key.partition("@")[0]
    return not isinstance(change.value, dict) and bool(options_of(group))


def compose_config(experiment: str, changes: Sequence[Change], simulated: bool) -> Settings:
    """Return the resolved config.

    The experiment's `data.own` applies when the user gives `data.path`, and its `simulated` when
    the twin runs; the user's overrides win over both.
    """
    groups = [change for change in changes if is_group(change)]
    values = [change for change in changes if change not in groups]
    picks = [_pick(Change("experiment", experiment, f"experiment={experiment}"))]
    settings = deepcopy(_compose_files(tuple(config_folders()), (*picks, *map(_pick, groups))))
    own, twin = settings["data"].pop("own", None), settings.pop("simulated", None)
    path = next((c.value for c in values if c.key == "data.path"), settings["data"].get("path"))
    if layer := twin if simulated else own if path is not None else None:
        _lay_over(settings, layer)
    for change in values:
        _apply(change, settings)
    try:
        return OmegaConf.to_container(
            OmegaConf.create(settings), resolve=True, throw_on_missing=True
        )  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        raise WearlabError(f"{error.full_key}: {str(error).splitlines()[0]}") from error


def _pick(change: Change) -> str:
    """Return the override of a group as Hydra takes it, having checked that the file exists."""
    if change.value is None:
        return f"~{change.key}"
    group = change.key.partition("@")[0]
    for option in change.value if isinstance(change.value, list) else [change.value]:
        if str(option) not in (options := options_of(group)):
            raise WearlabError(f"There is no {group} '{option}'. {suggest(str(option), options)}")
    # Every group is in config.yaml's defaults already, where Hydra would refuse a plus.
    return change.word if "@" in change.key else change.word.lstrip("+")


@cache
def _compose_files(folders: tuple[Path, ...], overrides: tuple[str, ...]) -> Any:
    """Compose config.yaml; a file in an earlier folder stands in for its namesake."""
    files = [file for folder in folders for file in sorted(folder.rglob("*.yaml"))]
    texts = [(str(file), file.read_text("utf-8", "replace")) for file in files]
    return remembered(f"config {overrides}", texts, lambda: _ask_hydra(folders, overrides))


def _ask_hydra(folders: tuple[Path, ...], overrides: tuple[str, ...]) -> Any:
    quoted = [QuotedString(f"file://{folder}", Quote.single).with_quotes() for folder in folders]
    search_path = f"hydra.searchpath=[{','.join(quoted)}]"
    try:
        with initialize_config_dir(str(HOME / "config" / "root"), version_base="1.3"):
            return OmegaConf.to_container(compose("root", [search_path, *overrides]))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        cause = str(error).partition("Config search path")[0].strip()
        raise WearlabError(f"The config of {' '.join(overrides)} is faulty: {cause}") from error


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
