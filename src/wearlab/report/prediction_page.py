"""The page of `wearlab predict --report`, which keeps only a picture and sums of each recording."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearlab.arrays import Floats
from wearlab.evaluate.report_data import ScoredPiece
from wearlab.model.saved import Model
from wearlab.notes import Note
from wearlab.predict.batch import Result
from wearlab.report.render import render
from wearlab.report.run_page import Curves
from wearlab.report.strips import HEIGHT, WIDTH, Strip
from wearlab.smooth.events import Runs
from wearlab.spans import lasting, without
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.days import Summary
from wearlab.summaries.events import Events, measure_names
from wearlab.summaries.trace import CLOSE_UP_S, Trace
from wearlab.table import Ticks

_ONE_ROW_S = 12 * 3600.0  # a longer recording has a row a day
_LISTED, _PLOTTED, _DRAWN = 50, 400, 2000
_COLUMNS_IN_ALL = 200_000  # of a recording's rows times its classes, which bounds the page
_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))


@dataclass(frozen=True)
class Measure:
    """A measure of the events: its quartiles, and some of its values against time."""

    name: str
    count: int
    quartiles: list[float]
    unit: str
    times: list[float]
    values: list[float]


class PredictionPage:
    """Takes each recording's result in turn."""

    def __init__(self, model: Model, folder: Path, valid_hours: float) -> None:
        self._model, self._valid_hours = model, valid_hours
        self._name = "/".join([part for part in folder.parts if part != "model"][-2:]) or "model"
        self._has_events = not isinstance(model.pipeline.decoder, Runs)
        self._recordings: list[dict[str, Any]] = []
        self._failures: list[Result] = []

    def add(self, result: Result) -> None:
        """Draw a recording, or list why it has no prediction."""
        if result.summary and not result.failure:
            view = self._view(result.summary, result.notes)
            self._recordings.append(view | self._numbers(result))
        else:
            self._failures.append(result)

    def html(self) -> str:
        """Return the page."""
        return render(
            "prediction.html",
            model=self._model,
            model_name=self._name,
            recordings=self._recordings,
            failures=self._failures,
            has_events=self._has_events,
            class_seconds=np.sum([each["class_seconds"] for each in self._recordings], 0).tolist(),
            measure_names=measure_names(self._model.pipeline.decoder),
            valid_hours=self._valid_hours,
            view_box=f"0 0 {WIDTH} {HEIGHT}",
        )

    def _view(self, summary: Summary, notes: list[Note]) -> dict[str, Any]:
        wear, calendar = summary.wear, summary.wear.calendar
        start, end = wear.span
        holes = [(*span, "gap") for span in without([wear.span], wear.recorded)]
        holes += [(*span, "not worn") for span in wear.non_wear]
        longest = sorted(sorted(holes, key=lambda hole: hole[0] - hole[1])[:_LISTED])
        days = summary.day_rows(self._valid_hours) if end - start > _ONE_ROW_S else []
        listed = summary.events[:_LISTED] if self._has_events else _longest(summary.bouts)
        notes = list(map(calendar.dated, notes))
        return {
            "name": summary.name,
            "began": _when(calendar, [start])[0] if calendar.origin is not None else "",
            "zone": getattr(calendar.origin, "tz", None),
            "seconds": lasting(wear.recorded),
            "worn_s": lasting(wear.worn),
            "warnings": [note for note in notes if note.severity == "warning"],
            "notes": [note for note in notes if note.severity == "info"][:_LISTED],
            "strips": _strips(summary),
            "close_up": _close_up(summary) if self._has_events else None,
            "class_seconds": summary.class_seconds(),
            "bouts": [
                _bout_facts(summary.bouts[summary.bouts.labels == c]) for c in summary.classes
            ],
            "days": days,
            "events": len(summary.events),
            "measures": self._measures(summary),
            "unlisted": len(summary.events if self._has_events else summary.bouts) - len(listed),
            "listed": [(when, listed[n]) for n, when in enumerate(_when(calendar, listed.starts))],
            "hole_count": len(holes),
            "holes": [(_when(calendar, [a])[0], b - a, kind) for a, b, kind in longest],
        }

    def _numbers(self, result: Result) -> dict[str, Any]:
        """Return the `mean` of the numbers that were written, and the `curves` of the first."""
        if self._model.classes or not result.rows.stat().st_size:
            return {"mean": None, "curves": None}
        table = pd.read_csv(result.rows, header=None, usecols=range(1, 6)).to_numpy(float)
        first = table[:_DRAWN]  # of start, end, prediction, low and high
        ticks, truth = Ticks(*first.T[:2]), np.full((len(first), 1), np.nan)
        piece = ScoredPiece(
            recording=result.name, ticks=ticks, truth=truth, probabilities=first[:, 2:]
        )
        return {
            "mean": table[:, 2].mean(),
            "curves": Curves.of([piece]) if len(table) > 1 else None,
        }

    def _measures(self, summary: Summary) -> list[Measure]:
        measures, names = [], measure_names(self._model.pipeline.decoder)
        unit, size = next(
            each for each in _UNITS if summary.wear.span[1] >= 5 * each[1] or each[1] == 1
        )
        for name, values in zip(names, summary.events.measures.T, strict=True):
            if len(known := np.flatnonzero(np.isfinite(values))):
                some = known[:: math.ceil(len(known) / _PLOTTED)]
                quartiles = np.quantile(values[known], [0.25, 0.5, 0.75]).tolist()
                points = (summary.events.starts[some] / size).tolist(), values[some].tolist()
                measures.append(Measure(name, len(known), quartiles, unit, *points))
        return measures


