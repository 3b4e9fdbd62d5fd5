import numpy as np
import pytest

from wearlab.features.statistics import _PROBE_STEP, _narrowed, medians

SIGNALS = {
    "noise": lambda x: x,
    "few levels": np.round,
    "two levels": np.sign,
    "constant": np.zeros_like,
    "rising": np.sort,
    "infinite ends": lambda x: np.where(abs(x) > 0.1, x * np.inf, x),
    "probes too high": lambda x: x + 9 * (np.arange(x.shape[-1]) % _PROBE_STEP == 0),
    "probes too low": lambda x: x - 9 * (np.arange(x.shape[-1]) % _PROBE_STEP == 0),
}


@pytest.mark.parametrize("length", [3999, 4000, 4001, 30_000])
@pytest.mark.parametrize("signal", SIGNALS)
def test_medians_equal_numpys_and_keep_the_samples(length, signal):
    samples = SIGNALS[signal](np.random.default_rng(length).normal(size=(3, 2, length)))
    before = samples.copy()
    np.testing.assert_array_equal(medians(samples), np.median(before, axis=-1))
    np.testing.assert_array_equal(np.sort(samples), np.sort(before))


@pytest.mark.parametrize("length", [6, 7])
def test_any_guess_of_the_middle_gives_the_median(length):
    window = np.random.default_rng(0).permutation(length) ** 2.0
    found = {
        _narrowed(window.copy(), low, high) for low in window for high in window if low <= high
    }
    assert found == {np.median(window)}
