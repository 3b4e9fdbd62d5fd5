"""Sleep diaries, whose headers name the times of going to bed and of getting up."""

import re
from dataclasses import replace

from wearlab.annotations.columns import roles_of
from wearlab.annotations.table import Grid, LabelTable
from wearlab.read.table.headings import Heading, find_triplets

IN_BED = "in bed"
# The names of each column without spaces, the most telling first.
_ROLES = {
    "start": [
        "(time)?(lights(out|off)|(went|go)?tobed|inbed|bed)(time|start)?",
        "(sleep)?onset(time)?|sleepstart",
    ],
    "end": [
        "(time)?(lightson|g[eo]tup|outo?f?bed|rise|bedend)(time)?",
        "(final)?w[ao]k(e|ing)(up)?(time)?|sleep(offset|end)",
    ],
    "person": ["id"],
}


def is_header(names: list[str]) -> bool:
    """Tell whether a header has both times, and no column of labels or of samples."""
    is_other = "label" in roles_of(names) or find_triplets(list(map(Heading.of, names)))
    return {"start", "end"} <= _own_roles(names).keys() and not is_other


def read(grid: Grid) -> LabelTable:
    """Return each row with both times as a span in bed."""
    usual = roles_of(grid.names).items()
    known = {role: n for role, n in usual if role in ("recording", "person", "date")}
    table = grid.table(_own_roles(grid.names) | known)
    rows = [replace(row, label=IN_BED) for row in table.annotations if row.start and row.end]
    return table.keeping(rows, "nights without both times")


def _own_roles(names: list[str]) -> dict[str, int]:
    letters, roles = [Heading.of(name).letters for name in names], dict[str, int]()
    for role, patterns in _ROLES.items():
        found = [n for p in patterns for n, name in enumerate(letters) if re.fullmatch(p, name)]
        roles |= {role: found[0]} if found else {}
    return roles
