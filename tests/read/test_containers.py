"""One known motion in each container, and containers that must be refused by their cause."""

import gzip
import io
import json
import struct
import zipfile
import zlib

import edfio
import fastavro
import h5py
import numpy as np
import pyarrow as pa
import pytest
from folders import write
from motion import ACC, CLEAN, GYRO, TIMES, G, acceleration, assert_is_the_motion
from scipy.io import savemat

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.file import FileReader
from wearlab.study.folder import StudyFolder

XYZ = dict(zip("xyz", ACC.T.tolist(), strict=True))
ROWS = [dict(zip("txyz", row, strict=True)) for row in np.column_stack([TIMES, ACC]).tolist()]
VECTORS = [{axis: row[axis] for axis in "xyz"} for row in ROWS]
TURNS = [dict(zip("xyz", row, strict=True)) for row in np.degrees(GYRO).tolist()]
START = "2024-03-05T09:10:11"


def saved(save, *content, **named):
    save(file := io.BytesIO(), *content, **named)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def npz(**arrays):
    return saved(np.savez_compressed, **arrays)


def mat(**variables):
    return saved(savemat, variables, do_compression=True)


def hdf5(datasets, attributes=None, is_matlab=False):
    with h5py.File(content := io.BytesIO(), "w", userblock_size=512 * is_matlab) as file:
        file.update(datasets)
        for name, own in (attributes or {}).items():
            file[name].attrs.update(own)
    head = b"MATLAB 7.3 MAT-file" * is_matlab
    return head + content.getvalue()[len(head) :]


def as_json(content, **style):
    return json.dumps(content, **style).encode()


def lines(records):
    return b"".join(as_json(each) + b"\n" for each in records)


def avro(schema, records, **options):
    return saved(fastavro.writer, schema, records, **options)


def avro_by_arrow(schema, records, codec):
    """A file of one block, in a codec that fastavro needs a further package for."""
    block = b"".join(saved(fastavro.schemaless_writer, schema, each) for each in records)
    packed = pa.compress(block, codec.replace("zstandard", "zstd"), asbytes=True)
    packed += zlib.crc32(block).to_bytes(4) * (codec == "snappy")
    header = {"avro.schema": json.dumps(schema), "avro.codec": codec}
    parts = [
        ({"type": "map", "values": "string"}, header),
        ("long", len(records)),
        ("bytes", packed),
    ]
    head, count, data = (saved(fastavro.schemaless_writer, *each) for each in parts)
    return b"Obj\x01" + head + bytes(16) + count + data + bytes(16)


def record(name, **fields):
    entries = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": name, "fields": entries}


def edf(values, *others, **header):
    signals = [
        edfio.EdfSignal(axis / G, 50, label=f"Accelerometer {name}", physical_dimension="g")
        for name, axis in zip("xyz", values.T, strict=True)
    ]
    return edfio.Edf([*signals, *others], **header).to_bytes()


def read(name, content, **options):
    return FileReader().read_bytes(name, content, **options)


