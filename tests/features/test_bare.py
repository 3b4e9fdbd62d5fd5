from dataclasses import replace

import numpy as np
import pytest

from wearlab.features.bare import BareConvolutions, BareMovement
from wearlab.features.raw import RawWindows
from wearlab.label.ticks import Windows
from wearlab.label.votes import Votes
from wearlab.recording import Intervals, Recording, Stream

TICKER = Windows(length_s=3.0, step_s=1.5, at_least_one=True)
SLOW = RawWindows(rate_hz=25.0)
EXTRACTORS = [RawWindows(), BareMovement(windows=SLOW), BareConvolutions(windows=SLOW, kernels=16)]


def noise(seconds, rate_hz=50.0, kinds=("acceleration", "gyroscope", "magnetometer")):
    rng, times = np.random.default_rng(0), np.arange(round(seconds * rate_hz)) / rate_hz
    streams = {k: Stream(times, rng.normal(size=(len(times), 3)), rate_hz=rate_hz) for k in kinds}
    return Recording("noise", streams, 0.0, seconds)


def test_windows_at_the_native_rate_are_the_samples_themselves():
    clip = noise(120)
    values, names = RawWindows().extract(clip, TICKER.ticks(clip))
    assert names[151] == "acceleration_y@1"
    wanted = clip.streams["gyroscope"].values[70 * 75 :][:150].T.astype(np.float32)
    assert np.array_equal(values.reshape(79, 9, 150)[70, 3:6], wanted)


@pytest.mark.parametrize("rate_hz", [20.0, 51.2, 200.0])
def test_other_rates_give_the_same_slow_signal(rate_hz):
    times = np.arange(round(9 * rate_hz)) / rate_hz
    stream = Stream(times, np.sin(3 * times)[:, None], ("x",), rate_hz=rate_hz)
    clip = Recording("sine", {"emg": stream}, 0.0, 9.0)
    values, _ = RawWindows().extract(clip, TICKER.ticks(clip))
    assert values[2, 3:-3] == pytest.approx(np.sin(3 * (3 + np.arange(3, 147) / 50)), abs=0.01)


@pytest.mark.parametrize("rate_hz", [20.0, 50.0, 128.0])
@pytest.mark.parametrize("extractor", EXTRACTORS, ids=lambda each: type(each).__name__)
def test_nothing_outside_a_window_reaches_its_features(extractor, rate_hz):
    clip = noise(12, rate_hz)
    changed = {
        name: replace(s, values=s.values + 50 * ((s.times < 4.5) | (s.times >= 7.5))[:, None])
        for name, s in clip.streams.items()
    }
    before, names = extractor.extract(clip, ticks := TICKER.ticks(clip))
    after, _ = extractor.extract(replace(clip, streams=changed), ticks)
    assert before.shape == (7, len(set(names)))
    assert np.isfinite(before).all()
    assert (before == after).all(axis=1).tolist() == [n == 3 for n in range(7)]


@pytest.mark.parametrize("extractor", EXTRACTORS, ids=lambda each: type(each).__name__)
def test_a_missing_sensor_blanks_its_own_columns(extractor):
    clip = noise(6).with_streams(gyroscope=Stream(np.empty(0), np.empty((0, 3))))
    values, names = extractor.extract(clip, TICKER.ticks(clip))
    assert np.isnan(values[0]).tolist() == [name.startswith("gyroscope") for name in names]


def test_a_short_clip_gets_one_window_with_its_ends_held():
    clip = noise(2.0, kinds=["acceleration"])
    ticks = TICKER.ticks(clip)
    assert (ticks.starts.tolist(), ticks.ends.tolist()) == ([0.0], [2.0])
    wanted = np.pad(clip.streams["acceleration"].values[:, 0], 25, "edge")
    assert RawWindows().extract(clip, ticks)[0][0, :150] == pytest.approx(wanted)


def test_mixed_windows_have_no_label_but_a_short_span_keeps_one():
    spans = Intervals.of([(0, 6.6, "sit"), (6.6, 8.4, "rise"), (8.4, 13, "stand")])
    clip = replace(noise(18), annotations={"activity": (spans,)})
    classes = ("sit", "rise", "stand")
    truth = Votes(variable="activity", min_share=0.8).label(clip, TICKER.ticks(clip), classes)
    labels = ["-" if np.isnan(row[0]) else classes[row.argmax()] for row in truth]
    assert labels == ["sit", "sit", "sit", "-", "rise", "-", "stand", "stand", "-", "-", "-"]
