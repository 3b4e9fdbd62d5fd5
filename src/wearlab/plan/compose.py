"""One variant's config: the files that Hydra composes, and the values that the user set."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from wearlab.errors import WearlabError, require_among, suggest
from wearlab.evaluate.names import with_named_metrics
from wearlab.nested import flatten
from wearlab.parts import holds_part
from wearlab.plan.home import HOME, config_folders, file_of, options_of
from wearlab.plan.memo import remembered
from wearlab.plan.request import Change
from wearlab.plan.schema import GROUPS, STEP_GROUPS, Config, DaysConfig, in_order, pick_a_file
from wearlab.stages.job import CACHE

Settings = dict[str, Any]

_DEFAULT_TIMING = {
    "length_s": 2.0,
    "tick_s": 2.0,
    "phase_s": 0.0,
    "context_s": 32.0,
    "rate_hz": 50.0,
}
_SWEEPS_ARE_TYPED = "Type sweeps, and settings of Hydra's such as hydra/sweeper, as overrides."


def compose_config(experiment: str, changes: Sequence[Change], simulated: bool) -> Settings:
    """Return the config as the jobs get it: resolved, and with its keys in one order."""
    settings = overlaid(experiment, changes, simulated)
    if "days" in settings:
        settings = _without_learning(settings, compose_files(experiment, ()))
    settings = _resolved(settings)
    if "evaluate" in settings:
        settings["evaluate"] = with_named_metrics(settings["evaluate"])
    return in_order(settings)


def overlaid(experiment: str, changes: Sequence[Change], simulated: bool) -> Settings:
    """Return the config before its references are resolved.

    The experiment's `data.own` applies when the user gives `data.path`, and its `simulated` when
    the simulator runs, and its `numeric` when `data.source.numeric` is true. The user's overrides
    win over them all.
    """
    picks = [change for change in changes if is_group(change)]
    values = [change for change in changes if change not in picks]
    settings = compose_files(experiment, picks)
    own, simulation = settings["data"].pop("own", None), settings.pop("simulated", None)
    path = next((c.value for c in values if c.key == "data.path"), settings["data"].get("path"))
    if layer := simulation if simulated else own if path is not None else None:
        _lay_over(settings, layer)
    layer = settings.pop("numeric", None)
    declared = [change.value for change in values if change.key == "data.source.numeric"]
    if layer and declared[-1:] == [True]:
        _lay_over(settings, layer)
    for change in values:
        _apply(change, settings)
    if changes and not any(change.key.partition(".")[0] == "search" for change in changes):
        for step in _steps(compose_files(experiment, ())) - _steps(settings):
            (settings["search"] or {}).pop(step, None)  # A step takes its search with it.
    return settings


def with_timing(node: Any, timing: Mapping[str, float]) -> Any:
    """Return settings with a value for each `auto`: the study's `timing`, or else a usual one."""
    if not isinstance(node, dict):
        return node
    known = {**_DEFAULT_TIMING, **timing}
    return {
        key: known.get(key, each) if each == "auto" else with_timing(each, timing)
        for key, each in node.items()
    }


class LearnsNothingError(WearlabError):
    """An override is about learning, and the experiment has no target."""


def _without_learning(settings: Settings, blank: Settings) -> Settings:
    """Drop the sections that an experiment without a target has no use for, if they are blank."""
    unused = Config.model_fields.keys() - DaysConfig.model_fields
    used = [name for name in sorted(unused) if settings.get(name) and settings[name] != blank[name]]
    for name in used + ["data.test_path"] * bool(settings["data"].get("test_path")):
        raise LearnsNothingError(
            f"It learns nothing, and so has no use for {name}. See the keys of days."
        )
    return {name: each for name, each in settings.items() if name not in unused}


def _steps(settings: Settings) -> set[str]:
    groups = [settings.get(group) for group in STEP_GROUPS]
    return {name for steps in groups if isinstance(steps, dict) for name in steps}


