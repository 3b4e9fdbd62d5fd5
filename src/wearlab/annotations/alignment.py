"""Aligning annotations with a recording's repaired clock, however their times are written.

A time base says what start and end count: seconds, the recording's timestamps, rows or frames.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wearlab.annotations.columns import ROW_WORDS
from wearlab.annotations.diary import counts_minutes
from wearlab.annotations.options import LabelOptions
from wearlab.annotations.table import Annotation, AnnotationError, LabelTable
from wearlab.annotations.time_of_day import DiaryTimes, has_date, lacks_seconds
from wearlab.arrays import Bools, Floats
from wearlab.read.clock.timing import EPOCH_RANGE_S, SECONDS, epoch_unit_s, time_unit_in
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.dates import DAY_S, Moments, is_moment, utc_offset_s, zone_in
from wearlab.read.table.headings import Heading
from wearlab.survey import study_error, study_note

_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)([:;])(\d\d)")
_MINUTES = re.compile(r"(?<![a-z])min(s|ute[sn]?|utos)?(?![a-z])")
_HOURS = re.compile(r"(?<![a-z])(h|hrs?|hours?|std|stunden|heures|horas|uren)(?![a-z])")
_RATES_IN_HEADINGS = {"pal": 25.0, "pal-50": 50.0, "ntsc": 29.97}
TIME_BASES = {
    "seconds": "seconds from each recording's first sample",
    "timestamps": "values of the recording's time column",
    "rows": "row numbers",
}

_SPREADSHEET_DAY_OF_1970 = 25_569
_SAME_S = 0.05
_OVERSHOOT_S = 1.0
_STOPWATCH_START_S = 60.0  # a clock that starts within this counts from the start


@dataclass(frozen=True, eq=False)
class ParsedTimes:
    """The start and end of each of a recording's annotations, as numbers.

    Attributes:
        options: Arrays of annotations by two; several if day and month could be either way round.
        unit_s: What 1 is worth, if the table says.
        diary: The same cells as times of day, if they can be such.
    """

    annotations: list[Annotation]
    options: list[Floats]
    unit_s: float | None
    are_dates: bool
    frame_rate_hz: float | None
    diary: DiaryTimes | None = None


@dataclass(frozen=True)
class TimeFormat:
    """How a table writes its times.

    Attributes:
        second: The column after the start: `end` or `duration`.
        units_s: For each of the two columns, what 1 is worth, if that is known.
        decimals: Their decimal marks.
        counts: What the heading says is counted, such as `row` or `frame`, or nothing.
        may_be_diary: Whether neither a tool nor a heading rules out times of day.
    """

    second: str
    units_s: dict[str, float | None]
    decimals: dict[str, str]
    counts: str
    date_order: str | None
    frame_rate_hz: float | None
    may_be_diary: bool = False

    @classmethod
    def of(cls, table: LabelTable, settings: LabelOptions) -> Self:
        """Return the notation of a table that has timed annotations."""
        second, heading = "end" if "end" in table.headings else "duration", table.headings["start"]
        counts = "".join(re.findall(ROW_WORDS, folded(heading))[:1])
        declared = SECONDS.get(settings.label_time_unit or "")
        units_s = {role: declared or _unit_s(table.headings, role) for role in ("start", second)}
        decimals = {role: _decimal(table, role, bool(counts)) for role in units_s}
        rate_hz = settings.frame_rate_hz or _RATES_IN_HEADINGS.get(folded(heading).split(" ")[-1])
        is_stopwatch = re.search(r"(?<![a-z:])m(m|in)?:s", folded(heading))
        may_be_diary = not (table.tool or counts or is_stopwatch)
        return cls(second, units_s, decimals, counts, settings.date_order, rate_hz, may_be_diary)

    def read(self, annotations: list[Annotation]) -> ParsedTimes:
        """Return the numbers of one recording's annotations."""
        first, unit_s = annotations[0], self.units_s["start"]
        rate_hz = self.frame_rate_hz or _frame_rate(first)
        is_timecode = bool(_TIMECODE.fullmatch(first.start))
        are_dates = is_timecode or is_moment(first.start)
        if are_dates and not is_timecode and self.second == "end":
            cells = [cell for row in annotations for cell in (row.start, row.end)]
            options = [o.reshape(-1, 2) for o in Moments.parse(cells).readings(self.date_order)]
        else:
            starts, seconds = (
                self._column(annotations, r, rate_hz) for r in ("start", self.second)
            )
            if self.second == "duration":
                start_unit_s = 1 if are_dates else unit_s or epoch_unit_s(starts[0][0]) or 1
                own_unit_s = 1 if ":" in first.duration else self.units_s["duration"]
                factor = (own_unit_s or start_unit_s) / start_unit_s
                seconds = [start + seconds[0] * factor for start in starts]
            options = [np.column_stack(pair) for pair in zip(starts, seconds, strict=False)]
        diary = self._as_diary(annotations, rate_hz) if self.may_be_diary else None
        if diary and (np.isnan(options[0]).any() or has_date(first.start)):  # no stopwatch's
            options, are_dates = diary.options, True
        for row in (annotations[n] for n in np.flatnonzero(np.isnan(options[0]).any(axis=1))):
            raise AnnotationError(
                row,
                f"'{row.start}' and '{row.end or row.duration}' are not two "
                "numbers or two times. Give each row a start and an end, written like the others.",
            )
        unit_s = 1.0 if are_dates else unit_s
        return ParsedTimes(annotations, options, unit_s, are_dates, rate_hz, diary)

    def _as_diary(self, annotations: list[Annotation], rate_hz: float | None) -> DiaryTimes | None:
        first, durations = annotations[0], None
        if self.second == "duration":
            unit_s = self.units_s["duration"] or (60 if counts_minutes(first) else 1)
            if colons := first.duration.count(":"):
                unit_s = 60 if colons == 1 and lacks_seconds(first.start) else 1
            durations = self._column(annotations, "duration", rate_hz)[0] * unit_s
        return DiaryTimes.of(annotations, durations, self.date_order)

    def _column(
        self, annotations: list[Annotation], role: str, rate_hz: float | None
    ) -> list[Floats]:
        cells = [getattr(row, role) for row in annotations]
        if _TIMECODE.fullmatch(cells[0]):
            return [np.array([_timecode_s(row, role, rate_hz) for row in annotations])]
        if is_moment(cells[0]):
            return Moments.parse(cells).readings(self.date_order)
        return [np.array([to_number(cell, self.decimals[role]) for cell in cells], float)]


