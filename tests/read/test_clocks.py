"""The ways in which files tell the time."""

import numpy as np
import pytest
from motion import ACC, HEADER, TIMES, G, assert_is_the_motion, dates, table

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


def test_a_file_with_the_newest_row_first_is_refused():
    with pytest.raises(WearlabError, match="Sort the rows"):
        read("time (s)", TIMES[::-1])


def test_captures_between_empty_lines_are_not_joined():
    text = "aX,aY,aZ\n" + "\n".join(table([], part) for part in np.split(ACC / G, 4))
    recording = FileReader(rate_hz=50).read_bytes("flex.csv", text.encode())
    pieces = RepairTimestamps().clean(recording)
    np.testing.assert_allclose([(p.start, p.end) for p in pieces], [(n, n + 1) for n in range(4)])
