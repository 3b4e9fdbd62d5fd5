"""Tables whose rows lie in several files, or share a file with those of other recordings."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from wearlab.errors import WearlabError
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source
from wearlab.read.table.blocks import read_blocks
from wearlab.read.table.cells import tidy
from wearlab.read.table.layout import split
from wearlab.read.table.sheet import Sheet
from wearlab.study.files.entries import Entry
from wearlab.study.files.heads import as_text

_MOST_RECORDINGS = 5_000


def joined(segments: list[Source], options: ReadingOptions) -> Source:
    """Return consecutive segments as one table, under the first one's header."""
    first, *others = segments
    if not others:
        return first
    names, texts = Sheet(first, options).names, [_text(first, options)]
    for source in others:
        text = _text(source, options)
        if any(names) or not text.strip() or text[:1].isalpha() or options.skip_lines:
            if (sheet := Sheet(source, options)).names != names:
                raise WearlabError(f"{source.path} has other columns than {first.path}.")
            text = text.split(b"\n", sheet.first_line)[-1]
        texts.append(text)
    return as_text(first, b"".join(text.rstrip(b"\n") + b"\n" for text in texts))


def only_rows(
    sources: list[Source], where: dict[str, str], blocks: list[int], options: ReadingOptions
) -> list[Source]:
    """Return tables with just the rows that have these cells; the first has them in `blocks`."""
    if not where:
        return sources
    tables, wanted = [], tuple(where.values())
    for source in sources:
        sheet, within = Sheet(source, options), blocks if source is sources[0] else None
        lines = [line for _, cells, line in _keyed(sheet, list(where), within) if cells == wanted]
        above = [sheet.preamble] if sheet.first_line else []
        tables.append(as_text(source, "\n".join([*above, *lines, ""]).encode()))
    return tables


def split_up(entry: Entry, sheet: Sheet, columns: list[str]) -> dict[Entry, float]:
    """Return a recording for each value of some columns, with its share of the rows."""
    counts: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
    for block, cells, _ in _keyed(sheet, columns, None):
        counts[cells][block] += 1
        if len(counts) > _MOST_RECORDINGS:
            raise WearlabError(
                f"data.source.split_by parts {sheet.path} into more than the limit of "
                f"{_MOST_RECORDINGS} recordings. Name the column of the person or the trial."
            )
    shares, total = {}, sum(own.total() for own in counts.values())
    for cells, own in counts.items():
        tail, where = "_".join(cells), dict(zip(columns, cells, strict=True))
        name, key = f"{entry.name}/{tail}", entry.key / tail.strip("/")
        part = replace(entry, name=name, key=key, where=where, blocks=list(own))
        shares[part] = own.total() / total
    return shares


def _keyed(
    sheet: Sheet, columns: list[str], blocks: list[int] | None
) -> Iterator[tuple[int, tuple[str, ...], str]]:
    """Yield each line of some blocks, or of all, after its block and its cells in some columns."""
    positions, delimiter = list(map(sheet.column, columns)), sheet.delimiter
    last, header = max(positions), tuple(sheet.names[n] for n in positions)
    known: dict[tuple[str, ...], tuple[str, ...]] = {}
    for number, block in enumerate(islice(sheet.blocks(), blocks[-1] + 1 if blocks else None)):
        for line in block.decode().split("\n") if not blocks or number in blocks else ():
            row = split(line, delimiter) if '"' in line else line.split(delimiter, last + 1)
            if len(row) > last:
                if (cells := tuple([row[n] for n in positions])) not in known:
                    known[cells] = tuple(map(tidy, cells))
                if all(known[cells]) and known[cells] != header:
                    yield number, known[cells], line


def _text(source: Source, options: ReadingOptions) -> bytes:
    return b"".join(read_blocks(source, options.encoding, set()))
