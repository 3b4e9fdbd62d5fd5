from dataclasses import replace

import numpy as np
import pytest
from feet import foot, turned, without_gyroscope

from wearlab.features.body_frame import FootFrame
from wearlab.features.impacts import AngularSpeed, Jerk
from wearlab.features.raw import Latest
from wearlab.features.strides import PeakGap, Shape
from wearlab.label.ticks import Samples, Windows
from wearlab.recording import Recording, Stream
from wearlab.table import Ticks

WALK = foot([(0, 20)])[0]
CAUSAL = [Jerk(), Jerk(filtered_s=0.08, roughness=True), AngularSpeed()]


def columns(extractor, recording, ticker=None):
    return extractor.extract(recording, (ticker or Samples()).ticks(recording))[0]


@pytest.mark.parametrize("extractor", [FootFrame(), *CAUSAL])
def test_neither_angle_nor_foot_nor_a_missing_gyroscope_changes_the_rest(extractor):
    expected = columns(extractor, WALK)
    for mirrored in (False, True):
        np.testing.assert_allclose(
            columns(extractor, turned(WALK, 3, mirrored)), expected, atol=1e-6
        )
    bare, names = extractor.extract(without_gyroscope(WALK), Samples().ticks(WALK))
    expected[:, ["gyroscope" in name for name in names]] = np.nan
    np.testing.assert_array_equal(bare, expected)


@pytest.mark.parametrize("extractor", [*CAUSAL, Latest(streams=["acceleration", "gyroscope"])])
@pytest.mark.parametrize("rate_hz", [30.0, 1125.0])
def test_later_samples_change_nothing(extractor, rate_hz):
    recording, ticker = foot(rate_hz=rate_hz)[0], Windows(length_s=0.01)
    early = columns(extractor, recording.between(0, 7.31), ticker)
    np.testing.assert_array_equal(early, columns(extractor, recording, ticker)[:731])


def test_jerk_hardly_depends_on_the_rate():
    slow, fast = (
        columns(Jerk(), foot(rate_hz=hz)[0], Windows(length_s=0.01)) for hz in (200, 1125)
    )
    assert np.corrcoef(slow[:, 1], fast[:, 1])[0, 1] > 0.95


def test_filtered_jerk_is_that_of_a_device_that_averages():
    def averaged(stream):
        values = np.mean([np.roll(stream.values, lag, axis=0) for lag in range(8)], axis=0)
        return replace(stream, values=values)

    device = WALK.with_streams(**{name: averaged(each) for name, each in WALK.streams.items()})
    expected = columns(Jerk(roughness=True), device)[300:]
    np.testing.assert_allclose(columns(CAUSAL[1], WALK)[300:], expected, atol=1e-6)


def test_the_two_highest_peaks_are_placed_between_the_samples():
    times = np.arange(200) / 100
    peaks = {0.203: 30, 0.4: 5, 0.617: 20, 1.5: 30}
    signal = 10 + sum(
        height * np.exp(-(((times - at) / 0.03) ** 2)) for at, height in peaks.items()
    )
    recording = Recording(
        "x", {"acceleration": Stream(times, np.outer(signal, [0.6, 0, 0.8]))}, 0, 2
    )
    ticks = Ticks(np.array([0.0, 1.0]), np.array([1.0, 2.0]))
    np.testing.assert_allclose(
        PeakGap().extract(recording, ticks)[0][:, 0], [0.414, np.nan], atol=5e-4
    )


def test_a_shape_is_the_mean_magnitude_of_each_part():
    stream = WALK.streams["acceleration"]
    ramp = WALK.with_streams(
        acceleration=replace(stream, values=np.outer(stream.times, [0, -1, 0]))
    )
    shape = Shape(points=4).extract(ramp, Ticks(np.array([2.0]), np.array([4.0])))[0]
    np.testing.assert_allclose(shape, [[2.25, 2.75, 3.25, 3.75]])
