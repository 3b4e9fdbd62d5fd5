"""Guessing a table's streams from its columns' names and values, where they are not declared."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wearlab.notes import Setting
from wearlab.read import limits
from wearlab.read.clock.columns import time_columns
from wearlab.read.containers.table import ArrayTable
from wearlab.read.exporters import Metadata
from wearlab.read.long_format import find_kind_column, find_site_column
from wearlab.read.names import (
    channel_in,
    place_in,
    sensor_in_name,
    site_in,
    slug,
    without_axis,
    words_of,
)
from wearlab.read.options import TRIPLE_KINDS, UNITS, StreamSpec, is_none, reading_note
from wearlab.read.physics import IN_METRES, IN_MICROTESLA, levels_of, unit_by_gravity
from wearlab.read.streams import DECLARED, IN_HEADER, StreamColumns
from wearlab.read.table.cells import is_missing, is_number
from wearlab.read.table.headings import (
    ACCELERATION,
    GRAVITY,
    GYROSCOPE,
    MAGNETOMETER,
    OTHER,
    UNNAMED,
    Triplet,
    find_triplets,
    is_gravity_free,
    kind_of,
)
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.recording import STANDARD_GRAVITY

EXAMPLE_COLUMNS = reading_note(
    "example",
    "{acceleration_columns} {acceleration_unit}",
    acceleration_columns=Setting("acceleration_columns", "2,3,4"),
    acceleration_unit=Setting("acceleration_unit", "g"),
)
_GAUSS = {"g": "gauss", "mg": "mgauss"}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")
_UNCALIBRATED = re.compile("uncal|raw|highg")


def guess_streams(
    sheet: Sheet, metadata: Metadata, words: set[int], is_main: bool
) -> list[StreamColumns]:
    """Return the best stream of each kind for each site, that of the first site first.

    Args:
        sheet: The table. Columns that its options name win over all others.
        metadata: What its exporter is known to write, which wins over names and values.
        words: The columns that are read as text, such as labels.
        is_main: Whether the table must have a motion sensor.
    """
    streams = _choose(sheet, _candidates(sheet, metadata, words, is_main))
    if sheet.arrays and streams:
        streams = _of_one_recording(sheet, sheet.arrays, streams)
    return _with_row_columns(sheet, streams, words)


def _of_one_recording(
    sheet: Sheet, arrays: ArrayTable, streams: list[StreamColumns]
) -> list[StreamColumns]:
    """Return the streams of a container that can be put on the first one's clock.

    Arrays may be several trials as well as several sensors. Slow channels on clocks of their own
    are left out of a long recording, which can then be read in chunks.
    """
    main = next((each for each in streams if each.kind == ACCELERATION), streams[0])
    first, times = arrays.columns[main.columns[0]], time_columns(sheet, main.columns)
    dated = [each.column for each in times if each.of_dates or _is_unix_time(sheet, each.column)]

    def fits(stream: StreamColumns) -> bool:
        own, n = arrays.columns[stream.columns[0]], stream.columns[0]
        ratio = own.rows / first.rows * (first.rate_hz or 1) / (own.rate_hz or 1)
        if stream.is_declared or (own.rows == first.rows and ratio == 1):
            return True
        if len(stream.columns) < 3 and first.rows > limits.CHUNK_ROWS:
            return False
        if stream.kind == ACCELERATION and not (place_in(stream.site) or 0.99 < ratio < 1.01):
            return bool(arrays.clocks_of(n, dated))
        has_clock = arrays.clocks_of(n, [each.column for each in times])
        return bool(has_clock or own.start != first.start or 0.8 < ratio < 1.25)

    apart = [each for each in streams if each.kind == ACCELERATION and not fits(each)]
    apart += [e for e in streams if e.kind == ACCELERATION and e.site != main.site and _is_trial(e)]
    if apart and not main.is_declared:
        raise sheet.error(
            "unclear_columns",
            "{path} seems to hold several recordings. Name the columns of one, as in {example}."
            "{contents}",
            example=Setting("acceleration_columns", ",".join(map(sheet.title, main.columns))),
            contents=sheet.contents(),
        )
    sites = {each.site for each in apart}
    return [each for each in streams if each.site not in sites and fits(each)]


def _is_trial(stream: StreamColumns) -> bool:
    return bool(re.search("trial|session|subject|participant|record|walk|test", stream.site))


def _is_unix_time(sheet: Sheet, column: int) -> bool:
    return bool(np.nanmax(sheet.sample_numbers(column), initial=0) > 9e8)


def _candidates(
    sheet: Sheet, metadata: Metadata, words: set[int], is_main: bool
) -> list[StreamColumns]:
    """Return every stream that the options, the exporter, the names or the values suggest."""
    named = metadata.streams(_sensors_by_name(sheet))
    given = _declared_columns(sheet, named)
    kinds = {each.kind for each in named} & {ACCELERATION, GYROSCOPE}
    if not kinds and all(each.kind != ACCELERATION for each in given):
        try:
            named += _sensors_by_value(sheet, named) if is_main or not named else []
        except NoTableError:
            if is_main:
                raise
    taken = {column for each in given for column in each.columns}
    candidates = given + [each for each in named if taken.isdisjoint(each.columns)]
    for gravity in [each for each in candidates if each.kind == GRAVITY]:
        candidates = [
            _beside_gravity(sheet, each, gravity)
            if (each.kind, each.site) == (ACCELERATION, gravity.site) and not gravity.where
            else each
            for each in candidates
        ]
    taken = words | {column for each in candidates for column in each.columns}
    candidates += _channels_by_name(sheet, taken, {each.site for each in candidates})
    unused = {OTHER} | ({GRAVITY} if sheet.options.gravity is not True else set())
    if sheet.has_header or any(each.kind == GYROSCOPE for each in candidates):
        unused.add(UNNAMED)
    return [_at_exporters_site(each, metadata) for each in candidates if each.kind not in unused]


def _at_exporters_site(stream: StreamColumns, metadata: Metadata) -> StreamColumns:
    if any(each.one_site for each in metadata.exporters):
        return replace(stream, site="")
    site = metadata.sites.get(stream.columns[0], "").strip()
    return replace(stream, site=slug(metadata.site_names.get(site, site))) if site else stream


def _with_row_columns(
    sheet: Sheet, streams: list[StreamColumns], words: set[int]
) -> list[StreamColumns]:
    """Return the streams with the columns that tell each row's sensor and device."""
    if not streams:
        return []
    triplets = [each for each in streams if len(each.columns) == 3]
    is_bare = len(triplets) == 1 and not (triplets[0].where or _names_kind(sheet, triplets[0]))
    kind_column = find_kind_column(sheet) if is_bare else None
    taken = words | {n for each in streams for n in (*each.columns, *dict(each.where))}
    taken |= set() if kind_column is None else {kind_column}
    site_column = sheet.site_column()
    if sheet.options.site_column is None:
        site_column = find_site_column(sheet, streams[0].columns, taken)
    return [
        replace(
            each, site_column=site_column, kind_column=kind_column if each in triplets else None
        )
        for each in streams
    ]


