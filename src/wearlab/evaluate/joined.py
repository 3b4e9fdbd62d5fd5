"""The answers of several shards as one, for what cannot go shard by shard."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from wearlab.evaluate.scored import Evidence, Scored
from wearlab.recording import Recording
from wearlab.table import Rows, Table


def join_scored(parts: Sequence[Scored], pieces: Sequence[int]) -> Scored:
    """Return the rows of all `parts`, whose shards have that many `pieces` each."""
    if len(parts) == 1:
        return parts[0]
    return replace(
        parts[0],
        rows=_join_rows([part.rows for part in parts], pieces),
        truth=np.concatenate([part.truth for part in parts]),
        probabilities=np.concatenate([part.probabilities for part in parts]),
        recordings=cache(lambda: _Recordings(parts, pieces)),
    )


def join_evidence(parts: Sequence[Evidence], pieces: Sequence[int]) -> Evidence:
    """Return what figures can draw on in all `parts`."""

    def table(name: str) -> Table:
        tables = [part.table(name) for part in parts]
        rows = _join_rows([each.rows for each in tables], pieces)
        return Table(np.concatenate([each.values for each in tables]), tables[0].columns, rows)

    return Evidence(join_scored([part.scored for part in parts], pieces), table, parts[0].ensemble)


def _join_rows(parts: Sequence[Rows], pieces: Sequence[int]) -> Rows:
    renumbered, first_piece, first_clip = [], 0, 0
    for rows, count in zip(parts, pieces, strict=True):
        renumbered.append(
            replace(rows, piece=rows.piece + first_piece, clip=rows.clip + first_clip)
        )
        first_piece += count
        first_clip += int(rows.clip.max(initial=-1)) + 1
    return Rows.concatenate(renumbered)


class _Recordings(Sequence[Recording]):
    """The pieces of several shards, of which one is open at a time."""

    def __init__(self, parts: Sequence[Scored], pieces: Sequence[int]) -> None:
        self._parts, self._firsts = parts, [0, *accumulate(pieces)]
        self._open: dict[int, Sequence[Recording]] = {}

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, which: Any) -> Any:
        if isinstance(position := range(len(self))[which], range):
            return [self[each] for each in position]
        number = bisect_right(self._firsts, position) - 1
        if number not in self._open:
            self._open = {number: self._parts[number].recordings()}
        return self._open[number][position - self._firsts[number]]
