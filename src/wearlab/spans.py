"""Runs of rows, and spans of time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Bools, Floats, Ints

Spans: TypeAlias = list[tuple[float, float]]


def runs(breaks: Bools, length: int) -> Iterator[slice]:
    """Yield the slices of `range(length)`, split after each position where `breaks` is true."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), length] if length else []
    return (slice(first, stop) for first, stop in pairwise(edges))


def true_runs(mask: Bools) -> Ints:
    """Return a row of first and stop position for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def shared_spans(some: Spans, others: Spans) -> Spans:
    """Return the spans that lie in both ordered lists."""
    shared, mine, theirs = [], 0, 0
    while mine < len(some) and theirs < len(others):
        start, end = max(some[mine][0], others[theirs][0]), min(some[mine][1], others[theirs][1])
        if start < end:
            shared.append((start, end))
        mine, theirs = (mine + 1, theirs) if some[mine][1] == end else (mine, theirs + 1)
    return shared


def without(spans: Spans, holes: Spans) -> Spans:
    """Return what is left of ordered spans outside the ordered holes."""
    edges = [-np.inf, *(edge for hole in holes for edge in hole), np.inf]
    return shared_spans(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def lasting(spans: Spans) -> float:
    """Return how long the spans last together."""
    return sum(end - start for start, end in spans)


def covered(starts: Floats, ends: Floats) -> float:
    """Return the length of the union of spans, which may overlap."""
    order = np.argsort(starts, kind="stable")
    reached = np.maximum.accumulate(np.append(-np.inf, ends[order]))[:-1]
    return float(np.maximum(ends[order] - np.maximum(starts[order], reached), 0).sum())