def _declared_columns(sheet: Sheet, named: list[StreamColumns]) -> list[StreamColumns]:
    """Return the sensors whose columns were given, with all that is known of these columns."""
    options = sheet.options
    given = {ACCELERATION: options.acceleration_columns, GYROSCOPE: options.gyroscope_columns}
    if all(given.values()) and (only := sensor_in_name(sheet.path)) in given:
        given = {only: given[only]}  # each sensor has a file of its own
    streams: list[StreamColumns] = []
    for kind, columns in given.items():
        if columns:
            own = StreamColumns.of(StreamSpec(kind=kind, columns=columns), sheet, DECLARED)
            same = [each for each in named if set(each.columns) == set(own.columns)]
            like = next((each for each in same if each.kind == kind), replace(own, stem=""))
            site = streams[0].site if streams else same[0].site if same else ""
            streams.append(replace(like, columns=own.columns, site=site, is_declared=True))
    return streams


def _sensors_by_name(sheet: Sheet) -> list[StreamColumns]:
    """Return every three columns that differ only in their axis, of the kind that they name."""
    triplets = [each for each in find_triplets(sheet.headings) if max(each.columns) < sheet.width]
    kinds, in_file = [_kind(sheet, each) for each in triplets], sensor_in_name(sheet.path)
    has_acceleration = ACCELERATION in kinds
    for n, each in enumerate(triplets):
        is_lone_g = (each.stem, each.unit) == ("g", "")  # gx, gy, gz alone may well be in g
        is_lone = in_file and kinds == [OTHER] and not (each.unit or kind_of(each.stem))
        if (kinds[n] == UNNAMED or is_lone_g or is_lone) and not has_acceleration:
            kinds[n] = in_file or ACCELERATION
        elif kinds[n] == ACCELERATION and in_file == GRAVITY and each.stem in ("", "axis"):
            kinds[n] = GRAVITY
    streams, seen = [], Counter[tuple[object, ...]]()
    for stream in (_stream_of(sheet, *pair) for pair in zip(triplets, kinds, strict=True)):
        seen[names := tuple(sheet.names[column] for column in stream.columns)] += 1
        site = f"{stream.site}_{seen[names]}".lstrip("_")  # the same names again: another device
        streams.append(replace(stream, site=site) if seen[names] > 1 else stream)
    return streams


