"""Placing labels on a recording's repaired clock, whichever way their times are meant."""

from dataclasses import dataclass

import numpy as np

from wearlab.annotations.mark import MarkError
from wearlab.annotations.notation import Written
from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.read.clock.units import EPOCH_RANGE_S, epoch_unit_s
from wearlab.read.reading import Reading
from wearlab.read.table.dates import DAY_S
from wearlab.study.settings import Settings

WAYS = {
    "seconds": "seconds from each recording's first sample",
    "timestamps": "values of the recording's time column",
    "rows": "row numbers",
}

SETTING = "data.source.label_times"
_SPREADSHEET_DAY_OF_1970 = 25_569
_SAME_S = 0.05
_OVERSHOOT_S = 1.0


@dataclass(frozen=True, eq=False)
class Placing:
    """A recording's marks beside its reading; `end` is estimated if only the head was read."""

    written: Written
    reading: Reading
    end: float
    settings: Settings
    offset_s: float | None = None

    def spans(self, way: str) -> Floats:
        """Return each mark's start and end in seconds, if they are meant in this way."""
        if way == "rows":
            return self._as_rows()
        if way == "timestamps":
            spans = self._as_timestamps()
        elif way == "frames":
            spans = self._counted() / (self.written.frame_rate_hz or np.nan)
        else:
            spans = self.written.options[0] * (self.written.unit_s or 1)
        return spans + (self.offset_s or 0)

    def checked(self, way: str, is_diary: bool) -> Floats:
        """Return the spans, or refuse the first that does not lie in the recording.

        With an offset, the labels are those of a video, which may well outlast the recording.
        """
        spans = self.spans(way)
        lengths = spans[:, 1] - spans[:, 0]
        within = spans[:, 1].clip(0, self.end) - spans[:, 0].clip(0, self.end)
        fits = (within > 0) & (lengths - within <= np.maximum(_OVERSHOOT_S, 0.1 * lengths))
        if is_diary or (self.offset_s is not None and (within > 0).any()):
            fits = lengths > 0
        for number in np.flatnonzero(~fits):
            mark = self.written.marks[number]
            span = f"{mark.start} " + (f"to {mark.end}" if mark.end else f"for {mark.duration}")
            if lengths[number] <= 0:
                raise MarkError(mark, f"the label ({span}) does not end after its start.")
            raise MarkError(
                mark,
                f"the label ({span}, taken as {way}) lies outside {self.reading.recording.name}, "
                f"which has {self.reading.row_count} rows and lasts {self.end:.2f} s. Correct "
                f"the label, or set {SETTING} to seconds, timestamps, rows or frames. If the "
                "labels have a video's clock, give data.source.label_offset_s: the second in the "
                "recording at which the video starts. An offset of 0 cuts off what lies outside.",
            )
        return spans

    def _counted(self) -> Floats:
        """Return rows or frames from 0, each end just past its label."""
        settings = self.settings
        return self.written.options[0] - settings.first_row + [0, settings.last_row_included]

    def _as_rows(self) -> Floats:
        rows = self._counted()
        if self.written.are_dates or (rows % 1).any() or np.abs(rows).max() > 1e15:
            return np.full_like(rows, np.nan)
        return self.reading.times_of_rows(rows.astype(int))

    def _as_timestamps(self) -> Floats:
        """Return the marks on whichever of the recording's clocks most of them lie."""
        are_dates, own_unit_s = self.written.are_dates, self.written.unit_s
        tries = [np.full_like(self.written.options[0], np.nan)]
        for values in self.written.options:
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
                carried = self.reading.mended.carry(moments.round(6).ravel())
                tries.insert(-1, carried.reshape(-1, 2))
        return max(tries, key=lambda spans: _overlap(spans, self.end).sum())


def choose_ways(table: str, placings: list[Placing], among: list[str]) -> list[str]:
    """Return the ways that fit, all of which place these marks alike; rows are never assumed."""
    if len(among) == 1:
        return among
    ends = np.concatenate([np.full(len(each.written.marks), each.end) for each in placings])
    spans = {way: np.concatenate([each.spans(way) for each in placings]) for way in among}
    inside = {way: _overlap(each, ends) for way, each in spans.items()}
    reach = {
        way: min(1, (spans[way][:, 1] / ends)[overlap].max())
        for way, overlap in inside.items()
        if overlap.mean() >= 0.5
    }
    # Seconds taken for milliseconds or rows would all crowd at the recordings' very start.
    ways = [way for way in reach if reach[way] > max(0.2 * max(reach.values()), 0.002)]
    whole = [
        way
        for way in ways
        if ((spans[way][:, 0] > -_SAME_S) & (spans[way][:, 1] < ends + _OVERSHOOT_S)).all()
    ]
    ways = whole or ways
    if not ways:
        is_epoch = min(each.spans("seconds").min() for each in placings) > EPOCH_RANGE_S[0]
        return ["timestamps" if is_epoch or "seconds" not in among else "seconds"]
    if ways == ["rows"] and "seconds" in reach:
        return ["seconds"]
    if ways != ["rows"] and all(np.abs(spans[w] - spans[ways[0]]).max() <= _SAME_S for w in ways):
        return ways
    if not whole and ways[0] != "rows":
        return [max(ways, key=lambda way: inside[way].sum())]
    offers = " or ".join(f"{WAYS[way]} ({SETTING}={way})" for way in ways)
    if ways == ["rows"]:
        raise WearlabError(
            f"{table}: as seconds, the labels lie outside their recordings. Correct them, "
            f"or say that they are {offers}."
        )
    raise WearlabError(f"{table}: start and end could be {offers}. Say which.")


def _overlap(spans: Floats, ends: Floats | float) -> Bools:
    return (spans[:, 1] > 0) & (spans[:, 0] < ends)
