"""Files in the shapes of the known exporters, and recordings of several sensors."""

import zipfile

import numpy as np
import pytest
from folders import write
from motion import ACC, GYRO, TIMES, G, assert_is_the_motion, dates, names, read, table

from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.sites import spelt_out
from wearlab.study.folder import StudyFolder

ROWS, DEG, OTHER = np.arange(200), np.degrees(GYRO), ACC[::-1, [2, 0, 1]]
START = 1_709_547_342
DOWN = np.tile([0, 0.6, -0.8], (200, 1))
FREE = (ACC - ACC.mean(axis=0)) / G
DAYS = [f"{day:.10f}" for day in 45_355.4276 + ROWS / 20 / 86_400]
NEXUS = (
    "Devices\n250\n,,TS-01 - accel,,,TS-01 - gyro,,,Plate - Moment,,,\n"
    "Frame,Sub Frame,x,y,z,x,y,z,Mx,My,Mz\n"
    ",,mm/s²,mm/s²,mm/s²,deg/s,deg/s,deg/s,N.mm,N.mm,N.mm\n"
) + table([], ROWS // 5 + 1, ROWS % 5, ACC * 1000, DEG, OTHER)
ACTILIFE = (
    "--- Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 date format d/M/yyyy{} ---\n"
    "Start Time 10:00:00\nStart Date 4/3/2024\nEpoch Period (hh:mm:ss) 00:00:0{}\n-----\n"
)
RAW = ACTILIFE.format(" at 30 Hz", 0)


def e4(rate_hz, values, start=START):
    width = np.atleast_2d(values.T).shape[0]
    head = "".join(", ".join([f"{each:.6f}"] * width) + "\n" for each in (start, rate_hz))
    return table([], values, before=head)


def ragged(header, *columns, before="", filler=""):
    """Return columns of any lengths side by side."""
    longest = max(map(len, columns))
    filled = [[*map(str, each), *[filler] * (longest - len(each))] for each in columns]
    return table(header, *filled, before=before)


def with_clocks(values, rate_hz):
    return [column for axis in values.T for column in (np.arange(len(axis)) / rate_hz, axis)]


EMG = np.sin(np.arange(1600.0))[:, None] / 1000
TRIGNO = [*with_clocks(EMG, 1200), *with_clocks(ACC / G, 150), *with_clocks(DEG, 150)]
EMGWORKS = [
    name
    for each in ["EMG", *names("ACC.{A}", "GYRO.{A}")]
    for name in ("X[s]", f"Sensor 1: {each} 1")
]
DISCOVER = "Application:,Trigno Discover (1.7.0)\nDate/Time:,3/14/2024 10:15:42 AM\nLength:,1.3\n"
DISCOVER += "Shank (75657)\nsensor mode: 65\n"
CHANNELS = ["EMG 1 (mV)", *names("ACC {A} (G)", "GYRO {A} (deg/s)")]
YEI = ",".join(f"%float({name})" for name in names("CorrectedGyro{A}", "CorrectedAccel{A}"))

# The text, its rate, whether it has a gyroscope, and the size of a count in g.
SHAPES = {
    "Empatica E4": (e4(32, (ACC / G * 64).round().astype(int)), 32, False, 1 / 64),
    "Empatica E4 under a title": ("Anna\n\n" + e4(32, (ACC / G * 64).round()), 32, False, 1 / 64),
    "Core Motion, stamped in whole ms": (
        table(names("timestamp", "acc{A}"), START * 1000 + (ROWS * 1.25).round(), ACC / G),
        *(800, False, 0),
    ),
    "seconds at 1,000 Hz": (table(names("time", "{a}"), ROWS / 1000, ACC / G), 1000, False, 0),
    "EMGworks": (ragged(EMGWORKS, *TRIGNO), 150, True, 0),
    "EMGworks, filled with zeros": (ragged(EMGWORKS, *TRIGNO, filler="0"), 150, True, 0),
    "EMGworks under its labels": (
        ragged(EMGWORKS, *TRIGNO, before="Label: EMG Unit: V\nStop Trigger Method: None\n\n"),
        *(150, True, 0),
    ),
    "Trigno Discover": (
        ragged(
            [name for c in CHANNELS for name in (c.split("(")[0] + "Time Series (s)", c)],
            *TRIGNO,
            before=DISCOVER,
        ),
        *(150, True, 0),
    ),
    "Trigno Discover without times": (
        ragged(
            [], *TRIGNO[1::2], before=f"{DISCOVER}{','.join(CHANNELS)}\n1200 Hz{',150 Hz' * 6}\n"
        ),
        *(150, True, 0),
    ),
    "Nexus": (NEXUS, 250, True, 0),
    "Nexus between other tables": (
        f"Events\n50\nSubject,Name,Time (s)\nAnna,Foot Strike,0.2\n\n{NEXUS}\nTrajectories\n50\n"
        + table(["Frame", "Sub Frame", *"XYZ"], ROWS, ROWS * 0, OTHER),
        *(250, True, 0),
    ),
    "Blue Trident": (
        table(names("time_s", "a{a}_m/s/s", "g{a}_deg/s"), ROWS / 1125, ACC, DEG),
        *(1125, True, 0),
    ),
    "APDM's older layout": (
        table(
            names("s", *["m/s^2"] * 3, *["rad/s"] * 3),
            *(ROWS / 128, ACC, GYRO),
            before="Test Name:,Walk\nSample Rate:,128,Hz\n"
            + table(names("Time", "Back/Acceleration/{A}", "Back/Angular Velocity/{A}")),
        ),
        *(128, True, 0),
    ),
    "Axivity AX6": (table([], START + ROWS / 100, ACC / G, DEG), 100, True, 0),
    "Axivity AX3 with light, temperature and battery": (
        table([], dates("%Y-%m-%d %H:%M:%S.%L"), ACC / G, np.tile([283, 25.3, 4.1], (200, 1))),
        *(50, False, 0),
    ),
    "activPAL 3": (
        table(["Time", "Index", *"XYZ"], DAYS, ROWS, (ACC / G * 64 + 128).round(), separator=";"),
        *(20, False, 1 / 64),
    ),
    "activPAL 4": (
        table(["Time", *"XYZ"], DAYS, (ACC / G * 128 + 512).round()),
        20,
        False,
        1 / 128,
    ),
    "activPAL 3 without a header": (
        table([], DAYS, (ACC / G * 64 + 128).round()),
        20,
        False,
        1 / 64,
    ),
    "YEI": (
        table(
            [], ROWS * 10_000, GYRO, ACC / G, before=f'# Data format: "%int(ChipTimeUS),{YEI}"\n'
        ),
        *(100, True, 0),
    ),
    "ActiLife, whose first axis is y": (
        table(["Axis1", "Axis2", "Axis3"], ACC[:, [1, 0, 2]] / G, before=RAW),
        *(30, False, 0),
    ),
    "axes of the body": (
        table(["t", "acc_v", "acc_ml", "acc_pa", "gyr_v", "gyr_ml", "gyr_pa"], TIMES, ACC, DEG),
        *(50, True, 0),
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_exporters_file_needs_no_option(shape):
    text, rate_hz, has_gyroscope, count_g = SHAPES[shape]
    streams = read(text).streams
    stream = streams["acceleration"]
    np.testing.assert_allclose(stream.values, ACC, atol=1e-6 + count_g * G / 2)
    assert (stream.rate_hz, stream.gravity) == (pytest.approx(rate_hz, rel=0.003), True)
    assert set(streams) - {"emg"} == {"acceleration", *["gyroscope"] * has_gyroscope}
    if has_gyroscope:
        np.testing.assert_allclose(streams["gyroscope"].values, GYRO, atol=1e-6)


def test_activity_counts_are_refused_as_such():
    with pytest.raises(WearlabError, match="activity counts"):
        read(table([], np.abs(FREE * 200).round(), before=ACTILIFE.format("", 5)))


def test_actilifes_zeros_are_stillness():
    asleep = (ROWS >= 60) & (ROWS < 120)
    recording = read(table(names("Accelerometer {A}"), ACC / G * ~asleep[:, None], before=RAW))
    np.testing.assert_allclose(
        recording.stream("acceleration").values, ACC[np.where(asleep, 59, ROWS)]
    )
    assert [*recording.idle.starts, *recording.idle.ends] == pytest.approx([2, 4])
    assert recording.origin == "2024-03-04T10:00:00"


def in_folder(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return FileReader().read(folder)


def test_an_e4_session_as_folder_and_as_zip(tmp_path):
    files = {
        "ACC.csv": SHAPES["Empatica E4"][0],
        "BVP.csv": e4(64, GYRO[:, 0]),
        "HR.csv": e4(1, np.array([61.0, 62.5, 64.0]), START + 2),
        "IBI.csv": f"{START}.000000, IBI\n3.1,0.8\n3.9,0.82\n",
        "tags.csv": "",
    }
    with zipfile.ZipFile(tmp_path / "session.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    (tmp_path / "session").mkdir()
    both = in_folder(tmp_path / "session", files), FileReader().read(tmp_path / "session.zip")
    for recording in both:
        rates = {name: stream.rate_hz for name, stream in recording.streams.items()}
        assert rates == {"acceleration": 32, "ppg": 64, "heart_rate": 1}
        assert recording.stream("heart_rate").times.tolist() == [2, 3, 4]
        assert (recording.origin, recording.zone) == ("2024-03-04T10:15:42", "UTC")


def logger(header, *columns):
    stamps = START * 10**9 + ROWS * 20_000_000
    return table(names("time", "seconds_elapsed", *header), stamps, TIMES, *columns)


WATCH = logger(["rotationRate{A}", "gravity{A}", "acceleration{A}"], GYRO, DOWN, FREE)


@pytest.mark.parametrize("options", [{}, {"acceleration_unit": "g"}])
@pytest.mark.parametrize("gravity", [None, True])
def test_a_watchs_gravity_is_added_if_asked(gravity, options):
    stream = read(WATCH, gravity=gravity, **options).stream("acceleration")
    np.testing.assert_allclose(stream.values, G * (FREE + DOWN * bool(gravity)), atol=1e-9)
    assert stream.gravity == bool(gravity)


def test_a_watchs_export_alone_and_beside_its_phone(tmp_path):
    alone = in_folder(tmp_path, {"WristMotion.csv": WATCH, "Metadata.csv": "version\n3\n"})
    np.testing.assert_allclose(alone.stream("acceleration").values, G * FREE)
    both = in_folder(tmp_path, {"Accelerometer.csv": logger(["{a}"], FREE)})
    np.testing.assert_allclose(both.stream("acceleration").values, FREE)
    np.testing.assert_allclose(both.stream("wrist/acceleration").values, G * FREE)


@pytest.mark.parametrize("name", ["Accelerometer.csv", "WatchAccelerometer.csv"])
def test_a_known_exporters_unit_beats_a_mean_near_1(name):
    values = FREE / 3 + [0.2, 0.9, 0.3]
    stream = FileReader().read_bytes(name, logger(["{a}"], values).encode()).stream("acceleration")
    np.testing.assert_allclose(stream.values, values)
    assert stream.gravity is False


def test_a_channel_is_taken_from_whichever_file_has_it(tmp_path):
    air = logger(["altitude", "pressure"], GYRO[:, 0], 1000 + GYRO[:, 0])
    in_folder(tmp_path, {"Accelerometer.csv": logger(["{a}"], FREE), "Barometer.csv": air})
    recording = FileReader(channels=["altitude"]).read(tmp_path)
    np.testing.assert_allclose(recording.stream("altitude").values, GYRO[:, :1])
    with pytest.raises(WearlabError, match="no column 'height'"):
        FileReader(channels=["height"]).read(tmp_path)


def test_blue_tridents_two_files_are_one_recording(tmp_path):
    high = table(names("time_s", "a{a}_m/s/s"), ROWS / 1600, OTHER)
    files = {"a_TS-01_highg.csv": high, "a_TS-01_lowg.csv": SHAPES["Blue Trident"][0]}
    np.testing.assert_allclose(in_folder(tmp_path, files).stream("acceleration").values, ACC)


def test_a_files_name_tells_what_its_only_three_axes_are():
    text = table(names("id", "attr_time", "attr_{a}"), ROWS, START * 1000 + ROWS * 20, GYRO)
    recording = FileReader(gyroscope_unit="rad/s").read_bytes("Gyroscope_walk.csv", text.encode())
    np.testing.assert_allclose(recording.stream("gyroscope").values, GYRO)


def in_turns(*tables):
    rows = zip(*(text.splitlines(keepends=True) for text in tables), strict=True)
    return "".join(line for lines in rows for line in lines)


MS = ROWS * 20
TWO_SITES = {
    "side by side": table(
        names("t", "hip_acc_{a} (g)", "knee_acc_{a} (g)"), TIMES, ACC / G, OTHER / G
    ),
    "the same names twice": table(names("t", "a{a}", "a{a}"), TIMES, ACC, OTHER),
    "APDM": "Format=7,1000,,,Hip,,,1001,,,Knee,,\nTime,Accelerometer,,,Gyroscope,,,"
    + "Accelerometer,,,Gyroscope,,\n"
    + table(["", *"XYZ" * 4], START * 10**6 + MS * 1000, ACC, GYRO, OTHER, GYRO),
    "in turns": "time,DeviceName,x,y,z\n"
    + in_turns(table([], MS, ["l"] * 200, ACC), table([], MS + 7, ["r"] * 200, OTHER)),
    "in turns, without a header": in_turns(
        table([], [1] * 200, MS, ACC), table([], [2] * 200, MS + 7, OTHER)
    ),
    "one after the other": table(names("time", "where", "{a}"), MS, ["hip"] * 200, ACC)
    + table([], MS, ["knee"] * 200, OTHER),
    "with codes for the sensors": "% 1; HIP\n% 2; KNEE\n"
    + "% TimeStamp; Sample No; X-Axis; Y-Axis; Z-Axis; Sensor Type; Sensor ID;\n"
    + "".join(
        table([], MS, ROWS, values, [kind] * 200, [site] * 200, separator=";")
        for values, kind, site in [(ACC / G, 0, 1), (DEG, 1, 1), (OTHER / G, 0, 2), (DEG, 1, 2)]
    ),
}


@pytest.mark.parametrize("shape", TWO_SITES)
def test_two_devices_are_two_sites(shape):
    streams = spelt_out(read(TWO_SITES[shape])).streams
    first, second = (each for name, each in streams.items() if name.endswith("acceleration"))
    np.testing.assert_allclose([first.values, second.values], [ACC, OTHER])
    assert first.rate_hz == second.rate_hz == 50


def test_two_devices_that_nothing_tells_apart_are_refused():
    text = "t,x (m/s^2),y (m/s^2),z (m/s^2)\n"
    text += in_turns(table([], TIMES, ACC), table([], TIMES + 0.01, OTHER))
    with pytest.raises(WearlabError, match=r"2 sensors in turn.*--site-column none"):
        read(text)
    with pytest.raises(WearlabError, match="'t' holds samples or their times"):
        read(text, site_column="t")
    assert len(read(text, site_column="none").stream("acceleration")) == 400


@pytest.mark.parametrize("options", [{}, {"acceleration_unit": "m/s^2"}])
def test_another_kind_of_row_is_no_second_accelerometer(options):
    text = "time,sensor,x,y,z\n"
    text += in_turns(table([], MS, [1] * 200, ACC), table([], MS, [4] * 200, GYRO))
    recording = read(text, **options)
    assert list(recording.streams) == ["acceleration"]
    assert "another kind of sensor" in recording.notes[0]
    turns = {"kind": "gyroscope", "columns": [*"xyz"], "unit": "rad/s", "where": {"sensor": 4}}
    np.testing.assert_allclose(read(text, streams=[turns]).stream("gyroscope").values, GYRO)


def test_a_channel_keeps_its_own_clock_and_any_other_can_be_asked_for():
    beats = ["" if row % 50 else 60 + row for row in ROWS]
    header = names("t", "a{a}", "heart rate (bpm)", "slope", "surface")
    text = table(header, TIMES, ACC, beats, GYRO[:, 0], ["grass"] * 200)
    assert read(text).stream("heart_rate").times.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(read(text, channels=["slope"]).stream("slope").values, GYRO[:, :1])


GULF_COAST = (
    ";Title, http://www.gcdataconcepts.com, {}\n;Start_time, 2024-03-05, 09:10:11.120\n{}\n"
)
COUNTS = (ACC / G * 2048).round().astype(int)


@pytest.mark.parametrize("header", [";Headers, time,Ax,Ay,Az", ";Time, Ax, Ay, Az"])
def test_gulf_coast_is_asked_only_for_its_unit(header):
    text = table([], TIMES, COUNTS, before=GULF_COAST.format("X16-1D", header)) + "; 7 shutdown\n"
    with pytest.raises(WearlabError, match="raw counts"):
        read(text)
    recording = read(text, acceleration_unit=2048)
    np.testing.assert_allclose(recording.streams["acceleration"].values, ACC, atol=0.003)
    assert (recording.origin, recording.notes) == ("2024-03-05T09:10:11.120", ())


@pytest.mark.parametrize(
    "sensors",
    [
        ";Accel, 50, 2048, 16, g\n;Gyro, 50, 16, 2000, dps",
        ";MPU SR, 50,Hz,  Accel sens, 2048,counts/g, Gyro sens, 16,counts/dps",
    ],
)
def test_gulf_coast_may_state_its_counts(sensors):
    before = GULF_COAST.format("HAM-IMU", sensors + "\n;Time, Ax, Ay, Az, Gx, Gy, Gz")
    streams = read(table([], TIMES, COUNTS, (DEG * 16).round(), before=before)).streams
    np.testing.assert_allclose(streams["acceleration"].values, ACC, atol=0.003)
    np.testing.assert_allclose(streams["gyroscope"].values, GYRO, atol=0.001)


@pytest.mark.parametrize("period", ["Sampling Time: 20ms", "Sampling Rate:20ms"])
def test_hyperimu_is_one_site_whatever_its_chips(period):
    sensors = [
        "linear_Acceleration",
        "accelerometer_bmi160",
        "MPL_Gyroscope",
        "geomagnetic_Rotation_Vector",
    ]
    before = f"@ HyperIMU - ianovir\n@ Date: Tue Mar 05 09:10:11 GMT+01:00 2024, {period}\n\n"
    header = names(*(each + ".{a}" for each in sensors))
    recording = read(table(header, FREE * G, ACC, GYRO, DOWN, before=before))
    assert list(recording.streams) == ["acceleration", "gyroscope"]
    assert_is_the_motion(recording, with_gyroscope=True)


@pytest.mark.parametrize(("standardised", "unit"), [("false", G), ("true", 1)])
def test_sensor_loggers_headphones_have_two_units(tmp_path, standardised, unit):
    header = names("seconds_elapsed", "gravity{A}", "acceleration{A}")
    (tmp_path / "Headphone.csv").write_text(table(header, TIMES, DOWN * G, FREE * G / unit))
    (tmp_path / "Metadata.csv").write_text(f"platform,standardisation\nios,{standardised}\n")
    stream = FileReader(gravity=True).read(tmp_path / "Headphone.csv").streams["acceleration"]
    np.testing.assert_allclose(stream.values, (DOWN + FREE) * G, atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "sign"), [("ios,false", -1), ("ios,true", 1), ("android,", 1)]
)
def test_sensor_loggers_signs_are_noted_and_can_be_chosen(tmp_path, settings, sign):
    with zipfile.ZipFile(path := tmp_path / "walk.zip", "w") as archive:
        archive.writestr("Metadata.csv", f"platform,standardisation\n{settings}\n")
        for name, values in [("Accelerometer", ACC * [1, 0, 0]), ("Gravity", ACC * [0, 1, 1])]:
            archive.writestr(
                f"{name}.csv", table(names("seconds_elapsed", "{a}"), TIMES, sign * values)
            )
    alone = FileReader(gravity=True).read(path)
    np.testing.assert_allclose(alone.streams["acceleration"].values, sign * ACC, atol=1e-9)
    assert [note.values["platform"] for note in alone.notes] == ["ios" if sign < 0 else "android"]
    assert_is_the_motion(FileReader(gravity=True, signs="android").read(path))


@pytest.mark.parametrize("header", [[], names("t", "a{a}")])
@pytest.mark.parametrize(("unit", "size"), [(" g", G), ("mg", G / 1000), (" m/s²", 1)])
def test_cells_may_hold_their_unit(header, unit, size):
    cells = np.char.add((ACC / size).astype(str), unit)
    assert_is_the_motion(read(table(header, TIMES, cells)))


@pytest.mark.parametrize(("second", "sign"), [("android", 1), ("ios", -1)])
def test_a_study_of_both_platforms_gets_one_sign(tmp_path, monkeypatch, second, sign):
    monkeypatch.setattr("wearlab.study.heads._LARGE_BYTES", 2_000)  # only first lines are sampled
    files, header = {}, names("seconds_elapsed", "{a}")
    for folder, platform in [("walk/anna", "ios"), ("sit/bob", second), ("sit/cid", second)]:
        own = ACC if platform == "android" else -ACC
        files[f"{folder}/Metadata.csv"] = f"platform,standardisation\n{platform},false\n"
        files[f"{folder}/Accelerometer.csv"] = table(header, TIMES, own * [1, 0, 0])
        files[f"{folder}/Gravity.csv"] = table(header, TIMES, own * [0, 1, 1])
    study = StudyFolder(pattern="{label}/{person}", gravity=True)
    values = [
        e.streams["acceleration"].values for e in study.load(write(tmp_path, files)).recordings
    ]
    np.testing.assert_allclose(values, [sign * ACC] * 3, atol=1e-9)
    assert study.survey(tmp_path).reader["signs"] == second
