import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.learn.deep.inputs import Channels, ChannelScaler, WindowAugmentation
from wearlab.learn.deep.learner import hold_out_people

STREAMS = ["arm/acceleration", "arm/gyroscope", "leg/acceleration"]
NAMES = [*(f"{stream}_{axis}" for stream in STREAMS for axis in "xyz"), "heart_rate_value"]
CHANNELS = Channels.of([f"raw/{name}@{sample}" for name in NAMES for sample in range(5)])
WINDOWS = np.random.default_rng(0).normal(size=(400, 10, 5)).astype(np.float32)


def augmented(windows=WINDOWS, **settings):
    return WindowAugmentation(**settings).apply(windows, CHANNELS, np.random.default_rng(0))


def test_a_sites_sensors_turn_together_and_no_further_than_asked():
    same = np.tile(WINDOWS[:, :3], (1, 4, 1))[:, :10]
    turned = augmented(same, rotation_deg=30.0)
    assert turned[:, :3] == pytest.approx(turned[:, 3:6])
    assert not np.allclose(turned[:, :3], turned[:, 6:9], atol=0.1)
    assert np.array_equal(turned[:, 9], same[:, 9])
    cosines = (turned[:, :3] * same[:, :3]).sum(axis=1) / (same[:, :3] ** 2).sum(axis=1)
    assert 28 < np.degrees(np.arccos(cosines.min())) < 30.01


def test_a_sensor_is_scaled_or_dropped_whole_and_one_stays():
    assert np.array_equal(augmented(), WINDOWS)
    gains = augmented(scaling=0.2) / WINDOWS
    assert gains[:, :3].std(axis=(1, 2)).max() < 1e-6
    assert np.log(gains[:, 0, 0]).std() == pytest.approx(0.2, rel=0.1)
    missing = np.isnan(augmented(drop_sensors=0.3))
    assert missing.mean() == pytest.approx(0.3, abs=0.04)
    assert set(missing[:, :3].sum(axis=(1, 2))) == {0, 15}
    assert not np.isnan(augmented(drop_sensors=1.0)).all(axis=(1, 2)).any()


def test_scaling_keeps_a_sensors_shape_and_fills_what_is_missing():
    windows = WINDOWS * np.float32([1, 2, 2, *[1] * 6, 9])[:, None] + 4
    windows[:, 6:9] = np.nan
    scaled = ChannelScaler.of(windows, CHANNELS).scale(windows)
    wanted = [*np.array([1, 2, 2]) / 3**0.5, 1, 1, 1, 0, 0, 0, 1]
    assert scaled.std(axis=(0, 2)) == pytest.approx(wanted, abs=0.05)
    assert np.abs(scaled.mean(axis=(0, 2))).max() < 1e-4


def test_features_are_refused_as_windows():
    with pytest.raises(WearlabError, match="movement/acceleration_x_mean is no part"):
        Channels.of(["raw/a@0", "raw/a@1", "movement/acceleration_x_mean"])


def test_whole_people_are_held_out_but_never_the_last_who_has_a_class():
    people = np.arange(50) // 5
    targets = np.eye(2)[(people == 3).astype(int)]
    for seed in range(20):
        held_out = hold_out_people(people, targets, 0.2, np.random.default_rng(seed))
        assert (held_out.sum(), len(set(people[held_out]))) == (10, 2)
        assert 3 not in people[held_out]
