"""Each format as its specification has it, whole and damaged."""

import gzip
import io
import json
import struct
import tracemalloc
import zipfile
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import device_files
from wearlab.datasets.simulated import devices as write
from wearlab.errors import WearlabError
from wearlab.read.devices import packing
from wearlab.read.devices.file import Device
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY

G = np.random.default_rng(0).uniform(-1.9, 1.9, (6000, 3))
# Each format's writer, and the most samples that 40 damaged bytes may cost.
FORMATS = {
    "ax3 packed": (lambda g: write.cwa(g, packed=True), 240),
    "ax3": (write.cwa, 160),
    "ax6": (lambda g: write.cwa(g, g * 100), 80),
    "geneactiv": (device_files.geneactiv, 600),
    "gt3x packed": (lambda g: device_files.gt3x(b"".join(device_files.log_records(g))), 200),
    "gt3x": (lambda g: device_files.gt3x(b"".join(device_files.log_records(g, packed=False))), 200),
    "old gt3x": (device_files.old_gt3x, None),
}
CHECKED = [name for name, (_, cost) in FORMATS.items() if cost]


@cache
def sound(name):
    return FORMATS[name][0](G)


def opened(content):
    return Device.of(Source.of_bytes("file", bytes(content)))


def read(content):
    return opened(content).read("file")


def in_g(recording):
    return recording.stream("acceleration").values / STANDARD_GRAVITY


def assert_true_to_time(recording, g=G):
    """Every sample is the one that was taken at its time on the calendar."""
    late = np.datetime64(recording.origin) - np.datetime64(write.START.replace(tzinfo=None))
    rows = (recording.stream("acceleration").times + late / np.timedelta64(1, "s")) * 100
    assert np.abs(rows - rows.round()).max() < 0.11
    np.testing.assert_allclose(in_g(recording), g[rows.round().astype(int)], atol=0.0021)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", FORMATS)
def test_what_was_written_is_read(name, pack):
    recording = read(pack(sound(name)))
    assert (recording.origin, recording.notes) == ("2024-02-28T23:59:30.000", ())
    assert recording.zone == {"ax": None, "ge": "UTC+05:30"}.get(name[:2], "UTC-05:00")
    assert len(in_g(recording)) == len(G)
    assert_true_to_time(recording)


@pytest.mark.parametrize("name", FORMATS)
def test_chunks_of_a_long_file_join_up_to_the_whole(name, monkeypatch):
    monkeypatch.setattr("wearlab.read.limits.CHUNK_ROWS", 1)
    g = np.tile(G, (90, 1))
    device = opened(FORMATS[name][0](g))
    whole, parts = device.read("file"), list(device.chunks("file", 1))
    assert len(parts) > 2
    assert all(a.end == pytest.approx(b.start, abs=1e-5) for a, b in pairwise(parts))
    assert np.array_equal(np.concatenate([in_g(part) for part in parts]), in_g(whole))
    assert (len(in_g(whole)), whole.notes) == (len(g), ())
    assert_true_to_time(whole, g)


def test_axivity_has_its_true_rate_its_full_range_and_a_gyroscope():
    stream = read(write.cwa(G[:5990] * 4, packed=True, rate_hz=97.6)).stream("acceleration")
    assert stream.rate_hz == pytest.approx(97.6, abs=0.06)
    np.testing.assert_allclose(stream.values / STANDARD_GRAVITY, G[:5990] * 4, atol=0.02)
    turning = read(sound("ax6")).stream("gyroscope")
    np.testing.assert_allclose(np.degrees(turning.values), G * 100, atol=0.02)


@pytest.mark.parametrize("name", CHECKED)
@settings(max_examples=15)
@given(place=st.floats(0.1, 0.9), length=st.integers(1, 40), seed=st.integers(0, 99))
def test_damage_costs_only_its_blocks(name, place, length, seed):
    content = bytearray(sound(name))
    first = int(place * len(content))
    # GENEActiv has no checksum, so only what is no digit can be seen to be wrong.
    noise = np.random.default_rng(seed).integers(128, 256, length, np.uint8).tobytes()
    content[first : first + length] = noise
    recording = read(content)
    lost = len(G) - len(in_g(recording))
    assert lost <= FORMATS[name][1]
    assert bool(lost) == any("Damaged" in note for note in recording.notes)
    assert recording.idle is None
    assert_true_to_time(recording)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", CHECKED)