def _resolved(settings: Settings) -> Any:
    if "${" not in (text := repr(settings)) and MISSING not in text:  # OmegaConf takes 30 ms.
        return settings
    setup_globals()  # Hydra's resolvers, such as `now`
    OmegaConf.register_new_resolver("hydra", _hydra_value, replace=True)
    try:
        return OmegaConf.to_container(
            OmegaConf.create(settings), resolve=True, throw_on_missing=True
        )
    except MissingMandatoryValue as error:
        group = str(error.full_key).partition(".")[0]
        raise WearlabError(f"{error.full_key} is missing. {pick_a_file(group)}".strip()) from error
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0].rpartition("while resolving interpolation: ")[2]
        raise WearlabError(f"{error.full_key}: {cause}") from error


def _hydra_value(key: str) -> str:
    if key != "runtime.cwd":
        raise WearlabError(
            f"${{hydra:{key}}} has no value here: only ${{hydra:runtime.cwd}} has. Type the value "
            "itself, or use ${oc.env:NAME}."
        )
    return str(Path.cwd())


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
        _require_expected(change, node[position])
        del node[position]
    elif isinstance(node, dict) and isinstance(change.value, dict):
        _lay_over(node, {last: deepcopy(change.value)}, depth=2)
    else:
        node[position] = deepcopy(change.value)


def _require_expected(change: Change, value: Any) -> None:
    """Refuse, as Hydra does, to delete something else than the override names."""
    if change.expected is not None and change.expected != value:
        raise WearlabError(
            f"Could not delete {change.key}: it is {value}, not {change.expected}. "
            f"To delete it whatever it is, type '{change.word}'."
        )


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


def is_group(change: Change) -> bool:
    """Tell whether an override picks a file, as `smooth=hmm` does, rather than sets a value."""
    group = change.key.partition("@")[0]
    known = group in (*GROUPS, "plugin") or options_of(group)
    return bool(known) and not isinstance(change.value, dict)


def picks_of(experiment: str) -> dict[str, Any]:
    """Return the file that an experiment picks for each group, or None."""
    picks = _composed(_word(Change.of("experiment", experiment)))["picks"]
    return {group: picks.get(group) for group in GROUPS}


def compose_files(experiment: str, picks: Sequence[Change]) -> Settings:
    """Return the unresolved config, with the layers `simulated` and `data.own` still in it.

    Hydra would lay what an experiment says about a group over the file that the user picks. Here
    that holds only for the experiment's own file, and for what other files inherit from it.
    """
    others = [_word(pick) for pick in picks if pick.key not in GROUPS]
    additions = [word for word in others if word.startswith(("+", "plugin="))]
    whole = _composed(_word(Change.of("experiment", experiment)), *others)
    settings = deepcopy(whole["settings"])
    simulation = settings.get("simulated") or {}

    def alone(pick: Change | None = None) -> Settings:
        words = [_word(pick)] if pick and pick.value is not None else []
        return deepcopy(_composed(*additions, *words)["settings"])

    for pick in (pick for pick in picks if pick.key in GROUPS):
        group, usual = pick.key, whole["picks"].get(pick.key)
        _require_expected(pick, usual)
        if usual in lineage(group, pick.value):
            changed = _difference(alone(pick), alone(Change.of(group, usual)))
            _drop(simulation, changed)
        else:
            changed = _difference(alone(pick), blank := alone())
            simulation.pop(group, None)
            settings[group] = blank.get(group, {})
        _merge(settings, changed)
    for group in {pick.key for pick in picks} - {"data"}:
        (settings["data"].get("own") or {}).pop(group, None)
        (settings.get("numeric") or {}).pop(group, None)
    return settings


def lineage(group: str, option: Any) -> set[str]:
    """Return a file's name and those of the group's files that its `defaults` build on."""
    found, waiting = set(), [option]
    while waiting:
        name = waiting.pop()
        if isinstance(name, str) and name not in found and (file := file_of(group, name)):
            found.add(name)
            with suppress(yaml.YAMLError, ValueError, AttributeError, TypeError):  # Hydra tells.
                waiting += yaml.safe_load(file.read_text("utf-8")).get("defaults", [])
    return found


