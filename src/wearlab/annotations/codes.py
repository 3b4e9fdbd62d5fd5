"""From labels as they are written, such as codes, to the names of classes."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from wearlab.annotations.columns import roles_of
from wearlab.annotations.options import LabelOptions
from wearlab.annotations.table import text_of
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Setting
from wearlab.read.source import Source, stem
from wearlab.read.table.cells import cell_at, folded, tidy
from wearlab.read.table.headings import Heading
from wearlab.read.table.sheet import Sheet
from wearlab.survey import study_error

_DICTIONARY = re.compile(r"dictionary|mapping|codes|(?<![a-z])map(?![a-z])")
_KEY = re.compile(r"(annotation|label|activity|class)(id|code)?|code|id")
_CODE_AND_NAME = re.compile(r"(?P<code>\w+)(?:\s*[,;:=]\s*|\s+-\s+|\s+)(?P<name>\S.*)")
_NAME_AND_CODE = re.compile(r"(?P<name>\S.{0,200}?)\s?[\s,;:=]\s?(?P<code>\w+)")
_LIST = re.compile(
    r"(activity|class|label)s?[-_ ]?(labels|names|key|legend|list|map|mapping|codes|ids)|classes"
)
_MAX_LIST_BYTES = 1 << 16


@dataclass(frozen=True)
class Codes:
    """Names a study's labels.

    Attributes:
        names: The class of each label, by its comparable form; if empty, labels are classes.
        unlabelled: The comparable forms of what means no label.
    """

    names: dict[str, str]
    unlabelled: list[str]

    @classmethod
    def of(cls, settings: LabelOptions, file: Source | None, dictionaries: list[Sheet]) -> Self:
        """Return the codes in `label_names`, or in the dictionary or the `file` that it names."""
        names = settings.label_names or {}
        if isinstance(names, str):
            names = _look_up(names, file, dictionaries, settings.encoding)
        unlabelled = [comparable(str(code)) for code in settings.unlabelled or ()]
        return cls({comparable(str(code)): name for code, name in names.items()}, unlabelled)

    def name(self, label: str, place: str) -> str:
        """Return a label's class, or nothing if it means no label."""
        if not (self.names or self.unlabelled):
            return label
        if (code := comparable(label)) in self.unlabelled:
            return ""
        if self.names and code not in self.names and label not in self.names.values():
            hint = suggest(code, self.names, listing=len(self.names) < 30)
            raise study_error(
                "unnamed_code",
                "{place} has the label '{label}', which {label_names} does not name. {hint} "
                "Name it there, or add it to {unlabelled}.",
                place=place,
                label=label,
                hint=hint,
            )
        name = self.names.get(code, label)
        return "" if comparable(name) in self.unlabelled else name


@lru_cache(maxsize=1 << 16)
def comparable(code: str) -> str:
    """Return a code as it stays when a program pads it or makes a float of it: 1 for 01 or 1.0."""
    whole = re.fullmatch(r"0*(\d+?)(\.0*(e\+0+)?)?", code := folded(code))
    return whole[1] if whole else code


def read_dictionary(source: Source, settings: LabelOptions) -> Sheet | None:
    """Return a file as a table of labels and their classes, if its name and header say so."""
    if not _DICTIONARY.search(folded(stem(source.path))):
        return None
    try:
        return Sheet(source, settings.of_text(), _is_header)
    except WearlabError:
        return None


def is_list_of_codes(source: Source, encoding: str | None) -> bool:
    """Tell a file such as `activity_labels.txt` that has a code and its name in each line."""
    if not _LIST.fullmatch(folded(stem(source.path))) or source.size > _MAX_LIST_BYTES:
        return False
    text = text_of(source, encoding, set())
    header = re.split(r"[,;\t]", text.partition("\n")[0])
    codes = [code for code, _ in _pairs(text)]
    is_table = roles_of(header).keys() & {"start", "recording"}
    return not is_table and len(set(codes)) == len(codes) > 1


def ask_for_column(column: str, dictionaries: list[Sheet]) -> None:
    """Refuse to take a column's labels as they are if a dictionary offers classes for them."""
    for sheet in (each for each in dictionaries if folded(each.names[0]) == folded(column)):
        counts = {name: len(set(_column(sheet, n).values()) - {""}) for n, name in _choices(sheet)}
        offers = ", ".join(f"{name} ({count} classes)" for name, count in counts.items())
        raise study_error(
            "dictionary_found",
            "{path} maps each {column} to classes. Say which to learn, as in {fewest}. "
            "Choose from: {offers}.",
            path=sheet.path,
            column=column,
            offers=offers,
            fewest=Setting("label_names", min(counts, key=counts.__getitem__)),
        )


def _look_up(
    wanted: str, file: Source | None, dictionaries: list[Sheet], encoding: str | None
) -> dict[str | int, str]:
    columns = {name: (sheet, n) for sheet in dictionaries for n, name in _choices(sheet)}
    for name, (sheet, column) in columns.items():
        if folded(wanted) in (folded(name), folded(sheet.names[column])):
            return _column(sheet, column)
    if file:
        return dict(_pairs(text_of(file, encoding, set())))
    raise study_error(
        "no_such_codes",
        "{label_names}: '{wanted}' is no file of the study, and no column of a dictionary in it. "
        "{hint}",
        wanted=wanted,
        hint=suggest(wanted, columns),
    )


def _pairs(text: str) -> list[tuple[str, str]]:
    """Return each line's code and name; the codes are the shorter, as in `walking = A`."""
    lines = [tidy(line) for line in text.split("\n")]
    ahead, behind = (
        [(m["code"], m["name"].strip('"')) for m in map(form.fullmatch, lines) if m]
        for form in (_CODE_AND_NAME, _NAME_AND_CODE)
    )
    is_behind = len(behind) >= len(ahead) and all(len(code) < 3 for code, _ in behind)
    return behind if is_behind and any(len(code) > 2 for code, _ in ahead) else ahead


def _choices(sheet: Sheet) -> list[tuple[int, str]]:
    names = enumerate(sheet.names)
    return [(n, re.sub(r"(?i)^label:\s*", "", name)) for n, name in names if name]


def _column(sheet: Sheet, column: int) -> dict[str | int, str]:
    return {row[0]: cell_at(row, column) for _, row in sheet.rows()}


def _is_header(names: list[str]) -> bool:
    is_keyed = len(names) > 1 and bool(_KEY.fullmatch(Heading.of(names[0]).letters))
    return is_keyed and not roles_of(names).keys() & {"start", "recording"}
