import numpy as np
import pytest

from wearlab.clean.order import SplitAtGaps
from wearlab.recording import Recording, Stream

TENTHS = np.arange(100) / 10


def spans(**streams):
    pieces = SplitAtGaps().clean(Recording("r", streams, 0, 10))
    return np.array([(piece.start, piece.end) for piece in pieces]), pieces


def stream(times):
    return Stream(times, np.ones((len(times), 3)))


def test_a_gap_in_any_stream_splits_all():
    blank = stream(TENTHS)
    blank.values[70:80, 1] = np.nan
    found, pieces = spans(a=stream(np.delete(TENTHS, np.s_[20:30])), b=blank)
    assert found == pytest.approx(np.array([(0, 2), (3, 7), (8, 10)]))
    assert [len(piece.streams["b"]) for piece in pieces] == [20, 40, 20]
    assert pieces[0].notes == ("Gaps of over 0.5 s split it into 3 pieces.",)


def test_short_losses_and_a_slightly_late_first_sample_change_nothing():
    found, pieces = spans(a=stream(np.delete(TENTHS, [0, 20, 21, 22])))
    assert found == pytest.approx(np.array([(0, 10)]))
    assert pieces[0].notes == ()


@pytest.mark.parametrize("times", [[], [1.0], [1.0, 5.0]])
def test_lone_samples_are_no_piece(times):
    assert spans(a=stream(np.array(times)))[1] == []
