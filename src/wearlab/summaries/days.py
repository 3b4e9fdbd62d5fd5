"""A recording's wear and predictions in short, and the table of days that comes of them."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wearlab.errors import WearlabError
from wearlab.summaries.calendar import Day
from wearlab.summaries.wear import Wear, covered

if TYPE_CHECKING:
    import pandas as pd

    from wearlab.summaries.events import Events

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


@dataclass(frozen=True, eq=False)
class Summary:
    """What the table of days and the page need of a recording, without its samples and ticks.

    Attributes:
        bouts: The runs of each likeliest class.
        events: What the model's decoder found.
    """

    name: str
    classes: tuple[str, ...]
    wear: Wear
    bouts: "Events"
    events: "Events"

    def class_seconds(self, day: Day | None = None) -> list[float]:
        """Return how long each class was the likeliest while the sensor was worn."""
        bouts, span = self.bouts, (day.start, day.end) if day else self.wear.span
        seconds = covered(self.wear.worn, bouts.starts.clip(*span), bouts.ends.clip(*span))
        return [float(seconds[bouts.labels == name].sum()) for name in self.classes]

    def day_rows(self, valid_hours: float) -> list[DayRow]:
        """Return a row for each day, which is valid with so many hours of wear."""
        rows, wear = [], self.wear
        starts = self.events.starts[covered(wear.worn, self.events.starts, self.events.ends) > 0]
        for number, day in wear.days.items():
            recorded, worn, is_valid, enmo_mg = wear.on(day, valid_hours)
            minutes = [round(seconds / 60, 3) for seconds in self.class_seconds(day)]
            events = int(np.count_nonzero((day.start <= starts) & (starts < day.end)))
            rows.append(
                DayRow(number, day.date, recorded, worn, is_valid, minutes, enmo_mg, events)
            )
        return rows

    def day_frame(self, valid_hours: float) -> "pd.DataFrame":
        """Return the rows as a data frame."""
        import pandas as pd

        rows = [row.cells(self.name) for row in self.day_rows(valid_hours)]
        frame = pd.DataFrame(rows, columns=day_columns(self.classes))
        return frame.astype({"date": "datetime64[s]", "enmo_mg": float})


def day_columns(classes: tuple[str, ...]) -> tuple[str, ...]:
    """Return the header; a class named like another column gets `class_` before it."""
    wear = ("recorded_min", "wear_min", "valid")
    minutes = ("class_" * (f"{name}_min" in wear) + f"{name}_min" for name in classes)
    return ("recording", "day", "date", *wear, *minutes, "enmo_mg", "events")


def check_valid_hours(hours: float) -> None:
    """Refuse a bound that no day, or every day, would meet by mistake."""
    if not 0 <= hours <= 24:
        raise WearlabError(f"--valid-hours must lie between 0 and 24, not {hours:g}.")
