"""Files from real devices, against what other readers find in them."""

import gzip
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from wearlab.read.devices.file import Device
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY

NAMES = [
    *("ax3.cwa", "ax6.cwa", "link.gt3x", "idle_sleep.gt3x", "old_format.gt3x"),
    *("geneactiv.bin", "geneactiv_cut_short.bin", "geneactiv_gap.bin"),
]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", NAMES)
def test_a_real_file_gives_its_known_samples(real_data: Path, name, pack):
    expected = json.loads((real_data / "devices/expected.json").read_text())["files"][name]
    device = Device.of(Source.of_bytes("any", pack((real_data / "devices" / name).read_bytes())))
    recording = device.read(name)
    stream = recording.stream("acceleration")
    recorded = np.ones(len(stream), bool)
    if recording.idle:
        assert (recording.idle.ends - recording.idle.starts).sum() == expected["gaps"]["total_s"]
        assert len(recording.idle) == expected["gaps"]["count"]
        for start, end in zip(recording.idle.starts, recording.idle.ends, strict=True):
            recorded &= (stream.times < start - 1e-6) | (stream.times >= end - 1e-6)
    else:
        assert (np.diff(stream.times) > 0.5).sum() == expected["gaps"]["count"]
    g = stream.values[recorded].astype(float) / STANDARD_GRAVITY
    start, end = (datetime.fromisoformat(expected[f"{e}_device_clock"]) for e in ("start", "end"))
    assert len(g) == expected["rows"]
    assert abs((datetime.fromisoformat(recording.origin) - start).total_seconds()) < 0.002
    assert stream.times[-1] == pytest.approx((end - start).total_seconds(), abs=0.002)
    assert stream.rate_hz == pytest.approx(expected["measured_rate_hz"], abs=0.005)
    assert device.header.rate_hz == expected["nominal_rate_hz"]
    assert (recording.zone is None) == (expected["zone_in_file"] is None)
    known = [expected[key] for key in ("first_g", "last_g", "mean_g")]
    np.testing.assert_allclose([g[0], g[-1], g.mean(axis=0)], known, atol=1e-5)
    if turning := expected.get("gyroscope_dps"):
        dps = np.degrees(recording.stream("gyroscope").values.astype(float))
        np.testing.assert_allclose(
            [dps[0], dps[-1], dps.mean(axis=0)], [*turning.values()], 0, 1e-4
        )
    assert not any("amaged" in note for note in recording.notes) or "cut_short" in name
