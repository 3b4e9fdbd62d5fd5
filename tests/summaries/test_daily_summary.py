"""Steps, wear, sleep and rhythm, from recordings in memory."""

from dataclasses import replace

import numpy as np
import pytest

from wearlab.datasets.simulated.days import wrist
from wearlab.errors import WearlabError
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream
from wearlab.summaries import movement
from wearlab.summaries.intensity import Intensity
from wearlab.summaries.movement import Movement
from wearlab.summaries.person import DailySummary
from wearlab.summaries.rhythm import activity_rhythm, sleep_regularity
from wearlab.summaries.series import Measured
from wearlab.summaries.steps import StepCounter
from wearlab.summaries.wear import WearMeter

NIGHT = [("sit", 5), ("sleep", 8), ("sit", 2)]


def recording_of(g, rate_hz, origin=None, celsius=None):
    times = np.arange(len(g)) / rate_hz
    streams = {"acceleration": Stream(times, g * STANDARD_GRAVITY, unit="m/s^2", gravity=True)}
    if celsius is not None:
        streams["temperature"] = Stream(times, celsius[:, None], ("value",), "degC")
    return Recording("a", streams, 0, len(g) / rate_hz, origin=origin)


def measured(*chunks, name="a", zone=None, labels=()):
    own = Movement.measure(chunks, WearMeter(), StepCounter(), zone, {})
    return Measured(name, Movement.from_plain(own.to_plain()), list(labels))


def hours_of(plan, rate_hz=1.0):
    rng = np.random.default_rng(0)
    return np.concatenate([wrist(kind, 3600 * hours, rate_hz, rng) for kind, hours in plan])


def person_of(plan, origin="2024-03-07T18:00:00", summary=None, **options):
    own = measured(recording_of(hours_of(plan), 1.0, origin), **options)
    return (summary or DailySummary()).summarise("anna", [own])


def steps_in(g, rate_hz):
    return measured(recording_of(g, rate_hz)).movement.motion.steps.sum()


def walk(cadence_hz, step_g, swing_g, rate_hz):
    """A minute of it between two rests; the arm's swing shows in the norm too."""
    times = np.arange(round(80 * rate_hz)) / rate_hz
    phase, is_on = 2 * np.pi * cadence_hz * times, (times >= 10) & (times < 70)
    up = 1 + is_on * (step_g * np.sin(phase) + swing_g * np.sin(phase / 2))
    g = np.column_stack([up, is_on * 0.15 * np.cos(phase / 2), 0 * up])
    return g + np.random.default_rng(0).normal(0, 0.01, g.shape)


@pytest.mark.parametrize("rate_hz", [12.5, 30, 100])
@pytest.mark.parametrize(
    ("cadence_hz", "step_g", "swing_g"), [(1.0, 0.06, 0.02), (2.0, 0.15, 0.25), (2.9, 0.9, 0.3)]
)
def test_slow_swinging_and_running_steps_are_counted(cadence_hz, step_g, swing_g, rate_hz):
    found = steps_in(walk(cadence_hz, step_g, swing_g, rate_hz), rate_hz)
    assert found == pytest.approx(60 * cadence_hz, abs=3)


def test_shaking_and_a_quick_small_rhythm_are_no_steps():
    shaking = np.random.default_rng(0).normal([0, 0, 1], 0.12, (7500, 3))
    assert steps_in(shaking, 12.5) == 0
    assert steps_in(walk(3.2, 0.08, 0, 50), 50) == 0


def test_steps_do_not_depend_on_the_chunks(monkeypatch):
    whole = recording_of(np.tile(walk(1.8, 0.2, 0.1, 25), (5, 1)), 25)
    expected = measured(whole).movement.motion
    monkeypatch.setattr(movement, "_CHUNK_S", 100.0)
    found = measured(whole.between(0, 133.3), whole.between(133.3, 400)).movement.motion
    assert expected.steps.sum() > 500
    assert np.array_equal(found.numbers, expected.numbers)
    assert np.array_equal(found.steps, expected.steps)


def test_two_minutes_without_a_clock_get_a_row():
    person = DailySummary().summarise("a", [measured(recording_of(walk(2, 0.3, 0, 50), 50))])
    (day,) = person.days
    assert (day["date"], day["valid"], day["wear_min"]) == (None, False, 1.333)
    assert day["steps"] == person.epochs[0]["steps"].sum() == pytest.approx(120, abs=2)
    assert not person.nights


def test_a_recording_without_gravity_is_refused():
    own = recording_of(walk(2, 0.3, 0, 50), 50)
    with pytest.raises(WearlabError, match="includes gravity"):
        measured(own.with_streams(acceleration=replace(own.stream("acceleration"), gravity=False)))


