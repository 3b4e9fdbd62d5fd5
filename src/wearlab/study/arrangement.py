"""Telling whether a study's files are sites of one recording, or hold several people each."""

from dataclasses import replace
from pathlib import PurePosixPath

from wearlab.annotations.codes import Codes
from wearlab.annotations.mark import LabelTable
from wearlab.errors import WearlabError
from wearlab.study.files.entries import Entry, with_sites_joined
from wearlab.study.files.names import people_and_labels
from wearlab.study.files.places import by_session, site_in_path
from wearlab.study.own_columns import as_reference, own_column, words_in
from wearlab.study.probes import MOST_PROBES, Probes, spread
from wearlab.study.records import Record, mark_by_tables
from wearlab.study.settings import Settings

_FEW_FILES = 3  # as in a set that is published as train, test and validation
_SAME_TIME = 0.9
_SIDES = {"left", "right"}


def arranged(probes: Probes, tables: dict[str, LabelTable], codes: Codes) -> Settings:
    """Return the settings with `join_sites` or `split_by`, where the files call for one."""
    settings = probes.settings
    if settings.split_by is not None:
        return settings
    may_join = settings.join_sites is None and not (settings.takes_one_site or settings.files)
    if may_join and _are_sites(probes, tables, codes):
        return replace(settings, join_sites=True)
    if not (tables or settings.join_sites) and (column := _column_of_several_people(probes)):
        return replace(settings, split_by=[as_reference(column)])
    return settings


def _are_sites(probes: Probes, tables: dict[str, LabelTable], codes: Codes) -> bool:
    """Tell whether labels name such files together, or else say the same of the same time."""
    entries, settings = probes.contents.entries, probes.settings
    placed = [entry for entry in entries if _site(entry)]
    sessions = by_session(placed, lambda entry: PurePosixPath(entry.files[0])).values()
    groups = [own for own in sessions if len(own) > 1]
    if 2 * sum(map(len, groups)) < len(entries) or not groups:
        return False
    try:
        marks = _marks(entries, tables, codes, settings)
    except WearlabError:  # If that was not the cause, it is met again.
        return True
    if any(marks.values()):
        is_alike = all(marks[each] == marks[own[0]] for own in groups for each in own)
    else:
        is_alike = _are_labelled_alike(groups, probes)
    return is_alike and all(_cover_the_same_time(own, probes) for own in spread(groups, 3))


def _site(entry: Entry) -> str:
    return site_in_path(PurePosixPath(entry.files[0]))


def _marks(
    entries: list[Entry], tables: dict[str, LabelTable], codes: Codes, settings: Settings
) -> dict[Entry, set[tuple[str, ...]]]:
    records = list(map(Record, entries))
    mark_by_tables(records, tables, codes, settings)
    return {r.entry: {m.meaning for own in r.marks.values() for m in own} for r in records}


def _are_labelled_alike(groups: list[list[Entry]], probes: Probes) -> bool:
    """Tell sites from labels such as `turn_left` and `turn_right`, in a study without tables."""
    settings, readings = probes.settings, [p.reading for p in map(probes.of, groups[0]) if p]
    columns = [(each, own_column(each, "label", settings)) for each in readings]
    if any(column for _, column in columns):
        return len({column and tuple(words_in(each, column)) for each, column in columns}) == 1
    entries = [entry for own in groups for entry in own]
    told = people_and_labels(with_sites_joined(entries), None, probes.tree)
    return len({label for _, label in told}) > 1 and not set(map(_site, entries)) <= _SIDES


def _cover_the_same_time(entries: list[Entry], probes: Probes) -> bool:
    some = [probe for probe in map(probes.of, entries) if probe]
    starts = [probe.reading.origin_s for probe in some]
    ends = [probe.reading.origin_s + probe.end for probe in some]
    return not some or min(ends) - max(starts) >= _SAME_TIME * (max(ends) - min(starts))


def _column_of_several_people(probes: Probes) -> str:
    """Return the column of people if a file has several, or if few long files well may."""
    kinds = probes.kinds(probes.contents.entries)
    for entries in sorted(kinds, key=len, reverse=True)[:MOST_PROBES]:
        for probe in probes.some(entries).values():
            column = own_column(probe.reading, "person", probes.settings)
            is_few = sum(map(len, kinds)) <= _FEW_FILES and not probe.is_whole
            if column and (is_few or len(words_in(probe.reading, column)) > 1):
                return column
    return ""
