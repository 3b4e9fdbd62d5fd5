"""The parts of the network that need no PyTorch: inputs, clock alignment and crops."""

import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.learn.network.crops import Crops, find_lags
from wearlab.learn.network.inputs import Sensor, find_inputs
from wearlab.table import Rows, Table, Ticks

POINTS = 10


def table_of(channels, piece_ticks):
    """Return a table of signals with POINTS values a tick, in pieces of these lengths."""
    rows = Rows.concatenate(
        [
            Rows.of_clip(Ticks(np.arange(n) + 0.0, np.arange(n) + 1.0), clip=piece, piece=piece)
            for piece, n in enumerate(piece_ticks)
        ]
    )
    columns = tuple(f"grid/{name}@{p / POINTS:g}" for name in channels for p in range(POINTS))
    values = np.hstack([np.reshape(each, (-1, POINTS)) for each in channels.values()])
    return Table(values.astype(np.float32), columns, rows)


def draw(table, targets, count, length, stretch=0.0, **settings):
    """Return crops in the signal's own units, NaN where missing, and their targets."""
    sensor = Sensor(**{"gain": 0.0, "offset": 0.0} | settings)
    (source,) = find_inputs(table, [sensor])
    crops = Crops(table, targets, [(sensor, source)], np.random.default_rng(0))
    (encoded,), shares = crops.draw(count, length, stretch)
    signal = encoded[..., :-1] / source.scales + source.means
    return np.where(encoded[..., -1:] == 1, signal, np.nan), shares


def bouts(lags, ticks=200):
    """Return noisy signals that lag their labels by so many points, and those labels."""
    rng = np.random.default_rng(0)
    states = rng.integers(2, size=(len(lags), ticks * POINTS // 25)).repeat(25, axis=1)
    signal = np.concatenate([np.roll(each, lag) for each, lag in zip(states, lags, strict=True)])
    active = states.reshape(-1, POINTS).mean(axis=1)
    return signal + rng.normal(0, 0.1, len(signal)), np.column_stack([1 - active, active])


def test_columns_become_signals_and_a_plain_column_is_repeated():
    rows = Rows.of_clip(Ticks(np.arange(2.0), np.arange(2.0) + 1))
    table = Table(np.array([[1.0, 2, 7], [3, 4, 8]]), ("a@0", "a@0.5", "age"), rows)
    (source,) = find_inputs(table, [Sensor()])
    np.testing.assert_array_equal(source.signal(table.values), [[1, 7], [2, 7], [3, 8], [4, 8]])


def test_channels_that_go_missing_together_share_a_flag():
    ramp = np.arange(40.0)
    holed = np.where(ramp < 10, np.nan, ramp)
    table = table_of({"a": ramp, "b": holed, "c": -holed}, [4])
    (source,) = find_inputs(table, [Sensor()])
    encoded = source.encode(source.signal(table.values))
    np.testing.assert_array_equal(encoded[0, 1:], [0, 0, 1, 0])
    np.testing.assert_array_equal(encoded[-1, 3:], [1, 1])


@pytest.mark.parametrize("in_training", [np.nan, 0.1])
def test_a_channel_that_training_never_saw_vary_is_ignored(in_training):
    (source,) = find_inputs(table_of({"a": np.full(40, in_training)}, [4]), [Sensor()])
    assert source.encode(np.array([[55.0]]))[0, 0] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channels": ["wrist_x"]}, "'grid/wrist_y' belongs to none"),
        ({"channels": ["wirst_x"]}, "Did you mean 'wrist_x'"),
        ({"mirrored": ["ankle_*"]}, "matches no channel"),
        ({"vectors": ["wrist_*"]}, "match 2 channels"),
        ({"rotation_deg": 10}, "needs vectors"),
    ],
)
def test_sensors_that_do_not_fit_the_table_are_refused(settings, message):
    table = table_of({"wrist_x": np.arange(10), "wrist_y": np.arange(10)}, [1])
    with pytest.raises(WearlabError, match=message):
        find_inputs(table, [Sensor(**settings)])


def test_lags_are_found_relative_to_the_median_piece():
    lags = [0, 13, -21, 4, -2]
    signal, targets = bouts(lags)
    found = find_lags(signal[:, None], targets, np.arange(5).repeat(200), most=30)
    np.testing.assert_allclose(found[::200], lags, atol=1)


def test_a_piece_without_signal_is_not_moved():
    signal, targets = bouts([0, 10, -10, 0])
    signal[5500:] = 0
    assert find_lags(signal[:, None], targets, np.arange(4).repeat(200), most=12)[-1] == 0


@pytest.mark.parametrize(("align_s", "agrees"), [(0, False), (3, True)])
def test_aligned_crops_agree_with_their_targets(align_s, agrees):
    signal, targets = bouts([0, 20, -20])
    crops, shares = draw(table_of({"a": signal}, [200] * 3), targets, 50, 20, align_s=align_s)
    error = np.nanmean(abs(crops.reshape(50, 20, POINTS).mean(axis=2) - shares[..., 1]))
    assert (error < 0.12) == agrees


def test_stretched_crops_keep_signal_and_targets_in_step():
    times = (np.arange(100 * POINTS) + 0.5) / POINTS
    targets = np.arange(100)[:, None] + 0.5
    crops, shares = draw(table_of({"time": times}, [100]), targets, 30, 10, stretch=0.2)
    middles = crops.reshape(30, 10, POINTS).mean(axis=2)
    np.testing.assert_allclose(middles[:, 1:-1], shares[:, 1:-1, 0], atol=0.06)
    assert np.ptp(middles[:, -1] - middles[:, 0]) > 3


def test_a_crop_never_joins_two_pieces_and_has_no_targets_beyond_its_own():
    table = table_of({"piece": np.repeat([0, 1], [3 * POINTS, 9 * POINTS])}, [3, 9])
    crops, shares = draw(table, np.eye(2)[table.rows.piece], 100, 6, clock_s=0.1)
    np.testing.assert_array_equal(np.nanmin(crops, axis=1), np.nanmax(crops, axis=1))
    short = np.nanmax(crops, axis=(1, 2)) < 0.5
    assert 0 < short.sum() < 100
    assert (shares[short].sum(axis=1) == [3, 0]).all()
    assert (shares[~short].sum(axis=1) == [0, 6]).all()


def test_mirroring_and_dropout_take_their_share_of_the_crops():
    level = np.tile([1.0, 2.0], 100)
    table = table_of({"x": level, "z": level}, [20])
    crops, _ = draw(table, np.ones((20, 1)), 1000, 2, mirrored=["x"], dropout=0.2)
    dropped = np.isnan(crops).all(axis=(1, 2))
    assert dropped.mean() == pytest.approx(0.2, abs=0.05)
    assert (crops[~dropped, 0, 0] < 0).mean() == pytest.approx(0.5, abs=0.05)
    assert (crops[~dropped, :, 1] > 0).all()


def test_turning_keeps_the_length_of_vectors():
    vectors = np.random.default_rng(0).normal(size=(3, 200))
    table = table_of(dict(zip("xyz", vectors / np.linalg.norm(vectors, axis=0), strict=True)), [20])
    still, _ = draw(table, np.ones((20, 1)), 10, 5)
    turned, _ = draw(table, np.ones((20, 1)), 10, 5, vectors=["[xyz]"], rotation_deg=20)
    np.testing.assert_allclose(np.linalg.norm(turned, axis=2), 1, atol=1e-5)
    assert 0.1 < np.linalg.norm(turned - still, axis=2).mean() < 0.8