def test_a_nudged_table_is_neither_worn_nor_asleep():
    g = hours_of([("sit", 0.5), ("off", 8), ("sit", 0.5)])
    g[3600:30_000:4000] += 0.2
    person = DailySummary().summarise("a", [measured(recording_of(g, 1.0))])
    assert person.days[0]["wear_min"] == pytest.approx(60, abs=1)
    assert person.days[0]["sleep_min"] == 0


def test_an_hour_on_a_table_is_no_nap():
    assert person_of([("sit", 1), ("off", 1.2), ("sit", 1)]).days[0]["sleep_min"] == 0


@pytest.mark.parametrize(
    ("still_min", "still_c", "worn_min"),
    [(45, 21, 60), (45, 27, 105), (120, 33, 180), (120, 27, 60)],
)
def test_temperature_tells_a_short_removal_and_a_still_sleeper(still_min, still_c, worn_min):
    g = hours_of([("potter", 0.5), ("off", still_min / 60), ("potter", 0.5)])
    celsius = np.full(len(g), 30.0)
    celsius[1800:-1800] = still_c
    (day,) = DailySummary().summarise("a", [measured(recording_of(g, 1.0, None, celsius))]).days
    assert day["wear_min"] == pytest.approx(worn_min, abs=1)


def test_a_night_across_midnight_and_a_nap():
    person = person_of([*NIGHT, ("sit", 5), ("sleep", 1.5), ("sit", 2)])
    (night,) = person.nights
    assert (night["date"], night["valid"], night["guide"]) == ("2024-03-07", True, "movement")
    assert "2024-03-07T23:00" < night["onset"] < "2024-03-07T23:25"
    assert "2024-03-08T06:50" < night["waking"] < "2024-03-08T07:00"
    assert 60 < person.days[1]["nap_min"] < 90
    for day in person.days:
        levels = sum(day[f"{name}_min"] for name in ("sleep", "inactive", "light", "mvpa"))
        assert levels == pytest.approx(day["wear_min"])


def test_time_awake_in_the_night():
    (night,) = person_of([("sit", 5), ("sleep", 4), ("sit", 0.3), ("sleep", 3), ("sit", 2)]).nights
    assert night["awakenings"] == 1
    assert 18 < night["waso_min"] < 45
    assert night["asleep_min"] + night["waso_min"] == pytest.approx(night["period_min"])


def test_a_shift_worker_sleeps_by_day():
    nights = person_of(
        [("sit", 14), ("sleep", 7.5), ("sit", 17), ("sleep", 7.5), ("sit", 2)]
    ).nights
    assert [night["onset"][8:13] for night in nights] == ["08T08", "09T08"]
    assert all(night["asleep_min"] > 410 for night in nights)


def test_a_night_in_which_the_clocks_go_forward():
    person = person_of([*NIGHT, ("sit", 16)], "2024-03-30T18:00:00", zone="Europe/Oslo")
    (night,) = person.nights
    assert (night["onset"][-6:], night["waking"][-6:]) == ("+01:00", "+02:00")
    assert night["waking"][11:15] == "07:5"
    assert 450 < night["asleep_min"] < 480
    assert person.days[1]["wear_min"] == 23 * 60


def test_the_hour_that_a_files_clock_skips_is_no_gap_in_the_night():
    g = hours_of([*NIGHT, ("sit", 16)])
    steady = recording_of(g, 1.0, "2024-03-30T18:00:00")
    stream = steady.stream("acceleration")
    stream = replace(stream, times=stream.times + 3600 * (stream.times >= 8 * 3600))
    skipping = replace(steady.with_streams(acceleration=stream), end=steady.end + 3600)
    expected, found = (
        DailySummary().summarise("anna", [measured(each, zone="Europe/Oslo")])
        for each in (steady, skipping)
    )
    np.testing.assert_equal(found.days, expected.days)
    (night,) = found.nights
    np.testing.assert_equal(night, expected.nights[0] | {"end": expected.nights[0]["end"] + 3600})


def test_two_files_of_one_person_share_a_day_and_a_night():
    g, cut = hours_of([*NIGHT, ("sit", 16)]), 9 * 3600
    first = measured(recording_of(g[:cut], 1.0, "2024-03-07T18:00:00"), name="one")
    second = measured(recording_of(g[cut + 60 :], 1.0, "2024-03-08T03:01:00"), name="two")
    person = DailySummary().summarise("anna", [second, first])
    assert [day["recording"] for day in person.days] == ["one", "one + two", "two"]
    assert (person.days[1]["valid"], person.days[1]["wear_min"]) == (True, 1439)
    (night,) = person.nights
    assert night["asleep_min"] > 430
    assert (night["waso_min"], night["awakenings"]) == (0, 0)
    assert [(each["recording"], each["start"][0]) for each in person.epochs] == [
        ("one", 0),
        ("two", 0),
    ]
    assert not person.row["overlap"]
    assert DailySummary().summarise("anna", [first, replace(first, name="copy")]).row["overlap"]


