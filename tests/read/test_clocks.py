"""The ways in which files tell the time."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from motion import ACC, HEADER, TIMES, G, assert_is_the_motion, dates, table
from pyarrow import parquet

from wearlab.clean.timestamps import RepairTimestamps
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader

STEPS = np.arange(200)


def read(name, column, before="", **options):
    text = table([name, *HEADER[1:]], column, ACC, before=before, separator=";")
    return FileReader().read_bytes("run.csv", text.encode(), **options)


@pytest.mark.parametrize("origin_s", [0, 5_000, 1_700_000_000])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("unit", [1, G])
def test_four_time_units_and_two_acceleration_units_are_told_apart(origin_s, per_second, unit):
    stamps = origin_s * per_second + (STEPS * (per_second // 50) if per_second > 1 else TIMES)
    text = table(["timestamp", "x", "y", "z"], stamps, ACC / unit)
    assert_is_the_motion(FileReader().read_bytes("run.csv", text.encode()))


@pytest.mark.parametrize(
    ("pattern", "start"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", "2024-03-14 13:59:58"),
        ("%Y-%m-%d %H:%M:%S.%L +0100", "2024-12-31 23:59:58"),
        ("%Y/%m/%d %H:%M:%S:%L", "2024-03-14 13:59:58"),
        ("%d.%m.%Y %H:%M:%S,%L", "2024-03-04 23:59:58"),
        ("%d/%m/%Y %H:%M:%S.%L", "2024-03-04 13:59:58"),
        ("%d/%m/%Y %H:%M:%S.%L", "2024-03-04 23:59:58"),
        ("%m/%d/%y %I:%M:%S.%L %p", "2024-03-04 23:59:58"),
        ("%d-%b-%Y %H:%M:%S.%L", "2024-03-31 23:59:58"),
        ("%a %b %d %H:%M:%S.%L GMT+01:00 %Y", "2024-03-14 23:59:58"),
        ("%H:%M:%S:%L", "2024-03-14 23:59:58"),
        ("0 days %H:%M:%S.%f", "2024-03-14"),
        ("%M:%S.%L", "2024-03-14 13:59:58"),
    ],
)
def test_dates_and_times_of_day(pattern, start):
    assert_is_the_motion(read("time", dates(pattern, start)))


def test_date_and_time_in_two_columns():
    day, time = (dates(each, "2024-03-14 23:59:58") for each in ("%d/%m/%Y", "%H:%M:%S.%L"))
    text = table(["Date", "Time", *HEADER[1:]], day, time, ACC)
    assert_is_the_motion(FileReader().read_bytes("run.csv", text.encode()))


def test_day_or_month_first_is_asked_for_where_it_matters():
    column = dates("%d/%m/%Y %H:%M:%S.%L", "2024-03-04", TIMES + 2 * 86_400 * (STEPS >= 100))
    with pytest.raises(WearlabError, match="--date-order"):
        read("time", column)
    assert read("time", column, date_order="dmy").end == pytest.approx(2 * 86_400 + 4)


@pytest.mark.parametrize(
    ("name", "column", "before"),
    [
        ("PacketCounter", (65_500 + STEPS) % 65_536, "// Update Rate: 50.0Hz\n"),
        ("seq", (STEPS + 100) % 256, "low-pass filter: 5 Hz\nSampling rate (Hz);50\n"),
        ("sample", STEPS, "fs = 50\n"),
        ("SampleTimeFine", (2**32 - 10**6 + STEPS * 20_000) % 2**32, ""),
        ("SampleTimeFine", 9_000 + STEPS * 200, ""),
        ("millis", (64_000 + STEPS * 20) % 65_536, ""),
        ("timestampMs", STEPS * 20, ""),
        ("Zeit [s]", TIMES, ""),
        ("battery", np.full(200, 3.7), "Recorded at 50 Hz\n"),
    ],
)
def test_counters_wraps_and_stated_rates(name, column, before):
    assert_is_the_motion(read(name, column, before))


def test_days_as_spreadsheets_count_them():
    stream = read("time", 45_365.5 + TIMES / 86_400).streams["acceleration"]
    np.testing.assert_allclose(stream.times, TIMES, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "column", "flag", "option"),
    [
        ("battery", np.full(200, 3.7), "--rate-hz", {"rate_hz": 50}),
        ("sample", STEPS, "--rate-hz", {"rate_hz": 50}),
        ("time", STEPS, "--time-unit", {"rate_hz": 50}),
        ("time", np.full(200, "1,7E+12"), "--rate-hz", {"rate_hz": 50}),
        ("time (ms)", TIMES, "--time-unit", {"time_unit": "s"}),
        ("uhr", TIMES, "--time-column", {"time_column": "uhr"}),
    ],
)
def test_what_cannot_be_told_is_asked_for(name, column, flag, option):
    with pytest.raises(WearlabError, match=flag):
        read(name, column)
    assert_is_the_motion(read(name, column, **option))


@pytest.mark.parametrize("wrong", [0, 9_999_999_999_999])
def test_a_wrong_first_stamp_does_not_shift_the_clock(wrong):
    stamps = np.append(wrong, 1_700_000_000_000 + STEPS[1:] * 20)
    (piece,) = RepairTimestamps().clean(read("epoch", stamps))
    assert_is_the_motion(piece)


@pytest.mark.parametrize(
    "column", [TIMES, 1.7e12 + STEPS * 20, dates("%d/%m/%Y %H:%M:%S.%L", "2024-03-04 23:59:58")]
)
def test_a_file_with_the_newest_row_first_is_reversed(column):
    newest_first = table(["time", *HEADER[1:]], column[::-1], ACC[::-1])
    recording = FileReader().read_bytes("run.csv", newest_first.encode())
    assert_is_the_motion(recording)
    assert recording.origin == read("time", column).origin
    assert [note.kind for note in recording.notes] == ["reversed_rows"]


def test_rows_in_no_order_are_refused():
    with pytest.raises(WearlabError, match="Sort the rows"):
        read("time (s)", np.random.default_rng(0).permutation(TIMES))


@pytest.mark.parametrize("first", [2, 198])
def test_a_pause_beside_the_first_or_last_rows_is_kept(first):
    times = TIMES + 47 * (first <= STEPS)
    pieces = RepairTimestamps().clean(read("time (s)", times))
    assert [piece.start for piece in pieces] == pytest.approx([0, times[first]])


def arrivals(rate_hz, interval_s, packet, is_sent):
    """Stamps of a radio that delivers at fixed intervals, and at times only at a later one."""
    rng, times = np.random.default_rng(0), np.flatnonzero(is_sent) * packet / rate_hz
    times = (np.ceil(times / interval_s) + rng.geometric(0.85, len(times))) * interval_s
    return np.maximum.accumulate(times + rng.uniform(0, 0.001, len(times))).round(3).repeat(packet)


@pytest.mark.parametrize("lost", [0, 0.1])
@pytest.mark.parametrize(
    ("rate_hz", "interval_s", "packet"),
    [(25, 0.015, 1), (25, 0.03, 1), (12.5, 0.0075, 1), (52, 0.015, 1), (100, 0.015, 4)],
)
def test_stamps_on_arrival_are_told_from_losses(rate_hz, interval_s, packet, lost):
    every = round(3 * rate_hz / packet)
    stamps = arrivals(rate_hz, interval_s, packet, np.arange(2_000) % every >= lost * every)
    text = table(HEADER, stamps, np.resize(ACC, (len(stamps), 3)))
    pieces = RepairTimestamps().clean(FileReader().read_bytes("run.csv", text.encode()))
    assert pieces[0].streams["acceleration"].rate_hz == pytest.approx(rate_hz, rel=0.02)
    assert any("were lost" in note for note in pieces[0].notes) == bool(lost)


def test_a_row_for_each_event_of_any_sensor_loses_nothing():
    stamps = (STEPS[:, None] * 0.068 + [0, 0.0195, 0.029]).ravel()
    stamps += np.random.default_rng(0).uniform(0, 0.001, len(stamps))
    text = table(HEADER, stamps.round(6), ACC.repeat(3, axis=0))
    (piece,) = RepairTimestamps().clean(FileReader().read_bytes("run.csv", text.encode()))
    assert piece.streams["acceleration"].rate_hz == pytest.approx(3 / 0.068, rel=0.01)
    assert not piece.notes


def test_coarse_stamps_with_losses_give_no_alias_of_the_rate():
    rows = np.flatnonzero(np.random.default_rng(0).random(3_000) > 0.17)
    text = table(HEADER, (rows / 51.2).round(2), np.resize(ACC, (len(rows), 3)))
    stream = FileReader().read_bytes("run.csv", text.encode()).streams["acceleration"]
    assert stream.rate_hz == pytest.approx(51.2, rel=0.005)


def test_a_sensors_own_clock_shows_regular_losses():
    stamps = np.resize([1, 2, 2, 2, 4], 200).cumsum() / 60
    assert read("time (s)", stamps.round(6)).streams["acceleration"].rate_hz == 60


@pytest.mark.parametrize("in_schema", [True, False])
def test_a_parquet_columns_zone_is_kept(tmp_path, in_schema):
    times = pd.Timestamp("2024-03-31 01:59:58", tz="Europe/Brussels") + pd.to_timedelta(
        20 * STEPS, "ms"
    )
    rows = pa.Table.from_pandas(pd.DataFrame(ACC, columns=HEADER[1:]).assign(time=times))
    in_utc = rows.schema.set(3, pa.field("time", pa.timestamp("us", "UTC")))
    parquet.write_table(rows if in_schema else rows.cast(in_utc), tmp_path / "run.parquet")
    recording = FileReader().read(tmp_path / "run.parquet")
    assert_is_the_motion(recording)
    assert (recording.origin, recording.zone) == ("2024-03-31T01:59:58", "Europe/Brussels")
    assert recording.clock_changes == ((2, 3600),)


def test_captures_between_empty_lines_are_not_joined():
    text = "aX,aY,aZ\n" + "\n".join(table([], part) for part in np.split(ACC / G, 4))
    recording = FileReader(rate_hz=50).read_bytes("flex.csv", text.encode())
    pieces = RepairTimestamps().clean(recording)
    np.testing.assert_allclose([(p.start, p.end) for p in pieces], [(n, n + 1) for n in range(4)])
