"""Sorting a study's files into recordings, label tables and the rest."""

import re
from collections.abc import Collection
from hashlib import sha256
from itertools import chain
from pathlib import PurePosixPath
from typing import Any

from wearlab.annotations.codes import Codes, is_list_of_codes, read_dictionary
from wearlab.annotations.files import (
    PROJECT_ENDINGS,
    is_about_people,
    is_named_for_labels,
    read_label_table,
)
from wearlab.annotations.numbers import NumberFile, several_targets, with_numbers
from wearlab.annotations.table import LabelTable
from wearlab.errors import WearlabError
from wearlab.notes import Setting
from wearlab.progress import track
from wearlab.read.containers.raw import UNISENS
from wearlab.read.inputs import (
    Content,
    container_content,
    is_output,
    is_remark,
    is_stray_binary,
    names_acceleration,
    stray_containers,
)
from wearlab.read.source import Source, container_ending, is_table, stem
from wearlab.read.table.cells import folded
from wearlab.read.table.sheet import Sheet, listed
from wearlab.study.archive import Tree
from wearlab.study.entries import (
    Entry,
    entries_by_names,
    entries_by_patterns,
    split_up,
    with_sites_joined,
)
from wearlab.study.heads import Head
from wearlab.study.paths import as_list, is_within, match_end
from wearlab.study.settings import Settings
from wearlab.survey import study_error

PROGRESS_S = 2.0  # between lines; nothing else prints while a study is surveyed

_DOCUMENTS = re.compile(
    r"(?i)\.(pdf|docx?|odt|rtf|pages|numbers|fods|xlsb|sav|dta|rds|rdata|sas7bdat|accdb|mdb|sqlite"
    r"|db|boris|textgrid|anvil|srt|vtt|xml|html?|md|feather|pkl|mat|np[yz]|h5|hdf5|arff|edf|jsonl"
    r"|bak|old|orig)$"
)
_ABOUT = re.compile(r"read ?me|about|manual|names|legend|descri|(?<![a-z])(info?|key)(?![a-z])")
_NAMES_LABEL = re.compile(r"\blabel\b", re.IGNORECASE)
_WINDOW_NUMBERS = 32
_MAX_SIDE_BYTES = 1 << 20


