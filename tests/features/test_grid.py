import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.features.raw import Grid
from wearlab.recording import Recording, Stream
from wearlab.table import Ticks

TWO_SECONDS = Ticks(np.array([0.0, 1.0]), np.array([1.0, 2.0]))


def clip_of(times, values):
    stream = Stream(np.array(times, float), np.array(values, float).reshape(-1, 1), ("level",))
    return Recording("clip", {"sound": stream}, 0.0, 2.0)


def test_cells_are_means_and_are_named_by_their_place_in_the_tick():
    values, names = Grid(points=2).extract(clip_of(np.arange(8) / 4, range(8)), TWO_SECONDS)
    assert names == ["sound_level@0", "sound_level@0.5"]
    np.testing.assert_allclose(values, [[0.5, 2.5], [4.5, 6.5]])


def test_one_point_a_sample_gives_the_samples_despite_rounding():
    times = 1000.1 + np.arange(500) / 142.857
    samples = np.random.default_rng(0).normal(size=500)
    values, _ = Grid(points=1).extract(clip_of(times, samples), Ticks(times, times + 1 / 142.857))
    np.testing.assert_allclose(values[:, 0], samples, atol=1e-12)


def test_only_short_gaps_between_samples_are_bridged():
    clip = clip_of([0.375, 0.625, 0.875, 1.625], [1, np.nan, 3, 9])
    values, _ = Grid(points=4, bridge_s=0.5).extract(clip, TWO_SECONDS)
    np.testing.assert_allclose(values, [[np.nan, 1, 2, 3], [np.nan, np.nan, 9, np.nan]])


def test_an_empty_stream_keeps_its_columns():
    values, names = Grid(points=3).extract(clip_of([], []), TWO_SECONDS)
    assert values.shape == (2, len(names)) == (2, 3)
    assert np.isnan(values).all()


def test_compression_keeps_the_sign():
    values, _ = Grid(points=1, compress=10).extract(clip_of([0, 1], [0.1, -1000]), TWO_SECONDS)
    np.testing.assert_allclose(values[:, 0], [0.01, -np.log(200)], rtol=1e-4)


def test_an_unknown_channel_is_refused_by_name():
    with pytest.raises(WearlabError, match="Did you mean 'level'"):
        Grid(channels=["levle"]).extract(clip_of([0], [1]), TWO_SECONDS)
