"""What a user can declare about a study: as overrides, or in its `study.yaml`."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar, Literal, TypeVar, get_type_hints

import yaml
from pydantic import FiniteFloat, TypeAdapter, ValidationError

from wearlab.annotations.options import LabelOptions
from wearlab.arrays import Positive
from wearlab.errors import WearlabError, suggest
from wearlab.read.options import OPTION_NAMES
from wearlab.read.source import Source
from wearlab.study.archive import Tree
from wearlab.study.paths import as_list, check_patterns
from wearlab.study.reader import StudyReader
from wearlab.survey import settings_as_keys

AnySettings = TypeVar("AnySettings", bound="Settings")

_DESCRIPTIONS = ("study.yaml", "study.yml")
MAX_DESCRIPTION_BYTES = 1 << 20


@dataclass(kw_only=True)
class Settings(LabelOptions):
    """What is left out is found from the files. The reading options apply to every recording.

    Attributes:
        description: A YAML file with any of these settings, which overrides win over. By default
            it is the `study.yaml` at the top of the study.
        files: Patterns for the ends of the recordings' paths; other files are left out. `*` is any
            text within a name. {person} and {label} hold for the whole recording, and {recording}
            is its name in label tables. Files that differ only in {site} or {sensor} are one
            recording, and so are those with consecutive numbers as {segment}.
        exclude: Patterns for files and folders to leave out.
        pattern: Where all paths hold the person and the label, such as `{label}/{person}_*`. It
            must fit the whole path, and a file that does not fit stops the run.
        split_by: The columns whose cells split a file into recordings, such as `[user, trial]`. By
            default the person's column, if a file holds several people.
        join_sites: Whether files named after places on the body are sites of one recording. By
            default they are if their labels and times agree.
        sensors: The streams to use, such as `ankle/*` or `*/gyroscope`; a plain name such as
            `acceleration` means the first site. By default, all that are common in the study.
        sites: The sites to use, or `first` for one accelerometer, with its gyroscope if all
            recordings have one.
        person_column: The recordings' column that names the person.
        label_column: The recordings' column of labels; for a number, also a reference file's.
        numeric: The labels are numbers. Unless `channels` or `streams` says otherwise, every
            other column with a signal is then read.
        label_files: Patterns for the paths of the label tables, if their headers do not tell.
            A table that wearlab itself wrote is read only if it is named here.
        label_offset_s: The second in a recording at which the labels' clock shows 0: one number,
            or `{anna_monday: 12.4}`. Labels that then lie outside the recording are cut off.
        classes: The labels that may occur, in the order of the predictions' columns.
        background: The class of unlabelled time; without it, that time is not learnt from.
        background_within_s: How near to a label that class reaches; by default everywhere.
        sparse_labels: Go on even if the labels cover almost none of the time.
        variable: What the labels are called in `label.variables`.
    """

    description: str | None = None
    files: list[str] | str | None = None
    exclude: list[str] | str | None = None
    pattern: str | None = None
    split_by: list[str | int] | None = None
    join_sites: bool | None = None
    sensors: list[str] | None = None
    sites: list[str | int] | Literal["first"] | None = None
    person_column: str | int | None = None
    label_column: str | int | None = None
    numeric: bool = False
    label_files: list[str] | str | None = None
    label_offset_s: dict[str | int, FiniteFloat] | FiniteFloat | None = None
    classes: list[str | int] | None = None
    background: str | None = None
    background_within_s: Positive | None = None
    sparse_labels: bool = False
    variable: str = "activity"

    def __post_init__(self) -> None:
        with settings_as_keys():
            super().__post_init__()
        for key in ("files", "exclude", "pattern", "label_files"):
            check_patterns(as_list(getattr(self, key)), key)
        if self.pattern and not re.search(r"\{(person|label)\}", self.pattern):
            raise WearlabError(f"pattern '{self.pattern}' needs {{person}}, {{label}} or both.")

    @property
    def takes_one_site(self) -> bool:
        """Whether only the first site's streams are wanted, under their plain names."""
        return self.sites == "first" or bool(self.sensors and not self.names_sites)

    @property
    def names_sites(self) -> bool:
        """Whether streams or sites are chosen by the names of sites."""
        is_spelt = any("/" in name or "*" in name for name in self.sensors or ())
        return is_spelt or isinstance(self.sites, list)

    def reader(self, usual: dict[str, dict[str, Any]] | None = None) -> StudyReader:
        """Return the reader of the study's files."""
        options = {name: getattr(self, name) for name in OPTION_NAMES}
        files, join_sites = as_list(self.files) or None, self.join_sites or None
        return StudyReader(files=files, join_sites=join_sites, usual=usual or None, **options)

    def declared(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(Settings))
        return {each.name: value for each, value in values if value != each.default}


def described(settings: AnySettings, tree: Tree) -> AnySettings:
    """Return the settings with what the study's description says where they say nothing."""
    if not (source := find_description(settings, tree)):
        return settings
    try:
        return replace(settings, **_checked(_parsed(source)) | settings.declared())
    except WearlabError as error:
        problem = error.note.spelt(lambda setting: setting.name)
        raise WearlabError(f"{source.path}: {problem}") from error


def find_description(settings: Settings, tree: Tree) -> Source | None:
    """Return the file that the settings name, or else the one at the top of the study."""
    if settings.description:
        path = Path(settings.description).expanduser()
        is_inside = not path.exists() and settings.description in tree.names
        return tree.source(settings.description) if is_inside else Source.of_path(path)
    paths = list(map(PurePosixPath, tree.names))
    found = (path for path in paths if path.name.lower() in _DESCRIPTIONS)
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
    "null": "~|null|Null|NULL|",
    "bool": "[Tt]rue|TRUE|[Ff]alse|FALSE",
    "int": r"[-+]?\d{1,30}",
    "float": r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _parsed(source: Source) -> dict[Any, Any]:
    if source.size > MAX_DESCRIPTION_BYTES:
        raise WearlabError(f"it is larger than the limit of {MAX_DESCRIPTION_BYTES >> 20} MiB.")
    with source.open() as file:
        text = file.read()
    try:
        content = yaml.load(_as_typed(text), _Loader) or {}
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        place = getattr(error, "problem_mark", None)
        where = f"line {place.line + 1}" if place else "it"
        raise WearlabError(
            f"{where} is no YAML ({getattr(error, 'problem', None) or error}). "
            'A pattern that starts with { or * needs "quotes".'
        ) from error
    if not isinstance(content, dict):
        raise WearlabError("it must be lines of `key: value`.")
    inner = content.get("source")  # as in the files of config/data
    return inner if isinstance(inner, dict) else content


def _as_typed(text: bytes) -> bytes:
    """Undo what copying from a page or an editor's tab key adds, if the text is UTF-8."""
    text = re.sub(rb"(?m)^```.*", b"", text.replace("\xa0".encode(), b" "))
    return re.sub(rb"(?m)^[ \t]+(?!\0)", lambda indent: indent[0].expandtabs(2), text)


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