class Contents:
    """What a study's files are, as far as their names and first lines tell.

    Args:
        tree: The study's files; those that are not used are added to its `walked.left_out`.
        settings: What the user has declared.
        memo: What an earlier survey learnt of each file that has not changed since. It is added to.
        without: Files to treat as excluded.

    Attributes:
        entries: The recordings.
        heads: The top of each of their files.
        sizes: About how many bytes each recording has as text.
        tables: The label tables.
        dictionaries: The tables that give the classes of codes.
    """

    def __init__(
        self, tree: Tree, settings: Settings, memo: dict[str, Any], without: Collection[str] = ()
    ) -> None:
        self.tree, self.settings, self._memo = tree, settings, memo
        self.heads: dict[str, Head] = {}
        self.tables: dict[str, LabelTable] = {}
        self.dictionaries: list[Sheet] = []
        self._dictionary_names: set[str] = set()
        self._tried: set[str] = set()
        self._sample_forms: set[str] = set()
        self._settings_key = sha256(repr(settings.declared()).encode()).hexdigest()[:8]
        self._patterns, self._label_files = as_list(settings.files), as_list(settings.label_files)
        in_paths = any("{label}" in pattern for pattern in self._patterns)
        self._has_own_labels = settings.label_column is not None or in_paths
        self._sort_files(set(without))
        self.entries = _entries(self.heads, tree, self._patterns)
        self._name_the_rest()
        self.arrange(settings)

    def arrange(self, settings: Settings) -> None:
        """Join and split the recordings as the settings say."""
        self.sizes: dict[Entry, int] = {}
        for entry in with_sites_joined(self.entries) if settings.join_sites else self.entries:
            size, fractions = sum(self.heads[name].size for name in entry.files), {entry: 1.0}
            if settings.split_by:
                sheet = Sheet(self.tree.source(entry.files[0]), settings)
                fractions = split_up(entry, sheet, list(map(str, settings.split_by)))
            self.sizes |= {each: round(size * fraction) for each, fraction in fractions.items()}
        self.entries = list(self.sizes)

    def codes(self) -> Codes:
        """Return the study's names for its labels."""
        files = map(self.tree.source, filter(self._lists_codes, self.tree.names))
        is_named = isinstance(self.settings.label_names, str)
        return Codes.of(self.settings, next(files, None) if is_named else None, self.dictionaries)

    def _sort_files(self, without: set[str]) -> None:
        tree, excluded = self.tree, as_list(self.settings.exclude)
        if self._patterns and not any(match_end(self._patterns, name) for name in tree.names):
            tree.open_zips()
        names, strays = [], self._stray_containers(excluded)
        for name in track(tree.names, "looking at files", every_s=PROGRESS_S):
            if name in without or (excluded and is_within(excluded, name)):
                tree.walked.leave_out(name, "excluded")
            else:
                names.append(name)
                if name not in strays:
                    self._sort(name)
        may_be_found = not (self._label_files or self._has_own_labels)
        for name in filter(_is_ods, names) if may_be_found else ():
            self._add_table(name, is_declared=False)
        is_labelled = any(
            each.label for table in self.tables.values() for each in table.annotations
        )
        if may_be_found and not is_labelled:
            for name in (name for name in names if name.lower().endswith(PROJECT_ENDINGS)):
                self._add_table(name, is_declared=False)
        if self._label_files and not self.tables:
            raise _nothing_fits("label_files", self._label_files, tree)
        if self.settings.numeric and may_be_found and not is_labelled:
            self._find_references()

    def _find_references(self) -> None:
        """Take the tables of one number over time for the target, where nothing else gives it."""
        if any(_NAMES_LABEL.search(head.form) for head in self.heads.values()):
            return
        files = {name: file for name in self.heads if (file := self._number_file(name))}
        if len(titles := sorted({file.title for file in files.values()})) > 1:
            raise several_targets(titles)
        for name, file in files.items():
            self.tables[name] = file.table()
            del self.heads[name]

    def _number_file(self, name: str) -> NumberFile | None:
        settings = self.settings
        if not settings.numeric or name.lower().endswith(PROJECT_ENDINGS):
            return None
        wanted = (settings.label_columns or {}).get("label") or settings.label_column
        file = NumberFile.of(name, self.tree.source(name), wanted, settings)
        return None if file and file.time is None and settings.label_columns else file

    def _stray_containers(self, excluded: list[str]) -> set[str]:
        """Return the files of JSON or arrays that are not declared and hold no recording."""
        names = [name for name in self.tree.names if is_table(PurePosixPath(name))]
        if not any(container_ending(PurePosixPath(name)) for name in names):
            return set()
        declared = self._patterns + self._label_files
        names = [n for n in names if not (match_end(declared, n) or is_within(excluded, n))]
        sources = {name: self.tree.source(name) for name in names}
        name_of = {source.path: name for name, source in sources.items()}

        def content(source: Source) -> Content:
            if "content" not in (known := self._known(name := name_of[source.path])):
                known = self._memo[name] = known | {"content": container_content(source)}
            return known["content"]

        strays = {name_of[path] for path in stray_containers(list(sources.values()), content)}
        for name in sorted(name for name in strays if not name.lower().endswith(PROJECT_ENDINGS)):
            self.tree.walked.leave_out(name, "no_recording")
        return strays

    def _sort(self, name: str) -> None:
        """Find what one file is; of files that were written alike, one header is parsed."""
        path, fits = PurePosixPath(name), match_end(self._patterns, name)
        is_declared = match_end(self._label_files, name)
        is_other = not is_table(path) or is_remark(path) or self._lists_codes(name)
        if is_other and not (fits or is_declared):
            return
        source = self.tree.source(name)
        if is_declared:
            self._add_table(name, is_declared=True)
        elif not (head := self._head(name, source)):
            self.tree.walked.leave_out(name, "own_output")
        elif not fits and is_stray_binary(source):
            self.tree.walked.leave_out(name, "no_recording")
        elif container_ending(path) or path.suffix.lower() == ".bin":
            self.heads[name] = head
        elif dictionary := read_dictionary(source, self.settings):
            self.dictionaries.append(dictionary)
            self._dictionary_names.add(name)
        elif not fits and is_list_of_codes(source, self.settings.encoding):
            self.tree.walked.leave_out(name, "unused_codes")
        else:
            is_known = head.form in self._sample_forms and not is_named_for_labels(name)
            is_samples = self._has_own_labels and (fits or not is_about_people(name))
            if self.settings.numeric and not is_known:
                file = self._number_file(name)
                is_target = file or (is_named_for_labels(name) and not head.first_row)
                is_samples = is_samples and not is_target
            if is_known or is_samples or self._label_files or not self._add_table(name, False):
                self.heads[name] = head
                self._sample_forms.add(head.form)

    def _name_the_rest(self) -> None:
        """Give a reason for each table or document that is neither used nor left out so far."""
        walked = self.tree.walked
        known = {*self.tables, *chain(*walked.left_out.values(), *(e.files for e in self.entries))}
        for name in self.tree.names:
            if (
                name not in known
                and not self._lists_codes(name)
                and (why := self._why_unused(name))
            ):
                walked.leave_out(name, why)

    def _why_unused(self, name: str) -> str:
        path = PurePosixPath(name)
        if name in self._dictionary_names:
            return "" if isinstance(self.settings.label_names, str) else "unused_dictionary"
        if name in self.heads:
            return "other_sensor"
        if name.lower().endswith(PROJECT_ENDINGS) or _is_ods(name):
            return "no_label_table" if name in self._tried else "labels_elsewhere"
        if is_table(path) or (_DOCUMENTS.search(name) and path.name != UNISENS):
            return "remark" if is_remark(path) else "unread_format"
        return ""

    def _lists_codes(self, name: str) -> bool:
        return f"/{name}".endswith(f"/{self.settings.label_names}")

    def _known(self, name: str) -> dict[str, Any]:
        known = self._memo.get(name, {})
        return known if known.get("for") == self._settings_key else {"for": self._settings_key}

    def _head(self, name: str, source: Source) -> Head | None:
        """Return the top of a file; None for one of wearlab's own outputs."""
        if "head" not in (known := self._known(name)):
            head = None if is_output(source) else vars(Head.of(source, self.settings.encoding))
            known = self._memo[name] = known | {"head": head}
        return Head(**known["head"]) if known["head"] else None

    def _add_table(self, name: str, is_declared: bool) -> bool:
        source = self.tree.source(name)
        self._tried.add(name)
        if "table" not in (known := self._known(name)):
            if (file := self._number_file(name)) and (file.is_sure or is_declared):
                table: LabelTable | None = file.table()
            else:
                table = read_label_table(name, source, self.settings, is_declared)
            table = with_numbers(table, self.settings) if table and self.settings.numeric else table
            known = self._memo[name] = known | {"table": table and table.to_json()}
        if known["table"]:
            self.tables[name] = LabelTable.from_json(source.path, known["table"])
        return name in self.tables