def _unit_s(headings: dict[str, str], role: str) -> float | None:
    """Return the unit that a heading names; `ss.msec` and `mm:ss.ms` are formats of seconds."""
    if re.search(r"(?<![a-z])s+[.,](ms|s+(?![a-z])|f)", name := folded(headings[role])):
        return 1.0
    if unit := time_unit_in(Heading.of(name)):
        return SECONDS[unit]
    if _MINUTES.search(name) and "max" not in folded(headings.get("end", "")):  # as t_min, t_max
        return SECONDS["min"]
    return SECONDS["h"] if role == "duration" and _HOURS.search(name) else None


def _decimal(table: LabelTable, role: str, counts_rows: bool) -> str:
    cells = (getattr(row, role) for row in table.annotations)
    if counts_rows and not all(re.search(r"^\d*$|[.,]0+$", cell) for cell in cells):
        return ""  # 1.050 is then 1050
    return table.decimals.get(role, ".")


def _frame_rate(row: Annotation) -> float | None:
    rate_hz = to_number(row.fps, "," if "," in row.fps else ".")
    return rate_hz if rate_hz and rate_hz > 0 else None


def _timecode_s(row: Annotation, role: str, rate_hz: float | None) -> float:
    """Return the time of a frame; at 29.97 a second, a semicolon says that numbers are dropped."""
    if not (match := _TIMECODE.fullmatch(getattr(row, role))):
        return np.nan
    hours, minutes, seconds, frames = map(int, match.group(1, 2, 3, 5))
    if not rate_hz or frames >= round(rate_hz):
        problem = f"has more frames than {rate_hz:g}" if rate_hz else "ends in a video's frames"
        template = (
            "the timecode {cell} {problem}. Give their rate, as in {frame_rate_hz}=25 "
            "(100 if they are hundredths of a second)."
        )
        raise AnnotationError(
            row, study_note("no_frame_rate", template, cell=match[0], problem=problem)
        )
    minutes, nominal = 60 * hours + minutes, round(rate_hz)
    is_dropping = match[4] == ";" and nominal != rate_hz
    dropped = nominal // 15 * (minutes - minutes // 10) if is_dropping else 0
    return ((60 * minutes + seconds) * nominal + frames - dropped) / rate_hz


