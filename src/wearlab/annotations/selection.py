"""Which rows of label tables are learnt from: those of the chosen tiers that are whole spans."""

from collections import Counter
from dataclasses import replace

from wearlab.annotations import boris, diary
from wearlab.annotations.options import LabelOptions
from wearlab.annotations.table import Annotation, LabelTable
from wearlab.errors import suggest
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.sheet import listed
from wearlab.survey import study_error, study_note


def usable(tables: dict[str, LabelTable], settings: LabelOptions) -> dict[str, LabelTable]:
    """Return the tables with one tier, or the chosen ones as annotators, and without instants."""
    declared = settings.label_tiers or []
    wanted, kept = _tiers(tables, [declared] if isinstance(declared, str) else declared), {}
    for name, table in tables.items():
        chosen = [
            each for each in table.annotations if not (wanted and each.tier) or each.tier in wanted
        ]
        own = table.keeping(chosen, "rows of other tiers")
        if table.tool == boris.TOOL:
            own = _categories_joined(own, is_chosen=bool(declared))
        if table.tool:
            own = own.keeping(
                [each for each in own.annotations if not _is_instant(each)], "instants"
            )
            labelled = [each for each in own.annotations if each.label or settings.default_label]
            own = own.keeping(labelled, "spans without a label")
        elif diary.is_diary(own):
            own = _without_gaps(own, settings)
        kept[name] = own
    of_tools = [table for table in tables.values() if table.tool and table.annotations]
    if of_tools and not any(table.annotations for table in kept.values()):
        raise study_error(
            "no_spans",
            "{path} has no span with a label: only instants, or spans without text. "
            "Mark how long each lasts, or set {default_label} for those without text.",
            path=of_tools[0].path,
        )
    return kept


def _tiers(tables: dict[str, LabelTable], declared: list[str]) -> set[str]:
    """Return the tiers that were asked for; none if no table has a choice."""
    own = {
        table.path: Counter(row.tier for row in table.annotations if row.tier and row.label)
        for table in tables.values()
    }
    known = {row.tier for table in tables.values() for row in table.annotations if row.tier}
    for name in (name for name in declared if folded(name) not in map(folded, known)):
        raise study_error(
            "no_such_tier",
            "{label_tiers}: no label file has a tier '{name}'. {hint}",
            name=name,
            hint=suggest(name, known),
        )
    of_boris = {table.path for table in tables.values() if table.tool == boris.TOOL}
    for path, tiers in () if declared else own.items():
        if len(tiers) > 1 and path not in of_boris:
            raise study_error(
                "several_tiers",
                "{path} has the tiers {tiers}. Say which to learn, as in "
                "\"{label_tiers}='{usual}'\", or list those that are annotators.",
                path=path,
                tiers=listed(list(tiers)),
                usual=tiers.most_common(1)[0][0],
            )
    labelled = {tier for tiers in own.values() for tier in tiers}
    return {tier for tier in known if folded(tier) in map(folded, declared)} or labelled


def _without_gaps(table: LabelTable, settings: LabelOptions) -> LabelTable:
    """Return a diary without the rows that its keeper did not fill in."""
    rows = [row for row in table.annotations if row.start and (row.end or row.duration)]
    table = table.keeping(rows or table.annotations, "rows without a start or an end")
    rows = [row for row in table.annotations if row.label or settings.default_label]
    table = table.keeping(rows or table.annotations, "spans without a label")
    rows = [row for row in table.annotations if not _is_instant(row)]
    return table.keeping(rows or table.annotations, "instants")


def _categories_joined(table: LabelTable, is_chosen: bool) -> LabelTable:
    """Return BORIS's categories as one tier, since they may just sort exclusive behaviors."""
    categories = Counter(row.tier for row in table.annotations if not _is_instant(row))
    if len(categories) > 1 and not is_chosen:
        template = (
            "The behavioral categories {names} are learnt as one set of classes. If they overlap "
            "in time, choose among them, as in \"{label_tiers}='{usual}'\"."
        )
        names, usual = listed(list(categories)), categories.most_common(1)[0][0]
        table = table.noting(study_note("several_categories", template, names=names, usual=usual))
    return replace(table, annotations=[replace(row, tier="") for row in table.annotations])


def _is_instant(row: Annotation) -> bool:
    is_same = row.start == row.end and row.end_date in ("", row.date)
    return row.is_timed and (is_same or to_number(row.duration, ".") == 0)