def _is_ods(name: str) -> bool:
    return name.lower().endswith(".ods")


def _entries(heads: dict[str, Head], tree: Tree, patterns: list[str]) -> list[Entry]:
    if patterns:
        for name in (name for name in heads if not match_end(patterns, name)):
            tree.walked.leave_out(name, "pattern_misfit")
        if not (entries := entries_by_patterns(list(heads), patterns)):
            raise _nothing_fits("files", patterns, tree)
    else:
        _refuse_windows(heads, tree)
        entries = entries_by_names(tree, list(heads))
        sides = {e for e in entries if len(e.files) == 1 and _is_of_words(e.files[0], heads, tree)}
        if len(sides) < len(entries):
            for entry in sides:
                tree.walked.leave_out(entry.files[0], "no_recording")
            entries = [entry for entry in entries if entry not in sides]
    if not entries:
        raise WearlabError(
            f"{tree.root} holds no recording: no CSV, text, xlsx, Parquet, zip or device's file, "
            "and no container of arrays or JSON with samples."
        )
    return entries


def _is_of_words(name: str, heads: dict[str, Head], tree: Tree) -> bool:
    """Tell a short text, or a table that has no line of three numbers such as people's ages."""
    head = heads[name]
    if head.size >= _MAX_SIDE_BYTES:
        return False
    has_rows = not head.first_row and re.search(r"[,;\t].*\n.", head.form)
    is_text = name.lower().endswith(".txt") and _ABOUT.search(folded(stem(name)))
    return bool(has_rows or is_text) and not _has_samples(name, head, tree)


def _has_samples(name: str, head: Head, tree: Tree) -> bool:
    is_bare = bool(head.first_row) and not re.search("[a-zA-Z]{3}", head.first_row)
    return is_bare or names_acceleration(tree.source(name))


def _refuse_windows(heads: dict[str, Head], tree: Tree) -> None:
    for name, head in heads.items():
        others = {re.sub(r"(?<=_)x(?=[_.])", axis, name) for axis in "yz"} - {name}
        is_wide = others and len(re.split(r"[\s,;]+", head.first_row)) >= _WINDOW_NUMBERS
        if is_wide and others <= heads.keys():
            raise WearlabError(
                f"{tree.root / name} holds windows of one axis, a row each, and not a recording. "
                "Use the set's raw recordings, which have a row for each sample."
            )


def _nothing_fits(key: str, patterns: list[str], tree: Tree) -> WearlabError:
    some = [name for name in tree.names if is_table(PurePosixPath(name))] or tree.names
    return study_error(
        "nothing_fits",
        "{key}: no file in {root} fits '{first}'. It has {some}.",
        key=Setting(key),
        root=tree.root,
        first=patterns[0],
        some=listed(some[:: len(some) // 4 + 1], 4) or "no files",
    )
