"""A long recording is read in parts, and they add up to the whole."""

import gzip
import json

import numpy as np
import pytest
from motion import G, acceleration, dates, names, table

from wearlab.cli import main
from wearlab.commands import inspect
from wearlab.datasets.simulated import devices
from wearlab.read import file, source
from wearlab.read.file import FileReader

ROWS = np.arange(6_000)
TIMES = ROWS / 50 + 30 * (ROWS >= 4_000)
IN_G = (acceleration(TIMES) / G).round(4)
ASLEEP = IN_G * ((ROWS < 2_000) | (ROWS > 5_000))[:, None]
BARE = names("time", "{a}")
FILES = {
    "dates.csv": table(BARE, dates("%d/%m/%Y %H:%M:%S.%L", "2024-03-14 23:59", TIMES), IN_G),
    "wrapping.csv": table(names("millis", "{a}"), ROWS * 20 % 65_536, IN_G),
    "set back.csv": table(BARE, ROWS % 3_500 / 50, IN_G),
    "packed.csv.gz": gzip.compress(table(BARE, TIMES, IN_G).encode()),
    "asleep.csv": table(
        names("Accelerometer {A}"), ASLEEP, before="Created By ActiGraph at 50 Hz\n"
    ),
    "zeros.csv": table(BARE, ROWS / 50, ASLEEP),
}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(file, "PART_ROWS", 500)
    monkeypatch.setattr(source, "_CHUNK_BYTES", 1 << 13)
    monkeypatch.setattr(source, "_FIRST_CHUNK_BYTES", 1 << 13)


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"set back.csv"}))
def test_the_parts_are_the_whole(tmp_path, name):
    path = written(tmp_path, name, FILES[name])
    whole = FileReader().read(path).stream("acceleration")
    parts = [each.stream("acceleration") for each in FileReader().parts(path)]
    assert len(parts) > 3
    np.testing.assert_allclose(np.concatenate([e.times for e in parts]), whole.times, atol=1e-6)
    np.testing.assert_array_equal(np.concatenate([e.values for e in parts]), whole.values)


@pytest.mark.parametrize("name", [*FILES, "wrist.cwa"])
def test_inspect_says_the_same_in_parts(tmp_path, monkeypatch, capsys, name):
    monkeypatch.setattr("wearlab.read.devices.packing.chunks.__defaults__", (1 << 12,))
    path = written(tmp_path, name, FILES.get(name) or devices.cwa(IN_G))
    facts = []
    for rows in (1 << 20, 500):
        monkeypatch.setattr(inspect, "_CHUNK_ROWS", rows)
        assert main(["inspect", "--json", str(path)]) == 0
        facts.append(json.loads(capsys.readouterr().out))
    for key in ("rows", "rate_hz", "duration_s", "pieces"):
        np.testing.assert_allclose(facts[1][key], facts[0][key], atol=2e-3)
