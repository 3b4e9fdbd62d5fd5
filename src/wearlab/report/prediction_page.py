"""The page of `wearlab predict --report`, which keeps only a picture and sums of each recording."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.model.batch import Outcome
from wearlab.model.saved import Model
from wearlab.pipeline.context import casts_doubt
from wearlab.report.render import render
from wearlab.report.strips import HEIGHT, WIDTH, Strip
from wearlab.smooth.events import Runs
from wearlab.spans import lasting, without
from wearlab.summaries.days import class_seconds, day_rows
from wearlab.summaries.digest import Digest
from wearlab.summaries.events import Events, measure_names
from wearlab.summaries.trace import CLOSE_UP_S, Trace

_ONE_ROW_S = 12 * 3600.0  # a longer recording has a row a day
_LISTED, _PLOTTED = 50, 400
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
    """Takes each recording's outcome in turn."""

    def __init__(self, model: Model, folder: Path, valid_hours: float) -> None:
        self._model, self._valid_hours = model, valid_hours
        self._name = "/".join([part for part in folder.parts if part != "model"][-2:]) or "model"
        self._has_events = not isinstance(model.pipeline.decoder, Runs)
        self._recordings: list[dict[str, Any]] = []
        self._failures: list[Outcome] = []

    def add(self, outcome: Outcome) -> None:
        """Draw a recording, or list why it has no answer."""
        if outcome.digest and not outcome.failure:
            self._recordings.append(self._view(outcome.digest, outcome.notes))
        else:
            self._failures.append(outcome)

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

    def _view(self, digest: Digest, notes: list[str]) -> dict[str, Any]:
        start, end = digest.span
        holes = [(*span, "gap") for span in without([digest.span], digest.recorded)]
        holes += [(*span, "not worn") for span in digest.non_wear]
        longest = sorted(sorted(holes, key=lambda hole: hole[0] - hole[1])[:_LISTED])
        days = day_rows(digest, self._valid_hours) if end - start > _ONE_ROW_S else []
        listed = digest.events[:_LISTED] if self._has_events else _longest(digest.bouts)
        return {
            "name": digest.name,
            "began": _when(digest, [start])[0] if digest.calendar.origin is not None else "",
            "zone": getattr(digest.calendar.origin, "tz", None),
            "seconds": lasting(digest.recorded),
            "worn_s": lasting(digest.worn),
            "doubts": list(filter(casts_doubt, notes)),
            "notes": [note for note in notes if not casts_doubt(note)][:_LISTED],
            "strips": _strips(digest),
            "close_up": _close_up(digest) if self._has_events else None,
            "class_seconds": class_seconds(digest),
            "bouts": [_bout_facts(digest.bouts[digest.bouts.labels == c]) for c in digest.classes],
            "days": days,
            "events": len(digest.events),
            "measures": self._measures(digest),
            "unlisted": len(digest.events if self._has_events else digest.bouts) - len(listed),
            "listed": list(
                zip(
                    _when(digest, listed.starts),
                    map(listed.__getitem__, range(len(listed))),
                    strict=True,
                )
            ),
            "hole_count": len(holes),
            "holes": [(_when(digest, [a])[0], b - a, kind) for a, b, kind in longest],
        }

    def _measures(self, digest: Digest) -> list[Measure]:
        measures, names = [], measure_names(self._model.pipeline.decoder)
        unit, size = next(each for each in _UNITS if digest.span[1] >= 5 * each[1] or each[1] == 1)
        for name, values in zip(names, digest.events.measures.T, strict=True):
            if len(known := np.flatnonzero(np.isfinite(values))):
                some = known[:: math.ceil(len(known) / _PLOTTED)]
                quartiles = np.quantile(values[known], [0.25, 0.5, 0.75]).tolist()
                points = (digest.events.starts[some] / size).tolist(), values[some].tolist()
                measures.append(Measure(name, len(known), quartiles, unit, *points))
        return measures


def _strips(digest: Digest) -> list[Strip]:
    start, end = digest.span
    top_g = _top_g(digest.trace.envelope(start, end, WIDTH)[2])
    if end - start <= _ONE_ROW_S:
        return [Strip.of("", digest, digest.span, WIDTH // 2, top_g)] if end > start else []
    days = digest.days
    columns = min(WIDTH // 3, max(_COLUMNS_IN_ALL // (len(days) * (len(digest.classes) + 3)), 1))
    titles = [f"{day.date:%a %d %b}" if day.date else f"Day {n}" for n, day in days.items()]
    return [
        Strip.of(title, digest, (day.start, day.end), columns, top_g)
        for title, day in zip(titles, days.values(), strict=True)
    ]


def _close_up(digest: Digest) -> Strip | None:
    times, values = digest.trace.close_up
    if len(times) < 2 or lasting([digest.span]) < 3 * CLOSE_UP_S:
        return None
    (trace := Trace()).add(times, values)
    span = float(times[0]), float(times[-1])
    return Strip.of("", replace(digest, trace=trace), span, WIDTH // 2, _top_g(values))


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


def _when(digest: Digest, seconds: Any) -> list[str]:
    if digest.calendar.origin is None:
        return [f"{each:,.2f} s" for each in seconds]
    return [stamp[:19].replace("T", " ") for stamp in digest.calendar.stamps(np.array(seconds))]
