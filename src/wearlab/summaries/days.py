"""The table of days: wear, minutes in each class, ENMO and events."""

from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.spans import Spans
from wearlab.summaries.calendar import Day
from wearlab.summaries.digest import Digest

if TYPE_CHECKING:
    import pandas as pd

VALID_HOURS = 16.0  # of wear, which GGIR also asks of a day


class DayRow(NamedTuple):
    """A day of a recording, with the minutes in each of the `classes`; None is unknown."""

    day: int
    date: date | None
    recorded_min: float
    wear_min: float
    valid: bool
    classes: list[float]
    enmo_mg: float | None
    events: int

    def cells(self, recording: str) -> tuple[Any, ...]:
        """Return the `day_columns`."""
        wear = (self.recorded_min, self.wear_min, self.valid)
        return (recording, self.day, self.date, *wear, *self.classes, self.enmo_mg, self.events)


def day_columns(classes: tuple[str, ...]) -> tuple[str, ...]:
    """Return the header; a class named like another column gets `class_` before it."""
    wear = ("recorded_min", "wear_min", "valid")
    minutes = ("class_" * (f"{name}_min" in wear) + f"{name}_min" for name in classes)
    return ("recording", "day", "date", *wear, *minutes, "enmo_mg", "events")


def check_valid_hours(hours: float) -> None:
    """Refuse a bound that no day, or every day, would meet by mistake."""
    if not 0 <= hours <= 24:
        raise WearlabError(f"--valid-hours must lie between 0 and 24, not {hours:g}.")


def day_rows(digest: Digest, valid_hours: float) -> list[DayRow]:
    """Return a row for each day."""
    rows = []
    is_worn = covered(digest.worn, digest.events.starts, digest.events.ends) > 0
    starts = digest.events.starts[is_worn]
    for number, day in digest.days.items():
        recorded_s, worn_s = (
            covered(s, day.start, day.end) for s in (digest.recorded, digest.worn)
        )
        seconds = [float(recorded_s), float(worn_s), *class_seconds(digest, day)]
        recorded, worn, *minutes = (round(each / 60, 3) for each in seconds)
        total, samples = digest.enmo.get(day.start, (0, 0))
        enmo_mg = round(float(1000 * total / samples), 2) if samples else None
        events = int(np.count_nonzero((day.start <= starts) & (starts < day.end)))
        wear = (recorded, worn, worn >= 60 * valid_hours)
        rows.append(DayRow(number, day.date, *wear, minutes, enmo_mg, events))
    return rows


def day_frame(digest: Digest, valid_hours: float) -> "pd.DataFrame":
    """Return the table as a data frame."""
    import pandas as pd

    check_valid_hours(valid_hours)
    rows = [row.cells(digest.name) for row in day_rows(digest, valid_hours)]
    frame = pd.DataFrame(rows, columns=day_columns(digest.classes))
    return frame.astype({"date": "datetime64[s]", "enmo_mg": float})


def class_seconds(digest: Digest, day: Day | None = None) -> list[float]:
    """Return how long each class was the likeliest while the sensor was worn."""
    bouts, span = digest.bouts, (day.start, day.end) if day else digest.span
    seconds = covered(digest.worn, bouts.starts.clip(*span), bouts.ends.clip(*span))
    return [float(seconds[bouts.labels == name].sum()) for name in digest.classes]


def covered(spans: Spans, starts: ArrayLike, ends: ArrayLike) -> Floats:
    """Return how much of the time from each start to its end lies within the spans."""
    edges = np.reshape(spans or [(0.0, 0.0)], (-1, 2))
    before = np.append(0, np.diff(edges).cumsum()).repeat(2)[1:-1]
    until = [np.interp(np.asarray(each, float), edges.ravel(), before) for each in (starts, ends)]
    return np.asarray(until[1] - until[0])
