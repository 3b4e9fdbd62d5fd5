"""The `*_events.tsv` files of BIDS, the Brain Imaging Data Structure."""

from dataclasses import replace

from wearlab.annotations.columns import roles_of
from wearlab.annotations.table import Grid, LabelTable
from wearlab.read.source import stem
from wearlab.read.table.cells import folded, is_missing


def is_events(grid: Grid) -> bool:
    """Tell such a file by its name and its first two columns."""
    has_columns = list(map(folded, grid.names[:2])) == ["onset", "duration"]
    return has_columns and stem(grid.path).endswith("events")


def read(grid: Grid) -> LabelTable:
    """Read the events; their label is `trial_type`, or else `value`."""
    columns, names = roles_of(grid.names), list(map(folded, grid.names))
    if "trial_type" in names or ("value" in names and "label" not in columns):
        columns["label"] = names.index("trial_type" if "trial_type" in names else "value")
    table = grid.table(columns, tool="BIDS", time_bases=("seconds",))
    events = [
        replace(each, duration=each.duration or "0")
        for each in table.annotations
        if each.start and not (each.label and is_missing(each.label))
    ]
    return table.keeping(events, "events without an onset or a type")
