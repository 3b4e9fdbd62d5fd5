"""Cleaning a recording part by part, to the same result as if it were whole.

A cleaner with `reach_s` gets overlapping windows, and one with `primed` first sees all parts. Any
other gets each piece whole.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from wearlab.errors import WearlabError
from wearlab.parts import Cleaner
from wearlab.pipeline.flow import Part, Spool, joined, with_ends
from wearlab.recording import Recording

Spans = Sequence[tuple[float, float]]
Parts = Iterable[Part[Recording]]

# Windows begin a whole number of these after their piece, so that they share its grids.
_GRID_S = 60.0
_SETBACK_S, _SETBACK_SAMPLES = 1.0, 48


def selects(part: object) -> bool:
    """Tell whether a part picks the stretches worth answering for, such as workouts."""
    return bool(getattr(part, "selects", False))


def reach_of(part: object) -> float:
    """Return how far from a moment the samples may lie that a part's result for it depends on."""
    return float(getattr(part, "reach_s", math.inf))


def cropping(cleaners: Sequence[Cleaner], between: Spans | None) -> list[Cleaner]:
    """Return cleaners that keep only the spans `between`, in place of any that `selects`."""
    if not between:
        return list(cleaners)
    place = next((n for n, step in enumerate(cleaners) if selects(step)), len(cleaners))
    later = [step for step in cleaners[place:] if not selects(step)]
    return [*cleaners[:place], _Crop(between), *later]


def cleaned(parts: Parts, cleaners: Iterable[Cleaner], notes: dict[str, None]) -> Parts:
    """Return the parts that are left after every step, and gather what each step notes."""
    for step in cleaners:
        if hasattr(step, "primed"):
            parts = _after_priming(parts, step, notes)
        elif reach_of(step):
            parts = _in_windows(parts, step, notes)
        else:
            parts = _one_by_one(parts, step, notes)
    return parts


def _after_priming(parts: Parts, step: Any, notes: dict[str, None]) -> Iterator[Part[Recording]]:
    with Spool() as kept:
        primed = step.primed(map(kept.add, parts))
        notes.update(dict.fromkeys(getattr(primed, "notes", ())))
        yield from _one_by_one(kept, primed, notes)


def _one_by_one(parts: Parts, step: Cleaner, notes: dict[str, None]) -> Iterator[Part[Recording]]:
    end = math.nan
    for part in parts:
        for piece in step.clean(part.content):
            notes.update(dict.fromkeys(piece.notes))
            yield Part(piece, part.continues and piece.start == end == part.content.start)
            end = piece.end


def _in_windows(parts: Parts, step: Cleaner, notes: dict[str, None]) -> Iterator[Part[Recording]]:
    held: list[Recording] = []
    for part, is_first, is_last in with_ends(parts):
        if is_first:
            reach_s, origin, done, end = reach_of(step), part.start, -math.inf, math.nan
        held.append(part)
        if not is_last and part.end - held[0].start < 4 * reach_s + _GRID_S:
            continue
        window, held = joined(held), []
        if not is_last and _is_set_back(window):  # every later time depends on its repair
            held, reach_s = [window], math.inf
            continue
        cut = math.inf if is_last else _between_samples(window, window.end - reach_s)
        is_whole = is_last and done == -math.inf
        for piece in step.clean(window):
            piece = piece if is_whole else _saying_where(piece, window)
            notes.update(dict.fromkeys(piece.notes))
            if is_whole or (piece.start < cut and piece.end > done):
                yield Part(_within(piece, done, cut), piece.start <= done == end)
                end = min(piece.end, cut)
        if not is_last:
            done = cut
            held = [_tail(window, origin + (cut - reach_s - origin) // _GRID_S * _GRID_S)]


def _between_samples(window: Recording, moment: float) -> float:
    """Return a time just before `moment` that no rounding puts a sample on the other side of."""
    times = max((stream.times for stream in window.streams.values()), key=len, default=np.empty(0))
    around = times[max(times.searchsorted(moment) - 2, 0) :][:2]
    return float(around.mean()) if len(around) == 2 and 0 < moment - around[0] < 1 else moment


def _within(piece: Recording, start: float, end: float) -> Recording:
    if start <= piece.start and piece.end <= end:
        return piece
    part = piece.between(start, end)
    return replace(part, start=max(start, piece.start), end=min(end, piece.end))


def _tail(window: Recording, start: float) -> Recording:
    """Return a copy of the rows from `start` on; counting them is not misled by a stray stamp."""
    streams = {}
    for name, stream in window.streams.items():
        rows = slice(len(stream) - np.count_nonzero(stream.times >= start - 1e-7), None)
        times, values = stream.times[rows].copy(), stream.values[rows].copy()
        streams[name] = replace(stream, times=times, values=values)
    return replace(window, streams=streams, start=start)


def _is_set_back(window: Recording) -> bool:
    for stream in window.streams.values():
        some = stream.times[:: _SETBACK_SAMPLES // 3]
        middles = np.sort(some[: len(some) // 3 * 3].reshape(-1, 3))[:, 1]
        if (np.diff(middles) < -_SETBACK_S).any():
            return True
    return False


def _saying_where(piece: Recording, window: Recording) -> Recording:
    """Return the piece with its new notes marked as being about one window only."""
    where = f"From {window.start:.0f} to {window.end:.0f} s: "
    return replace(piece, notes=tuple(n if n in window.notes else where + n for n in piece.notes))


@dataclass(frozen=True)
class _Crop:
    spans: Spans

    reach_s: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        edges = [edge for span in sorted(self.spans) for edge in span]
        if edges != sorted(edges) or not all(start < end for start, end in self.spans):
            raise WearlabError("Each span of --between needs START < END, and none may overlap.")

    def clean(self, recording: Recording) -> list[Recording]:
        spans = [(max(a, recording.start), min(b, recording.end)) for a, b in sorted(self.spans)]
        parts = [recording.between(start, end) for start, end in spans if start < end]
        return [part for part in parts if any(map(len, part.streams.values()))]
