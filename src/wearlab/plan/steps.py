"""The learners of a config in the order of running, with their defaults filled in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from wearlab.errors import WearlabError, suggest
from wearlab.evaluate.names import BASELINE
from wearlab.nested import flatten, updated
from wearlab.plan.schema import STEP_GROUPS, Config, Step, Transfer
from wearlab.report.result import STEP_STAGES

_ASIDE = ("transfer", "rule")  # no later step is compared with these


@dataclass(frozen=True)
class PlannedStep:
    """One step.

    Attributes:
        key: Where it stands in the config.
        over: The step to compare it with, or several, of which the best counts.
        grid: The config of its search, if there is something to search.
        pinned: The learner's settings that the user gave, which a search leaves alone.
    """

    name: str
    key: str
    stage: str
    step: Step
    inputs: list[str]
    target: str
    folds: dict[str, Any]
    over: str | list[str]
    grid: dict[str, Any] | None
    pinned: list[str]


def plan_steps(config: Config, overridden: Collection[str]) -> list[PlannedStep]:
    """Return the steps in order; `overridden` has the keys that the user set."""
    result: list[PlannedStep] = []
    entries = [(g, name, step) for g in STEP_GROUPS for name, step in getattr(config, g).items()]
    for section, name, step in entries:
        key, earlier = f"{section}.{name}", {each.name: each.stage for each in result}
        if name in (BASELINE, *config.features, *earlier):
            raise WearlabError(f"{key}: the name '{name}' is taken. Choose another.")
        default_inputs = {
            "transfer": [*config.features],
            "rule": [*config.features],
            "learner": [*config.features, *config.transfer],
            "stack": [*config.learner],
            "smooth": [*earlier][-1:],
        }
        inputs = step.inputs or default_inputs[section]
        target, folds = config.label.target, config.split.folds
        if isinstance(step, Transfer):
            target, folds = step.target, step.folds or folds
        require_known(f"{key}.inputs", inputs, [*config.features, *earlier])
        require_known(f"{key}.over", [step.over or BASELINE], _comparable(earlier))
        require_known(f"{key}.target", [target], config.label.variables)
        pinned = sorted(k.removeprefix(f"{key}.") for k in overridden if k.startswith(f"{key}."))
        grid, stage = _grid(config, name, pinned), STEP_STAGES[section]
        pinned, over = pinned if grid else [], step.over or default_over(stage, inputs, earlier)
        result += [PlannedStep(name, key, stage, step, inputs, target, folds, over, grid, pinned)]
    return result


def feature_sets_of(config: Config, steps: Collection[PlannedStep]) -> dict[str, dict[str, Any]]:
    """Return the part of each feature set that a step reads."""
    return {
        name: {"_target_": "wearlab.features.feature_set.FeatureSet", **each.model_dump()}
        for name, each in config.features.items()
        if any(name in step.inputs for step in steps)
    }


def clips_of(config: Config) -> dict[str, Any]:
    """Return the part whose settings stand in `split`."""
    return {"_target_": "wearlab.split.clips.Clips", **(config.split.model_extra or {})}


def default_over(stage: str, inputs: list[str], earlier: Mapping[str, str]) -> str | list[str]:
    """Return what a step is compared with: a stack's members, or else the step before.

    `earlier` has the stage of each step before it.
    """
    comparable = _comparable(earlier)
    members = [name for name in inputs if name in comparable]
    return members if stage == "stack" and members else comparable[-1]


def _comparable(stages: Mapping[str, str]) -> list[str]:
    return [BASELINE, *(name for name, stage in stages.items() if stage not in _ASIDE)]


def require_known(key: str, names: Collection[str], known: Collection[str]) -> None:
    """Refuse a setting that refers to something that the config does not have."""
    for name in names:
        if name not in known:
            raise WearlabError(f"{key}: there is no '{name}' to refer to. {suggest(name, known)}")


def require_searched_steps(settings: dict[str, Any]) -> None:
    """Refuse the search of a step that the config does not name; it may have dropped it."""
    named = [name for section in STEP_GROUPS for name in settings[section] or ()]
    require_known(
        "search",
        [name for name, grid in (settings["search"] or {}).items() if grid is not None],
        named,
    )


def needed_by(names: Collection[str], steps: list[PlannedStep]) -> set[str]:
    """Return these steps' names, with those of the steps and feature sets that they depend on."""
    needed = set(names)
    for step in reversed(steps):
        if step.name in needed:
            needed.update(step.inputs)
    return needed


def _grid(config: Config, name: str, pinned: list[str]) -> dict[str, Any] | None:
    if name not in config.search:
        return None
    settings = dict(config.search[name].model_extra or {})
    for key in ("grid", "trial"):
        if isinstance(settings.get(key), dict):
            free = {k: v for k, v in flatten(settings[key]).items() if k not in pinned}
            settings[key] = updated({}, {k: v for k, v in free.items() if v is not None})
    if settings.get("grid") == {} and not settings.get("early_stopping"):
        return None
    return {"_target_": "wearlab.fit.search.Grid", **settings}
