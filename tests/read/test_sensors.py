"""Finding sensors, units and gravity in tables shaped as exporters shape them."""

import json
import zipfile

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

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader

DEG, MS = np.degrees(GYRO), np.arange(200) * 20
GRAVITY = np.tile(ACC.mean(axis=0), (200, 1))
FREE, MAGNET = ACC - GRAVITY, 40 * GYRO[::-1] + 7
ISO = dates("%Y-%m-%d %H:%M:%S.%L")


WITH_GYROSCOPE = {
    "x-IMU3": table(
        names("Timestamp (us)", "Gyroscope {A} (deg/s)", "Accelerometer {A} (g)"),
        MS * 1000,
        DEG,
        ACC / G,
    ),
    "Axivity AX6": table([], ISO, ACC / G, DEG),
    "WitMotion": table(
        names("Time(s)", "a{a}(g)", "w{a}(°/s)", "Angle{A}(°)"), TIMES, ACC / G, DEG, MAGNET
    ),
    "no units, rad/s": table(names("t", "mag_{a}", "gyr{a}", "acc{a}"), TIMES, MAGNET, GYRO, ACC),
    "no units, deg/s": table(names("ms", "a{A}", "g{A}"), MS, ACC / G, DEG),
    "axis first": table(names("time_ms", "{a}acc_mg", "{a}gyro_dps"), MS, ACC / G * 1000, DEG),
    "axes reversed": table(
        names("t", "acc[{a}]", "gyro[{a}]", axes="zyx"), TIMES, ACC[:, ::-1], GYRO[:, ::-1]
    ),
    "group headings": ",Gyroscope,,,Accelerometer,,\n"
    + table(names("t", "{a}", "{a}"), TIMES, GYRO, ACC),
    "a row a sensor": table(
        names("time", "sensor", "{a}"),
        TIMES.repeat(2),
        ["ACC", "GYRO"] * 200,
        np.hstack([ACC, GYRO]).reshape(-1, 3),
    ),
}
WITHOUT = {
    "another limb's gyroscope": table(
        names("t", "arm_acc_{a}", "leg_acc_{a}", "leg_gyro_{a}"), TIMES, ACC, -ACC, DEG
    ),
    "linear in name only": table(names("t", "linear_acceleration.{a}"), TIMES, ACC),
    "named by place": table(names("t", "pos_{a}", "thigh_{a}"), TIMES, ACC[::-1], ACC / G),
    "all in the preamble": "Sampling interval: 20 ms\nUnits: mg\n" + table([], ACC / G * 1000),
    "Axivity AX3": table([], ISO, ACC / G, separator=", "),
    "German": table(names("Zeit (s)", "Beschleunigung {a} (m/s²)"), TIMES, ACC),
    "decoys first": table(
        names("t", "Gravity {A} (m/s^2)", "Linear Acc {A} (m/s^2)", "Acc {A} (m/s^2)"),
        TIMES,
        GRAVITY,
        FREE,
        ACC,
    ),
    "browser": table(
        names("t", "acceleration.{a}", "accelerationIncludingGravity.{a}"), TIMES, FREE, ACC
    ),
    "raw beside calibrated": table(
        names("t", "acc_{a}_raw", "acc_{a}"), TIMES, (ACC * 400).round(), ACC
    ),
    "Polar": table(
        names("Phone timestamp", "sensor timestamp [ns]", "{A} [mg]"),
        ISO,
        MS * 10**6,
        ACC / G * 1000,
    ),
    "g as a name": table(names("t", "g{a}"), TIMES, ACC / G),
    "no header, ids first": table([], np.full(200, 7), ["walk"] * 200, MS * 10**6, ACC),
}


@pytest.mark.parametrize("shape", WITH_GYROSCOPE | WITHOUT)
def test_exporters_shapes(shape):
    assert_is_the_motion(read((WITH_GYROSCOPE | WITHOUT)[shape]), shape in WITH_GYROSCOPE)


