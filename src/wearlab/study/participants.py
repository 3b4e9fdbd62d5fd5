"""A table of participants: its rows, the outcome in one column, and whose recording is whose."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from wearlab.annotations.codes import comparable
from wearlab.annotations.columns import roles_of
from wearlab.annotations.numbers import target_numbers
from wearlab.errors import WearlabError
from wearlab.read.source import is_table, stem
from wearlab.read.table.cells import folded, is_missing, is_number
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.study.archive import Tree
from wearlab.study.labels import spellings
from wearlab.study.paths import as_list, match_end
from wearlab.study.settings import Settings
from wearlab.survey import Listing, study_error

Words = tuple[str, ...]

PARTICIPANTS = re.compile(r"(?i)(participants|people|subjects)\.(csv|tsv|txt|xlsx)")
_OUTCOME_NAMES = ("label", "outcome", "target")
_MOST_CODES = 4  # so few whole numbers are the codes of classes
_PREFIXES = ("sub", "subject", "participant")


@dataclass(frozen=True, eq=False)
class Row:
    """A row of the table; `person` or `recording` is empty where it has no such column."""

    line: int
    person: str
    recording: str
    cells: list[str]


def find_table(tree: Tree, settings: Settings) -> str:
    """Return the file that `label_files` names, or else the topmost participants.csv or .tsv."""
    if patterns := as_list(settings.label_files):
        found = [name for name in tree.names if match_end(patterns, name)]
    else:
        found = [name for name in tree.names if PARTICIPANTS.fullmatch(PurePosixPath(name).name)]
        top = min((name.count("/") for name in found), default=0)
        found = [name for name in found if name.count("/") == top]
    if len(found) != 1:
        raise study_error(
            "no_participants",
            "{root} needs one table of outcomes, and has {found}. Add participants.csv, with a "
            "column 'person' and one for the outcome, or name the table in {label_files}.",
            root=tree.root,
            found=listed(found) or "none",
        )
    return found[0]


class Participants:
    """A table with a row for each person, or for each recording.

    Attributes:
        column: The position of the outcome.
        others: Those of the other named columns, but for the person's and the recording's.
        numeric: Whether the outcome is a number: it is, unless it is text or a few whole numbers.
        outcomes: Each row's class, or its number as plain text; empty if it has none.
    """

    def __init__(self, tree: Tree, name: str, settings: Settings) -> None:
        self._settings = settings
        try:
            self.sheet = sheet = Sheet(tree.source(name), settings.of_text(), _is_header)
        except NoTableError as error:
            raise WearlabError(
                f"{tree.root / name} needs a header such as person,diagnosis, and rows below it."
            ) from error
        keys = self._key_columns()
        self.rows = list(self._rows(keys))
        self.column = self._outcome_column(set(keys.values()))
        named = (n for n, title in enumerate(sheet.names) if title and n != self.column)
        self.others = [n for n in named if n not in keys.values()]
        cells = [self._outcome_cell(row) for row in self.rows]
        self.numeric = settings.numeric or (not settings.classes and _are_numbers(cells))
        self.outcomes = dict(zip(self.rows, self._parsed(cells), strict=True))

    @property
    def title(self) -> str:
        """The name of the outcome's column."""
        return self.sheet.title(self.column)

    def place(self, row: Row, column: int | None = None) -> str:
        """Name a row's cell in a column, by default the outcome's."""
        title = self.title if column is None else self.sheet.title(column)
        return f"{self.sheet.path}, line {row.line}, column '{title}'"

    def numbers(self, column: int) -> dict[Row, float]:
        """Return a column's numbers, NaN where one is missing; text among them is refused."""
        cells = (row.cells[column] for row in self.rows)
        found = target_numbers(cells, lambda n: self.place(self.rows[n], column), self._settings)
        return dict(zip(self.rows, found.tolist(), strict=True))

    def match(self, listings: Sequence[Listing]) -> list[Row | None]:
        """Return each recording's row: that which names it, or else that of its person."""
        by_name = self._index(lambda row: row.recording and _path_words(row.recording))
        found = [_first(by_name, _endings(each)) for each in listings]
        if not any(found) and any(row.person for row in self.rows):
            by_person = self._index(lambda row: _words(row.person))
            # One way serves the whole study, or else `7-2.csv` could pass for person 2's.
            ways = (_as_surveyed, _beginnings, _inner_words)
            tried = ([_first(by_person, way(each)) for each in listings] for way in ways)
            found = max(tried, key=lambda own: sum(map(bool, own)))
            for rows in by_person.values():
                self._one_of(rows, rows[0].person)
        pairs = zip(found, listings, strict=True)
        return [self._one_of(rows, listing.name) if rows else None for rows, listing in pairs]

    def _key_columns(self) -> dict[str, int]:
        """Return the columns of the `person` and the `recording`; by default the first is one."""
        sheet, declared = self.sheet, self._settings.label_columns or {}
        names = [folded(name) for name in sheet.names]
        keys = {r: n for r, n in roles_of(sheet.names).items() if r in ("person", "recording")}
        if "person" not in keys and ("id" in names or keys.get("recording") != 0):
            keys["person"] = names.index("id") if "id" in names else 0
        for role, column in declared.items():
            if role in ("person", "recording"):
                keys.pop(role, None)
                keys |= {} if column is None else {role: sheet.column(column)}
        return keys

    def _rows(self, keys: dict[str, int]) -> Iterator[Row]:
        sheet = self.sheet
        width = max(n for n, name in enumerate(sheet.names) if name) + 1
        for line, cells in sheet.rows():
            if any(cells[width:]) and sheet.delimiter == ",":
                raise WearlabError(
                    f"{sheet.path}, line {line} has more cells than the header has names. If "
                    "commas part both cells and decimals, export it with semicolons."
                )
            cells = cells + [""] * (len(sheet.names) - len(cells))
            person, recording = (
                cells[keys[r]] if r in keys else "" for r in ("person", "recording")
            )
            if person or recording:
                yield Row(line, person, recording, cells)

    def _outcome_column(self, keys: set[int]) -> int:
        sheet, settings = self.sheet, self._settings
        if wanted := settings.label_column or (settings.label_columns or {}).get("label"):
            return sheet.column(wanted)
        free = [n for n, name in enumerate(sheet.names) if name and n not in keys]
        if len(named := [n for n in free if folded(sheet.names[n]) in _OUTCOME_NAMES] or free) != 1:
            raise study_error(
                "several_targets",
                "Name the outcome's column of {path} in {label_column}. It has {titles}.",
                path=sheet.path,
                titles=listed([name for name in sheet.names if name], 40),
            )
        return named[0]

    def _outcome_cell(self, row: Row) -> str:
        """Return the cell under its `label_names`; nothing if it means no value."""
        settings, cell = self._settings, row.cells[self.column]
        names = settings.label_names if isinstance(settings.label_names, dict) else {}
        name = {comparable(str(code)): own for code, own in names.items()}.get(comparable(cell))
        blanks = {comparable(str(code)) for code in settings.unlabelled or ()}
        is_blank = is_blank_cell(cell) or {comparable(cell), comparable(name or cell)} & blanks
        return "" if is_blank else name or cell

    def _parsed(self, cells: list[str]) -> list[str]:
        if self.numeric:
            numbers = target_numbers(cells, lambda n: self.place(self.rows[n]), self._settings)
            return ["" if np.isnan(number) else f"{number:.15g}" for number in numbers]
        codes = [comparable(cell) if is_number(cell) else cell for cell in cells]
        spelt = spellings(codes)
        return [spelt[folded(code)] for code in codes]

    def _index(self, key: Callable[[Row], Words | str]) -> dict[Words, list[Row]]:
        index = defaultdict(list)
        for row in self.rows:
            if words := key(row):
                index[tuple(words)].append(row)
        return dict(index)

    def _one_of(self, rows: list[Row], name: str) -> Row:
        """Return the first row with an outcome; the others must agree with it."""
        first, *others = [row for row in rows if self.outcomes[row]] or rows
        for other in (row for row in others if self.outcomes[row] != self.outcomes[first]):
            raise WearlabError(
                f"{self.place(other)}: '{name}' is listed twice with different values, "
                f"'{other.cells[self.column]}' here and '{first.cells[self.column]}' in line "
                f"{first.line}. Correct a row. For an outcome of each recording, give its file "
                "in a column 'recording'."
            )
        return first


