"""Deciding once for a study what its labels' times count, and whether that can be right."""

from dataclasses import dataclass, fields, replace
from functools import cache
from operator import attrgetter
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from wearlab.annotations.alignment import (
    TIME_BASES,
    Aligner,
    ParsedTimes,
    TimeFormat,
    choose_time_bases,
)
from wearlab.annotations.diary import counts_minutes
from wearlab.annotations.files import read_label_table
from wearlab.annotations.table import Annotation, AnnotationError, LabelTable
from wearlab.annotations.time_of_day import has_date
from wearlab.errors import WearlabError
from wearlab.read.clock.timing import epoch_unit_s
from wearlab.read.reading import Reading
from wearlab.read.source import stem
from wearlab.read.table.cells import folded, is_number
from wearlab.read.table.dates import zone_in
from wearlab.read.table.sheet import listed
from wearlab.study.archive import Tree
from wearlab.study.assignment import Record
from wearlab.study.disagreement import Placed, disagreements
from wearlab.study.labels import Span
from wearlab.study.sampling import FileSampler
from wearlab.study.settings import Settings
from wearlab.survey import study_error, study_note

_NOT_KEPT = ("place", "media", "offset", "identifier")
_ROLES = [field.name for field in fields(Annotation) if field.name not in _NOT_KEPT]
_ALMOST_NONE = 0.025  # minutes that are taken for seconds cover a sixtieth
_BRIEF_S = 10.0
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Alignment:
    """One recording's annotations in a table, and how they are aligned with its clock.

    Their line numbers are not kept, since those move when other people's rows are added.

    Attributes:
        table: The table's name; empty for the label in a path.
        cells: The annotations by column.
        time_bases: What the times count; several if the sampled files did not tell them apart.
        is_diary: Whether the annotations are about a person's days, so that not all need fit.
    """

    table: str
    cells: dict[str, list[str]]
    time_format: TimeFormat | None = None
    time_bases: tuple[str, ...] = ()
    offset_s: float | None = None
    is_diary: bool = False

    def annotators(
        self, reading: Reading, tree: Tree, settings: Settings, outside: list[tuple[str, str, int]]
    ) -> list[list[Span]]:
        """Return each annotator's spans in seconds; `outside` gains the rows that are not used."""
        path, end = str(tree.root / self.table), reading.recording.end
        rows: Any = zip(*self.cells.values(), strict=True)
        annotations = [Annotation(path, **dict(zip(self.cells, row, strict=True))) for row in rows]
        placed = [(row, [0.0, end]) for row in annotations if not row.is_timed]
        if self.time_format and (timed := [row for row in annotations if row.is_timed]):
            aligner = Aligner(self.time_format.read(timed), reading, end, settings, self.offset_s)
            try:
                base = choose_time_bases(path, [aligner], list(self.time_bases))[0]
                spans = aligner.checked(base, self.is_diary and base == "timestamps")
            except AnnotationError as error:
                row = self._as_written(error.annotation, tree, settings)
                raise AnnotationError(row, error.problem) from None
            placed += zip(timed, spans.tolist(), strict=True)
        annotators: dict[tuple[str, str], list[Span]] = {}
        for row, (start, stop) in placed:
            own = annotators.setdefault((folded(row.annotator), row.tier), [])
            if stop > 0 and start < end:
                own.append((start, stop, row.label))
            else:
                outside.append(
                    (self.table, repr((row.person, row.content)), int(row.shared_by or 1))
                )
        return list(filter(None, annotators.values()))

    def _as_written(self, row: Annotation, tree: Tree, settings: Settings) -> Annotation:
        """Find an annotation's line by reading its table again."""
        table = read_label_table(self.table, tree.source(self.table), settings, True)
        known = {name: getattr(row, name) for name in (*_NOT_KEPT, "label", "tier", "shared_by")}
        for each in table.annotations if table else ():
            if replace(each, person=each.person or row.person, **known) == row:
                return each
        return row


@dataclass(frozen=True)
class _Timed:
    record: Record
    name: str
    table: LabelTable
    time_format: TimeFormat
    parsed: ParsedTimes

    @property
    def offset_s(self) -> float | None:
        """The offset that the user gives, or else the time origin that the label tool stored."""
        if self.record.offset_s is not None or not self.table.origins:
            return self.record.offset_s
        origins = {
            stem(url.replace("\\", "/")): s for url, s in reversed(self.table.origins.items())
        }
        linked = (origins.get(stem(PurePosixPath(name))) for name in self.record.entry.files)
        first = next(iter(self.table.origins.values()))
        return next((each for each in linked if each is not None), first) or None

    def placed(self, base: str) -> list[Placed]:
        """Return the rows with times that compare with other tables' on this time base."""
        diary = self.parsed.diary if base == "timestamps" and self.parsed.are_dates else None
        times = (diary or self.parsed).options[0] * (self.parsed.unit_s or 1)
        rows = zip((times + (self.offset_s or 0)).tolist(), self.parsed.annotations, strict=True)
        return [Placed(start, end, self.name, row) for (start, end), row in rows]


