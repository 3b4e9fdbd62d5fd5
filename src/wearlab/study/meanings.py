"""Deciding once for a study what its labels' times mean, and whether that can be right."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.annotations.mark import LabelTable
from wearlab.annotations.notation import FRAME_RATE, Notation, Written
from wearlab.annotations.times import SETTING, WAYS, Placing, choose_ways
from wearlab.errors import WearlabError
from wearlab.read.clock.units import epoch_unit_s
from wearlab.study.markings import Marking
from wearlab.study.probes import Probes
from wearlab.study.records import Record

_ALMOST_NONE = 0.025  # minutes that are taken for seconds cover a sixtieth
_BRIEF_S = 10.0
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class _Timed:
    record: Record
    name: str
    table: LabelTable
    notation: Notation
    written: Written


def find_markings(
    records: list[Record], tables: dict[str, LabelTable], probes: Probes, notes: list[str]
) -> dict[Record, list[Marking]]:
    """Return each record's markings; times that are written alike mean the same in all tables."""
    markings = {r: {name: Marking.of(name, own) for name, own in r.marks.items()} for r in records}
    for group in _written_alike(records, tables, probes):
        meaning = _Meaning(group, probes)
        ways = meaning.decide(notes)
        meaning.check_coverage(ways[0])
        for each in group:
            own, offset_s = markings[each.record], each.record.offset_s
            own[each.name] = replace(
                own[each.name],
                notation=each.notation,
                ways=tuple(ways),
                offset_s=offset_s,
                is_diary=each.record.has_diary,
            )
    return {record: list(own.values()) for record, own in markings.items()}


def _written_alike(
    records: list[Record], tables: dict[str, LabelTable], probes: Probes
) -> list[list[_Timed]]:
    notations: dict[str, Notation] = {}
    alike: dict[object, list[_Timed]] = {}
    for record in records:
        for name, marks in record.marks.items():
            if timed := [mark for mark in marks if mark.is_timed]:
                if name not in notations:
                    notations[name] = Notation.of(tables[name], probes.settings)
                table, written = tables[name], notations[name].read(timed)
                is_epoch = bool(epoch_unit_s(written.options[0][0, 0]))
                style = (*table.headings.values(), table.ways, written.are_dates, is_epoch)
                own = _Timed(record, name, table, notations[name], written)
                alike.setdefault(style, []).append(own)
    return list(alike.values())


class _Meaning:
    """Tries the ways that times may be meant on a few of the recordings."""

    def __init__(self, group: list[_Timed], probes: Probes) -> None:
        self.group, self.first, self.probes = group, group[0], probes
        self.path, self.settings = str(group[0].table.path), probes.settings
        self.some = probes.some(list(dict.fromkeys(each.record.entry for each in group)))

    def decide(self, notes: list[str]) -> list[str]:
        """Return the ways; recordings are read whole only if their openings leave a doubt."""
        among, written = self._candidates(notes), self.first.written
        if among == ["frames"] and not written.frame_rate_hz:
            raise WearlabError(
                f"{self.path} counts a video's frames. Give their rate, as in {FRAME_RATE}=25."
            )
        if not self.some:
            return among
        try:
            return choose_ways(self.path, self._placings(), among)
        except WearlabError:
            whole = {entry: self.probes.of(entry, whole=True) for entry in list(self.some)[:2]}
            self.some = {entry: probe for entry, probe in whole.items() if probe} or self.some
            return choose_ways(self.path, self._placings(), among)

    def check_coverage(self, way: str) -> None:
        """Refuse labels that cover almost nothing, since their unit or clock is likely wrong."""
        if self.settings.sparse_labels or not (placings := self._placings()):
            return
        spans = [each.spans(way) for each in placings]
        lengths = np.concatenate([each[:, 1] - each[:, 0] for each in spans])
        if not (lengths > 0).all():
            return  # reading names the row
        total, covered = sum(each.end for each in placings), lengths.sum()
        shares = np.concatenate([own / each.end for own, each in zip(spans, placings, strict=True)])
        is_crowded = shares.min() >= 0 and shares.max() < _ALMOST_NONE
        is_brief = is_crowded and np.median(lengths) < _BRIEF_S
        if self.settings.background:  # marks of brief events cover little by their nature
            is_wrong = is_brief and np.median(lengths) < 1 / placings[0].reading.mended.rate_hz
        else:
            is_few = covered < _BRIEF_S * len(placings) and covered < _ALMOST_NONE * total
            is_wrong = is_brief or is_few
        if is_wrong:
            cause = self._cause(shares.max() if is_crowded else 1.0, way)
            raise WearlabError(
                f"{self.path}: taken as {way}, the labels cover only {covered:.3g} s of the "
                f"{total:.0f} s that {_names(placings)} last. {cause} If that little is right, "
                "add data.source.sparse_labels=true."
            )

    def _candidates(self, notes: list[str]) -> list[str]:
        notation, written = self.first.notation, self.first.written
        if self.settings.label_times != "auto":
            return [self.settings.label_times]
        if self.first.table.ways:
            return list(self.first.table.ways)
        if any(each.record.has_diary for each in self.group):
            return ["timestamps"]
        if notation.counts == "frame" and not written.are_dates:
            return ["frames"] if written.frame_rate_hz else self._frames_as_rows(notes)
        return ["rows"] if notation.counts and not written.are_dates else list(WAYS)

    def _frames_as_rows(self, notes: list[str]) -> list[str]:
        """Take frames for rows only where they then reach just to the recordings' ends."""
        reach = [each.spans("rows").max() / each.end for each in self._placings()]
        if reach and not _NEARLY_ALL <= np.max(reach) <= 1.01:
            raise WearlabError(
                f"{self.path} counts frames. If they are a video's, give its rate, as in "
                f"{FRAME_RATE}=25. If they are the recordings' rows, say {SETTING}=rows."
            )
        notes.append(
            f"The frames in {self.first.name} were taken for the recordings' rows. "
            f"If they are a video's, give {FRAME_RATE}."
        )
        return ["rows"]

    def _cause(self, reach: float, way: str) -> str:
        """Return what would stretch labels that reach only so far into their recordings."""
        unit_s, unit = self.first.written.unit_s or 1, "data.source.label_time_unit"
        if self.first.written.are_dates and reach < 1 / 60:
            return "Two fields, as in 10:15, are minutes and seconds; write 10:15:00 for hours."
        if way == "rows" and reach < 1:
            return f"If they are seconds, say {SETTING}=seconds."
        for name, size_s in (("s", 1), ("min", 60), ("d", 86_400)):
            if size_s > unit_s and 0.05 < reach * size_s / unit_s < 1.1:
                return f"They would fit if their unit were {name}: say {unit}={name}."
        return f"Check their unit ({unit}), and that each row gives a span's end and not its start."

    def _placings(self) -> list[Placing]:
        return [
            Placing(each.written, probe.reading, probe.end, self.settings, each.record.offset_s)
            for each in self.group
            if (probe := self.some.get(each.record.entry))
        ]


def _names(placings: list[Placing]) -> str:
    return ", ".join(dict.fromkeys(each.reading.recording.name for each in placings))
