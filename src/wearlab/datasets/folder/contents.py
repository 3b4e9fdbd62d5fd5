"""Sorting a study's files into recordings, label tables and the rest."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath

from wearlab.datasets.folder.codes import read_dictionary
from wearlab.datasets.folder.entries import Entry, find_entries
from wearlab.datasets.folder.heads import Head
from wearlab.datasets.folder.settings import Settings
from wearlab.datasets.folder.tables import LabelTable, is_named_for_labels, read_label_table
from wearlab.datasets.folder.tree import Tree
from wearlab.errors import WearlabError
from wearlab.read.inputs import is_remark
from wearlab.read.source import is_table
from wearlab.read.table.sheet import Sheet


@dataclass
class Contents:
    """What a study's files are, as far as their names and first lines tell."""

    entries: list[Entry] = field(default_factory=list)
    heads: dict[str, Head] = field(default_factory=dict)
    tables: list[LabelTable] = field(default_factory=list)
    dictionaries: list[Sheet] = field(default_factory=list)


def sort_files(tree: Tree, settings: Settings) -> Contents:
    """Return the study's contents; of files that were written alike, one header is parsed."""
    contents, sample_forms = Contents(), set()
    for name in tree.names:
        if not is_table(path := PurePosixPath(name)) or is_remark(path):
            continue
        if f"/{name}".endswith(f"/{settings.label_names}"):
            continue
        source = tree.source(name)
        if dictionary := read_dictionary(source, settings):
            contents.dictionaries.append(dictionary)
            continue
        head = Head.of(source, settings.encoding)
        is_known = head.form in sample_forms and not is_named_for_labels(name)
        if not is_known and (table := read_label_table(name, source, settings)):
            contents.tables.append(table)
        else:
            contents.heads[name] = head
            sample_forms.add(head.form)
    contents.entries = find_entries(tree, list(contents.heads))
    if not contents.entries:
        raise WearlabError(
            f"{tree.root} holds no recording: no CSV, text, xlsx, Parquet or zip file."
        )
    return contents
