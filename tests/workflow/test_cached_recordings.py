"""Stages read recordings from disk a few at a time."""

import tracemalloc

import numpy as np
import pytest

from wearlab.recording import Recording, Stream
from wearlab.stages.cached import open_recordings, save_recordings


def recording(number, samples):
    stream = Stream(np.arange(samples, dtype=float), np.full((samples, 3), float(number)))
    return Recording(f"r{number}", {"acceleration": stream}, 0, samples)


def test_short_and_long_recordings_come_back_in_any_order(tmp_path):
    lengths = [5, 60_000, 7, 9, 60_000, 3]
    assert save_recordings(map(recording, range(6), lengths), tmp_path) == 6
    saved = open_recordings(tmp_path)
    assert [len(each.stream("acceleration")) for each in saved] == lengths
    assert [saved[n].stream("acceleration").values[0, 0] for n in (4, 0, -1, 2)] == [4, 0, 5, 2]
    assert [each.name for each in saved[1:4]] == ["r1", "r2", "r3"]
    with pytest.raises(IndexError):
        saved[6]


def test_there_may_be_none(tmp_path):
    assert save_recordings([], tmp_path) == 0
    assert list(open_recordings(tmp_path)) == []


def test_going_through_it_holds_little_of_it(tmp_path):
    save_recordings((recording(number, 50_000) for number in range(20)), tmp_path)
    tracemalloc.start()
    total = sum(each.stream("acceleration").values.nbytes for each in open_recordings(tmp_path))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < total / 4
