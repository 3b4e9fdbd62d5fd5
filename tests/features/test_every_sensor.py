from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from wearlab.errors import WearlabError
from wearlab.features import windows
from wearlab.features.convolutions import Convolutions
from wearlab.features.feature_set import FeatureSet
from wearlab.features.movement import Correlations, Movement, Trends
from wearlab.label.ticks import Windows
from wearlab.recording import Recording, Stream
from wearlab.sites import sensor_of
from wearlab.table import matching

EXTRACTORS = [Movement(), Trends(), Correlations(), Convolutions(kernels=32)]
FEATURES = FeatureSet(extractors={str(n): each for n, each in enumerate(EXTRACTORS)})
NAMES = ["hip/acceleration", "hip/gyroscope", "hip/magnetometer", "arm/acceleration"]


def clip_of(seconds):
    times, rng = np.arange(round(25 * seconds)) / 25, np.random.default_rng(0)
    streams = {
        n: Stream(times, rng.normal([0, 2, 9], 1, (len(times), 3)), rate_hz=25) for n in NAMES
    }
    streams["pulse"] = Stream(times, 60 + times[:, None], ("beats/min",), rate_hz=25)
    return Recording("clip", streams, 0, seconds)


def features_of(clip):
    values, names = FEATURES.extract(clip, Windows(partial=True).ticks(clip))
    return values, [f"set/{name}" for name in names]


@pytest.mark.parametrize(("seconds", "ticks"), [(0.52, 1), (5, 5), (5.4, 5), (14.96, 15)])
def test_every_second_of_a_short_recording_is_described(seconds, ticks):
    values, names = features_of(clip := clip_of(seconds))
    assert values.shape == (ticks, len(set(names)))
    assert np.isfinite(values).all()
    assert Windows(partial=True).ticks(clip).ends[-1] == min(seconds, ticks)


def test_a_tick_has_the_same_features_in_any_batch(monkeypatch):
    whole = features_of(clip_of(40))[0]
    monkeypatch.setattr(windows, "_CHUNK_SAMPLES", 900)
    np.testing.assert_allclose(features_of(clip_of(40))[0], whole, atol=2e-4)


@pytest.mark.parametrize("name", [*NAMES[1:], "pulse"])
def test_a_lacking_sensor_blanks_its_own_columns_alone(name):
    usual, names = features_of(clip := clip_of(6))
    lacking = replace(clip.streams[name].between(0, 0), rate_hz=None)
    values, same_names = features_of(clip.with_streams(**{name: lacking}))
    site, _, kind = name.rpartition("/")
    own = [
        site in s.split("<>") and k == (kind if site else "other") for s, k in map(sensor_of, names)
    ]
    assert same_names == names
    assert any(own)
    np.testing.assert_array_equal(values, np.where(own, np.nan, usual))


def test_the_features_for_any_way_up_do_not_change_when_the_sensors_are_turned():
    usual, names = features_of(clip := clip_of(8))
    turn = Rotation.from_rotvec([1, 2, 0.5]).as_matrix()
    turned = {n: replace(clip.streams[n], values=clip.streams[n].values @ turn) for n in NAMES}
    same = np.isclose(features_of(clip.with_streams(**turned))[0], usual, atol=1e-3).all(axis=0)
    free = matching(names, ["*_free_*", "*_norm_*", "*_vertical_*", "*_horizontal_*"])
    assert same[free].all()
    assert same[~free].mean() < 0.3


def test_two_limbs_in_turn_correlate_negatively():
    clip = clip_of(6)
    hip = clip.streams["hip/acceleration"]
    opposed = {"arm/acceleration": replace(hip, values=-hip.values)}
    values, names = features_of(clip.with_streams(**opposed))
    np.testing.assert_allclose(
        values[:, names.index("set/hip<>arm/acceleration_x-x")], -1, atol=0.01
    )


def test_sensors_at_different_rates_are_refused():
    clip = clip_of(6)
    slow = Stream(np.arange(6.0), np.ones((6, 3)), rate_hz=1)
    with pytest.raises(WearlabError, match="give Resample a rate_hz"):
        features_of(clip.with_streams(**{"arm/acceleration": slow}))
