"""One recording's rows of a label table, with what their times were found to mean."""

from dataclasses import dataclass, fields, replace
from typing import Self

from wearlab.datasets.folder.labels import Span
from wearlab.datasets.folder.notation import Notation, Written
from wearlab.datasets.folder.probes import Probes
from wearlab.datasets.folder.records import Record
from wearlab.datasets.folder.settings import Settings
from wearlab.datasets.folder.tables import LabelTable, Mark, MarkError, read_label_table
from wearlab.datasets.folder.times import WAYS, Placing, choose_ways
from wearlab.datasets.folder.tree import Tree
from wearlab.errors import WearlabError
from wearlab.read.clock.units import epoch_unit_s
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded

_ROLES = [field.name for field in fields(Mark) if field.name != "place"]


@dataclass(frozen=True)
class Marking:
    """Marks without their lines, which move when other people's rows are added.

    Attributes:
        table: The table's name; empty for the label in a path.
        cells: The marks by column.
        ways: What the times mean; several if the survey's recordings did not tell them apart.
    """

    table: str
    cells: dict[str, list[str]]
    notation: Notation | None = None
    ways: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: str, marks: list[Mark]) -> Self:
        """Return marks that have no times yet."""
        cells = {role: [getattr(mark, role) for mark in marks] for role in _ROLES}
        return cls(table, {role: column for role, column in cells.items() if any(column)})

    def annotators(self, reading: Reading, tree: Tree, settings: Settings) -> list[list[Span]]:
        """Return each annotator's spans in seconds."""
        path, end = str(tree.root / self.table), reading.recording.end
        rows = zip(*self.cells.values(), strict=True)
        marks = [Mark(path, **dict(zip(self.cells, row, strict=True))) for row in rows]
        placed = [(mark, [0.0, end]) for mark in marks if not mark.is_timed]
        if self.notation and (timed := [mark for mark in marks if mark.is_timed]):
            placing = Placing(self.notation.read(timed), reading, end, settings)
            try:
                spans = placing.checked(choose_ways(path, [placing], list(self.ways))[0])
            except MarkError as error:
                mark = self._as_written(error.mark, tree, settings)
                raise MarkError(mark, error.problem) from None
            placed += zip(timed, spans.tolist(), strict=True)
        annotators: dict[str, list[Span]] = {}
        for mark, (start, stop) in placed:
            annotators.setdefault(folded(mark.annotator), []).append((start, stop, mark.label))
        return list(annotators.values())

    def _as_written(self, mark: Mark, tree: Tree, settings: Settings) -> Mark:
        """Find a mark's line by reading its table again."""
        table = read_label_table(self.table, tree.source(self.table), settings)
        marks = table.marks if table else []
        same = (m for m in marks if replace(m, place=mark.place, label=mark.label) == mark)
        return next(same, mark)


def find_markings(records: list[Record], probes: Probes) -> dict[Record, list[Marking]]:
    """Return each record's markings; times that are written alike mean the same in all tables."""
    notations: dict[LabelTable, Notation] = {}
    alike: dict[object, list[_Timed]] = {}
    for record in records:
        for table, marks in record.marks.items():
            if table and (timed := [mark for mark in marks if mark.is_timed]):
                if "start" not in table.columns:
                    raise WearlabError(
                        f"{table.sheet.path} has ends or durations, but no start column. Add one."
                    )
                if table not in notations:
                    notations[table] = Notation.of(table)
                written = notations[table].read(timed)
                is_epoch = bool(epoch_unit_s(written.options[0][0, 0]))
                style = (*table.sheet.names, written.are_dates, is_epoch)
                alike.setdefault(style, []).append(_Timed(record, table, written))
    ways: dict[tuple[Record, LabelTable], tuple[str, ...]] = {}
    for group in alike.values():
        chosen = tuple(_decide(group, probes))
        ways |= {(each.record, each.table): chosen for each in group}
    return {
        record: [
            replace(
                Marking.of(table.name if table else "", marks),
                notation=notations[table] if table and (record, table) in ways else None,
                ways=ways.get((record, table), ()) if table else (),
            )
            for table, marks in record.marks.items()
        ]
        for record in records
    }


@dataclass(frozen=True)
class _Timed:
    record: Record
    table: LabelTable
    written: Written


def _decide(group: list[_Timed], probes: Probes) -> list[str]:
    """Return what times mean; recordings are read whole only if their openings leave a doubt."""
    settings, table = probes.settings, group[0].table
    if settings.label_times != "auto" or table.counts_rows:
        return ["rows" if settings.label_times == "auto" else settings.label_times]
    some = probes.some([each.record.entry for each in group])

    def choose() -> list[str]:
        placings = [
            Placing(each.written, probe.reading, probe.end, settings)
            for each in group
            if (probe := some.get(each.record.entry))
        ]
        return choose_ways(str(table.sheet.path), placings, list(WAYS)) if placings else list(WAYS)

    try:
        return choose()
    except WearlabError:
        some = {entry: probe for entry in list(some)[:2] if (probe := probes.of(entry, whole=True))}
        return choose()