@dataclass(frozen=True, eq=False)
class Aligner:
    """Puts annotations on a recording's clock; `end` is an estimate if only its head was read."""

    parsed: ParsedTimes
    reading: Reading
    end: float
    settings: LabelOptions
    offset_s: float | None = None

    def spans(self, base: str) -> Floats:
        """Return each annotation's start and end in seconds, on this time base."""
        if base == "rows":
            return self._as_rows()
        if base == "timestamps":
            spans = self._as_timestamps()
        elif base == "frames":
            spans = self._counted() / (self.parsed.frame_rate_hz or np.nan)
        else:
            spans = self.parsed.options[0] * (self.parsed.unit_s or 1)
        return spans + (self.offset_s or 0)

    def checked(self, base: str, is_diary: bool) -> Floats:
        """Return the spans, or refuse the first that does not lie in the recording.

        A diary may well outlast the recording, and so may a video, whose labels have an offset.
        """
        spans = self.spans(base)
        lengths = spans[:, 1] - spans[:, 0]
        within = _within(spans, self.end)
        fits = (within > 0) & (lengths - within <= np.maximum(_OVERSHOOT_S, 0.1 * lengths))
        is_shared = any(row.shared_by for row in self.parsed.annotations)
        if is_shared or ((is_diary or self.offset_s is not None) and (within > 0).any()):
            fits = lengths > 0
        for number in np.flatnonzero(~fits):
            row = self.parsed.annotations[number]
            span = f"{row.date} {row.start} ".lstrip() + (
                f"to {row.end}" if row.end else f"for {row.duration}"
            )
            if lengths[number] <= 0:
                raise AnnotationError(row, f"the label ({span}) does not end after its start.")
            problem = study_note(
                "label_outside",
                "the label ({span}, taken as {base}) lies outside {name}, which has {rows} rows "
                "and lasts {end:.2f} s. Correct the label, or set {label_times} to seconds, "
                "timestamps, rows or frames. If the labels have a video's clock, give "
                "{label_offset_s}: the second in the recording at which the video starts. "
                "An offset of 0 cuts off what lies outside.",
                span=span,
                base=base,
                name=self.reading.recording.name,
                rows=self.reading.row_count,
                end=self.end,
            )
            raise AnnotationError(row, problem)
        return spans

    @cached_property
    def local_zero_s(self) -> float | None:
        """The local time at time 0, in seconds since 1970 or midnight; None if it is unknown."""
        reading = self.reading
        if origin := reading.recording.origin:
            return float(Moments.parse([origin]).seconds[0]) + utc_offset_s(origin)
        first = reading.sheet.sample[0] if reading.sheet else []
        is_text = any(cell.count(":") >= 2 and is_moment(cell) for cell in first)
        return reading.origin_s if is_text and reading.origin_s > _STOPWATCH_START_S else None

    def _on_the_wall_clock(self, values: Floats, zero_s: float) -> Floats:
        """Return local times as seconds; without dates, on the day that fits the recording best."""
        if zero_s > 2 * DAY_S and values.max() > 3 * DAY_S:
            moments = values - zero_s
        else:
            values = values - values[:, :1].min() // DAY_S * DAY_S
            moments = values - values[:, :1] + (values[:, :1] - zero_s) % DAY_S
            is_earlier = _within(moments - DAY_S, self.end) >= _within(moments, self.end)
            moments -= DAY_S * is_earlier[:, None]
        if not (changes := self.reading.recording.clock_changes):
            return self.reading.clock.carry(moments.round(6).ravel()).reshape(-1, 2)
        for time, ahead_s in changes:  # of daylight saving time
            moments = np.where(moments >= time + max(ahead_s, 0), moments - ahead_s, moments)
        return moments

    def _counted(self) -> Floats:
        """Return rows or frames from 0, each end just past its label."""
        settings = self.settings
        return self.parsed.options[0] - settings.first_row + [0, settings.last_row_included]

    def _as_rows(self) -> Floats:
        rows = self._counted()
        if self.parsed.are_dates or (rows % 1).any() or np.abs(rows).max() > 1e15:
            return np.full_like(rows, np.nan)
        return self.reading.times_of_rows(self.reading.sorted_rows(rows.astype(int)))

    def _as_timestamps(self) -> Floats:
        """Return the annotations on whichever of the recording's clocks most of them lie."""
        are_dates, own_unit_s = self.parsed.are_dates, self.parsed.unit_s
        tries = [np.full_like(self.parsed.options[0], np.nan)]
        diary, local_s = self.parsed.diary, self.local_zero_s
        start = self.parsed.annotations[0].start
        if local_s is not None and (diary or (has_date(start) and not zone_in(start))):
            tries[:0] = [
                self._on_the_wall_clock(v, local_s) for v in (diary or self.parsed).options
            ]
        is_settled = diary and local_s is not None and (diary.has_dates or diary.is_ambiguous)
        for values in () if is_settled and are_dates else self.parsed.options:
            epoch_unit = None if are_dates else epoch_unit_s(float(np.median(values)))
            as_days = (values - _SPREADSHEET_DAY_OF_1970) * DAY_S
            for unit_s, zero_s in self.reading.zeros():
                if are_dates and values.max() < 2 * DAY_S and zero_s > DAY_S:
                    moments = (values - zero_s + 3600) % DAY_S - 3600  # times of day
                elif zero_s > EPOCH_RANGE_S[0] and abs(np.median(as_days) - zero_s) < 30 * DAY_S:
                    moments = (as_days - zero_s).round(3)
                elif epoch_unit or are_dates or own_unit_s in (None, unit_s):
                    moments = values * (epoch_unit or own_unit_s or unit_s) - zero_s
                else:
                    continue
                carried = self.reading.clock.carry(moments.round(6).ravel())
                tries.insert(-1, carried.reshape(-1, 2))
        return max(tries, key=lambda spans: _overlap(spans, self.end).sum())


