"""One recording's rows of a label table, with what their times were found to mean."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from wearlab.annotations.mark import Mark, MarkError
from wearlab.annotations.notation import Notation
from wearlab.annotations.tables import read_label_table
from wearlab.annotations.times import Placing, choose_ways
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded
from wearlab.study.files.tree import Tree
from wearlab.study.labels import Span
from wearlab.study.settings import Settings

_ROLES = [field.name for field in fields(Mark) if field.name not in ("place", "media", "offset")]


@dataclass(frozen=True)
class Marking:
    """Marks without their lines, which move when other people's rows are added.

    Attributes:
        table: The table's name; empty for the label in a path.
        cells: The marks by column.
        ways: What the times mean; several if the survey's recordings did not tell them apart.
        is_diary: Whether the marks are about other recordings too, so that none need fit.
    """

    table: str
    cells: dict[str, list[str]]
    notation: Notation | None = None
    ways: tuple[str, ...] = ()
    offset_s: float | None = None
    is_diary: bool = False

    @classmethod
    def of(cls, table: str, marks: list[Mark]) -> Self:
        """Return marks whose times have no meaning yet."""
        cells = {role: [getattr(mark, role) for mark in marks] for role in _ROLES}
        return cls(table, {role: column for role, column in cells.items() if any(column)})

    def annotators(self, reading: Reading, tree: Tree, settings: Settings) -> list[list[Span]]:
        """Return each annotator's spans in seconds."""
        path, end = str(tree.root / self.table), reading.recording.end
        rows: Any = zip(*self.cells.values(), strict=True)
        marks = [Mark(path, **dict(zip(self.cells, row, strict=True))) for row in rows]
        placed = [(mark, [0.0, end]) for mark in marks if not mark.is_timed]
        if self.notation and (timed := [mark for mark in marks if mark.is_timed]):
            placing = Placing(self.notation.read(timed), reading, end, settings, self.offset_s)
            try:
                way = choose_ways(path, [placing], list(self.ways))[0]
                spans = placing.checked(way, self.is_diary)
            except MarkError as error:
                mark = self._as_written(error.mark, tree, settings)
                raise MarkError(mark, error.problem) from None
            placed += zip(timed, spans.tolist(), strict=True)
        annotators: dict[tuple[str, str], list[Span]] = {}
        for mark, (start, stop) in placed:
            own = annotators.setdefault((folded(mark.annotator), mark.tier), [])
            own += [(start, stop, mark.label)] if stop > 0 and start < end else []
        return list(filter(None, annotators.values()))

    def _as_written(self, mark: Mark, tree: Tree, settings: Settings) -> Mark:
        """Find a mark's line by reading its table again."""
        table = read_label_table(self.table, tree.source(self.table), settings)
        known = {"place": mark.place, "label": mark.label, "offset": ""}
        marks = table.marks if table else []
        return next((each for each in marks if replace(each, media=(), **known) == mark), mark)
