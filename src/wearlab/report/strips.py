"""A span of a recording as SVG paths: the signal, with the predictions over it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Floats
from wearlab.spans import Spans, shared_spans, without
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.days import Summary
from wearlab.summaries.events import Events
from wearlab.summaries.wear import covered

WIDTH, HEIGHT = 1440, 100  # of the view box; a minute of a day is one unit
_MAX_BARS = 300  # more are drawn as each column's fractions
_MAX_MARKS = 9
_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 10800)


@dataclass(frozen=True)
class Strip:
    """Paths in the view box, and the `marks` of the time axis in percent.

    Attributes:
        classes: For each class that occurs, its bars or, unless `is_exact`, its fractions.
        events: Bars, or how many begin in each column.
    """

    title: str
    marks: list[tuple[float, str]]
    signal: str
    top_g: float
    classes: dict[int, str]
    is_exact: bool
    events: str
    gaps: str
    non_wear: str

    @classmethod
    def of(
        cls, title: str, summary: Summary, span: tuple[float, float], columns: int, top_g: float
    ) -> Self:
        """Draw a span in so many columns, from 0 to `top_g`."""
        frame, wear = _Frame(*span, columns), summary.wear
        bouts, events = (frame.within(each) for each in (summary.bouts, summary.events))
        spans = [
            np.column_stack([bouts.starts, bouts.ends])[bouts.labels == c] for c in summary.classes
        ]
        if is_exact := len(bouts) <= min(_MAX_BARS, columns):
            paths = [frame.bars(shared_spans(own.tolist(), wear.worn)) for own in spans]
        else:
            paths = frame.stacked([shared_spans(own.tolist(), wear.worn) for own in spans])
        return cls(
            title,
            _marks(wear.calendar, *span),
            frame.band(*wear.trace.envelope(*span, columns), top_g),
            top_g,
            {number: path for number, path in enumerate(paths) if path},
            is_exact,
            frame.events(events),
            frame.bars(without([wear.span], wear.recorded)),
            frame.bars(wear.non_wear),
        )


@dataclass(frozen=True)
class _Frame:
    start: float
    end: float
    columns: int

    @property
    def edges(self) -> Floats:
        return np.linspace(self.start, self.end, self.columns + 1)

    def x(self, times: Floats) -> Floats:
        return (WIDTH * (times - self.start) / (self.end - self.start)).clip(0, WIDTH).round(1)

    def within(self, events: Events) -> Events:
        return events[(events.ends > self.start) & (events.starts < self.end)]

    def bars(self, spans: Spans) -> str:
        """Return full-height bars; of those that begin in one unit, only the longest."""
        shown = self.x(np.reshape(shared_spans(spans, [(self.start, self.end)]), (-1, 2)))
        ends = {int(left): (left, right) for left, right in sorted(shown.tolist(), key=np.ptp)}
        return "".join(f"M{a:g} 0H{max(b, a + 0.5):g}V{HEIGHT}H{a:g}z" for a, b in ends.values())

    def stacked(self, spans: list[Spans]) -> list[str]:
        edges = self.edges
        fractions = np.array([covered(own, edges[:-1], edges[1:]) for own in spans]) / np.diff(
            edges
        )
        tops = np.vstack([np.zeros(self.columns), fractions.cumsum(axis=0)])
        return [self._between(*tops[n : n + 2]) if own else "" for n, own in enumerate(spans)]

    def events(self, events: Events) -> str:
        if len(events) <= min(_MAX_BARS, self.columns):
            return self.bars(list(zip(events.starts, events.ends, strict=True)))
        counts = np.histogram(events.starts, self.edges)[0]
        return self._between(np.zeros(self.columns), counts / counts.max())

    def band(self, times: Floats, lows: Floats, highs: Floats, top_g: float) -> str:
        """Return the area between the extremes, broken where a span has no samples."""
        xs = self.x(times).round().astype(int)
        steps = np.diff(xs)
        breaks = np.flatnonzero(steps > 4 * np.median(steps) + 1) + 1 if len(steps) else steps
        ys = (HEIGHT * (1 - np.array([highs, lows]) / top_g)).clip(0, HEIGHT).round().astype(int)
        outlines = []
        for x, upper, lower in np.split(np.vstack([xs, ys]), breaks, axis=1) if len(xs) else ():
            points = np.column_stack([np.append(x, x[::-1]), np.append(upper, lower[::-1])])
            moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
            outlines.append(f"M{x[0]} {upper[0]}l{moves.replace(' -', '-')}z")
        return "".join(outlines)

    def _between(self, lower: Floats, upper: Floats) -> str:
        xs = self.x(self.edges)

        def stairs(fractions: Floats, ends: Floats) -> str:
            ys = (HEIGHT * (1 - fractions)).round().astype(int)
            lasts = np.flatnonzero(np.diff(ys, append=-1))
            return "".join(f"V{y}H{x:g}" for y, x in zip(ys[lasts], ends[lasts], strict=True))

        return f"M0 {HEIGHT}{stairs(upper, xs[1:])}{stairs(lower[::-1], xs[-2::-1])}z"


def _marks(calendar: Calendar, start: float, end: float) -> list[tuple[float, str]]:
    """Return round times of the clock, or of the time since the first sample."""
    step_s = next((s for s in _STEPS_S if s * _MAX_MARKS >= end - start), _STEPS_S[-1])
    midnight, fine_s = calendar.days(start, end)[0].start, min(step_s, 1800)
    first, last = (np.array([start, end]) - midnight) / fine_s
    times = midnight + fine_s * np.arange(np.ceil(first - 1e-6), last - 1e-6)
    shown = times - midnight if end - start > 12 * 3600 else times
    if calendar.origin is not None:
        local = calendar.local(times)
        shown = (local - local.normalize()).total_seconds().to_numpy()
    is_round = np.abs((shown / step_s + 0.5) % 1 - 0.5) < 0.02
    percents = (100 * (times - start) / (end - start)).round(2)[is_round].tolist()
    labels = [_label(each, step_s, calendar.origin is not None) for each in shown[is_round]]
    return list(zip(percents, labels, strict=True))


def _label(seconds: float, step_s: float, is_clock: bool) -> str:
    if not is_clock:
        unit, size = next(u for u in (("h", 3600), ("min", 60), ("s", 1)) if u[1] <= max(step_s, 1))
        return f"{round(seconds / size, 1):g} {unit}"
    minutes, rest = divmod(round(seconds, 1), 60)
    ending = "" if step_s >= 60 else f":{rest:02.0f}" if step_s >= 1 else f":{rest:04.1f}"
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}{ending}"
