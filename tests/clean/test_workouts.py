import numpy as np
import pytest
from feet import foot, turned
from scipy.ndimage import gaussian_filter1d

from wearlab.clean.workouts import Workouts
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader


def spans(recording, **settings):
    return [(piece.start, piece.end) for piece in Workouts(**settings).clean(recording)]


@pytest.mark.parametrize("rate_hz", [12.5, 100.0, 400.0])
def test_bouts_are_kept_across_brief_pauses_and_rest_and_handling_are_not(rate_hz):
    recording, _ = foot([(30, 45), (47, 60), (80, 95)], 110, rate_hz)
    handled = recording.streams["acceleration"].between(2, 20).values
    noise = np.random.default_rng(0).normal(0, 12, handled.shape)
    handled += gaussian_filter1d(noise, rate_hz / 20, axis=0)
    np.testing.assert_allclose(spans(turned(recording, 1)), [(28, 61), (78, 96)], atol=1.2)


@pytest.mark.parametrize("seconds", [0.01, 0.5, 3, 60])
def test_rest_has_no_workout(seconds):
    assert spans(foot([], seconds)[0]) == []


def test_a_few_steps_are_a_workout():
    assert spans(foot([(0.5, 4)], 4)[0]) == [(0, 4)]


def test_stretches_by_hand_win():
    assert spans(foot()[0], by_hand={"foot": [[0, 1], [15, 99]]}) == [(0, 1), (15, 20)]
    (piece,) = Workouts(by_hand={"fot": [[0, 1]]}).clean(foot()[0])
    assert "does not name 'foot'" in piece.notes[0]
    with pytest.raises(WearlabError, match=r"by_hand\.foot"):
        Workouts(by_hand={"foot": [[5, 1]]})


def test_an_outdoor_runs_stretches_hold_the_running_and_no_long_stop(real_data):
    stream = FileReader().read(real_data / "outdoor_run.csv.gz").streams["acceleration"]
    seconds = np.arange(len(stream) // 100)
    spread = (
        np.linalg.norm(stream.values, axis=1)[: 100 * len(seconds)].reshape(-1, 100).std(axis=1)
    )
    kept = Workouts().find(stream).ravel().searchsorted(seconds + 0.5) % 2 == 1
    assert kept[spread > 9.8].mean() > 0.998
    amid_stop = np.convolve(spread < 0.5, np.ones(9), "same") == 9
    assert amid_stop.sum() > 100
    assert not kept[amid_stop].any()
