import numpy as np
import pytest

from wearlab import store
from wearlab.errors import WearlabError
from wearlab.files import atomic
from wearlab.recording import Intervals, Recording, Stream


def test_a_recording_comes_back_whole(tmp_path):
    stream = Stream(np.arange(2.0), np.array([[1, np.nan, 3], [4, 5, 6]]), unit="g", gravity=True)
    spans = Intervals.of([(0, 1, "Gehen <b>")])
    store.save(Recording("é", {"a": stream}, 0, 2, "p", {"v": (spans,)}), tmp_path / "r")
    loaded = store.load(tmp_path / "r")
    np.testing.assert_array_equal(loaded.streams["a"].values, stream.values)
    assert (loaded.name, loaded.streams["a"].channels) == ("é", ("x", "y", "z"))
    assert loaded.annotations["v"][0].labels.tolist() == ["Gehen <b>"]


@pytest.mark.parametrize("spoil", [lambda data: data[:-8], lambda data: data[:-8] + bytes(8)])
def test_damage_is_noticed(tmp_path, spoil):
    store.save(np.ones(100), path := tmp_path / "ones")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(WearlabError, match="ones is damaged"):
        store.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "file").write_text("old")

    def fail():
        with atomic(path) as scratch:
            scratch.write_text("half")
            raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        fail()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