def test_gravity_is_told_from_the_values_and_can_be_chosen():
    assert read(table(HEADER, TIMES, FREE)).streams["acceleration"].gravity is False
    chosen = read(WITHOUT["decoys first"], gravity=False).streams["acceleration"]
    np.testing.assert_allclose(chosen.values, FREE)
    apart = table(names("t", "gravity.{a}", "userAcceleration.{a}"), TIMES, GRAVITY / G, FREE / G)
    np.testing.assert_allclose(read(apart).streams["acceleration"].values, FREE)
    assert_is_the_motion(read(apart, gravity=True))


@pytest.mark.parametrize(
    ("text", "flag", "option"),
    [
        (
            table(names("t", "a{a}"), TIMES, ACC / G * 4096),
            "raw counts",
            {"acceleration_unit": 4096},
        ),
        (
            table(names("t", "a{a}"), TIMES, ACC / G * 1000),
            "raw counts",
            {"acceleration_unit": "mg"},
        ),
        (
            table(names("t", "{a} (g)"), TIMES, ACC),
            "--acceleration-unit",
            {"acceleration_unit": "m/s^2"},
        ),
        (table(HEADER, TIMES, ACC / G), "--acceleration-unit", {"acceleration_unit": "g"}),
        (
            table(["t", "ap", "ml", "v"], TIMES, ACC),
            "--acceleration-columns",
            {"acceleration_columns": ["ap", "ML", 4]},
        ),
        (
            table([], TIMES, ACC[::-1], ACC),
            "--acceleration-columns",
            {"acceleration_columns": [5, 6, 7]},
        ),
    ],
    ids=range(6),
)
def test_what_cannot_be_told_is_asked_for(text, flag, option):
    with pytest.raises(WearlabError, match=flag):
        read(text)
    np.testing.assert_allclose(read(text, **option).streams["acceleration"].values, ACC)


def test_a_gyroscope_of_unknown_unit_is_left_out_by_name():
    text = table([*HEADER, *names("gyro_{a}")], TIMES, GRAVITY, GYRO / 100)
    assert "gyroscope" not in read(text).streams
    assert "--gyroscope-unit" in read(text).notes[0]
    turns = read(text, gyroscope_unit="rad/s").streams["gyroscope"]
    np.testing.assert_allclose(turns.values, GYRO / 100)


def test_angles_called_gyro_are_an_orientation():
    text = table([*HEADER, "gyro-gamma", "gyro-beta", "gyro-alpha"], TIMES, ACC, DEG[:, ::-1])
    stream = read(text).streams["orientation"]
    assert (stream.channels, stream.unit) == (("alpha", "beta", "gamma"), "deg")
    np.testing.assert_allclose(stream.values, DEG)


def sensor_logger(values):
    stamps = 1_700_000_000 * 10**9 + MS * 10**6
    return table(["time", "seconds_elapsed", "z", "y", "x"], stamps, TIMES, values[:, ::-1])


EXPORT = {
    "Accelerometer.csv": sensor_logger(FREE),
    "TotalAcceleration.csv": sensor_logger(ACC),
    "Gravity.csv": sensor_logger(GRAVITY),
    "Gyroscope.csv": sensor_logger(GYRO),
    "Magnetometer.csv": sensor_logger(MAGNET),
    "Annotation.csv": "",
    "Metadata.csv": "version,device\n2,phone\n",
    "meta/time.csv": "event,a,b,c\nSTART,0,1,2\n",
}


def test_an_apps_export_as_zip_and_as_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "walk.zip", "w") as archive:
        for name, text in EXPORT.items():
            archive.writestr(name, text)
    with zipfile.ZipFile(tmp_path / "walk.zip") as archive:
        archive.extractall(tmp_path / "walk")
    for path in ("walk.zip", "walk"):
        recording = FileReader().read(tmp_path / path)
        assert recording.name == "walk"
        assert_is_the_motion(recording, with_gyroscope=True)


