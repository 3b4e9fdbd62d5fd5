"""Sorting a study's files into recordings, label tables and the rest."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from wearlab.annotations.codes import is_list_of_codes, read_dictionary
from wearlab.annotations.mark import LabelTable
from wearlab.annotations.tables import (
    PROJECT_ENDINGS,
    is_about_people,
    is_named_for_labels,
    read_label_table,
)
from wearlab.errors import WearlabError
from wearlab.read.inputs import is_output, is_remark, is_stray_binary, names_acceleration
from wearlab.read.source import Source, is_table, stem
from wearlab.read.table.cells import folded
from wearlab.read.table.sheet import Sheet, listed
from wearlab.study.files.entries import (
    Entry,
    entries_by_names,
    entries_by_patterns,
    with_sites_joined,
)
from wearlab.study.files.heads import Head
from wearlab.study.files.patterns import as_list, is_within, match_end
from wearlab.study.files.rows import split_up
from wearlab.study.files.tree import Tree
from wearlab.study.settings import Settings

NO_RECORDINGS = "they are no recordings"

_ARRAYS = (".mat", ".npy", ".npz", ".pkl", ".h5", ".hdf5", ".arff", ".edf")
_ABOUT = re.compile(r"read ?me|about|manual|names|legend|descri|(?<![a-z])(info?|key)(?![a-z])")
_WINDOW_NUMBERS = 32
_MOST_SIDE_BYTES = 1 << 20


@dataclass
class Contents:
    """What a study's files are, as far as their names and first lines tell.

    Attributes:
        sizes: About how many bytes each recording has as text.
        left_out: The files that are not used, by the reason.
    """

    entries: list[Entry] = field(default_factory=list)
    heads: dict[str, Head] = field(default_factory=dict)
    sizes: dict[Entry, int] = field(default_factory=dict)
    tables: dict[str, LabelTable] = field(default_factory=dict)
    dictionaries: list[Sheet] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)

    def leave_out(self, names: list[str], reason: str) -> None:
        """Keep count of files that are not used."""
        if names:
            self.left_out.setdefault(reason, []).extend(names)

    def arrange(self, tree: Tree, settings: Settings) -> None:
        """Join and split the recordings as the settings say."""
        self.sizes = {}
        for entry in with_sites_joined(self.entries) if settings.join_sites else self.entries:
            size, shares = sum(self.heads[name].size for name in entry.files), {entry: 1.0}
            if settings.split_by:
                sheet = Sheet(tree.source(entry.files[0]), settings)
                shares = split_up(entry, sheet, list(map(str, settings.split_by)))
            self.sizes |= {each: round(size * share) for each, share in shares.items()}
        self.entries = list(self.sizes)


def sort_files(tree: Tree, settings: Settings) -> Contents:
    """Return the study's contents; of files that were written alike, one header is parsed."""
    contents, sample_forms = Contents(), set()
    patterns, label_files = as_list(settings.files), as_list(settings.label_files)
    is_labelled = settings.label_column is not None or any("{label}" in p for p in patterns)
    names = _included(tree, settings, contents)
    for name in names:
        path, fits = PurePosixPath(name), match_end(patterns, name)
        if match_end(label_files, name):
            _add_table(contents, name, tree, settings)
        elif not fits and (not is_table(path) or is_remark(path) or _names_codes(name, settings)):
            continue
        elif dictionary := read_dictionary(tree.source(name), settings):
            contents.dictionaries.append(dictionary)
        elif not fits and (reason := _why_no_recording(tree.source(name), settings)):
            contents.leave_out([name], reason)
        else:
            head = Head.of(tree.source(name), settings.encoding)
            is_known = head.form in sample_forms and not is_named_for_labels(name)
            is_told = label_files or (is_labelled and (fits or not is_about_people(name)))
            if is_known or is_told or not _add_table(contents, name, tree, settings):
                contents.heads[name] = head
                sample_forms.add(head.form)
    if not (
        label_files
        or is_labelled
        or any(m.label for t in contents.tables.values() for m in t.marks)
    ):
        for name in (name for name in names if name.lower().endswith(PROJECT_ENDINGS)):
            _add_table(contents, name, tree, settings)
    if label_files and not contents.tables:
        raise _nothing_fits("label_files", label_files, tree)
    contents.entries = _entries(contents, tree, settings)
    contents.arrange(tree, settings)
    return contents


def _included(tree: Tree, settings: Settings, contents: Contents) -> list[str]:
    patterns, excluded = as_list(settings.files), as_list(settings.exclude)
    if patterns and not any(match_end(patterns, name) for name in tree.names):
        tree.open_zips()
    is_out = {name: is_within(excluded, name) for name in tree.names if excluded}
    contents.leave_out([name for name in is_out if is_out[name]], "data.source.exclude says so")
    names = [name for name in tree.names if not is_out.get(name)]
    outputs = {n for n in names if is_table(PurePosixPath(n)) and is_output(tree.source(n))}
    for name in outputs:
        tree.walked.leave_out(name, "own_output")
    return [name for name in names if name not in outputs]


def _why_no_recording(source: Source, settings: Settings) -> str:
    if is_list_of_codes(source, settings.encoding):
        return "they list codes, and data.source.label_names does not name them"
    return NO_RECORDINGS if is_stray_binary(source) else ""


def _names_codes(name: str, settings: Settings) -> bool:
    return f"/{name}".endswith(f"/{settings.label_names}")


def _add_table(contents: Contents, name: str, tree: Tree, settings: Settings) -> bool:
    if table := read_label_table(name, tree.source(name), settings):
        contents.tables[name] = table
    return table is not None


def _entries(contents: Contents, tree: Tree, settings: Settings) -> list[Entry]:
    heads = contents.heads
    if patterns := as_list(settings.files):
        others = [name for name in heads if not match_end(patterns, name)]
        contents.leave_out(others, "they do not fit data.source.files")
        if not (entries := entries_by_patterns(list(heads), patterns)):
            raise _nothing_fits("files", patterns, tree)
    else:
        _refuse_windows(heads, tree)
        entries = entries_by_names(tree, list(heads))
        sides = {e for e in entries if len(e.files) == 1 and _is_of_words(e.files[0], heads, tree)}
        if len(sides) < len(entries):
            contents.leave_out([e.files[0] for e in entries if e in sides], NO_RECORDINGS)
            entries = [entry for entry in entries if entry not in sides]
    if not entries:
        endings = Counter(PurePosixPath(name).suffix for name in tree.names).most_common(1)
        others = [f" Save its {n} {end} files as CSV." for end, n in endings if end in _ARRAYS]
        raise WearlabError(
            f"{tree.root} holds no recording: no CSV, text, xlsx, Parquet, zip or device's file."
            + "".join(others)
        )
    return entries


def _is_of_words(name: str, heads: dict[str, Head], tree: Tree) -> bool:
    """Tell a short text, or a table that has no line of three numbers such as people's ages."""
    head = heads[name]
    if head.size >= _MOST_SIDE_BYTES:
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
    return WearlabError(
        f"data.source.{key}: no file in {tree.root} fits '{patterns[0]}'. "
        f"It has {listed(some[:: len(some) // 4 + 1], 4) or 'no files'}."
    )
