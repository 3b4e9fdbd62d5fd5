"""Whatever the size of a chunk, the chunks of a recording add up to the whole."""

import gzip
import json
from itertools import pairwise

import numpy as np
import pytest
from motion import G, acceleration, dates, names, table

from benchmarks import device_files
from wearlab.cli import main
from wearlab.datasets.simulated import devices
from wearlab.read import limits, source
from wearlab.read.clock.repair import ClockRepair, RepairedClock, repair_clock
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input

ROWS = np.arange(6_000)
STEADY = ROWS / 50
IN_G = (acceleration(STEADY) / G + np.random.default_rng(0).normal(0, 0.01, (6_000, 3))).round(4)
BARE = names("time", "{a}")
UNIX = 1.74e9
ISO, DAY_FIRST, MONTH_FIRST = (f"{day} %H:%M:%S.%L" for day in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"))


def dated(pattern, start, times):
    return table(BARE, dates(pattern, start, times), IN_G)


def in_order(rows):
    return table(BARE, (UNIX + STEADY)[rows], IN_G[rows])


def without(values, rows):
    return np.where(rows[:, None], np.nan, values)


# Each writes a file whose fault lies at the row `at`.
TABLES = {
    "pause": lambda at: dated(DAY_FIRST, "2024-03-14 23:59", STEADY + 30 * (at <= ROWS)),
    "set forward from 1970": lambda at: dated(ISO, "1970-01-01", STEADY + UNIX * (at <= ROWS)),
    "1970, day first": lambda at: dated(DAY_FIRST, "1970-01-01", STEADY + 1.7411e9 * (at <= ROWS)),
    "day first": lambda at: dated(DAY_FIRST, "2025-03-05", STEADY - at / 50),
    "month first": lambda at: dated(MONTH_FIRST, "2025-03-05", STEADY - at / 50),
    "time of day": lambda at: dated("%H:%M:%S.%L", "2025-03-05", STEADY - at / 50),
    "set back": lambda at: table(BARE, UNIX + STEADY - 15.01 * (at <= ROWS), IN_G),
    "hour twice": lambda at: dated(ISO, "2025-10-26 02:58", STEADY - 3600 * (at <= ROWS)),
    "new offset": lambda at: table(
        BARE,
        np.where(
            at <= ROWS,
            dates(ISO + "+02:00", "2025-03-30 02:58", STEADY),
            dates(ISO + "+01:00", "2025-03-30 01:58", STEADY),
        ),
        IN_G,
    ),
    "wrong stamp": lambda at: table(BARE, UNIX + STEADY + 500 * (at == ROWS), IN_G),
    "wrapping": lambda at: table(names("millis", "{a}"), (ROWS - at) * 20 % 65_536, IN_G),
    "counted": lambda at: table(names("{a}"), without(IN_G, at == ROWS), before="fs = 50\n"),
    "rows twice": lambda at: in_order(ROWS[:at].repeat(2)),
    "sent again": lambda at: in_order(np.r_[:at, at - 900 : 6_000]),
    "out of order": lambda at: in_order(np.r_[at:6_000, :at]),
    "newest first": lambda at: in_order(ROWS[:at][::-1]),
    "idle sleep": lambda at: table(
        names("Accelerometer {A}"),
        IN_G * ((at > ROWS) | (ROWS > 5_500))[:, None],
        before="Created By ActiGraph at 50 Hz\n",
    ),
    "zeros": lambda at: table(BARE, STEADY, IN_G * ((at > ROWS) | (ROWS > 5_500))[:, None]),
    "gyroscope ends": lambda at: table(
        names("time", "{a}", "gyro {a} (rad/s)"), STEADY, IN_G, without(IN_G, at <= ROWS)
    ),
    "gyroscope starts late": lambda at: table(
        names("time", "{a}", "gyro {a} (rad/s)"),
        STEADY,
        IN_G,
        without(IN_G, (at > ROWS) & (ROWS > 0)),
    ),
    "second device": lambda at: table(
        [*BARE, "device"], STEADY - at / 50 * (at <= ROWS), IN_G, np.where(at <= ROWS, "b", "a")
    ),
}
NEED_ALL_ROWS = {
    "sent again",
    "newest first",
    "out of order",
    "gyroscope starts late",
    "second device",
}


def asleep(at):
    records = device_files.log_records(IN_G)
    return device_files.gt3x(b"".join(records[: at // 200] + records[50:]))


DEVICES = {
    "drifting.cwa": lambda at: devices.cwa(IN_G[:at], rate_hz=98.3) + devices.cwa(IN_G)[1024:],
    "pages.bin": lambda at: device_files.geneactiv(IN_G[:at]) + device_files.geneactiv(IN_G)[1300:],
    "asleep.gt3x": asleep,
}


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 1 << 13)
    monkeypatch.setattr(source, "_FIRST_CHUNK_BYTES", 1 << 13)
    monkeypatch.setattr("wearlab.read.devices.packing.chunks.__defaults__", (1 << 12,))
    monkeypatch.setattr("wearlab.read.devices.file._FILLED_CHUNK", 500)


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def facts(chunks):
    """Return all that some chunks say, in the shape of one recording."""
    idle = [each.idle for each in chunks if each.idle]
    found = {
        "span": np.array([chunks[0].start, chunks[-1].end]),
        "idle": np.array([idle[0].starts[0], idle[-1].ends[-1]] if idle else []),
        "changes": np.array([change for each in chunks for change in each.clock_changes]),
        "notes": [note for each in chunks for note in each.notes],
        "calendar": {(each.origin, each.zone) for each in chunks},
    }
    for name in chunks[0].streams:
        own = [each.streams[name] for each in chunks]
        found[name, "times"] = np.concatenate([each.times for each in own])
        found[name, "values"] = np.concatenate([each.values for each in own])
        found[name, "rate"] = np.unique([each.rate_hz for each in own])
        found[name, "kind"] = {(each.unit, each.gravity, each.site) for each in own}
    return found


def assert_same(found, expected, atol=0):
    assert found.keys() == expected.keys()
    for key, value in expected.items():
        if isinstance(value, np.ndarray):
            np.testing.assert_allclose(found[key], value, rtol=0, atol=atol, err_msg=str(key))
        else:
            assert found[key] == value, key


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", TABLES)
def test_the_chunks_of_a_table_are_the_whole(tmp_path, monkeypatch, fault, seed):
    rng = np.random.default_rng([seed, list(TABLES).index(fault)])
    content = TABLES[fault](rng.integers(2_000, 5_000)).encode()
    path = written(tmp_path, "walk.csv", gzip.compress(content, 1) if seed else content)
    at_once = facts([FileReader().read(path)])
    for rows in rng.integers(300, 1_500, 1 + seed):
        monkeypatch.setattr(limits, "CHUNK_ROWS", int(rows))
        chunks = list(FileReader().parts(path))
        assert len(chunks) > 2 or fault in NEED_ALL_ROWS
        assert all(before.end == after.start for before, after in pairwise(chunks))
        assert_same(facts(chunks), facts([FileReader().read(path)]))
        assert_same(facts(chunks), at_once, atol=1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", DEVICES)
def test_the_chunks_of_a_device_file_are_the_whole(tmp_path, monkeypatch, name, seed):
    rng = np.random.default_rng(seed)
    path = written(tmp_path, name, DEVICES[name](rng.integers(2_000, 5_000)))
    monkeypatch.setattr(limits, "CHUNK_ROWS", int(rng.integers(300, 1_500)))
    chunks, whole = list(FileReader().parts(path)), FileReader().read(path)
    assert len(chunks) > 1
    assert whole.notes
    assert_same(facts(chunks), facts([whole]))


@pytest.mark.parametrize("seed", range(10))
def test_a_clock_is_repaired_alike_in_chunks_of_any_size(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    raw = STEADY + rng.uniform(0, 0.004, len(ROWS))
    for jump_s in (-300, 40, UNIX):
        raw[rng.integers(100, 5_900) :] += jump_s
    raw[rng.integers(0, 6_000, 3)] += [np.nan, 77, -1_000]
    (at_once,) = (reference := ClockRepair("clock", 50)).add(raw, is_last=True)
    monkeypatch.setattr(limits, "CHUNK_ROWS", int(rng.integers(500, 1_500)))
    repair, chunks = ClockRepair("clock", 50), np.split(raw, np.sort(rng.integers(0, 6_001, 20)))
    done = [own for each in chunks for own in repair.add(each, each is chunks[-1])]
    assert [len(each.times) for each in done] == list(map(len, chunks))
    joined, whole = RepairedClock.concatenate(done), repair_clock(raw, "clock", 50)
    np.testing.assert_array_equal(joined.times, whole.times)
    np.testing.assert_allclose(whole.times, at_once.times, rtol=0, atol=1e-5)
    assert joined.restarts == whole.restarts == pytest.approx(at_once.restarts)
    assert repair.notes() == reference.notes()


def test_a_column_of_labels_keeps_its_rows_across_chunks(tmp_path, monkeypatch):
    columns = STEADY, without(IN_G, ROWS % 700 == 350), np.where(ROWS < 4_000, "walk", "sit")
    what = Input("walk", written(tmp_path, "walk.csv", table([*BARE, "label"], *columns)))
    monkeypatch.setattr(limits, "CHUNK_ROWS", 500)
    reading = FileReader().examine(what, "label".__eq__)
    assert reading.words["label"].to_pylist() == columns[2].tolist()
    assert reading.times_of_rows(np.array([0, 4_000, 5_999])) == pytest.approx([0, 80, 119.98])


def test_a_unit_that_changes_after_the_first_chunk_is_noted(tmp_path, monkeypatch):
    values = IN_G * np.where(ROWS < 4_000, 1, G)[:, None]
    monkeypatch.setattr(limits, "CHUNK_ROWS", 500)
    recording = FileReader().read(written(tmp_path, "walk.csv", table(BARE, STEADY, values)))
    assert [note.kind for note in recording.notes] == ["too_high"]


@pytest.mark.parametrize("name", ["pause", "wrapping", "set back", "zeros", "drifting.cwa"])
def test_inspect_says_the_same_in_chunks(tmp_path, monkeypatch, capsys, name):
    path = written(tmp_path, name if name in DEVICES else "a.csv", (TABLES | DEVICES)[name](3_500))
    shown = []
    for rows in (1 << 20, 500):
        monkeypatch.setattr(limits, "CHUNK_ROWS", rows)
        assert main(["inspect", "--json", str(path)]) == 0
        shown.append(json.loads(capsys.readouterr().out))
    for key in ("rows", "duration_s", "pieces"):
        np.testing.assert_allclose(shown[1][key], shown[0][key], atol=2e-3)
    assert shown[1]["notes"] == shown[0]["notes"]
