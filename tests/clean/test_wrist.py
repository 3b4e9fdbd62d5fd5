from dataclasses import replace

import numpy as np
import pytest

from wearlab.clean.filters import MirrorLeftHanded
from wearlab.clean.order import Order
from wearlab.datasets.sphere import Sphere
from wearlab.errors import WearlabError
from wearlab.recording import Recording, Stream


def test_a_lone_clip_reads_the_same_from_either_wrist():
    times = np.arange(200) / 20
    right = Stream(times, np.column_stack([np.sin(9 * times), 0.8 + 0 * times, np.cos(times)]))
    for worn in (right, replace(right, values=right.values * [-1, -1, 1])):
        (cleaned,) = MirrorLeftHanded().clean(Recording("clip", {"acceleration": worn}, 0, 10))
        np.testing.assert_array_equal(cleaned.streams["acceleration"].values, right.values)


def test_real_left_handers_are_found_from_ten_seconds(real_data):
    mirror, agrees = MirrorLeftHanded(), []
    for recording in Sphere(test_clips=0).load(real_data / "sphere.zip").recordings:
        wrist = recording.streams["acceleration"]
        left = recording.person in ("1", "3", "4", "9")
        assert mirror.is_left(wrist) == left
        clips = [wrist.between(start, start + 10) for start in range(0, int(recording.end), 10)]
        agrees += [mirror.is_left(clip) == left for clip in clips if len(clip) > 20]
    assert np.mean(agrees) > 0.94


def test_streams_are_ordered_and_their_faults_noted():
    stream = Stream(np.array([2, np.nan, 0, 1]), np.array([[2], [9], [0], [np.inf]]), ("v",), "", 1)
    (cleaned,) = Order(continuous=["s"]).clean(Recording("r", {"s": stream}, 0, 6))
    np.testing.assert_array_equal(cleaned.streams["s"].values[:, 0], [0, np.nan, 2])
    assert [note.split()[1] for note in cleaned.notes] == ["1", "samples", "50%"]


def test_a_clock_that_is_set_back_is_refused_and_a_stray_stamp_is_not():
    def cleaned(times):
        return Order().clean(Recording("r", {"s": Stream(times, np.zeros((400, 3)))}, 0, 8))

    times = np.arange(400) / 50
    assert len(cleaned(np.where(np.arange(400) == 300, 0, times))[0].streams["s"]) == 400
    with pytest.raises(WearlabError, match="set back after sample 200"):
        cleaned(times % 4)