DATES = np.datetime64(START) + (TIMES * 1000).round().astype("m8[ms]")
ROW = record("Row", **dict.fromkeys("txyz", "double"))
SHAPES = {
    "matrix.npy": npy(np.column_stack([TIMES, ACC])),
    "fortran.npy": npy(np.asfortranarray(np.column_stack([TIMES, ACC]).astype(">f8"))),
    "wide.npy.gz": gzip.compress(npy(np.vstack([TIMES, ACC.T]).copy())),
    "structured.npy": npy(np.rec.fromarrays([DATES, *ACC.T], names="time,ax,ay,az")),
    "named.npz": npz(t=TIMES, acc=ACC / G, weight=70),
    "rate.npz": npz(data=ACC, fs=50, calibration=np.eye(3)),
    "columns.npz": npz(m=np.column_stack([ACC, TIMES]), columns=["ax", "ay", "az", "time"]),
    "beside_others.npz": npz(ts=TIMES, imu=np.hstack([ACC, GYRO[:, :1]]), position=GYRO),
    "plain.mat": mat(t=TIMES, acc=ACC.T),
    "struct.mat": mat(data={"wrist": {"Acc": ACC, "Fs": {"Acc": 50}}, "who": "anna"}),
    "struct_array.mat": mat(s=np.rec.fromarrays([TIMES, *ACC.T], names="t,ax,ay,az")),
    "version_4.mat": saved(savemat, {"t": TIMES, "acc": ACC}, format="4"),
    "version_7_3.mat": hdf5({"acc": ACC.T, "Fs": [[50.0]]}, is_matlab=True),
    "attributes.h5": hdf5(
        {"imu/acc": ACC / G * 1000}, {"imu/acc": {"unit": "mg"}, "/": {"fs": 50}}
    ),
    "settings.h5": hdf5({"raw/accelerometer": ACC, "meta/sample_rate_hz": 50}),
    "compound.hdf5": hdf5({"table": np.rec.fromarrays([TIMES, *ACC.T], names="t,x,y,z")}),
    "pandas.h5": hdf5(
        {
            "df/axis1": DATES.astype("M8[ns]").astype(int),
            "df/block0_items": [b"x", b"y", b"z"],
            "df/block0_values": ACC,
        },
        {"df": {"pandas_type": "frame"}, "df/axis1": {"kind": "datetime64"}},
    ),
    "records.json": as_json(ROWS, indent=1),
    "records_as_text.txt": as_json([{k: str(v) for k, v in row.items()} for row in ROWS]),
    "typed.json": b"// by hand\n" + as_json(ROWS)[:-1] + b",]",
    "returns.jsonl": lines(ROWS).replace(b"\n", b"\r"),
    "utf16.json": json.dumps(ROWS).encode("utf-16"),
    "columns.json.gz": gzip.compress(as_json({"sampleRate": "50 Hz", "accelerometer": XYZ})),
    "indexed.json": as_json({k: {n: row[k] for n, row in enumerate(ROWS)} for k in "txyz"}),
    "dated_columns.json": as_json(
        {k: dict(zip(map(str, DATES), XYZ[k], strict=True)) for k in XYZ}
    ),
    "pandas_table.h5": hdf5(
        {
            "df/table": np.rec.fromarrays(
                [DATES.astype("M8[ns]").astype(int), ACC[:, ::-1]],
                [("index", int), ("values_block_0", float, 3)],
            )
        },
        {
            "df": {"pandas_type": "frame_table"},
            "df/table": {
                "index_kind": "datetime64",
                "values_block_0_kind": "(lp0\nVz\np1\naVy\np2\naVx\np3\na.",
            },
        },
    ),
    "untimed_packets.json": as_json(
        {"fs": 50, "packets": [{"acc": VECTORS[n : n + 2]} for n in range(0, 200, 2)]}
    ),
    "by_date.json": as_json(dict(zip(map(str, DATES), VECTORS, strict=True))),
    "split.json": as_json(
        {
            "columns": ["time", *"xyz"],
            "data": [[str(t), *row] for t, row in zip(DATES, ACC.tolist(), strict=True)],
        }
    ),
    "vectors.jsonl": lines({"ts": t, "acc": a} for t, a in zip(TIMES, ACC.tolist(), strict=True)),
    "settings_first.jsonl": lines([{"device": "watch", "rate_hz": 50}, *VECTORS]),
    "labelled.json": as_json(
        [row | {"label": ("accelerate", "sit")[row["t"] > 2]} for row in ROWS]
    ),
    "nested.ndjson": lines({"t": t, "accel": a} for t, a in zip(TIMES, VECTORS, strict=True)),
    "packets.jsonl": lines(
        {"time_ms": n * 20} | {axis: XYZ[axis][n : n + 4] for axis in "xyz"}
        for n in range(0, 200, 4)
    ),
    "edge_impulse.json": as_json(
        {
            "protected": {"ver": "v1", "iat": 1709626211},
            "payload": {
                "interval_ms": 20,
                "sensors": [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"],
                "values": ACC.tolist(),
            },
        }
    ),
    "own_clocks.npz": npz(acc=ACC, acc_t=TIMES, t_gyro=TIMES[::2] * 2),
    "durations.npz": npz(time=DATES - DATES[0], acc_mg=ACC / G * 1000),
    "nested.npy": npy(
        np.column_stack([TIMES, ACC]).view([("t", float), ("acc", [(a, float) for a in "xyz"])])[
            :, 0
        ]
    ),
    "letters.mat": mat(a=ACC, p=GYRO, Ts=0.02),
    "timed_sensors.h5": hdf5({"accel": np.column_stack([TIMES, ACC]), "pose": np.ones((200, 4))}),
    "packed.h5": hdf5(
        {"time": TIMES, "acc": (ACC - 2) * 4}, {"acc": {"scale_factor": 0.25, "add_offset": 2}}
    ),
    "header_row.json": as_json([list("zyxt"), *(list(row.values())[::-1] for row in ROWS)]),
    "concatenated.json": b"".join(as_json(row, indent=1) for row in ROWS),
    "snappy.avro": avro_by_arrow(ROW, ROWS, "snappy"),
    "zstandard.avro": avro_by_arrow(ROW, ROWS, "zstandard"),
    "rows.avro": avro(ROW | {"doc": "long " * 5000}, ROWS, codec="deflate"),
}
WITH_GYROSCOPE = {
    "two_clocks.h5": hdf5(
        {"acc/t": TIMES, "acc/xyz": ACC, "gyro/t": np.arange(300) / 50}
        | {"gyro/xyz": np.vstack([GYRO, GYRO[:100]])},
        {"gyro": {"units": "rad/s"}},
    ),
    "movesense.json": as_json(
        {
            "data": [
                {
                    "imu": {
                        "Timestamp": 7000 + n * 20,
                        "ArrayAcc": VECTORS[n : n + 8],
                        "ArrayGyro": TURNS[n : n + 8],
                    }
                }
                for n in range(0, 200, 8)
            ]
        }
    ),
    "sensor_logger.json": as_json(
        [
            {"sensor": sensor, "seconds_elapsed": str(t)}
            | dict(zip("xyz", map(str, row), strict=True))
            for sensor, values in [
                ("Gyroscope", GYRO),
                ("TotalAcceleration", ACC),
                ("Accelerometer", GYRO),
            ]
            for t, row in zip(TIMES, values, strict=True)
        ]
        + [{"sensor": "Metadata", "platform": "android"}]
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_container_gives_the_motion(name):
    assert_is_the_motion(read(name, SHAPES[name]))


@pytest.mark.parametrize("name", WITH_GYROSCOPE)
def test_a_gyroscope_comes_along_on_its_own_clock(name):
    streams = read(name, WITH_GYROSCOPE[name]).streams
    assert list(streams) == ["acceleration", "gyroscope"]
    for stream, values in zip(streams.values(), (ACC, GYRO), strict=True):
        np.testing.assert_allclose(stream.values[:200], values, atol=1e-6)
        np.testing.assert_allclose(stream.times[:200], TIMES, atol=1e-6)


def test_edf_has_its_own_rate_for_each_signal():
    warmth = edfio.EdfSignal(np.arange(8.0), 2, label="Temperature", physical_dimension="degC")
    streams = read("night.edf", edf(ACC, warmth)).streams
    np.testing.assert_allclose(streams["acceleration"].values, ACC, atol=1e-3)
    assert [(len(each), each.rate_hz) for each in streams.values()] == [(200, 50), (8, 2)]


def test_edf_keeps_the_pauses_between_its_records():
    warmth = edfio.EdfSignal(np.arange(8.0), 2, label="Temperature", physical_dimension="degC")
    content = edf(ACC, warmth, annotations=[]).replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+2\x14\x14", b"+8\x14\x14").replace(b"+3\x14\x14", b"+9\x14\x14")
    streams = read("night.edf", content).streams
    np.testing.assert_allclose(streams["acceleration"].values, ACC, atol=1e-3)
    np.testing.assert_allclose(streams["acceleration"].times, TIMES + 6 * (TIMES >= 2))
    assert streams["temperature"].times.tolist() == [0, 0.5, 1, 1.5, 8, 8.5, 9, 9.5]


@pytest.mark.parametrize(("minor", "one_g"), [(4, 2048), (5, 1000)])
def test_embrace_plus_is_scaled_as_its_version_says(minor, one_g):
    ranges = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    ranges["conversionFactor"] = 0.001
    head = {"timestampStart": 1709626211_000000, "samplingFrequency": 50}
    counts = dict(zip("xyz", (ACC.T / G * one_g).round().tolist(), strict=True))
    eda = {"timestampStart": 1709626212_000000, "samplingFrequency": 4, "values": [0.5] * 12}
    raw = {"accelerometer": head | {"imuParams": ranges} | counts, "eda": eda}
    raw["gyroscope"] = head | {"imuParams": ranges, "x": [], "y": [], "z": []}
    content = {"schemaVersion": {"major": 6, "minor": minor}, "timezone": 3600, "rawData": raw}

    def schema(value, name):
        if isinstance(value, dict):
            return record(name, **{key: schema(each, name + key) for key, each in value.items()})
        return {"type": "array", "items": "double"} if isinstance(value, list) else "double"

    recording = read("watch.avro", avro(schema(content, "Data"), [content]))
    np.testing.assert_allclose(recording.streams["acceleration"].values, ACC, atol=0.01)
    assert (recording.origin, recording.zone) == (START, "UTC+01:00")
    assert recording.streams["eda"].times[:2].tolist() == [1, 1.25]


def test_unisens_gives_its_binary_files_their_rate_unit_and_scale(tmp_path):
    entries, files = "", {}
    for name, unit, values in [("acc", "g", ACC / G), ("angularrate", "dps", np.degrees(GYRO))]:
        files[f"{name}.bin"] = (values / 1e-7 + 9).round().astype(">i4").tobytes()
        entries += (
            f'<signalEntry id="{name}.bin" dataType="int32" lsbValue="1e-7" baseline="9" '
            f'sampleRate="50" unit="{unit}"><binFileFormat endianess="BIG"/>'
            + "".join(f'<channel name="{name}{axis}"/>' for axis in "XYZ")
            + "</signalEntry>"
        )
    files["unisens.xml"] = f'<unisens xmlns="u" timestampStart="{START}">{entries}</unisens>'
    recording = FileReader().read(write(tmp_path, files))
    assert_is_the_motion(recording, with_gyroscope=True)
    assert recording.origin == START

    files["temp.bin"] = b"\x2c\x01" * 4  # without a zero, as text is
    warmth = '<signalEntry id="temp.bin" dataType="int16" sampleRate="1"><channel name="temp"/>'
    files["unisens.xml"] = files["unisens.xml"].replace("</u", f"{warmth}</signalEntry></u")
    study = write(tmp_path / "study", {f"anna/{name}": each for name, each in files.items()})
    write(study, {"labels.csv": "recording,label\nanna,walk\n"})
    (recording,) = StudyFolder().load(study).recordings
    assert list(recording.streams) == ["acceleration", "gyroscope", "temperature"]
    assert not any("unisens.xml" in note for note in recording.notes)


def ts(cases):
    rows = (
        ":".join(",".join(map(str, axis)) for axis in each.T) + f":{label}" for each, label in cases
    )
    return "#Of a watch\n@problemName Walk\n@classLabel true a b\n@data\n" + "\n".join(rows)


@pytest.mark.parametrize(
    "files",
    [
        {"anna.ts": ts([(ACC[:100], "a"), (ACC[100:], "b")])},
        {"anna.npz": npz(X=ACC.reshape(2, 100, 3).swapaxes(1, 2), label=["a", "b"])},
    ],
    ids=["ts", "npz"],
)
def test_separate_cases_become_the_recordings_of_a_study(tmp_path, files):
    study = StudyFolder(rate_hz=50, split_by=["case"], label_column="label")
    recordings = study.load(write(tmp_path, files)).recordings
    assert [each.annotations["activity"][0].labels.tolist() for each in recordings] == [
        ["a"],
        ["b"],
    ]
    np.testing.assert_allclose(recordings[1].streams["acceleration"].values, ACC[100:])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (npz(first=ACC[:150], second=ACC, fs=50), ["second.1", "second.2", "second.3"]),
        (npz(acc1=ACC[:150], acc2=ACC, fs=50), ["acc2.x", "acc2.y", "acc2.z"]),
    ],
    ids=["nameless", "trials"],
)
def test_an_unclear_file_lists_its_arrays_and_one_can_be_named(content, columns):
    with pytest.raises(WearlabError, match=r"--acceleration-columns.*\(150 x 3\); \w+ \(200 x 3\)"):
        read("two.npz", content)
    recording = read("two.npz", content, acceleration_columns=columns)
    assert_is_the_motion(recording)
    assert list(recording.streams) == ["acceleration"]


def test_trials_with_a_time_each_are_not_taken_for_packets():
    trials = [{"timestamp": start, "acc": ACC.tolist()} for start in (0, 60, 400, 420)]
    with pytest.raises(WearlabError, match="several recordings"):
        read("trials.json", as_json(trials), rate_hz=50)


def test_an_hdf5_file_is_closed_once_read(tmp_path, monkeypatch):
    monkeypatch.setattr("wearlab.read.limits.SMALL_FILE_BYTES", 0)
    FileReader().read(path := write(tmp_path, {"a.h5": SHAPES["settings.h5"]}) / "a.h5")
    h5py.File(path, "w").close()  # which HDF5 refuses while the file is open


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(kind, *parts):
    return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))