def is_blank_cell(cell: str) -> bool:
    """Tell a cell without a value. `none` is one, as of a diagnosis."""
    return is_missing(cell) and folded(cell) not in ("none", "nil")


def is_of_numbers(cells: Sequence[str]) -> bool:
    """Tell whether most of the filled cells are numbers."""
    counts = Counter(is_number(cell) for cell in cells if not is_missing(cell))
    return counts[True] > counts[False]


def _are_numbers(cells: list[str]) -> bool:
    values = {comparable(cell) for cell in cells if is_number(cell)}
    are_codes = len(values) <= _MOST_CODES and all(v.lstrip("-").isdigit() for v in values)
    return is_of_numbers(cells) and not are_codes


def _is_header(names: list[str]) -> bool:
    return sum(map(bool, names)) > 1 and not all(map(is_number, filter(None, names)))


def _words(name: str) -> Words:
    """Return a name's words and numbers, which are the same for `sub-01`, `Subject1` and `1`."""
    words = [comparable(word) for word in re.findall(r"\d+|[^\W\d_]+", folded(name))]
    return tuple(words[1:] if words[1:] and words[0] in _PREFIXES else words)


def _parts(name: str) -> list[str]:
    path = PurePosixPath(name.replace("\\", "/"))
    return [*path.parent.parts, stem(path) if is_table(path) else path.name]


def _path_words(name: str) -> Words:
    return tuple(word for part in _parts(name) for word in _words(part))


def _paths(listing: Listing) -> list[list[str]]:
    return [_parts(name) for name in (*listing.details["files"], listing.name)]


def _first(index: dict[Words, list[Row]], names: Iterator[Words]) -> list[Row]:
    return next((index[name] for name in names if name in index), [])


def _endings(listing: Listing) -> Iterator[Words]:
    """Yield a recording's paths, with ever fewer of their folders."""
    for parts in _paths(listing):
        yield from (_path_words("/".join(parts[first:])) for first in range(len(parts)))


def _as_surveyed(listing: Listing) -> Iterator[Words]:
    yield _words(listing.person)


def _beginnings(listing: Listing) -> Iterator[Words]:
    """Yield how each of a recording's folders and its name begin, the longest first."""
    for words in map(_words, _paths(listing)[0]):
        yield from (words[:stop] for stop in range(len(words), 0, -1))


def _inner_words(listing: Listing) -> Iterator[Words]:
    """Yield the runs of words in a recording's path, the longest first, but no bare numbers."""
    words = _path_words(listing.details["files"][0])
    for length in range(len(words), 0, -1):
        runs = (words[first : first + length] for first in range(len(words) - length + 1))
        yield from (run for run in runs if not "".join(run).isdigit())