def find_alignments(
    records: list[Record], tables: dict[str, LabelTable], sampler: FileSampler, notes: list[str]
) -> dict[Record, list[Alignment]]:
    """Return each record's alignments; times that are written alike share one time base."""
    decided: dict[tuple[Record, str], tuple[Any, ...]] = {}
    placed: dict[tuple[Record, str], list[Placed]] = {}
    for record in records:
        for name, rows in record.annotations.items():
            for row in (row for row in rows if not row.is_timed):
                placed.setdefault((record, ""), []).append(Placed(0, 1, name, row))
    for group in _written_alike(records, tables, sampler):
        search = _TimeBaseSearch(group, sampler)
        time_bases = tuple(search.decide(notes))
        search.check_coverage(time_bases[0])
        for each in group:
            own = (each.time_format, time_bases, each.offset_s, each.record.has_diary)
            decided[each.record, each.name] = own
            placed.setdefault((each.record, time_bases[0]), []).extend(each.placed(time_bases[0]))
        zones = {sampled.reading.recording.zone for sampled in search.some.values()}
        notes += _notes_on(group, time_bases[0], is_in_utc="UTC" in zones)
    notes += [] if sampler.settings.numeric else disagreements(placed.values())
    return {
        record: [
            Alignment(
                name, _by_column(rows), *decided.get((record, name), (None, (), record.offset_s))
            )
            for name, rows in record.annotations.items()
        ]
        for record in records
    }


def _notes_on(group: list[_Timed], base: str, is_in_utc: bool) -> list[str]:
    """Return how times were read where the cells alone do not show it."""
    notes: list[str] = []
    diary, first = group[0].parsed.diary, group[0].parsed.annotations[0]
    tables = listed(list(dict.fromkeys(each.name for each in group)), 3)
    is_open = diary and diary.is_ambiguous and (not diary.has_dates or is_number(first.start))
    if is_open and base == "timestamps":
        template = (
            "In {tables}, {cell} was read as a time of day, in hours and minutes. "
            "If it counts from the recording's start, say {label_times}=seconds."
        )
        notes.append(study_note("times_of_day", template, tables=tables, cell=first.start))
    has_no_unit = group[0].time_format.units_s.get("duration", 1) is None
    if diary and base == "timestamps" and has_no_unit and counts_minutes(first):
        template = "The durations in {tables} were read as minutes; {label_time_unit} changes that."
        notes.append(study_note("durations_in_minutes", template, "warning", tables=tables))
    is_local = (diary or has_date(first.start)) and not zone_in(first.start)
    if is_in_utc and is_local and base == "timestamps" and group[0].offset_s is None:
        template = (
            "The times in {tables} were taken for UTC, which the recordings count in. If they are "
            "local, give the difference: {label_offset_s}=-7200 where clocks are 2 hours ahead."
        )
        notes.append(study_note("labels_in_utc", template, "warning", tables=tables))
    moved = [f"{e.name} by {e.offset_s:g} s" for e in group if e.offset_s != e.record.offset_s]
    if moved:
        template = "ELAN's time origin moved the labels of {moved}; {label_offset_s} replaces it."
        notes.append(study_note("time_origin", template, moved=listed(moved, 3)))
    return notes


def _by_column(annotations: list[Annotation]) -> dict[str, list[str]]:
    columns = zip(_ROLES, zip(*map(attrgetter(*_ROLES), annotations), strict=True), strict=True)
    return {role: list(column) for role, column in columns if any(column)}


def _written_alike(
    records: list[Record], tables: dict[str, LabelTable], sampler: FileSampler
) -> list[list[_Timed]]:
    format_of = cache(lambda table: TimeFormat.of(table, sampler.settings))
    alike: dict[object, list[_Timed]] = {}
    for record in records:
        for name, annotations in record.annotations.items():
            if timed := [row for row in annotations if row.is_timed]:
                parsed = format_of(table := tables[name]).read(timed)
                is_epoch = bool(epoch_unit_s(parsed.options[0][0, 0]))
                style = (*table.headings.values(), table.time_bases, parsed.are_dates, is_epoch)
                own = _Timed(record, name, table, format_of(table), parsed)
                alike.setdefault(style, []).append(own)
    return list(alike.values())