def _sensors_by_value(sheet: Sheet, named: list[StreamColumns]) -> list[StreamColumns]:
    """Return the signals that show gravity; without a header, also the three that follow."""
    in_file = sensor_in_name(sheet.path)
    unknown = [s for s in named if not _names_kind(sheet, s)]
    likely = [each for each in unknown if _rests_at_one_g(sheet, each)]
    if in_file in ("", ACCELERATION) and likely:
        template = "No column is named as acceleration; those that show gravity were taken."
        sheet.note("guessed_accelerometer", template)
        return [replace(each, kind=ACCELERATION) for each in likely]
    if sheet.has_header or in_file == OTHER:
        raise NoTableError(
            reading_note(
                "no_accelerometer",
                "{path} has no accelerometer columns that can be recognised; it has {names}. "
                "If three of them are acceleration, name them with {acceleration_columns}."
                "{contents}",
                contents=sheet.contents(),
                path=sheet.path,
                names=listed([sheet.title(n) for n in range(sheet.width)]),
            )
        )
    clocks = {each.column for each in time_columns(sheet, (), _named_clock(sheet))}
    nameless = (n for n in range(sheet.width) if not sheet.headings[n].letters)
    numeric = [n for n in nameless if n not in clocks and sheet.holds(n, is_number)]
    fractional = [n for n in numeric if np.nansum(sheet.sample_numbers(n) % 1) > 0]
    signals = fractional if len(fractional) >= 3 else numeric
    threes = [tuple(signals[n : n + 3]) for n in range(0, len(signals) - 2, 3)]
    streams = [
        StreamColumns(kind=UNNAMED, columns=each) for each in threes if each[2] - each[0] == 2
    ]
    likely = [each for each in streams if len(signals) == 3 or _shows_gravity(sheet, each)]
    if len(likely) != 1:
        raise sheet.error(
            "unclear_columns",
            "{path} has no header, and its values do not show which columns are acceleration: "
            "{cause} gravity (first row: {row}). Give their numbers and their unit, as in "
            "{example}.{contents}",
            contents=sheet.contents(),
            cause="several sets of three show" if likely else "no three of them show",
            row=listed(sheet.sample[0]),
            example=EXAMPLE_COLUMNS,
        )
    others = [each for each in streams if each not in likely][:1]
    found = [replace(likely[0], kind=in_file or ACCELERATION), *others]
    return [_with_unit_of_cells(sheet, each) for each in found]


def _with_unit_of_cells(sheet: Sheet, stream: StreamColumns) -> StreamColumns:
    unit = sheet.headings[stream.columns[0]].unit
    fits = unit in UNITS.get(GYROSCOPE if stream.kind == UNNAMED else stream.kind, ())
    return replace(stream, unit=unit, unit_source=IN_HEADER) if fits else stream