def cells(count, content):
    return matrix(1, element(5, struct.pack("<ii", count, 1)), element(1, b"c"), content)


def deep_cells(depth):
    return cells(1, deep_cells(depth - 1)) if depth else element(14, b"")


def unwritten(**settings):
    with h5py.File(content := io.BytesIO(), "w") as file:
        file.create_dataset("acc", dtype=float, **settings)
    return content.getvalue()


MAT = mat()[:128]
IDS = matrix(13, element(5, struct.pack("<ii", 1, 1)), element(1, b""), element(6, bytes(4)))
TIMETABLE = matrix(17, *(element(1, each) for each in (b"Acc", b"MCOS", b"timetable")), IDS)
HUGE = zlib.compress(struct.pack("<II", 14, 1 << 30) + bytes(1000))
CHAIN = record("Link", next=["null", "Link"])
REFUSED = {
    "pickle.npy": (npy(np.array([{"a": 1}] * 20)), "pickled Python objects"),
    "short.npy": (SHAPES["matrix.npy"][:-80], "ends before its array does"),
    "flipped.npz": (
        SHAPES["named.npz"].replace(SHAPES["named.npz"][2000:2004], b"flip"),
        "damaged|unpacked",
    ),
    "packed.npz": (lambda: npz(acc=np.zeros((3 << 20, 3))), "more than the limit"),
    "timetable.mat": (MAT + TIMETABLE, "Acc .a MATLAB timetable.*writetimetable"),
    "timetable_7_3.mat": (
        hdf5({"Acc": [1]}, {"Acc": {"MATLAB_class": "timetable", "MATLAB_object_decode": 3}}, True),
        "a MATLAB timetable",
    ),
    "packed.mat": (MAT + struct.pack("<II", 15, len(HUGE)) + HUGE, "more than the limit"),
    "cells.mat": (MAT + cells(1 << 30, b""), "larger than its content"),
    "no_values.mat": (MAT + cells(2, matrix(6, *[element(5, bytes(8))] * 2) + IDS), "lacks its"),
    "deep.mat": (MAT + deep_cells(100), "nested deeper"),
    "short.mat": (SHAPES["plain.mat"][:-80], "damaged MATLAB file"),
    "unwritten.h5": (unwritten(shape=(1 << 32, 3), chunks=True), "more than the limit"),
    "elsewhere.h5": (unwritten(shape=(99, 3), external="other.bin"), "stored in other files"),
    "linked.h5": (hdf5({"acc": h5py.ExternalLink("other.h5", "acc")}), "holds no samples"),
    "deep.h5": (hdf5({"a/" * 50 + "acc": ACC}), "nested deeper"),
    "short.h5": (SHAPES["settings.h5"][:-80], "damaged HDF5 file"),
    "deep.json": (b"[" * 100_000 + b"]" * 100_000, "nested deeper"),
    "nested.json": (b'{"a":' * 50 + b"1" + b"}" * 50, "nested deeper"),
    "short.json": (SHAPES["records.json"][:-80], "damaged JSON file"),
    "settings.json": (as_json({"rate": 50}), "holds no samples"),
    "chain.avro": (avro(CHAIN, [{"next": None}]), "nested deeper"),
    "nulls.avro": (avro(record("R", a={"type": "array", "items": "null"}), []), "empty values"),
    "packed.avro": (
        lambda: avro(record("R", a="bytes"), [{"a": bytes(65 << 20)}], codec="deflate"),
        "more than the limit",
    ),
    "ragged.ts": (b"@problemName a\n@data\n1,2,3:1,2:1,2,3\n", "differ in length"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused_by_its_cause(name):
    content, cause = REFUSED[name]
    with pytest.raises(WearlabError, match=f"{name}.*({cause})"):
        read(name, content() if callable(content) else content)


def test_json_lines_may_end_within_a_line():
    recording = read("run.jsonl", lines(ROWS) + b'{"t": 4.0, "x"')
    assert_is_the_motion(recording)
    assert "line 201" in recording.notes[0]


def test_a_table_may_have_a_line_of_json_above_it():
    assert_is_the_motion(read("run.csv", b'{"device": "watch"}\n' + CLEAN.encode()))


@pytest.mark.parametrize("name", ["long.npy", "wide.npy", "long.npz", "long.h5", "long.edf"])
def test_a_long_file_is_read_in_chunks(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 2000)
    monkeypatch.setattr("wearlab.read.limits.SMALL_FILE_BYTES", 0)
    values = acceleration(np.arange(7000) / 50)
    slow = edfio.EdfSignal(np.arange(140.0), 1, label="Temperature")
    content = {
        "long.npy": lambda: npy(values),
        "wide.npy": lambda: npy(values.T.copy()),
        "long.npz": lambda: npz(acc=values),
        "long.h5": lambda: hdf5({"acc": values}),
        "long.edf": lambda: edf(values, slow),
    }[name]()
    chunks = list(FileReader(rate_hz=50).parts(write(tmp_path, {name: content}) / name))
    assert len(chunks) == 4
    read = np.concatenate([each.streams["acceleration"].values for each in chunks])
    np.testing.assert_allclose(read, values, atol=1e-3)


def test_a_study_takes_containers_with_sensors_and_leaves_out_others(tmp_path):
    files = {
        "walk/anna.csv": CLEAN,
        "walk/anna.mat": SHAPES["plain.mat"],  # a second export
        "sit/bob.json": SHAPES["records.json"],
        "sit/features.npy": npy(np.ones((50, 8))),
        "sit/settings.json": as_json({"rate": 50}),
    }
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    for study in (write(tmp_path / "study", files), tmp_path / "study.zip"):
        recordings = StudyFolder(pattern="{label}/{person}*").load(study).recordings
        assert [each.name for each in recordings] == ["bob", "anna"]
    found = FileReader().find([tmp_path / "study"])
    assert sorted(each.path.name for each in found) == ["anna.csv", "bob.json"]
