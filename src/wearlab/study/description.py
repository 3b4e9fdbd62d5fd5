"""The YAML file in which a study describes itself."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar, TypeVar, get_type_hints

import yaml
from pydantic import TypeAdapter, ValidationError

from wearlab.errors import WearlabError, suggest
from wearlab.read.source import Source
from wearlab.study.files.tree import Tree
from wearlab.study.settings import Settings

AnySettings = TypeVar("AnySettings", bound=Settings)

NAMES = ("study.yaml", "study.yml")
MAX_BYTES = 1 << 20


def described(settings: AnySettings, tree: Tree) -> AnySettings:
    """Return the settings with what the study's description says where they say nothing."""
    if not (source := find_description(settings, tree)):
        return settings
    try:
        return replace(settings, **_checked(_parsed(source)) | settings.said())
    except WearlabError as error:
        raise WearlabError(f"{source.path}: {str(error).removeprefix('data.source.')}") from error


def find_description(settings: Settings, tree: Tree) -> Source | None:
    """Return the file that the settings name, or else the one at the top of the study."""
    if settings.description:
        path = Path(settings.description).expanduser()
        is_inside = not path.exists() and settings.description in tree.names
        return tree.source(settings.description) if is_inside else Source.of_path(path)
    paths = list(map(PurePosixPath, tree.names))
    found = (path for path in paths if path.name in NAMES)
    on_top = (path for path in found if all(each.is_relative_to(path.parent) for each in paths))
    return next((tree.source(str(path)) for path in on_top), None)


class _Loader(yaml.SafeLoader):
    """Reads `no` as a word, `010` as ten and `1e-3` as a number, and refuses a key said twice."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):  # a few of them can stand for gigabytes
            raise yaml.MarkedYAMLError(problem="write it out", problem_mark=self.get_mark())
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                raise WearlabError(f"line {key.start_mark.line + 1} says {name} a second time.")
            seen.add(name)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": "~|null|",
    "bool": "[Tt]rue|[Ff]alse",
    "int": r"[-+]?\d{1,30}",
    "float": r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _parsed(source: Source) -> dict[Any, Any]:
    if source.size > MAX_BYTES:
        raise WearlabError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB.")
    with source.open() as file:
        text = file.read()
    try:
        content = yaml.load(text, _Loader) or {}
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}" if mark else "it"
        raise WearlabError(
            f"{where} is no YAML ({getattr(error, 'problem', None) or error}). "
            'A pattern that starts with { or * needs "quotes".'
        ) from error
    if not isinstance(content, dict):
        raise WearlabError("it must be lines of `key: value`.")
    inner = content.get("source")  # as in the files of config/data
    return inner if isinstance(inner, dict) else content


def _checked(content: dict[Any, Any]) -> dict[str, Any]:
    """Return the settings in a description, or name the first mistake by its key."""
    types = get_type_hints(Settings, include_extras=True)
    content = {key: each for key, each in content.items() if key != "_target_" and each is not None}
    for key, value in content.items():
        if key not in types or key == "description":
            raise WearlabError(f"{key} is no setting. {suggest(str(key), types)}")
        try:
            TypeAdapter(types[key]).validate_python(value, strict=True)
        except ValidationError as error:
            faults = error.errors()
            fault = max(faults, key=lambda each: len(each["loc"]))
            same = [each["msg"] for each in faults if each["input"] == fault["input"]]
            wanted = " or ".join(dict.fromkeys(m.removeprefix("Input should be ") for m in same))
            inner = [str(n) for n in fault["loc"] if isinstance(value, dict) and n in value]
            raise WearlabError(
                f"{'.'.join([key, *inner])} cannot be {fault['input']!r}: expected {wanted}."
            ) from error
    return content
