"""Running cleaners one after another, on a whole recording or on a stream of chunks.

A cleaner's abilities, declared in `wearlab.parts`, say what it needs to see. One with `primed`
decides in a first pass what concerns the whole recording. One with `clean_chunks` keeps its own
state from chunk to chunk. One with `reach_s` gets overlapping windows, whose bounds depend on the
samples alone and not on how they were read. Any other gets each piece whole.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby
from typing import ClassVar, TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, Chunks, Spool, concatenate
from wearlab.errors import WearlabError
from wearlab.notes import Moment, Note, NoteSet
from wearlab.parts import CLEAN_CHUNKS, NOTES, PRIMED, REACH_S, SELECTS, Cleaner
from wearlab.recording import TIME_TOLERANCE_S, Recording

Between: TypeAlias = Sequence[tuple[float, float]] | None

# A piece of up to twice as many rows is cleaned whole, and so to the last bit as in training.
WINDOW_ROWS = 1 << 19
# Windows begin a whole number of these after their piece, so that they share its grids.
_GRID_S = 60.0
_NEIGHBOURS = 16  # the median of so many stamps is not misled by a stray one
_SETBACK_S = 1.0


def clean_recording(
    recording: Recording, cleaners: Iterable[Cleaner], notes: NoteSet | None = None
) -> list[Recording]:
    """Return the cleaned pieces of a recording that is in memory, each as one chunk.

    Args:
        recording: The samples as read.
        cleaners: The steps, in order.
        notes: Receives what each step notes, also of pieces that a later one drops.
    """
    chunks, notes = [Chunk(recording)], {} if notes is None else notes
    del recording  # a day's samples need not outlive the step that replaces them
    for step in cleaners:
        step = _prime(step, [chunk.content for chunk in chunks], notes)
        chunks = list(_chunk_by_chunk(chunks, step, notes))
    return [chunk.content for chunk in chunks]


def clean_chunks(chunks: Chunks, cleaners: Iterable[Cleaner], notes: NoteSet) -> Chunks:
    """Return the pieces that `clean_recording` does, as a stream of chunks in bounded memory.

    Args:
        chunks: The samples as read, in chunks of any size.
        cleaners: The steps, in order.
        notes: Receives what each step notes, by the time that the stream ends.
    """
    for step in cleaners:
        if PRIMED.of(step):
            chunks = _in_two_passes(chunks, step, notes)
        elif clean := CLEAN_CHUNKS.of(step):
            chunks = chain.from_iterable(map(partial(clean, notes=notes), _pieces(chunks)))
        elif REACH_S.of(step):
            chunks = _in_windows(chunks, step, notes)
        else:
            chunks = _chunk_by_chunk(chunks, step, notes)
    return chunks


def crop_to(cleaners: Sequence[Cleaner], between: Between) -> list[Cleaner]:
    """Return cleaners that keep only the spans `between`, in place of any that selects spans."""
    if not between:
        return list(cleaners)
    place = next((n for n, step in enumerate(cleaners) if SELECTS.of(step)), len(cleaners))
    later = [step for step in cleaners[place:] if not SELECTS.of(step)]
    return [*cleaners[:place], _Crop(between), *later]


@dataclass(frozen=True)
class _Crop:
    spans: Sequence[tuple[float, float]]

    reach_s: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        edges = [edge for span in sorted(self.spans) for edge in span]
        if edges != sorted(edges) or not all(start < end for start, end in self.spans):
            raise WearlabError("Each span of --between needs START < END, and none may overlap.")

    def clean(self, recording: Recording) -> list[Recording]:
        spans = [(max(a, recording.start), min(b, recording.end)) for a, b in sorted(self.spans)]
        pieces = [recording.between(start, end) for start, end in spans if start < end]
        return [piece for piece in pieces if any(piece.streams.values())]


def _prime(step: Cleaner, contents: Iterable[Recording], notes: NoteSet) -> Cleaner:
    if prime := PRIMED.of(step):
        step = prime(contents)
        notes.update(dict.fromkeys(NOTES.of(step)))
    return step


def _chunk_by_chunk(chunks: Chunks, step: Cleaner, notes: NoteSet) -> Iterator[Chunk[Recording]]:
    end = math.nan
    for chunk in chunks:
        for piece in step.clean(chunk.content):
            notes.update(dict.fromkeys(piece.notes))
            yield Chunk(piece, chunk.continues and piece.start == end == chunk.content.start)
            end = piece.end


def _in_two_passes(chunks: Chunks, step: Cleaner, notes: NoteSet) -> Iterator[Chunk[Recording]]:
    with Spool() as spool:
        unread = iter(chunks)
        primed = _prime(step, (spool.add(chunk).content for chunk in unread), notes)
        yield from _chunk_by_chunk(chain(spool, unread), primed, notes)


def _pieces(chunks: Chunks) -> Iterator[Iterator[Recording]]:
    """Like `by_piece`, without holding a piece in memory."""
    count = 0

    def piece_number(chunk: Chunk[Recording]) -> int:
        nonlocal count
        return (count := count + (not chunk.continues))

    return ((chunk.content for chunk in piece) for _, piece in groupby(chunks, piece_number))


def _in_windows(chunks: Chunks, step: Cleaner, notes: NoteSet) -> Iterator[Chunk[Recording]]:
    end, alike = math.nan, dict[object, list[Note]]()
    windows = (each for piece in _pieces(chunks) for each in _windows(piece, REACH_S.of(step)))
    for window, first, stop in windows:
        is_whole = (first, stop) == (-math.inf, math.inf)
        pieces = step.clean(window)
        for note in dict.fromkeys(note for piece in pieces for note in piece.notes):
            if is_whole or note in window.notes:
                notes[note] = None
            else:
                new, since, until = Note.of(note), Moment(window.start), Moment(window.end)
                where = Note("span", "From {since} to {until}", since=since, until=until)
                topic = (new.kind, new.values.get("stream"), new.values.get("text"))
                alike.setdefault(topic, []).append(new.about(where))
        for piece in pieces:
            if is_whole:
                yield Chunk(piece)
            elif piece.start < stop and piece.end > first:
                continues = piece.start <= first == end
                start, end = max(first, piece.start), min(stop, piece.end)
                own = piece.between(first, stop)
                yield Chunk(replace(own, start=start, end=end, notes=window.notes), continues)
    for note, *later in alike.values():
        template = note.template + " Likewise in {later} later chunks." * bool(later)
        notes[note.reworded(template, later=len(later))] = None


def _windows(
    piece: Iterable[Recording], reach_s: float
) -> Iterator[tuple[Recording, float, float]]:
    """Yield overlapping windows of a piece, each with the span that it is cleaned for."""
    held, first = list[Recording](), -math.inf
    for chunk in piece:
        held.append(chunk)
        rows = sum(max(map(len, each.streams.values()), default=0) for each in held)
        if reach_s == math.inf or rows <= WINDOW_ROWS * (2 if first == -math.inf else 1):
            continue
        rest, held = concatenate(held), []
        if _is_set_back(rest):  # it has no order of time to divide it by
            reach_s = math.inf
        while (stop := _window_stop(rest, reach_s)) + reach_s < rest.end:
            yield _rows_between(rest, rest.start, stop + reach_s), first, stop
            start = rest.start + (stop - reach_s - rest.start) // _GRID_S * _GRID_S
            rest, first = _rows_between(rest, start, rest.end), stop
        held.append(rest := deepcopy(rest))  # a view would keep the earlier rows in memory
    yield concatenate(held), first, math.inf


def _window_stop(recording: Recording, reach_s: float) -> float:
    """Return where the first window's own span ends: between two samples, for any rounding."""
    earliest, stops = recording.start + 4 * reach_s + _GRID_S, [math.inf]
    for times in (each.times for each in recording.streams.values() if len(each) > WINDOW_ROWS):
        row = max(WINDOW_ROWS, _rows_before(times, earliest) + _NEIGHBOURS)
        if row < len(times):
            stops.append(float(np.nanmedian(times[row - _NEIGHBOURS : row])))
    return min(stops)


def _rows_between(recording: Recording, start: float, end: float) -> Recording:
    """Like `Recording.between`, for stamps of which some may be wrong."""
    streams = {}
    for name, stream in recording.streams.items():
        first = _rows_before(stream.times, start) if start > recording.start else None
        stop = _rows_before(stream.times, end) if end < recording.end else None
        rows = slice(first, stop)
        streams[name] = replace(stream, times=stream.times[rows], values=stream.values[rows])
    return replace(recording, streams=streams, start=start, end=end)


def _rows_before(times: Floats, moment: float) -> int:
    def median_at(row: int) -> float:
        reach = min(_NEIGHBOURS // 2, row, len(times) - 1 - row)
        return float(np.sort(times[row - reach : row + reach + 1])[reach])

    return bisect_left(range(len(times)), moment - TIME_TOLERANCE_S, key=median_at)


def _is_set_back(recording: Recording) -> bool:
    for stream in recording.streams.values():
        some = stream.times[::_NEIGHBOURS]
        medians = np.sort(some[: len(some) // 3 * 3].reshape(-1, 3))[:, 1]
        if (np.diff(medians) < -_SETBACK_S).any():
            return True
    return False
