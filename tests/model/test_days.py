"""Clock times, and the table of days."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from motion import G
from wearing import wrist

import wearlab
from wearlab.errors import WearlabError
from wearlab.read import source
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.days import day_columns


@pytest.fixture(scope="module")
def model():
    return wearlab.load(GOLDEN / "activity")


def minutes_in_classes(days, model):
    return days[[f"{name}_min" for name in model.classes]].sum(axis=1)


def test_midnight_parts_the_minutes_the_enmo_and_the_events(model):
    recording = wrist(600, origin="2024-05-01T23:56:00")
    days, events = model.days(recording, valid_hours=5 / 60), model.events(recording)
    assert days.date.dt.day.tolist() == [1, 2]
    assert days.wear_min.tolist() == minutes_in_classes(days, model).round(2).tolist() == [4, 6]
    assert days.valid.tolist() == [False, True]
    assert days.events.tolist() == [(events.start < 240).sum(), (events.start >= 240).sum()]
    enmo = (np.linalg.norm(recording.streams["acceleration"].values, axis=1) / G - 1).clip(0)
    expected = [1000 * half.mean() for half in np.split(enmo, [240 * 25])]
    np.testing.assert_allclose(days.enmo_mg, expected, atol=0.02)


def test_a_day_within_a_gap_has_a_row_of_nothing(model):
    recording = wrist(120, origin="2024-05-01T12:00:00")
    stream = recording.streams["acceleration"]
    late = replace(stream, times=stream.times + 2 * 86_400 * (stream.times >= 60))
    days = model.days(recording.with_streams(acceleration=late))
    assert days.recorded_min.tolist() == [1, 0, 1]
    assert days.enmo_mg.isna().tolist() == [False, True, False]


def test_a_clock_that_jumps_by_months_adds_no_rows_for_them(model):
    recording = wrist(120, origin="2000-01-01T00:00:00")
    stream = recording.streams["acceleration"]
    late = replace(stream, times=stream.times + 300 * 86_400 * (stream.times >= 60))
    days = model.days(recording.with_streams(acceleration=late))
    assert (days.day.tolist(), days.wear_min.tolist()) == ([1, 301], [1, 1])


def test_a_class_cannot_take_the_name_of_a_column():
    assert day_columns(("wear", "off"))[4:8] == ("wear_min", "valid", "class_wear_min", "off_min")


def test_non_wear_is_no_rest_even_for_a_model_that_answers_for_it(model):
    days = model.days(wrist(6600, 12.5, off=(300, 6300)))
    assert (days.recorded_min[0], days.wear_min[0]) == (110, pytest.approx(10, abs=0.4))
    assert minutes_in_classes(days, model)[0] == pytest.approx(days.wear_min[0], abs=0.01)
    assert days.date.isna().all()
    assert any("Non-wear" in note for note in days.attrs["notes"])


@pytest.mark.parametrize(
    ("origin", "zone", "hours"),
    [
        ("2024-03-30T12:00:00", "Europe/Oslo", [24, 23, 24]),
        ("2024-10-26T12:00:00", "Europe/Oslo", [24, 25, 24]),
        ("2018-11-03T12:00:00", "America/Sao_Paulo", [24, 23, 24]),  # which skips a midnight
        ("2024-03-30T12:00:00", "UTC-05:00", [24, 24, 24]),
    ],
)
def test_a_change_of_the_clocks_makes_a_day_shorter_or_longer(origin, zone, hours):
    days = Calendar.of(origin, zone).days(0, 2 * 86_400)
    assert [(day.end - day.start) / 3600 for day in days] == hours
    assert (days[0].date, days[0].start) == (date.fromisoformat(origin[:10]), -12 * 3600)


def test_a_zone_moves_a_devices_fixed_clock_through_the_change(model):
    recording = wrist(240, origin="2024-03-31T01:58:00", zone="UTC+01:00")
    ticks = model.predict(recording, details=True, zone="Europe/Oslo")
    assert [f"{ticks.time[n]:%H:%M}" for n in (119, 120)] == ["01:59", "03:00"]
    stamps = Calendar.of(recording.origin, recording.zone, "Europe/Oslo").stamps(
        np.array([0, 120.5])
    )
    assert stamps.tolist() == ["2024-03-31T01:58:00.000+01:00", "2024-03-31T03:00:00.500+02:00"]
    with pytest.raises(WearlabError, match="Europe/Olso is unknown"):
        model.days(recording, zone="Europe/Olso")


@pytest.mark.parametrize(("first", "hours"), [("2024-03-30", 23), ("2024-10-26", 25)])
@pytest.mark.parametrize(
    ("ending", "zone", "rows"),
    [("%z", None, 1 << 20), ("%z", None, 500), ("", None, 500), ("", "Europe/Oslo", 1 << 20)],
)
def test_a_file_that_follows_the_change_keeps_its_own_clock_times(
    model, tmp_path, monkeypatch, first, hours, ending, zone, rows
):
    """A minute is recorded around each midnight, and around the second and third hour."""
    monkeypatch.setattr("wearlab.read.limits.CHUNK_ROWS", rows)
    monkeypatch.setattr(source, "_CHUNK_BYTES", 1 << 15)
    middles_h = np.array([0, 2, 3, hours]).repeat(1500)
    seconds = 3600 * middles_h + np.tile(np.arange(-750, 750) / 25, 4)
    midnight = pd.Timestamp(first, tz="Europe/Oslo") + pd.Timedelta(days=1)
    times = midnight + pd.to_timedelta((1000 * seconds).round(), "ms")
    table = pd.DataFrame(wrist(240).streams["acceleration"].values / G, columns=[*"xyz"])
    table.insert(0, "time", times.strftime(f"%Y-%m-%dT%H:%M:%S.%f{ending}"))
    table.to_csv(path := tmp_path / "wall.csv", index=False, float_format="%.3f")
    days, ticks = model.days(path, zone=zone), model.predict(path, details=True, zone=zone)
    assert days.recorded_min.tolist() == pytest.approx([0.5, 3, 0.5], abs=0.002)
    shown = times[::25] if ending or zone else times[::25].tz_localize(None)
    assert ticks.time.tolist() == shown.tolist()


def test_a_changed_offset_is_written_as_the_file_has_it():
    calendar = Calendar.of("2024-03-31T01:58:00", "UTC+01:00", changes=[(120.0, 3600.0)])
    stamps = calendar.stamps(np.array([119.0, 120.0]))
    assert stamps.tolist() == ["2024-03-31T01:59:59.000+01:00", "2024-03-31T03:00:00.000+02:00"]


def test_details_give_the_likeliest_class_and_its_probability(model):
    ticks = model.predict(wrist(60), details=True)
    probabilities = ticks[list(model.classes)]
    assert ticks.likeliest.tolist() == probabilities.idxmax(axis=1).tolist()
    assert ticks.confidence.tolist() == probabilities.max(axis=1).tolist()
    assert ticks.time.isna().all()
    first = model.events(wrist(60), details=True).iloc[0]
    assert first.confidence == pytest.approx(ticks.confidence[ticks.start < first.end].mean())
    assert pd.isna(first.time)