def test_archive_members_are_never_written(tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(path := tmp_path / "in" / "walk.zip", "w") as archive:
        archive.writestr("../outside.csv", CLEAN)
    assert_is_the_motion(FileReader().read(path))
    assert [each.name for each in tmp_path.rglob("*.*")] == ["walk.zip"]


def test_an_archive_of_several_recordings_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("b.csv", CLEAN)
    with pytest.raises(WearlabError, match="2 recordings"):
        FileReader().read(tmp_path / "all.zip")


def test_sensors_files_are_grouped_by_name_and_aligned_by_their_clock(tmp_path):
    files = ["a-gyro.csv", "a.csv", "b_Accelerometer_12.500Hz.csv", "b_Gyroscope_25.000Hz.csv"]
    paths = [tmp_path / name for name in (*files, "magnus.csv")]
    found = [(each.path, each.companions) for each in FileReader().find(paths)]
    assert found == [(paths[1], (paths[0],)), (paths[2], (paths[3],)), (paths[4], ())]
    epoch = 1_700_000_000_000 + MS
    paths[1].write_text(table(names("epoch (ms)", "{a}-axis (g)"), epoch, ACC / G))
    paths[0].write_text(table(names("epoch (ms)", "{a}-axis (deg/s)"), epoch - 80, DEG))
    recording = FileReader().read(paths[1], companions=paths[:1])
    assert_is_the_motion(recording, with_gyroscope=True)
    np.testing.assert_allclose(recording.streams["gyroscope"].times, TIMES - 0.08, atol=1e-6)
    paths[0].write_text(table(names("epoch (ms)", "{a}-axis (deg/s)"), epoch + 9_000, DEG))
    with pytest.raises(WearlabError, match="does not overlap"):
        FileReader().read(paths[1], companions=paths[:1])


def inspect(capsys, *words):
    status = main(["inspect", *map(str, words), "--json"])
    out, err = capsys.readouterr()
    return json.loads(out) if status == 0 else err


@pytest.mark.parametrize("values", [np.zeros((200, 3)), GRAVITY, ACC[:2]], ids=["0", "g", "2"])
def test_flat_and_tiny_files_end_cleanly(tmp_path, capsys, values):
    (tmp_path / "a.csv").write_text(table(HEADER, TIMES[: len(values)], values))
    facts = inspect(capsys, tmp_path / "a.csv")
    assert (facts["rows"], facts["rate_hz"], facts["gravity"]) == (len(values), 50, values.any())


def test_inspect_tells_what_was_repaired_and_plots(tmp_path, capsys):
    times = np.where(np.arange(200) == 30, -77, TIMES + 5 * (TIMES >= 2))
    (tmp_path / "a.csv").write_text(table(HEADER, times, ACC))
    facts = inspect(capsys, tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert facts["pieces"] == [[0, 2], [7, 9]]
    assert "1 wrong" in facts["notes"][0]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_real_exports_give_their_true_values(real_data, capsys):
    folder = real_data / "exports"
    for name, true in json.loads((folder / "expected.json").read_text("utf-8"))["files"].items():
        facts = inspect(capsys, folder / name)
        if "refused" in true["role"]:
            assert "no accelerometer columns" in facts
            continue
        if true["median_rate_hz"] is None:
            assert "--rate-hz" in facts
            facts = inspect(capsys, folder / name, "--rate-hz", 119)
        else:
            assert facts["duration_s"] == pytest.approx(true["duration_s"], abs=1e-3), name
            # The Movella file lost half of its packets, and its preamble has the true rate.
            rates = [60] if "movella" in name else [true["mean_rate_hz"], true["median_rate_hz"]]
            assert any(facts["rate_hz"] == pytest.approx(rate, rel=0.005) for rate in rates), name
        assert (facts["rows"], facts["gravity"]) == (true["n_rows"], true["gravity_included"])
        assert facts["first_acceleration"] == pytest.approx(true["first_accel_ms2"], abs=1e-5)
        assert facts["first_gyroscope"] == pytest.approx(true.get("first_gyro_rads"), abs=1e-5)


def test_a_mistyped_device_is_left_out_by_its_name(tmp_path, capsys):
    devices = ["left.", *(["left", "right"] * 200)[1:]]
    rows = np.repeat(TIMES, 2), devices, np.repeat(ACC, 2, axis=0)
    (tmp_path / "run.csv").write_text(table([HEADER[0], "device", *HEADER[1:]], *rows))
    assert main(["inspect", str(tmp_path / "run.csv"), "--json"]) == 0
    (title,) = json.loads(capsys.readouterr().out)["left_out"]
    assert title.endswith(" at left.")
