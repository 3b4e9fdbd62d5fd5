"""The features for days of wear."""

from dataclasses import replace

import numpy as np
import pytest

from wearlab.features.daily import Daily, Restlessness
from wearlab.label.ticks import Windows
from wearlab.recording import STANDARD_GRAVITY, Recording, Stream

TIMES = np.arange(25 * 300) / 25


def walk_then_lie():
    """Two minutes upright at two steps a second, then three with the sensor on its side."""
    rng, walks = np.random.default_rng(0), TIMES < 120
    g = np.column_stack([walks * (1 + 0.3 * np.sin(4 * np.pi * TIMES)), ~walks, 0 * TIMES])
    turning = Stream(TIMES, rng.normal(0, 0.5, g.shape), unit="rad/s", rate_hz=25.0)
    g = (g + rng.normal(0, 0.005, g.shape)) * STANDARD_GRAVITY
    return {"acceleration": replace(turning, values=g, unit="m/s^2"), "gyroscope": turning}


def features(streams, extractor=None, start=0.0, end=300.0):
    clip = Recording("r", streams, 0, 300).between(start, end)
    values, names = (extractor or Daily()).extract(clip, Windows(length_s=10).ticks(clip))
    return dict(zip(names, values.T, strict=True))


def test_cadence_size_and_posture_are_what_they_were_made():
    found = features(walk_then_lie())
    assert found["acceleration_norm_peak_hz"][5] == pytest.approx(2, abs=0.05)
    assert found["acceleration_norm_std"][5] == pytest.approx(0.3 / np.sqrt(2), abs=0.005)
    assert found["acceleration_enmo"][5] == pytest.approx(0.3 / np.pi, abs=0.005)
    np.testing.assert_allclose(found["acceleration_upright"][[5, 25]], [1, 0], atol=0.01)
    assert found["acceleration_still_within_30s"][[5, 12, 25]] == pytest.approx([0, 4 / 7, 1])


def test_turning_the_sensor_changes_nothing():
    streams, turn = walk_then_lie(), np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    turned = features({name: replace(s, values=s.values @ turn) for name, s in streams.items()})
    for name, values in features(streams).items():
        np.testing.assert_allclose(turned[name], values, 0.01, 0.002, err_msg=name)


@pytest.mark.parametrize(
    "extractor", [Daily(contexts_s=[30.0], upright_s=40), Restlessness(context_s=40)]
)
def test_nothing_beyond_its_reach_matters(extractor):
    whole = features(walk_then_lie(), extractor)
    part = features(walk_then_lie(), extractor, 120 - extractor.reach_s, 130 + extractor.reach_s)
    assert [each[6] for each in part.values()] == pytest.approx([v[12] for v in whole.values()])


def test_each_site_has_columns_and_one_without_samples_is_unknown():
    acceleration = walk_then_lie()["acceleration"]
    streams = {"arm/acceleration": acceleration, "hip/acceleration": acceleration.between(0, 0)}
    found, alone = features(streams), features({"acceleration": acceleration})
    assert len(found) == 2 * len(alone)
    for name, values in alone.items():
        assert np.array_equal(found[f"arm/{name}"], values)
        assert np.isnan(found[f"hip/{name}"]).all()


@pytest.mark.parametrize("level", [0.0, STANDARD_GRAVITY])
def test_a_flat_signal_has_finite_features(level):
    flat = Stream(TIMES, np.full((len(TIMES), 3), level), unit="m/s^2", rate_hz=25.0)
    assert np.isfinite(list(features({"acceleration": flat}, end=10).values())).all()


def test_restlessness_weighs_what_lies_before_and_after():
    found = features(walk_then_lie(), Restlessness(time_constants_s=[20.0], context_s=30))
    weights = np.exp(-np.arange(3) / 2)
    last = np.sqrt(weights[2] / weights.sum())
    assert found["acceleration_moves_before_20s"][[0, 11, 13, 14]] == pytest.approx([1, 1, last, 0])
    assert found["acceleration_moves_after_20s"][[9, 12, 29]] == pytest.approx([1, 0, 0])
    assert found["acceleration_turns_after_20s"][[9, 10, 13]] == pytest.approx([0, last, 0])
