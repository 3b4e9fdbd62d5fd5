"""Landings from the lower back: their features, labels and decoding, and a saved model."""

import numpy as np
import pytest
from feet import turned
from golden import GOLDEN

import wearlab
from wearlab.datasets.simulated.gait import walk
from wearlab.features.body_frame import TrunkFrame
from wearlab.label.ticks import Samples
from wearlab.label.votes import Landings
from wearlab.recording import Intervals, Recording, Stream
from wearlab.smooth.events import PeakDecoder
from wearlab.table import Ticks

TICKS = Ticks(np.arange(1000) / 100, np.arange(1, 1001) / 100)


def walker(rate_hz=100.0):
    times = np.arange(0, 20, 1 / rate_hz)
    values, landings = walk(times, np.random.default_rng(9))
    stream = Stream(times, values, unit="m/s^2", rate_hz=rate_hz, gravity=True)
    return Recording("back", {"acceleration": stream}, 0.0, 20.0), landings


def test_up_and_forward_are_found_however_the_sensor_sits():
    recording = walker()[0]
    columns = TrunkFrame().extract(turned(recording, 2), Samples().ticks(recording))[0]
    true = recording.streams["acceleration"].values
    assert np.corrcoef(columns[:, 0], true[:, 0])[0, 1] > 0.98
    assert np.corrcoef(columns[:, 1], true[:, 2])[0, 1] > 0.98


def test_a_landing_is_where_a_step_starts_even_if_the_steps_overlap():
    marks = Intervals.of([(0, 1, "none"), (1, 1.7, "step"), (1.5, 2.2, "step")])
    recording = Recording("x", {}, 0, 10, annotations={"step": (marks,)})
    shares = Landings(within_s=0.05).label(recording, TICKS, ())[:, 1]
    assert np.flatnonzero(shares == 1).tolist() == [*range(95, 105), *range(145, 155)]
    assert np.flatnonzero(np.isnan(shares)).tolist() == [*range(220, 1000)]


def test_only_peaks_in_a_long_and_sure_series_are_events():
    peaks = {1.0: 0.3, 1.5: 0.9, 1.75: 0.5, 2.1: 0.4, 4.0: 1.0, 4.5: 1.0, 7: 0.4, 7.5: 0.4, 8: 0.4}
    middles = TICKS.starts + 0.005
    chances = sum(high * (np.abs(middles - at) < 0.08) for at, high in peaks.items())
    decoder = PeakDecoder(label="b", threshold=0.2, pause_s=1.5, fewest=3, sure=0.6)
    events = decoder.decode(TICKS, np.column_stack([1 - chances, chances]), ("a", "b"))
    np.testing.assert_allclose(events.starts, [1.0, 1.5, 2.1], atol=0.01)
    np.testing.assert_allclose(decoder.measure(events)[:, 1], [np.nan, 120, 100], atol=2.5)


@pytest.mark.filterwarnings("ignore:.*unfamiliar")
@pytest.mark.parametrize("rate_hz", [30.0, 128.0])
def test_a_saved_model_finds_each_landing_at_any_rate_and_angle(rate_hz):
    recording, landings = walker(rate_hz)
    events = wearlab.load(GOLDEN / "lower_back").events(turned(recording, 5), measures=True)
    # The half steps with which the walk fades in and out are not marked.
    within = events["start"].between(landings[0] - 0.3, landings[-1] + 0.3)
    np.testing.assert_allclose(events["start"][within], landings, atol=0.06)
    assert (~within).sum() <= 2
    assert list(events)[3:] == ["label", "step_time_s", "cadence_per_min"]