def choose_time_bases(table: str, aligners: list[Aligner], among: list[str]) -> list[str]:
    """Return the time bases that fit, which all place the labels alike; rows are never assumed."""
    if len(among) == 1:
        return among
    if "timestamps" in among and _are_times_of_day(aligners):
        return ["timestamps"]
    ends = np.concatenate([np.full(len(each.parsed.annotations), each.end) for each in aligners])
    spans = {base: np.concatenate([each.spans(base) for each in aligners]) for base in among}
    inside = {base: _overlap(each, ends) for base, each in spans.items()}
    reach = {
        base: min(1, (spans[base][:, 1] / ends)[overlap].max())
        for base, overlap in inside.items()
        if overlap.mean() >= 0.5
    }
    # Seconds taken for milliseconds or rows would all crowd at the recordings' very start.
    time_bases = [base for base in reach if reach[base] > max(0.2 * max(reach.values()), 0.002)]
    whole = [
        base
        for base in time_bases
        if ((spans[base][:, 0] > -_SAME_S) & (spans[base][:, 1] < ends + _OVERSHOOT_S)).all()
    ]
    time_bases = whole or time_bases
    if not time_bases:
        is_epoch = min(each.spans("seconds").min() for each in aligners) > EPOCH_RANGE_S[0]
        return ["timestamps" if is_epoch or "seconds" not in among else "seconds"]
    if time_bases == ["rows"] and "seconds" in reach:
        return ["seconds"]
    if time_bases != ["rows"] and all(
        np.abs(spans[w] - spans[time_bases[0]]).max() <= _SAME_S for w in time_bases
    ):
        return time_bases
    if not whole and time_bases[0] != "rows":
        return [max(time_bases, key=lambda base: inside[base].sum())]
    offers = " or ".join(f"{TIME_BASES[base]} ({{label_times}}={base})" for base in time_bases)
    problem = f"start and end could be {offers}. Say which."
    if time_bases == ["rows"]:
        problem = (
            "as seconds, the labels lie outside their recordings. Correct them, "
            f"or say that they are {offers}."
        )
    raise study_error("time_base_unclear", "{table}: " + problem, table=table)


def _are_times_of_day(aligners: list[Aligner]) -> bool:
    """Tell whether dates say so, or hours and minutes fit better than minutes and seconds."""
    known = [(each, each.parsed.diary, each.local_zero_s) for each in aligners]
    timed = [(each, diary, zero_s) for each, diary, zero_s in known if diary and zero_s is not None]
    if len(timed) < len(aligners):
        return False
    if timed[0][1].has_dates and aligners[0].parsed.are_dates:
        # A stopwatch's times may stand beside the date of the session.
        return any(
            _overlap(each.spans("timestamps"), each.end).any()
            or not any((own // DAY_S == zero_s // DAY_S).all() for own in diary.options)
            for each, diary, zero_s in timed
        )
    is_better = _fit(aligners, "timestamps") > _fit(aligners, "seconds")
    return timed[0][1].is_ambiguous and is_better


def _fit(aligners: list[Aligner], base: str) -> float:
    """Return the intersection over union of the labels and their recordings."""
    both = either = 0.0
    for each in aligners:
        within = _within(spans := each.spans(base), each.end).sum()
        both, either = both + within, either + np.abs(np.diff(spans)).sum() + each.end - within
    return both / either


def _within(spans: Floats, end: float) -> Floats:
    return (spans[:, 1].clip(0, end) - spans[:, 0].clip(0, end)).clip(0)


def _overlap(spans: Floats, ends: Floats | float) -> Bools:
    return (spans[:, 1] > 0) & (spans[:, 0] < ends)
