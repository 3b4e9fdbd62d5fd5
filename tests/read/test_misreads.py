"""Files that invite a silent misread: each is read rightly, or refused with advice that works."""

import json

import numpy as np
import pytest
from motion import (
    ACC,
    CLEAN,
    GYRO,
    HEADER,
    TIMES,
    G,
    assert_is_the_motion,
    dates,
    names,
    read,
    table,
)

from wearlab.clean.timestamps import RepairTimestamps
from wearlab.cli import main
from wearlab.datasets.simulated import devices
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader

ROWS, START = np.arange(200), 1_709_547_342
NOISE = np.random.default_rng(0).normal(0, 0.01, (200, 3))
BARE = names("t", "{a}")


@pytest.mark.parametrize(
    ("text", "options", "cause", "advice"),
    [
        (
            table([], dates("%Y-%m-%d %H:%M:%S.%L"), NOISE, NOISE[::-1] + np.array([0, 0, 15.8])),
            {},
            "gravity",
            {"acceleration_columns": [2, 3, 4], "acceleration_unit": "g"},
        ),
        (table(BARE, TIMES, (ACC / G * 10).round()), {}, "raw counts", {"acceleration_unit": 10}),
        (
            table(BARE, TIMES, (ACC / G * 64 + 128).round()),
            {"acceleration_unit": 64},
            "--acceleration-zero",
            {"acceleration_zero": 128},
        ),
        (table(HEADER, TIMES, 4 * ACC), {}, "4 g long", {"acceleration_unit": 4 * G}),
        (
            table(["time", *BARE[1:]], [f"tick {row}" for row in ROWS], ACC),
            {},
            "'tick 0', are no times",
            {"time_column": "none", "rate_hz": 50},
        ),
        (table(BARE, ROWS * 640, ACC), {}, "--rate-hz", {"time_column": "none", "rate_hz": 50}),
    ],
    ids=range(6),
)
def test_a_refusal_names_the_cause_and_its_advice_works(text, options, cause, advice):
    with pytest.raises(WearlabError, match=cause):
        read(text, **options)
    stream = read(text, **options | advice).stream("acceleration")
    np.testing.assert_allclose(stream.values, ACC if stream.gravity else G * NOISE, atol=0.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(names("t", "w", "{a}"), TIMES, TIMES * 0, ACC / G), "no accelerometer"),
        ("t,x,y,z\n" + "1,1|2|3|4|5,1|2|3|4|5,1|2|3|4|5\n" * 9, "several samples in each cell"),
        (table(BARE, dates("%Y-%m-%d %H:%M:%S", times=ROWS * 60), ACC), "epochs"),
    ],
    ids=["quaternion", "arrays", "minutes"],
)
def test_what_is_no_acceleration_is_refused(text, cause):
    with pytest.raises(WearlabError, match=cause):
        read(text)


@pytest.mark.parametrize("mark", [1e8, -999, 9999])
def test_what_no_sensor_shows_is_no_sample(mark):
    is_marked = ROWS % 70 == 30
    recording = read(table(HEADER, TIMES, np.where(is_marked[:, None], mark, ACC)))
    np.testing.assert_allclose(recording.stream("acceleration").values, ACC[~is_marked])
    assert " 3 " in recording.notes[0]


def test_a_gyroscope_that_turns_too_fast_for_its_unit_is_left_out():
    text = table(names("t", "a{a}", "g{a} (rad/s)"), TIMES, ACC, np.degrees(GYRO))
    assert "gyroscope" not in read(text).streams
    assert "--gyroscope-unit" in read(text).notes[0]
    np.testing.assert_allclose(read(text, gyroscope_unit="deg/s").stream("gyroscope").values, GYRO)


def test_a_unit_that_changes_is_noted():
    (note,) = read(table(BARE, TIMES, np.where(ROWS[:, None] < 150, ACC / G, ACC))).notes
    assert "over 4 g for 25% of the time" in note


def test_a_sensor_that_spins_still_shows_gravity():
    turning = 1.2 * np.column_stack([np.sin(11 * TIMES), 0 * TIMES, np.cos(11 * TIMES)])
    recording = read(table([], START + TIMES, turning, 9 * NOISE + [5, 630, 0]))
    np.testing.assert_allclose(recording.stream("acceleration").values, G * turning)
    assert recording.stream("gyroscope").values[:, 1].mean() == pytest.approx(11, abs=0.01)


