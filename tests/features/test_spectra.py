import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.features.spectra import Spectrum
from wearlab.label.ticks import Windows
from wearlab.recording import Recording, Stream


def tilting(rate_hz=30, about=0.0, alpha=0.0):
    """Six seconds in which beta swings by 10 degrees at 1 Hz, and alpha at 2 Hz."""
    times = np.arange(6 * rate_hz) / rate_hz
    beta = (about + 10 * np.cos(2 * np.pi * times) + 180) % 360 - 180
    angles = np.column_stack([100 + alpha * np.cos(4 * np.pi * times), beta, 0 * times])
    stream = Stream(times, angles, ("alpha", "beta", "gamma"), "deg")
    return Recording("tilting", {"orientation": stream}, 0, 6)


def spectrum(recording, **settings):
    extractor = Spectrum(stream="orientation", channel="beta", **settings)
    return extractor.extract(recording, Windows(length_s=3).ticks(recording))


@pytest.mark.parametrize("rate_hz", [30, 100])
@pytest.mark.parametrize("about", [-90, 178])
def test_a_swing_fills_one_bucket_at_any_rate_and_across_the_wrap(rate_hz, about):
    values, names = spectrum(tilting(rate_hz, about))
    expected = np.zeros((2, 40))
    expected[:, 8] = 10 * 3 / 2
    assert values == pytest.approx(expected, abs=1e-9)
    assert names[8] == "orientation_beta_1hz"


def test_differences_are_the_fft_of_the_differenced_samples():
    recording = tilting()
    beta = recording.streams["orientation"].values[:, 1]
    beta += np.random.default_rng(0).normal(size=len(beta))
    expected = np.zeros(40)
    for k, magnitude in enumerate(np.abs(np.fft.fft(np.diff(beta[:90]), 90))[1:15], start=1):
        expected[k * 8 // 3] += magnitude
    assert spectrum(recording, differences=True)[0][0] == pytest.approx(expected)


def test_pca_follows_the_channel_that_varies_most():
    values, _ = spectrum(tilting(alpha=50), pca=True, normalise=True)
    assert values[:, 16] == pytest.approx(1)


def test_a_window_without_samples_is_unknown():
    recording = tilting()
    recording.streams["orientation"].values[90:] = np.nan
    assert np.isnan(spectrum(recording)[0]).all(axis=1).tolist() == [False, True]


def test_an_unknown_channel_is_refused():
    with pytest.raises(WearlabError, match="Did you mean 'beta'"):
        Spectrum(stream="orientation", channel="bet").extract(tilting(), Windows().ticks(tilting()))