@settings(max_examples=4)
@given(share=st.floats(0.2, 0.95))
def test_a_cut_off_end_costs_only_its_samples(name, pack, share):
    content = pack(sound(name))
    recording = read(content[: int(share * len(content)) | 1])
    assert len(in_g(recording)) >= share * len(G) - 500
    assert any("cut off" in note for note in recording.notes)
    assert_true_to_time(recording)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(-400, 1500), st.binary(max_size=4)), max_size=4), st.data())
def test_any_damage_to_a_header_gives_a_message_or_a_sane_recording(name, pack, changes, data):
    content = bytearray(pack(FORMATS[name][0](G[:900])))
    for place, noise in changes:
        content[place : place + len(noise)] = noise
    length = data.draw(st.none() | st.integers(0, len(content)))
    try:
        device = opened(content[:length])
        stream = device and device.read("file").stream("acceleration")
    except WearlabError:
        return
    if stream:
        assert len(stream) < 2000
        assert (np.diff(stream.times) > 0).all()
        assert np.isfinite(stream.values).all()


def test_claimed_lengths_take_no_memory():
    pages = sound("geneactiv").replace(b"Pages:20", b"Pages:9999999999")
    sectors = np.frombuffer(bytearray(sound("ax3")), "<u2").reshape(-1, 256)
    sectors[5, 14] = 65_535
    sectors[5, -1:] -= sectors[5].sum(dtype=np.uint16)
    member = bytearray(sound("gt3x"))
    struct.pack_into("<I", member, member.index(b"PK\x01\x02") + 24, 4_000_000_000)
    tracemalloc.start()
    counts = [len(in_g(read(each))) for each in (pages, sectors.tobytes(), member)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts == [6000, 5920, 6000]
    assert peak < 8 << 20
    assert "fewer pages" in read(pages).notes[0]
    with pytest.raises(WearlabError, match="no ActiGraph has a sample rate of 1e"):
        read(device_files.old_gt3x(G, Sample_Rate="1000000000"))


def test_a_file_that_unpacks_without_end_is_refused():
    with pytest.raises(WearlabError, match="unpacks to more than the limit"):
        read(gzip.compress(sound("ax3")) + gzip.compress(bytes(packing.CHUNK_BYTES)) * 70)


def test_wrong_samples_in_the_old_format_are_noted():
    content = bytearray(sound("old gt3x"))
    content[5000] ^= 1
    assert any("checksum" in note or "damaged" in note for note in read(content).notes)


def test_idle_sleep_is_filled_with_the_last_sample_but_a_cable_is_a_gap():
    records = device_files.log_records(G)
    cable = device_files.record(0, 40, b"\x5a")
    kept = [*records[:11], bytes(5), *records[31:41], records[40], cable, *records[51:]]
    recording = read(device_files.gt3x(b"".join(kept)))
    assert (recording.idle.starts.tolist(), recording.idle.ends.tolist()) == ([10], [30])
    assert "20 s of idle sleep were filled in as stillness." in recording.notes
    assert len(in_g(recording)) == 5000
    assert_true_to_time(recording, np.concatenate([G[:1000], G[[999] * 2000], G[3000:]]))


@pytest.mark.parametrize(("wakes", "end"), [(False, 600), (True, 300)])
def test_idle_sleep_at_the_end_lasts_until_waking_or_the_last_record(wakes, end):
    log = [
        *device_files.log_records(G),
        device_files.record(3, 60, b"\x08"),
        device_files.record(2, 200, bytes(2)),
    ]
    log += [device_files.record(3, 300, b"\x09")] * wakes + [device_files.record(2, 600, bytes(2))]
    recording = read(device_files.gt3x(b"".join(log)))
    assert (recording.idle.starts.tolist(), recording.idle.ends.tolist()) == ([60], [end])
    assert f"{end - 60} s of idle sleep were filled in as stillness." in recording.notes
    assert_true_to_time(recording, G[np.arange(100 * end).clip(max=5999)])


def test_records_after_the_last_sample_are_no_sleep_by_themselves():
    log = [*device_files.log_records(G), device_files.record(2, 600, bytes(2))]
    assert read(device_files.gt3x(b"".join(log))).end == pytest.approx(60)


def centrepoint(**members):
    """Return a file of packed x, y, z at 256 counts to 1 g, with a temperature count a second."""
    log = []
    for second, each in enumerate(device_files.log_records(G[:, [1, 0, 2]])[1:]):
        log += [device_files.record(30, second, struct.pack("<BHBh", 0, 900, 1, second - 20))]
        log += [device_files.record(27, second, each[8:-1])]
    file = io.BytesIO(
        device_files.gt3x(b"".join(log), Serial_Number="CPW1", Acceleration_Scale="256")
    )
    with zipfile.ZipFile(file, "a") as archive:
        for name, content in {"info": {}, **members}.items():
            archive.writestr(f"{name}.json", json.dumps(content))
    return file.getvalue()


def test_centrepoint_is_read_with_the_makers_calibration():
    assert_true_to_time(read(centrepoint(calibration={"isCalibrated": True})))
    method = {"isCalibrated": False, "calibrationMethod": 2}
    numbers = {f"offset{a}_100": 0 for a in "XYZ"} | {"offsetZ_100": 64}
    numbers |= {f"sensitivity{pair}_100": 25_600 for pair in ("XX", "YY", "ZZ")}
    numbers |= {"sensitivityXY_100": -5_000, "sensitivityXZ_100": 0, "sensitivityYZ_100": 0}
    scale = {"tempLow": 20, "tempHigh": 30, "adxlTempLow": -20, "adxlTempHigh": 80}
    scale |= method | {"calibrationMethod": 1}
    recording = read(centrepoint(calibration=method | numbers, temperature_calibration=scale))
    crosstalk = 256 * (1 / 200 - 1 / 250) * G[:, [1, 0, 2]] * [1, 1, 0]
    np.testing.assert_allclose(in_g(recording), G + crosstalk - [0, 0, 0.25], atol=0.003)
    celsius = recording.stream("temperature").values[:, 0]
    np.testing.assert_allclose(celsius, 20 + np.arange(60) / 10)
    with pytest.raises(WearlabError, match=r"calibration\.json is damaged"):
        read(centrepoint(calibration=method))


@pytest.mark.parametrize(
    ("name", "celsius", "step_s"), [("ax3", 26.17, 0.8), ("geneactiv", 28.2, 3)]
)
def test_each_block_has_a_temperature(name, celsius, step_s):
    stream = read(sound(name)).stream("temperature")
    assert (stream.unit, stream.auxiliary) == ("degC", True)
    np.testing.assert_allclose(stream.values, celsius, atol=0.01)
    np.testing.assert_allclose(stream.times, np.arange(0, 60, step_s), atol=0.01)


def test_light_is_read():
    pages = sound("geneactiv").split(b"\r\n")
    pages[-2] = (b"0" * 9 + b"%03X" % (700 << 2 | 2)) * 300  # with the button pressed
    light = read(b"\r\n".join(pages)).stream("light")
    assert light.values[[0, -1], 0] == pytest.approx([0, 700 * 886 / 42])
    log = device_files.log_records(G)
    log.insert(11, device_files.record(5, 10, struct.pack("<H", 450)))
    light = read(device_files.gt3x(b"".join(log))).stream("light")
    assert (light.times[0], light.values[0, 0], light.unit) == (10, 450, "lux")


def test_a_small_file_cannot_claim_years_of_sleep():
    seconds = [0, 1, *range(10**8, 10**8 + 80_000 * 200, 80_000)]
    device = opened(
        device_files.gt3x(b"".join(device_files.record(26, n, bytes(600)) for n in seconds))
    )
    lengths, notes = zip(
        *((len(in_g(p)), p.notes) for p in device.chunks("file", 1 << 20)), strict=True
    )
    assert sum(lengths) < 1 << 25
    assert max(lengths) < 1 << 21
    assert any("too long to fill" in note for note in notes[-1])


def test_firmware_that_turned_the_axes_is_undone():
    turned = np.column_stack([-G[:, 1], G[:, 0], G[:, 2]])
    assert_true_to_time(
        read(device_files.gt3x(b"".join(device_files.log_records(turned)), Firmware="1.6.0"))
    )


@pytest.mark.parametrize("year", [b"2014", b"2034"])
@pytest.mark.parametrize("stamp", [b"-02-28 23:59:30", b"-02-29 00:00:00", b"-02-29 00:00:27"])
def test_a_page_with_a_stray_time_is_left_out(stamp, year):
    recording = read(sound("geneactiv").replace(b"2024" + stamp, year + stamp))
    assert len(in_g(recording)) == 5700
    assert_true_to_time(recording)


def test_times_count_on_where_the_clock_was_set_back():
    recording = read(sound("ax3") + sound("ax3")[1024:])
    assert recording.end == pytest.approx(121, abs=0.01)
    assert (np.diff(recording.stream("acceleration").times) > 0).all()
    assert "set back" in recording.notes[0]


@pytest.mark.parametrize(
    "content", [b"", b"MD,x,y\n1,2,3", gzip.compress(b"t,x", mtime=0), b"PK\x03\x04"]
)
def test_other_files_are_no_devices(content):
    assert opened(content) is None
