"""The answers of several shards as one, for what cannot go shard by shard."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from wearlab.chunks import Chunked
from wearlab.evaluate.scored import Evidence, Scored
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
        recordings=cache(lambda: Chunked(pieces, lambda number: parts[number].recordings())),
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