class _TimeBaseSearch:
    """Tries the possible time bases on a few of the recordings."""

    def __init__(self, group: list[_Timed], sampler: FileSampler) -> None:
        self.group, self.first, self.sampler = group, group[0], sampler
        self.path, self.settings = str(group[0].table.path), sampler.settings
        self.some = sampler.some(list(dict.fromkeys(each.record.entry for each in group)))

    def decide(self, notes: list[str]) -> list[str]:
        """Return the time bases; recordings are read whole only if their heads leave a doubt."""
        among, parsed = self._candidates(notes), self.first.parsed
        if among == ["frames"] and not parsed.frame_rate_hz:
            raise study_error(
                "no_frame_rate",
                "{path} counts a video's frames. Give their rate, as in {frame_rate_hz}=25.",
                path=self.path,
            )
        if not self.some:
            return among
        try:
            return choose_time_bases(self.path, self._aligners(), among)
        except WearlabError:
            whole = {entry: self.sampler.of(entry, whole=True) for entry in list(self.some)[:2]}
            self.some = {entry: sampled for entry, sampled in whole.items() if sampled} or self.some
            return choose_time_bases(self.path, self._aligners(), among)

    def check_coverage(self, base: str) -> None:
        """Refuse labels that cover almost nothing, since their unit or clock is likely wrong."""
        if self.settings.sparse_labels or not (aligners := self._aligners()):
            return
        spans = [each.spans(base) for each in aligners]
        lengths = np.concatenate([each[:, 1] - each[:, 0] for each in spans])
        if not (lengths > 0).all():
            return  # reading names the row
        total, covered = sum(each.end for each in aligners), lengths.sum()
        fractions = np.concatenate(
            [own / each.end for own, each in zip(spans, aligners, strict=True)]
        )
        is_crowded = fractions.min() >= 0 and fractions.max() < _ALMOST_NONE
        is_brief = is_crowded and np.median(lengths) < _BRIEF_S
        if self.settings.background:  # annotations of brief events cover little by their nature
            is_wrong = is_brief and np.median(lengths) < 1 / aligners[0].reading.clock.rate_hz
        else:
            is_few = covered < _BRIEF_S * len(aligners) and covered < _ALMOST_NONE * total
            is_wrong = is_brief or is_few
        if is_wrong:
            names = dict.fromkeys(each.reading.recording.name for each in aligners)
            cause = self._cause(fractions.max() if is_crowded else 1.0, base)
            raise study_error(
                "sparse_labels",
                "{path}: taken as {base}, the labels cover only {covered:.3g} s of the "
                "{total:.0f} s that {names} last. {cause} If that little is right, "
                "add {sparse_labels}=true.",
                path=self.path,
                base=base,
                covered=covered,
                total=total,
                names=", ".join(names),
                cause=cause,
            )

    def _candidates(self, notes: list[str]) -> list[str]:
        time_format, parsed = self.first.time_format, self.first.parsed
        if self.settings.label_times != "auto":
            return [self.settings.label_times]
        if self.first.table.time_bases:
            return list(self.first.table.time_bases)
        if any(row.shared_by for each in self.group for row in each.parsed.annotations):
            return ["timestamps"]
        if time_format.counts == "frame" and not parsed.are_dates:
            return ["frames"] if parsed.frame_rate_hz else self._frames_as_rows(notes)
        return ["rows"] if time_format.counts and not parsed.are_dates else list(TIME_BASES)

    def _frames_as_rows(self, notes: list[str]) -> list[str]:
        """Take frames for rows only where they then reach just to the recordings' ends."""
        reach = [each.spans("rows").max() / each.end for each in self._aligners()]
        if reach and not _NEARLY_ALL <= np.max(reach) <= 1.01:
            raise study_error(
                "no_frame_rate",
                "{path} counts frames. If they are a video's, give its rate, as in "
                "{frame_rate_hz}=25. If they are the recordings' rows, say {label_times}=rows.",
                path=self.path,
            )
        template = (
            "The frames in {table} were taken for the recordings' rows. "
            "If they are a video's, give {frame_rate_hz}."
        )
        notes.append(study_note("frames_as_rows", template, table=self.first.name))
        return ["rows"]

    def _cause(self, reach: float, base: str) -> str:
        """Return the likely reason why labels reach only so far into their recordings."""
        unit_s = self.first.parsed.unit_s or 1
        units = (("s", 1), ("min", 60), ("d", 86_400))
        fit = [name for name, s in units if s > unit_s and 0.05 < reach * s / unit_s < 1.1]
        if self.first.parsed.are_dates and reach < 1 / 60:
            advice = "Two fields, as in 10:15, are minutes and seconds; write 10:15:00 for hours."
        elif base == "rows" and reach < 1:
            advice = "If they are seconds, say {label_times}=seconds."
        elif fit:
            advice = (
                f"They would fit if their unit were {fit[0]}: say {{label_time_unit}}={fit[0]}."
            )
        else:
            advice = (
                "Check their unit ({label_time_unit}), "
                "and that each row gives a span's end and not its start."
            )
        return study_note("time_unit_advice", advice)

    def _aligners(self) -> list[Aligner]:
        return [
            Aligner(each.parsed, sampled.reading, sampled.end, self.settings, each.offset_s)
            for each in self.group
            if (sampled := self.some.get(each.record.entry))
        ]