def _shows_gravity(sheet: Sheet, stream: StreamColumns) -> bool:
    """Tell from its description, its name or its first rows whether acceleration includes it."""
    if stream.gravity is not None:
        return stream.gravity
    values = sheet.sample_of(stream.columns)
    if is_gravity_free(stream.stem) or not len(values):
        return not is_gravity_free(stream.stem)
    levels = levels_of((values - stream.zero) * stream.scale, 60)
    if stream.unit in IN_METRES:
        return bool(levels.lengths.max() * IN_METRES[stream.unit] > 5)
    return bool(unit_by_gravity(levels))


def _beside_gravity(sheet: Sheet, stream: StreamColumns, gravity: StreamColumns) -> StreamColumns:
    """Return acceleration as gravity-free and in the unit of `gravity`, if it has none of that."""
    both = sheet.sample_of([*stream.columns, *gravity.columns])
    if not len(both) or not (unit := unit_by_gravity(levels_of(both[:, 3:], 60))):
        return stream
    has_one_source = gravity.unit_source == stream.unit_source != IN_HEADER
    if stream.unit and gravity.unit == unit and has_one_source:
        return stream  # the exporter states both
    own, down = both[:, :3], both[:, 3:]
    along = abs(np.median((own * down).sum(axis=1)) / np.median((down**2).sum(axis=1)))
    if stream.unit in IN_METRES and stream.unit_source == IN_HEADER:
        along *= IN_METRES[stream.unit] / IN_METRES[unit]
    elif along < 0.07 or (along < 0.3 and unit == "g") or is_gravity_free(stream.stem):
        is_own = stream.unit == unit or (stream.unit and unit == "g")
        stream = stream if is_own else replace(stream, unit=unit, unit_source="as its gravity is")
    else:  # 1 g beside 9.8 m/s^2 is a tenth
        return stream
    return replace(stream, gravity=False) if along < 0.3 else stream


def _names_kind(sheet: Sheet, stream: StreamColumns) -> bool:
    """Tell whether a stream's own columns say which sensor it is."""
    return bool(
        stream.is_declared or kind_of(stream.stem) or sheet.headings[stream.columns[0]].unit
    )


def _named_clock(sheet: Sheet) -> int | None:
    named = sheet.options.time_column
    return None if named is None or is_none(named) else sheet.column(named)


def _kind(sheet: Sheet, triplet: Triplet) -> str:
    """Return a triplet's kind, also where other words hide it, as in `left_ax` or `g2x`."""
    if triplet.kind != OTHER or triplet.unit or triplet.of_angles or kind_of(triplet.stem):
        return triplet.kind
    words = words_of(without_axis(*(sheet.names[column] for column in triplet.columns[:2])))
    letters = {word.rstrip("0123456789") for word in words} & {"a", "g", "m", "mag"}
    return kind_of(letters.pop()) if len(letters) == 1 else OTHER


def _stream_of(sheet: Sheet, triplet: Triplet, kind: str) -> StreamColumns:
    unit = _GAUSS.get(triplet.unit, triplet.unit) if kind == MAGNETOMETER else triplet.unit
    unit = unit if unit in UNITS.get(kind, IN_MICROTESLA) else ""
    site = site_in(without_axis(*(sheet.names[column] for column in triplet.columns[:2])))
    return StreamColumns(
        kind=kind,
        columns=triplet.columns,
        stem=triplet.stem,
        site=site,
        unit=unit,
        unit_source=IN_HEADER,
    )


def _rests_at_one_g(sheet: Sheet, stream: StreamColumns) -> bool:
    lengths = np.linalg.norm(sheet.sample_of(stream.columns), axis=1)
    usual = np.median(lengths) if len(lengths) else 0
    return any(abs(usual / one_g - 1) < 0.1 for one_g in (1, STANDARD_GRAVITY))