def _difference(new: Settings, old: Settings) -> Settings:
    """Return what `new` adds to `old` or changes in it."""
    return {
        key: _difference(value, old[key]) if _both_nest(value, old.get(key)) else value
        for key, value in new.items()
        if key not in old or value != old[key]
    }


def _merge(settings: Settings, changed: Settings) -> None:
    for key, value in changed.items():
        if _both_nest(value, settings.get(key)):
            _merge(settings[key], value)
        else:
            settings[key] = value


def _drop(layer: Settings, changed: Settings) -> None:
    """Take the keys of `changed` out of a layer, but leave the parts that it gives whole."""
    for key in layer.keys() & changed.keys():
        if not _both_nest(layer[key], changed[key]):
            del layer[key]
        elif "_target_" not in layer[key]:
            _drop(layer[key], changed[key])


def _both_nest(one: Any, other: Any) -> bool:
    return isinstance(one, dict) and isinstance(other, dict)


def _word(pick: Change) -> str:
    """Return the override of a group as Hydra takes it, having checked that the file exists."""
    if pick.value is None:
        is_hydras = pick.expected is not None and pick.key not in GROUPS
        return f"~{pick.key}={pick.expected}" if is_hydras else f"~{pick.key}"
    group = pick.key.partition("@")[0]
    for option in pick.value if isinstance(pick.value, list) else [pick.value]:
        require_among(str(option), options_of(group), f"There is no {group}")
    # Every group is in config.yaml's defaults already, where Hydra would refuse a plus.
    return pick.word if "@" in pick.key else pick.word.lstrip("+")


def _composed(*words: str) -> Any:
    """Return the `settings` of config.yaml with these overrides, and each group's `picks`."""
    return _compose_in(tuple(config_folders()), words)


@cache
def _compose_in(folders: tuple[Path, ...], words: tuple[str, ...]) -> Any:
    """Compose; a file in an earlier folder stands in for its namesake."""
    if not CACHE.is_dir():  # Only looking at a config leaves no results/ behind.
        return _ask_hydra(folders, words)
    files = [file for folder in folders for file in sorted(folder.rglob("*.yaml"))]
    texts = [(str(file), file.read_text("utf-8", "replace")) for file in files]
    return remembered(f"composed {words}", texts, lambda: _ask_hydra(folders, words))


def _ask_hydra(folders: tuple[Path, ...], words: tuple[str, ...]) -> Any:
    quoted = [QuotedString(f"file://{folder}", Quote.single).with_quotes() for folder in folders]
    search_path = f"hydra.searchpath=[{','.join(quoted)}]"
    try:
        with initialize_config_dir(str(HOME / "config" / "root"), version_base="1.3"):
            config = compose("root", [search_path, *words], return_hydra_config=True)
        settings: Any = OmegaConf.to_container(config)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        cause = str(error).partition("Config search path")[0].strip()
        hint = f"\n{_SWEEPS_ARE_TYPED}" * ("hydra/" in cause or "Sweeper" in cause)
        raise WearlabError(f"The config of {' '.join(words)} is faulty: {cause}{hint}") from error
    hydra = settings.pop("hydra")
    if hydra["sweeper"].get("params"):
        raise WearlabError(f"A config file sets hydra.sweeper.params. {_SWEEPS_ARE_TYPED}")
    _add_newer_keys(settings)
    return {"picks": hydra["runtime"]["choices"], "settings": settings}


def _add_newer_keys(settings: Settings) -> None:
    """Add the defaults that a config.yaml lacks if an earlier `wearlab init` copied it."""
    ours = yaml.safe_load((HOME / "config" / "config.yaml").read_text("utf-8"))
    del ours["defaults"]
    for section, defaults in ours.items():
        own: Any = settings.setdefault(section, defaults)
        if _both_nest(own, defaults):
            own |= {key: value for key, value in defaults.items() if key not in own}
