"""One person's epochs, days and nights, and the means over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Bools, Count, Floats
from wearlab.spans import true_runs
from wearlab.summaries.days import VALID_HOURS
from wearlab.summaries.intensity import Intensity
from wearlab.summaries.reference import ReferenceLabels
from wearlab.summaries.rhythm import MINUTES, activity_rhythm, mean_of_known, sleep_regularity
from wearlab.summaries.series import Measured, Series
from wearlab.summaries.sleep import SleepPeriod, SleepRule, is_whole
from wearlab.summaries.wear import EPOCH_S

Row: TypeAlias = dict[str, Any]

LEVELS = ("sleep", "inactive", "light", "mvpa", "vigorous")
BOUTS = ("inactive_bout", "light_bout", "mvpa_bout")
_DAY_MEASURES = (
    *("wear_min", "enmo_mg", *(f"{name}_min" for name in (*LEVELS, *BOUTS)), "nap_min"),
    *("steps", "peak_1_cadence", "peak_30_cadence"),
    *("imputed_min", "enmo_imputed_mg", "mvpa_imputed_min", "steps_imputed"),
)
_NIGHT_MEASURES = ("period_min", "asleep_min", "waso_min", "efficiency", "awakenings")
DAY_COLUMNS = (
    *("person", "recording", "day", "date", "weekend", "valid", "recorded_min"),
    *_DAY_MEASURES,
)
NIGHT_COLUMNS = (
    *("person", "recording", "night", "date", "weekend", "valid", "guide", "onset", "waking"),
    *("start", "end", *_NIGHT_MEASURES, "in_bed_min", "latency_min"),
)
_EPOCH_MIN = EPOCH_S / 60
_ACTOGRAM_MIN = 5


@dataclass(frozen=True, eq=False)
class Person:
    """What is known of a person.

    Attributes:
        row: Theirs in people.csv.
        epochs: The columns of epochs.parquet, for each recording.
        actogram: For each day, ENMO and the parts asleep and recorded in bins of five minutes.
        sleep_counts, step_counts: By recording; see `ReferenceLabels`.
    """

    row: Row = field(default_factory=dict)
    days: list[Row] = field(default_factory=list)
    nights: list[Row] = field(default_factory=list)
    epochs: list[Row] = field(default_factory=list)
    actogram: list[Floats] = field(default_factory=list)
    sleep_counts: dict[str, list[int]] = field(default_factory=dict)
    step_counts: dict[str, list[float]] = field(default_factory=dict)


@dataclass(kw_only=True)
class DailySummary:
    """Turns a person's measured recordings into days, nights and their means.

    Attributes:
        valid_hours: A valid day is worn for so long.
        valid_days: A person needs so many valid days; the report names those who lack them.
        impute: Also give ENMO, MVPA and steps with non-wear and gaps filled in, each minute by the
            mean of that time on the person's other days. No other column holds imputed values.
        intensity: The cut-points and bouts.
        sleep: The rule for sleep.
        labels: What the study's labels mean, if it has any.
    """

    valid_hours: Annotated[float, Interval(ge=0, le=24)] = VALID_HOURS
    valid_days: Count = 3
    impute: bool = True
    intensity: Intensity = field(default_factory=Intensity)
    sleep: SleepRule = field(default_factory=SleepRule)
    labels: ReferenceLabels = field(default_factory=ReferenceLabels)

    def summarise(self, name: str, recordings: Sequence[Measured]) -> Person:
        """Return the summary of all that was measured of a person."""
        person, gap = Person(), np.full((1, MINUTES), np.nan)
        enmo, slept = [gap], [gap]
        for series in Series.of(recordings):
            diary, naps = series.labelled(self.labels.diary), series.labelled(self.labels.naps)
            asleep, periods = self.sleep.find(series.directions, series.worn, diary, naps)
            days = list(self._days(series, asleep, periods))
            nights = (_night(series, asleep, each) for each in periods if each.is_night)
            person.days.extend({"person": name} | row for row in days)
            person.nights.extend({"person": name} | row for row in nights)
            self._add_epochs(person, series, asleep)
            by_minute = series.by_minute(series.enmo_mg), series.by_minute(asleep)
            person.actogram.extend(_actogram(series, *by_minute))
            if series.movement.wear.calendar.began is not None:
                is_valid = np.array([[day["valid"]] for day in days])
                breaks = np.flatnonzero(np.diff(list(series.days)) > 1) + 1
                enmo += [
                    np.insert(np.where(is_valid, by_minute[0], np.nan), breaks, np.nan, 0),
                    gap,
                ]
                slept += [np.insert(by_minute[1], breaks, np.nan, 0), gap]
        valid_days = sum(day["valid"] for day in person.days)
        dates = [day["date"] for day in person.days if day["date"]]
        person.row.update(
            {"person": name, "recordings": len(recordings), "days": len(person.days)}
            | {"valid": valid_days >= self.valid_days, "overlap": len(set(dates)) < len(dates)}
            | _means(person.days, "days", _DAY_MEASURES)
            | _means(person.nights, "nights", _NIGHT_MEASURES)
            | activity_rhythm(np.vstack(enmo))
            | {"sleep_regularity": sleep_regularity(np.vstack(slept))}
        )
        return person

    def _days(self, series: Series, asleep: Bools, periods: list[SleepPeriod]) -> Iterator[Row]:
        levels = self.intensity.levels(series.enmo_mg, asleep)
        levels["nap"] = np.zeros(len(asleep), bool)
        for nap in (each.epochs for each in periods if not each.is_night):
            levels["nap"][nap] = asleep[nap]
        columns: dict[str, Floats] = {
            f"{n}_min": series.by_day(own * series.worn_s) / 60 for n, own in levels.items()
        }
        is_counted = series.by_day(~np.isnan(series.steps)) > 0
        columns["steps"] = np.where(is_counted, series.by_day(series.steps), np.nan)
        cadences = np.sort(_steps_by_minute(series), axis=1)[:, ::-1]
        for minutes in (1, 30):
            peaks = cadences[:, :minutes].mean(axis=1)
            columns[f"peak_{minutes}_cadence"] = np.where(is_counted, peaks, np.nan)
        columns |= _imputed(series, levels["mvpa"], columns) if self.impute else {}
        for position, (number, day) in enumerate(series.days.items()):
            yield {
                **dict.fromkeys(_DAY_MEASURES, np.nan),
                "recording": series.names(day.start, day.end),
                "day": number,
                "date": day.date and day.date.isoformat(),
                "weekend": day.date and day.date.weekday() >= 5,
                **series.movement.wear.on(day, self.valid_hours)._asdict(),
                **{name: float(values[position]) for name, values in columns.items()},
            }

    def _add_epochs(self, person: Person, series: Series, asleep: Bools) -> None:
        for own, shift_s, epochs in series.by_recording():
            starts, steps = series.starts[epochs] - shift_s, series.steps[epochs]
            person.epochs.append(
                {
                    "recording": own.name,
                    "start": starts,
                    "end": np.minimum(starts + EPOCH_S, own.movement.wear.span[1]),
                    "time": own.movement.wear.calendar.wall_clock(starts).astype("M8[ms]"),
                    "worn": series.worn[epochs],
                    "enmo_mg": series.enmo_mg[epochs].astype(np.float32),
                    "steps": np.where(series.worn[epochs], steps, 0).astype(np.float32),
                    "asleep": asleep[epochs],
                }
            )
            if sleep := self.labels.sleep_counts(own.labels, starts, asleep[epochs] * 1.0):
                person.sleep_counts[own.name] = sleep
            if walked := self.labels.step_counts(own.labels, starts, steps):
                person.step_counts[own.name] = walked


def _steps_by_minute(series: Series) -> Floats:
    """Return a table of days by their minutes, of which a day may have 25 hours."""
    firsts = series.day_of.searchsorted(series.day_of)
    minutes = ((np.arange(len(firsts)) - firsts) * EPOCH_S // 60).astype(int)
    width = max(minutes.max() + 1, MINUTES)
    cells = series.day_of * width + minutes
    steps = np.bincount(cells, np.nan_to_num(series.steps), len(series.days) * width)
    return steps.reshape(-1, width).astype(float)


def _imputed(series: Series, mvpa: Bools, measured: dict[str, Floats]) -> dict[str, Floats]:
    """Fill the time between the first and last sample that was not worn, as GGIR does."""
    is_missing = np.zeros(len(series.starts), bool)
    is_missing[series.epochs(*series.movement.wear.span)] = True

    def usual(values: Floats | Bools) -> Floats:
        means = mean_of_known(series.by_minute(values), axis=0)[series.minute_of]
        return np.where(is_missing & ~series.worn, means, np.nan)

    enmo_mg, steps = usual(series.enmo_mg), usual(series.steps)
    has_steps = ~np.isnan(measured["steps"]) | (series.by_day(~np.isnan(steps)) > 0)
    all_steps = np.nan_to_num(measured["steps"]) + series.by_day(steps).round()
    imputed_s = ~np.isnan(enmo_mg) * EPOCH_S
    seconds = series.by_day(series.worn_s + imputed_s)
    total = series.by_day(series.enmo_mg * series.worn_s) + series.by_day(enmo_mg * EPOCH_S)
    return {
        "imputed_min": series.by_day(imputed_s) / 60,
        "enmo_imputed_mg": total / np.where(seconds > 0, seconds, np.nan),
        "mvpa_imputed_min": measured["mvpa_min"] + series.by_day(usual(mvpa)) * _EPOCH_MIN,
        "steps_imputed": np.where(has_steps, all_steps, np.nan),
    }


def _night(series: Series, asleep: Bools, period: SleepPeriod) -> Row:
    """Return a night's row. It has the date on which the 12 hours before its onset began."""
    epochs, calendar = period.epochs, series.movement.wear.calendar
    start, end = float(series.starts[epochs.start]), float(series.starts[epochs.stop - 1] + EPOCH_S)
    period_min, asleep_min = len(asleep[epochs]) * _EPOCH_MIN, asleep[epochs].sum() * _EPOCH_MIN
    is_awake = ~asleep[epochs][series.worn[epochs]]  # what was not worn is neither
    in_bed_min = latency_min = np.nan
    if in_bed := period.in_bed:
        in_bed_min = (in_bed.stop - in_bed.start) * _EPOCH_MIN
        latency_min = (epochs.start - in_bed.start) * _EPOCH_MIN
    number, day = list(series.days.items())[series.day_of[epochs.start]]
    is_late = day.date is not None and bool(series.minute_of[epochs.start] < MINUTES / 2)
    date = day.date and day.date - timedelta(days=is_late)
    onset, waking = (stamp[:19] + stamp[23:] for stamp in calendar.stamps(np.array([start, end])))
    shift_s = max(shift_s for _, shift_s in series.recordings if shift_s <= max(start, 0))
    return {
        "recording": series.names(start, end),
        "night": number - is_late,
        "date": date and date.isoformat(),
        "weekend": date and date.weekday() in (4, 5),
        "valid": is_whole(epochs, series.worn),
        "guide": "diary" if in_bed else "movement",
        "onset": str(onset),
        "waking": str(waking),
        "start": start - shift_s,
        "end": end - shift_s,
        "period_min": period_min,
        "asleep_min": float(asleep_min),
        "waso_min": float(is_awake.sum() * _EPOCH_MIN),
        "efficiency": float(asleep_min / (in_bed_min if in_bed else period_min)),
        "awakenings": len(true_runs(is_awake)),
        "in_bed_min": in_bed_min,
        "latency_min": latency_min,
    }


def _means(rows: list[Row], kind: str, measures: Sequence[str]) -> Row:
    """Return the number of valid days or nights and the means over them, also by kind of day."""
    means: Row = {}
    for suffix, wanted in {
        "": (True, False, None),
        "_weekday": (False,),
        "_weekend": (True,),
    }.items():
        own = [row for row in rows if row["valid"] and row["weekend"] in wanted]
        means[f"valid_{kind}{suffix}"] = len(own)
        for name in measures:
            means[name + suffix] = float(mean_of_known(np.array([row[name] for row in own], float)))
    return means


def _actogram(series: Series, enmo_mg: Floats, asleep: Floats) -> Floats:
    cells = series.day_of * MINUTES + series.minute_of
    recorded = np.bincount(cells, series.recorded_s, enmo_mg.size).reshape(enmo_mg.shape) / 60
    tables = np.stack([enmo_mg, asleep, recorded], axis=1)
    return mean_of_known(tables.reshape(len(tables), 3, -1, _ACTOGRAM_MIN), axis=3)
