import numpy as np
from feet import foot, without_gyroscope

from wearlab.label.impacts import ImpactLabeller, check_strides
from wearlab.label.strides import Strides
from wearlab.label.ticks import Samples, Windows

RUN, STEPS = foot([(0.2, 19.8)], rate_hz=1125.0, cycle_s=0.72, share=0.64)


def strikes(recording, ticker=None, **settings):
    return ImpactLabeller(**settings).label(recording, (ticker or Samples()).ticks(recording), ())[
        :, 1
    ]


def test_the_likeliest_classes_are_those_of_the_recipe_as_written():
    sums = [
        np.sqrt((np.diff(each.values, axis=0, prepend=each.values[:1]) ** 2).sum(axis=1))
        for each in RUN.streams.values()
    ]
    mean = np.mean([(each - each.mean()) / each.std() for each in sums], axis=0)
    expected = np.convolve(mean, np.ones(39) / 39, "same") > 0.3
    assert 0.05 < expected.mean() < 0.3
    np.testing.assert_array_equal(strikes(RUN, doubled=0.6) > 0.5, expected)


def test_one_impact_a_stride_is_left_with_or_without_a_gyroscope():
    for recording in (RUN, without_gyroscope(RUN)):
        onsets = np.flatnonzero(np.diff(strikes(recording, doubled=0)) == 1) / 1125
        # The push-off from standing has no stronger burst near it.
        np.testing.assert_allclose(onsets[onsets > 0.3], STEPS[:, 1], atol=0.025)


def test_the_stride_check_finds_a_doubled_and_a_missed_strike():
    landings = (STEPS[:, 1] * 1125).astype(int)
    strikes = np.sort([*np.delete(landings, 10), landings[3] + 100])
    _, doubled, missed = check_strides(RUN.streams["acceleration"], strikes)
    assert (np.flatnonzero(doubled).tolist(), np.flatnonzero(missed).tolist()) == ([3], [10])


def test_rest_has_no_strike_and_a_tick_without_a_sample_no_label():
    rest = strikes(foot([], rate_hz=50.0)[0], Windows(length_s=0.01))
    assert not rest[::2].any()
    assert np.isnan(rest[1::2]).all()


def test_strides_leave_out_the_stop_and_all_begin_at_one_phase():
    recording, steps = foot([(2, 30), (50, 80)], 85, 200.0, cycle_s=0.75, share=0.64)
    ticks = Strides().ticks(recording)
    assert len(steps) - 8 <= len(ticks) < len(steps)
    next_landings = steps[steps[:, 1].searchsorted(ticks.starts), 1]
    phases = np.exp(2j * np.pi * (next_landings - ticks.starts) / 0.75)
    assert abs(phases.mean()) > 0.97
    assert len(Strides().ticks(foot([])[0])) == 0