def test_a_diary_picks_the_night_and_a_reference_does_not():
    plan, hour = [("sit", 1), ("sleep", 5), ("sit", 3), ("sleep", 3), ("sit", 1)], 3600
    (night,) = person_of(plan, labels=[(8.5 * hour, 12.5 * hour, "In bed")]).nights
    assert (night["guide"], night["in_bed_min"]) == ("diary", 240)
    assert 9 * hour < night["start"] < 9.5 * hour
    assert night["efficiency"] == pytest.approx(night["asleep_min"] / 240)
    person = person_of(plan, labels=[(6 * hour, 9 * hour, "awake"), (9 * hour, 12 * hour, "N2")])
    assert person.nights[0]["start"] < 2 * hour
    awake, false_sleep, false_wake, asleep = person.sleep_counts["a"]
    assert (awake, false_sleep, false_wake + asleep) == (360, 0, 360)


def test_a_diarys_nap_does_not_take_the_place_of_a_night_that_it_lacks():
    plan = [*NIGHT, ("sit", 3), ("sleep", 1), ("sit", 2)]
    person = person_of(plan, labels=[(18 * 3600, 19 * 3600, "Nap")])
    (night,) = person.nights
    assert (night["guide"], night["onset"][:13]) == ("movement", "2024-03-07T23")
    assert 30 < person.days[1]["nap_min"] < 60


def test_a_day_without_wear_gets_imputed_steps_too():
    g = np.concatenate([walk(2, 0.3, 0, 10)] * 2)
    own = recording_of(g, 10, "2024-03-08T12:00:00")
    stream = own.stream("acceleration")
    stream = replace(stream, times=stream.times + 2 * 86_400 * (stream.times >= 80))
    own = replace(own.with_streams(acceleration=stream), end=own.end + 2 * 86_400)
    _, second, _ = DailySummary().summarise("a", [measured(own)]).days
    assert (second["wear_min"], np.isnan(second["steps"])) == (0, True)
    assert second["steps_imputed"] == pytest.approx(100 + 80 + 90, abs=5)  # three minutes' means


def test_non_wear_is_imputed_only_in_columns_that_say_so():
    plan = [("potter", 24), ("potter", 6), ("off", 4), ("potter", 14)]
    days = person_of(plan, "2024-03-08T00:00:00").days
    assert [day["imputed_min"] for day in days] == pytest.approx([0, 240], abs=1)
    assert days[0]["mvpa_imputed_min"] == days[0]["mvpa_min"]
    assert days[1]["mvpa_imputed_min"] > days[1]["mvpa_min"] + 5
    person = person_of(plan, "2024-03-08T00:00:00", DailySummary(impute=False))
    assert np.isnan(person.days[1]["mvpa_imputed_min"])
    assert person.days[1]["mvpa_min"] == days[1]["mvpa_min"]
    assert (person.row["wear_min_weekday"], person.row["valid_days_weekend"]) == (1440, 1)


def test_a_bout_allows_short_breaks_only():
    def bout_min(*runs):
        enmo_mg = np.concatenate([np.full(round(12 * minutes), mg) for mg, minutes in runs])
        return Intensity().levels(enmo_mg, enmo_mg < 0)["mvpa_bout"].sum() / 12

    assert bout_min((0.0, 5), (150.0, 9.5), (0.0, 5)) == 0
    assert bout_min((0.0, 5), (150.0, 6), (0.0, 1), (150.0, 5), (0.0, 5)) == 12
    assert bout_min((0.0, 5), (150.0, 6), (0.0, 1.5), (150.0, 5), (0.0, 5)) == 0
    with pytest.raises(WearlabError, match="must rise"):
        Intensity(moderate_mg=30)


def test_rhythms_of_known_days():
    day = np.repeat([0.0, 10.0, 50.0, 10.0], [300, 180, 600, 360])
    rhythm = activity_rhythm(np.tile(day, (3, 1)))
    assert [rhythm[key] for key in ("l5_mg", "l5_start_h", "m10_mg", "m10_start_h")] == [
        0,
        0,
        50,
        8,
    ]
    assert rhythm["interdaily_stability"] == pytest.approx(1)
    noise = activity_rhythm(np.random.default_rng(0).random((50, 1440)))
    assert noise["interdaily_stability"] < 0.05
    assert noise["intradaily_variability"] == pytest.approx(2, abs=0.15)
    night = (np.arange(1440) < 480) * 1.0
    assert sleep_regularity(np.array([night, night])) == 100
    assert sleep_regularity(np.array([night, np.roll(night, 72)])) == pytest.approx(80)
    assert np.isnan(sleep_regularity(night[None]))
