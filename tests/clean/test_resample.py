import numpy as np
import pytest

from wearlab.clean import resample
from wearlab.clean.filters import LowPass, Normalise
from wearlab.clean.resample import Resample
from wearlab.errors import WearlabError
from wearlab.recording import Recording, Stream


def cleaned(cleaner, signal, rate_hz, unit="", times=None):
    """Return the times and values of ten seconds of `signal` after a cleaning step."""
    times = np.arange(10 * rate_hz) / rate_hz if times is None else times
    stream = Stream(times, signal(times)[:, None], ("x",), unit, rate_hz)
    (piece,) = cleaner.clean(Recording("r", {"acceleration": stream}, 0, 10))
    return piece.streams["acceleration"].times, piece.streams["acceleration"].values[:, 0]


def tone(hertz):
    return lambda times: np.sin(2 * np.pi * hertz * times)


@pytest.mark.parametrize(("old", "new"), [(100, 25), (100, 30), (50, 100), (128, 100), (1000, 20)])
def test_slow_motion_passes_unshifted(old, new, monkeypatch):
    monkeypatch.setattr(resample, "_CHUNK_SAMPLES", 300)
    times, values = cleaned(Resample(rate_hz=new), tone(3), old)
    np.testing.assert_allclose(times, np.arange(10 * new) / new)
    np.testing.assert_allclose(values[new:-new], tone(3)(times)[new:-new], atol=0.005)


@pytest.mark.parametrize("hertz", [15.5, 22, 29, 44])
def test_what_the_new_rate_cannot_hold_is_removed_not_folded(hertz):
    _, values = cleaned(Resample(rate_hz=30), tone(hertz), 100)
    assert np.abs(values[30:-30]).max() < 0.02


def test_lost_samples_are_filled_at_the_streams_own_rate():
    kept = np.delete(np.arange(1000), [5, 300, 301, 640]) / 100
    times, values = cleaned(Resample(), tone(2), 100, times=kept)
    assert len(times) == 1000
    np.testing.assert_allclose(values, tone(2)(times), atol=0.01)


@pytest.mark.parametrize("new", [20, 70])
@pytest.mark.parametrize(("lowest", "span"), [(0, 360), (-180, 360), (-90, 180)])
def test_angles_are_not_averaged_across_a_wrap(new, lowest, span):
    def angle(times):
        return (100 * times + 0.5) % span + lowest

    times, values = cleaned(Resample(rate_hz=new), angle, 50, "deg")
    errors = (values - angle(times) + span / 2) % span - span / 2
    assert np.abs(errors[new:-new]).max() < 0.01


def test_an_unrepaired_clock_is_refused():
    with pytest.raises(WearlabError, match="RepairTimestamps"):
        cleaned(Resample(), tone(1), 1, times=np.array([0.0, 2, 1]))


def test_low_pass_keeps_slow_and_removes_fast():
    times, values = cleaned(LowPass(cutoff_hz=10), lambda t: tone(1)(t) + tone(30)(t), 100)
    np.testing.assert_allclose(values[50:-50], tone(1)(times)[50:-50], atol=0.001)


def test_normalising_a_tone_and_a_flat_signal():
    times, values = cleaned(Normalise(), lambda t: 9 + 3 * tone(1)(t), 50)
    np.testing.assert_allclose(values, np.sqrt(2) * tone(1)(times), atol=1e-9)
    assert not cleaned(Normalise(), lambda times: np.full_like(times, 9.81), 50)[1].any()