def _strips(summary: Summary) -> list[Strip]:
    start, end = summary.wear.span
    top_g = _top_g(summary.wear.trace.envelope(start, end, WIDTH)[2])
    if end - start <= _ONE_ROW_S:
        return [Strip.of("", summary, summary.wear.span, WIDTH // 2, top_g)] if end > start else []
    days = summary.wear.days
    columns = min(WIDTH // 3, max(_COLUMNS_IN_ALL // (len(days) * (len(summary.classes) + 3)), 1))
    titles = [f"{day.date:%a %d %b}" if day.date else f"Day {n}" for n, day in days.items()]
    return [
        Strip.of(title, summary, (day.start, day.end), columns, top_g)
        for title, day in zip(titles, days.values(), strict=True)
    ]


def _close_up(summary: Summary) -> Strip | None:
    times, values = summary.wear.trace.close_up
    if len(times) < 2 or lasting([summary.wear.span]) < 3 * CLOSE_UP_S:
        return None
    (trace := Trace()).add(times, values)
    span = float(times[0]), float(times[-1])
    zoomed = replace(summary, wear=replace(summary.wear, trace=trace))
    return Strip.of("", zoomed, span, WIDTH // 2, _top_g(values))


def _top_g(highs: Floats) -> int:
    return max(2, math.ceil(np.quantile(highs, 0.995))) if len(highs) else 2


def _longest(bouts: Events) -> Events:
    return bouts[np.sort(np.argsort(bouts.starts - bouts.ends, kind="stable")[:_LISTED])]


def _bout_facts(bouts: Events) -> dict[str, float] | None:
    if not len(bouts):
        return None
    lengths = bouts.ends - bouts.starts
    return {
        "count": len(bouts),
        "median_s": float(np.median(lengths)),
        "longest_s": float(lengths.max()),
        "confidence": float(np.average(np.nan_to_num(bouts.confidence), weights=lengths)),
    }


def _when(calendar: Calendar, seconds: Any) -> list[str]:
    if calendar.origin is None:
        return [f"{each:,.2f} s" for each in seconds]
    return calendar.clock_times(np.array(seconds))