def test_bands_of_an_eeg_are_no_orientation():
    header = [*HEADER, "Alpha_AF7", "Beta_AF7", "Gamma_AF7"]
    assert list(read(table(header, TIMES, ACC, GYRO)).streams) == ["acceleration"]


@pytest.mark.parametrize("head", ["t,roll,pitch,yaw", "Gyroscope\nt,x,y,z", "# gyro\nt,x,y,z"])
def test_a_second_table_is_left_out_by_name(head):
    recording = read(table(BARE, TIMES, ACC) + table([head], TIMES, GYRO))
    assert_is_the_motion(recording)
    (note,) = recording.notes
    assert f"({head.splitlines()[0].replace(',', ', ')}) begins at line 202" in note


@pytest.mark.parametrize("level_g", [0.5, 1, 1.6])
def test_a_devices_own_file_is_checked_against_gravity_too(level_g):
    recording = FileReader().read_bytes(
        "a.cwa", devices.cwa(np.resize(ACC, (800, 3)) / G * level_g)
    )
    assert ["1 g" in note for note in recording.notes] == [True] * (level_g != 1)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (["timestamp", "timestamp_ms"], [START + ROWS // 50, ROWS % 50 * 20]),
        (["stamp.secs", "stamp.nsecs"], [START + ROWS // 50, ROWS % 50 * 20_000_000]),
        (["date", "ms"], [dates("%Y-%m-%d %H:%M:%S"), ROWS % 50 * 20]),
        (["time"], [[f"10:15:{10 + row // 50}.{row % 50 * 20}" for row in ROWS]]),
        (["time"], [dates("%Y-%m-%d %H:%M:%S.%L+0000 [Europe/London]")]),
        (["time"], [dates("%Y%m%d%H%M%S%L")]),
        (["time"], [dates("%a %b %d %H:%M:%S.%L CET %Y")]),
        (["Time (min)"], [TIMES / 60]),
        (["Time (h)"], [TIMES / 3600]),
    ],
    ids=lambda each: each[0] if isinstance(each[0], str) else "",
)
def test_a_time_in_any_form(header, columns):
    assert_is_the_motion(read(table([*header, *HEADER[1:]], *columns, ACC)))


def test_the_ticks_of_dotnet():
    recording = read(table(BARE, 638_451_441_420_000_000 + ROWS * 200_000, ACC))
    assert (recording.stream("acceleration").rate_hz, recording.origin) == (
        50,
        "2024-03-04T10:15:42",
    )


def test_whole_seconds_in_a_column_of_their_own_keep_a_gap():
    seconds = START + ROWS // 50 + 60 * (ROWS >= 100)
    text = table(["timestamp", "timestamp_ms", *HEADER[1:]], seconds, ROWS % 50 * 20, ACC)
    assert [each.start for each in RepairTimestamps().clean(read(text))] == [0, 62]


@pytest.mark.parametrize("pause_s", [0, 30])
@pytest.mark.parametrize("blocks", [(0, 2, 1, 3), (0, 3, 1, 2), (1, 0, 2, 3)])
def test_blocks_out_of_order_are_sorted(blocks, pause_s):
    times, order = TIMES + pause_s * (ROWS // 50) ** 2, ROWS.reshape(4, 50)[list(blocks)].ravel()
    stream = read(table(HEADER, times[order], ACC[order])).stream("acceleration")
    np.testing.assert_allclose(np.c_[stream.times, stream.values], np.c_[times, ACC], atol=1e-6)


@pytest.mark.parametrize("wrong_s", [-500, 500])
def test_a_clock_that_is_wrong_for_a_while_moves_no_rows(wrong_s):
    times = 1000 + TIMES + wrong_s * ((ROWS >= 80) & (ROWS < 110))
    (piece,) = RepairTimestamps().clean(read(table(HEADER, times, ACC)))
    assert_is_the_motion(piece)


def test_a_stretch_that_is_sent_twice_is_read_once():
    rows = np.r_[0:120, 80:200]
    recording = read(table(HEADER, START + TIMES[rows], ACC[rows]))
    assert_is_the_motion(recording)
    assert "40 rows" in recording.notes[0]


@pytest.mark.parametrize("jitter", [0, 0.2])
@pytest.mark.parametrize("rates", [(20, 100, 20), (100, 25), (50, 100), (5, 200, 5), (2, 50)])
def test_a_change_of_rate_is_kept(rates, jitter):
    steps = np.concatenate([np.full(max(300, 3 * rate), 1 / rate) for rate in rates])
    steps *= 1 + jitter * np.random.default_rng(0).uniform(-1, 1, len(steps))
    times = (np.cumsum(steps) - steps[0]).round(4)
    pieces = RepairTimestamps(max_gap_s=1).clean(
        read(table(HEADER, times, np.resize(ACC, (len(times), 3))))
    )
    np.testing.assert_allclose(pieces[0].stream("acceleration").times, times, atol=1e-4)
    assert [note.partition(" between")[0] for note in pieces[0].notes] == [
        "acceleration: The rate changes"
    ]


def test_a_few_bad_lines_in_a_long_file_are_counted_and_the_first_is_named():
    times = np.arange(20_000) / 50
    lines = table(HEADER, times, np.resize(ACC, (20_000, 3))).splitlines()
    lines[7_000] = lines[15_000] = "12.5,oops"
    recording = read("\n".join(lines))
    np.testing.assert_allclose(
        recording.stream("acceleration").times, np.delete(times, [6_999, 14_999])
    )
    assert "2 unreadable lines were skipped: the first is line 7001" in recording.notes[0]
    assert not read(CLEAN).notes


# What the shared cases say is right: the flags, and some of the facts or the cause of a refusal.
FIRST = {"first_acceleration": [1.35, -0.5, 9.57]}
COUNTED = {"first_acceleration": [1.38, -0.46, 9.5]}
REAL_SHAPES = {
    "watch_WristMotion.csv --gravity": {"first_acceleration": [0.37, 6.03, -7.85]},
    "watch_WristMotion.csv": {"gravity": False},
    "delsys_clock_per_channel.csv": {"rate_hz": 150, "duration_s": 0.993},
    "delsys_preamble.csv": {"first_gyroscope": [0.058, 0.07, 0.006]},
    "e4/ACC.csv": {"rows": 96, "rate_hz": 32} | COUNTED,
    "two_devices_interleaved.csv": {"rows": 100, "rate_hz": 50},
    "seconds_and_ms_columns.csv": {"duration_s": 65.96},
    "axivity6_gyro_as_acceleration.csv": "gravity",
    "axivity6_turning.csv": {"rows": 200, "first_acceleration": [0, 0, 11.77]},
    "small_counts_as_metres.csv": "--acceleration-unit",
    "dotnet_ticks.csv": {"rate_hz": 50},
    "activpal_offset_counts.csv --acceleration-unit 64": COUNTED,
    "actigraph_idle_zeros.csv": {"rate_hz": 30} | FIRST,
    "second_table.csv": {"rows": 150, "duration_s": 2.98},
    "blocks_out_of_order.txt": {"rows": 300, "duration_s": 5.98},
    "unpadded_milliseconds.csv": {"duration_s": 2.98},
    "vicon_nexus.csv": {"rows": 100, "rate_hz": 250} | FIRST,
    "apdm_three_sensors.csv": {"rows": 20, "rate_hz": 128},
    "time_with_zone_name.csv": {"rows": 50, "rate_hz": 25},
    "yei_format_header.txt": {"rows": 50, "rate_hz": 100} | FIRST,
    "seconds_at_1000hz.csv": {"rate_hz": 1000},
    "garmin_arrays.csv": "several samples",
    "logger_without_gravity": {"gravity": False, "first_acceleration": [0.164, 0.892, 0.216]},
    "sensors_in_rows.csv": {"rows": 100, "rate_hz": 20, "duration_s": 4.95},
    "rate_changes.csv": {"duration_s": 58.89},
    "../devices/idle_sleep.gt3x": {"rows": 17_640, "duration_s": 1767.967},
}


@pytest.mark.parametrize("words", REAL_SHAPES)
def test_the_shared_cases(real_data, capsys, words):
    name, *flags = words.split()
    status = main(["inspect", "--json", str(real_data / "misread" / name), *flags])
    out, err = capsys.readouterr()
    if isinstance(right := REAL_SHAPES[words], str):
        assert (status, right in err) == (2, True)
    else:
        facts = json.loads(out)
        assert {key: facts[key] for key in right} == {
            key: pytest.approx(value, abs=0.011) for key, value in right.items()
        }
