"""Every setting of a config with its value, and what the docstring of its class says of it."""

import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any, NamedTuple

import docstring_parser
from pydantic import BaseModel

from wearlab.parts import holds_part, locate
from wearlab.plan import schema

# The classes whose settings stand at a key, beside those of a `_target_` there.
_OWNERS: dict[str, tuple[type | str, ...]] = {
    r"about": (schema.About,),
    r"data": (schema.Data,),
    r"days": ("wearlab.summaries.person.DailySummary", schema.Days),
    r"label": (schema.Label,),
    r"split": ("wearlab.split.clips.Clips", schema.Split),
    r"features\.[^.]+": (schema.Features,),
    r"transfer\.[^.]+": (schema.Step, schema.Transfer),
    r"(rule|learner|stack|smooth)\.[^.]+": (schema.Step,),
    r"search\.[^.]+": ("wearlab.fit.search.Grid", schema.Search),
    r"evaluate": (schema.Evaluate,),
}
_LONGEST_VALUE = 40


class Row(NamedTuple):
    """A dotted key that can be overridden; a part's value is the name of its class."""

    key: str
    value: str
    meaning: str


def settings_of(node: dict[str, Any], key: str = "") -> Iterator[Row]:
    """Yield what a config sets, and what its parts leave at their defaults."""
    owners = [each for at, own in _OWNERS.items() if re.fullmatch(at, key) for each in own]
    known: dict[str, tuple[Any, str]] = {}
    for owner in [node["_target_"], *owners] if "_target_" in node else owners:
        known |= _described(owner)
    unset = (schema.Step.model_fields.keys() - node.keys()) if schema.Step in owners else ()
    for name in (name for name in known | node if name not in ("_target_", *unset)):
        default, meaning = known.get(name, (None, ""))
        value, own_key = node.get(name, default), f"{key}.{name}".lstrip(".")
        if isinstance(value, dict) and "_target_" in value:
            target = value["_target_"]
            yield Row(own_key, target.rpartition(".")[2], _summary(target) or meaning)
        if isinstance(value, dict) and (holds_part(value) or not meaning):
            yield from settings_of(value, own_key)
        else:
            yield Row(own_key, _shown(value), meaning)


def declared_settings(owner: type | str) -> list[Row]:
    """Return the settings of a class, or of a `_target_`, with their defaults."""
    described = _described(owner).items()
    return [
        Row(name, _shown(value), meaning)
        for name, (value, meaning) in described
        if name != "_target_"
    ]


def _shown(value: Any) -> str:
    text = json.dumps(
        value, separators=(",", ":"), ensure_ascii=False, default=lambda part: type(part).__name__
    )
    text = value if isinstance(value, str) else text.replace('"', "")
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def _summary(target: str) -> str:
    try:
        return (inspect.getdoc(locate(target)) or "").partition("\n")[0]
    except (ImportError, AttributeError, ValueError) as error:
        return f"It cannot be imported ({error})."


@cache
def _described(owner: type | str) -> dict[str, tuple[Any, str]]:
    """Return each setting's default and meaning, from the docstrings of a class and its bases."""
    try:
        defaults = _defaults(factory := locate(owner) if isinstance(owner, str) else owner)
    except (ImportError, AttributeError, ValueError, TypeError):
        return {}
    meanings = {
        name.strip(): " ".join((entry.description or "").partition("\n\n")[0].split())
        for base in reversed(getattr(factory, "__mro__", [factory]))
        if base is not BaseModel
        for entry in docstring_parser.parse(base.__doc__ or "").params
        for name in entry.arg_name.split(",")
    }
    return {name: (default, meanings.get(name, "")) for name, default in defaults.items()}


def _defaults(factory: Any) -> dict[str, Any]:
    if isinstance(factory, type) and issubclass(factory, BaseModel):
        own = {field.alias or name: field for name, field in factory.model_fields.items()}
        return {name: None if field.is_required() else field.default for name, field in own.items()}
    made = {
        field.name: field.default_factory()
        for field in (fields(factory) if is_dataclass(factory) else ())
        if field.init and field.default_factory is not MISSING
    }
    return {
        name: made.get(name, None if each.default is each.empty else each.default)
        for name, each in inspect.signature(factory).parameters.items()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