def _channels_by_name(
    sheet: Sheet, taken: Collection[int], sites: Collection[str]
) -> list[StreamColumns]:
    """Return the columns that are named as a well-known channel, at one of `sites` if they say."""
    streams = []
    for column, name in enumerate(sheet.names[: sheet.width]):
        kind, rest = channel_in(name)
        if kind and column not in taken and _may_hold_numbers(sheet, column):
            own = site_in(rest)
            named = (site for site in sites if site and f"_{site}_" in f"_{own}_")
            site = max(named, key=len, default=place_in(rest))
            streams.append(column_as_stream(sheet, column, kind, site))
    return streams


def column_as_stream(sheet: Sheet, column: int, kind: str = "", site: str = "") -> StreamColumns:
    """Return a column as a stream of its own, which by default has the column's name."""
    name = sheet.title(column)
    unit = _BRACKETED.search(name)
    return StreamColumns(
        kind=kind or slug(_BRACKETED.sub("", name)) or f"column_{column + 1}",
        columns=(column,),
        stem=sheet.headings[column].letters,
        site=site,
        unit=unit[1] if unit else "",
        unit_source=IN_HEADER,
    )


def _may_hold_numbers(sheet: Sheet, column: int) -> bool:
    return sheet.holds(column, is_number) or all(is_missing(row[column]) for row in sheet.sample)


def _choose(sheet: Sheet, candidates: list[StreamColumns]) -> list[StreamColumns]:
    """Return the best of the offers for each site and kind, that of the first site first."""
    candidates = sorted(candidates, key=lambda each: each.stem)  # whatever the order of the columns
    ranks = {id(each): _rank(sheet, each, len(candidates)) for each in candidates}
    candidates.sort(key=lambda each: ranks[id(each)], reverse=True)
    sites = list(dict.fromkeys(each.site for each in candidates if each.kind == ACCELERATION))
    owned = {(each.site, each.kind) for each in candidates}
    groups: dict[tuple[object, ...], list[StreamColumns]] = {}
    for each in candidates:
        site = (
            nearest_site(each.site, sites) if each.kind in (*TRIPLE_KINDS, UNNAMED) else each.site
        )
        site = each.site if (site, each.kind) in owned else site
        groups.setdefault((site, each.kind, each.where), []).append(replace(each, site=site))
    chosen = []
    for best, *others in groups.values():
        if len(best.columns) == 1 and others:  # such as emg 1 and emg 2
            chosen += [column_as_stream(sheet, e.columns[0], site=e.site) for e in (best, *others)]
            continue
        chosen.append(best)
        equals = [each for each in others if _rank(sheet, each, 2) == _rank(sheet, best, 2)]
        if equals and best.kind in (ACCELERATION, GYROSCOPE):
            sheet.note(
                "several_sensors",
                "{sensor}: {taken} was taken rather than {others}; {setting} picks another.",
                sensor=best.kind,
                taken=sheet.title(best.columns[0]),
                others=listed([sheet.title(each.columns[0]) for each in equals]),
                setting=Setting(f"{best.kind}_columns"),
            )
    return chosen


def nearest_site(site: str, sites: list[str]) -> str:
    """Return with which accelerometer's site another sensor goes; never with another limb's."""
    if site in sites or not sites:
        return site
    place = place_in(site)
    if same := [each for each in sites if place and place_in(each) == place]:
        return same[0]
    is_apart = (place and place_in(sites[0])) or (site and len(sites) > 1 and site[-1].isdigit())
    return site if is_apart else sites[0]


def _rank(sheet: Sheet, stream: StreamColumns, among: int) -> tuple[bool, ...]:
    if among == 1 or len(stream.columns) != 3:
        return ()
    filled = any(sheet.holds(column, is_number) for column in stream.columns)
    is_raw = _UNCALIBRATED.search(stream.stem) or sheet.headings[stream.columns[0]].unit == "counts"
    wanted = sheet.options.gravity is not False
    is_wanted = stream.kind != ACCELERATION or _shows_gravity(sheet, stream) == wanted
    return stream.is_declared, is_wanted, filled, not is_raw
