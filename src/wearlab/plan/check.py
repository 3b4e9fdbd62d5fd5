"""Checking a config's parts against their classes, before any job starts."""

import inspect
import json
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, get_type_hints

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from wearlab.errors import WearlabError, suggest
from wearlab.fit.ensemble import require_classifier
from wearlab.nested import updated
from wearlab.parts import (
    DEFERRED,
    NUMERIC,
    MissingExtraError,
    build,
    holds_part,
    locate,
    require_extras,
)
from wearlab.plan.schema import WITHIN_PERSON, Config
from wearlab.plan.steps import PlannedStep, clips_of, feature_sets_of


def check_config(config: Config, steps: Sequence[PlannedStep]) -> None:
    """Refuse unknown and bad settings, and parts that do not go together, whatever the data."""
    for section in ("data", "clean", "label", "evaluate"):
        check_parts(config.model_dump(include={section}, by_alias=True)[section], section)
    check_parts(clips_of(config), "split")
    check_parts(config.split.folds, "split.folds")
    check_parts(feature_sets_of(config, steps), "features")
    if config.label.level != "tick":
        _check_outcome(config, steps)
    for planned in steps:
        check_parts(planned.step.learner, planned.key)
        check_parts(planned.folds, f"{planned.key}.folds")
        is_number = NUMERIC.of(build(config.label.variables[planned.target]))
        if config.label.level == "tick" and not is_number:  # Only its study tells of an outcome.
            require_classifier(locate(planned.step.learner["_target_"]), planned.key)
        if planned.grid:
            key = f"search.{planned.name}"
            check_parts(planned.grid, key)
            check_parts(config.search[planned.name].folds, f"{key}.folds")
            for settings in (grid := build(planned.grid)).candidates():
                check_parts(updated(planned.step.learner, settings), f"{key}.grid")
            check_parts(updated(planned.step.learner, grid.cheap), f"{key}.trial")


def _check_outcome(config: Config, steps: Sequence[PlannedStep]) -> None:
    """Refuse what needs a prediction for each tick."""
    folds, level = config.split.folds, config.label.level
    if folds["_target_"] == WITHIN_PERSON and (level == "person" or not folds.get("sessions")):
        raise WearlabError(
            f"split.folds: each {level} has one outcome, and so cannot be divided in time. "
            "Hold out whole people."
        )
    for planned in (each for each in steps if each.step.learner.get("module")):
        raise WearlabError(
            f"{planned.key}: a network reads raw windows, but an outcome is learnt from the "
            f"means of a {level}'s features. Take a learner of features."
        )


def check_parts(spec: Any, key: str, is_deferred: bool = False) -> None:
    """Refuse unknown, missing and bad settings of every part in `spec`, which stands at `key`.

    A part that `is_deferred` is not built, since its owner adds settings.
    """
    if isinstance(spec, dict) and "_target_" in spec:
        _check_part(json.dumps(spec), key, is_deferred)
    elif isinstance(spec, dict | list):
        for name, child in spec.items() if isinstance(spec, dict) else enumerate(spec):
            check_parts(child, f"{key}.{name}")


@cache  # The variants of a sweep share most of their parts.
def _check_part(text: str, key: str, is_deferred: bool) -> None:
    spec = json.loads(text)
    try:
        factory = locate(spec["_target_"])
        parameters = inspect.signature(factory).parameters
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise WearlabError(f"{key}: {spec['_target_']} cannot be imported ({error}).") from error
    require_extras(factory)
    named = {n: p for n, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    open_ended = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    for name in spec.keys() - {"_target_"}:
        if name not in named and not open_ended:
            raise WearlabError(f"There is no setting '{key}.{name}'. {suggest(name, named)}")
        check_parts(spec[name], f"{key}.{name}", name in DEFERRED.of(factory))
        _check_value(factory, name, spec[name], f"{key}.{name}")
    if is_deferred:
        return
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in spec:
            raise WearlabError(f"{key}.{name} is missing.")
    try:
        part = build(spec)
        if hasattr(part, "_parameter_constraints"):  # scikit-learn checks only when it fits
            part._validate_params()
    except MissingExtraError:
        raise
    except (WearlabError, ValueError, TypeError) as error:
        raise WearlabError(f"{key}: {error}") from error


def _check_value(factory: Callable[..., Any], name: str, value: Any, key: str) -> None:
    if holds_part(value) or (adapter := _adapter(factory, name)) is None:
        return
    try:
        adapter.validate_python(value, strict=True)
    except ValidationError as error:
        faults = error.errors()
        wanted = " or ".join(
            dict.fromkeys(f["msg"].removeprefix("Input should be ") for f in faults)
        )
        hint = ""
        for fault in faults:
            if fault["type"] == "literal_error":
                choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
                hint = suggest(str(fault["input"]), choices, listing=False)
        raise WearlabError(
            f"{key} cannot be {value!r}: expected {wanted}. {hint}".strip()
        ) from error


@cache
def _adapter(factory: Callable[..., Any], name: str) -> TypeAdapter[Any] | None:
    """Return the validator of a setting, if its annotation is one of plain data."""
    for owner in (factory, getattr(factory, "__init__", None)):
        try:
            return TypeAdapter(get_type_hints(owner, include_extras=True)[name])
        except (KeyError, NameError, TypeError, PydanticUserError):
            continue
    return None
