"""Keeping those of a tool's marks that are spans of the one thing to be learnt."""

from collections import Counter
from dataclasses import replace

from wearlab.annotations.mark import LabelTable, Mark
from wearlab.errors import WearlabError, suggest
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.sheet import listed
from wearlab.study.files.patterns import as_list
from wearlab.study.settings import Settings

_SETTING = "data.source.label_tiers"


def usable(tables: dict[str, LabelTable], settings: Settings) -> dict[str, LabelTable]:
    """Return the tables with one tier, or the chosen ones as annotators, and without instants."""
    wanted = _tiers(tables, as_list(settings.label_tiers))
    kept = {}
    for name, table in tables.items():
        marks = [mark for mark in table.marks if not (wanted and mark.tier) or mark.tier in wanted]
        unusable = Counter(_flaw(mark, settings) for mark in marks if table.tool)
        notes = [f"{count} {flaw} were left out." for flaw, count in unusable.items() if flaw]
        spans = [mark for mark in marks if not (table.tool and _flaw(mark, settings))]
        kept[name] = replace(table, marks=spans, notes=(*table.notes, *notes))
    of_tools = [table for table in tables.values() if table.tool and table.marks]
    if of_tools and not any(table.marks for table in kept.values()):
        raise WearlabError(
            f"{of_tools[0].path} has no span with a label: only instants, or spans without text. "
            "Mark how long each lasts, or set data.source.default_label for those without text."
        )
    return kept


def _tiers(tables: dict[str, LabelTable], said: list[str]) -> set[str]:
    """Return the tiers that were asked for; none if no table has a choice."""
    own = {
        table.path: Counter(mark.tier for mark in table.marks if mark.tier and mark.label)
        for table in tables.values()
    }
    known = {mark.tier for table in tables.values() for mark in table.marks if mark.tier}
    for name in (name for name in said if folded(name) not in map(folded, known)):
        raise WearlabError(f"{_SETTING}: no label file has a tier '{name}'. {suggest(name, known)}")
    for path, tiers in () if said else own.items():
        if len(tiers) > 1:
            raise WearlabError(
                f"{path} has the tiers {listed(list(tiers))}. Say which to learn, as in "
                f"\"{_SETTING}='{tiers.most_common(1)[0][0]}'\", or list those that are annotators."
            )
    labelled = {tier for tiers in own.values() for tier in tiers}
    return {tier for tier in known if folded(tier) in map(folded, said)} or labelled


def _flaw(mark: Mark, settings: Settings) -> str:
    if mark.is_timed and (mark.start == mark.end or to_number(mark.duration, ".") == 0):
        return "instants"
    return "" if mark.label or settings.default_label else "spans without a label"
