import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.evaluate.report_data import UNLABELLED, timeline_span
from wearlab.report.render import Axis
from wearlab.report.run_page import Bout, Timeline
from wearlab.table import Ticks


def piece(labels, name="a", tick_s=1.0):
    """A piece with three classes, of which the model always gives the first 0.7."""
    labels, starts = np.array(labels), np.arange(len(labels)) * tick_s
    return {
        "recording": name,
        "ticks": Ticks(starts, starts + tick_s),
        "truth": np.where(labels[:, None] == UNLABELLED, np.nan, np.eye(3)[labels]),
        "probabilities": np.tile([0.7, 0.2, 0.1], (len(labels), 1)),
    }


def shown(pieces, traced):
    return [Timeline.of(piece, traced) for piece in timeline_span(pieces)]


def test_an_axis_has_round_ticks():
    assert Axis.covering([0.03, None], [0.58]).ticks == (0, 0.2, 0.4, 0.6)
    assert Axis.covering([-2, 3]).percent(0) == 40


@given(st.lists(st.none() | st.floats(-1e6, 1e6).map(lambda value: round(value, 4))))
def test_every_value_lies_on_its_axis(values):
    axis = Axis.covering(values)
    assert 2 <= len(axis.ticks) <= 8
    assert all(0 <= axis.percent(value) <= 100 for value in values if value is not None)


def test_a_short_piece_is_shown_from_its_first_label_to_its_last():
    (timeline,) = shown([piece([-1, 0, 0, -1, 2, -1], tick_s=0.5)], traced=None)
    assert timeline.truth == [
        Bout(0, 0, 2, 0.5, 1.5),
        Bout(UNLABELLED, 2, 1, 1.5, 2.0),
        Bout(2, 3, 1, 2.0, 2.5),
    ]
    assert timeline.predicted == [Bout(0, 0, 4, 0.5, 2.5)]
    assert timeline.trace == [0.7, 0.7, 0, 0.1]


def test_a_long_piece_is_shown_around_its_change():
    (timeline,) = shown([piece([0] * 90_000 + [1] * 10_000)], traced=1)
    assert [(bout.label, bout.start, bout.length) for bout in timeline.truth] == [
        (0, 89_250, 750),
        (1, 90_000, 750),
    ]
    assert set(timeline.trace) == {0.2}


def test_no_more_changes_are_shown_than_can_be_told_apart():
    (timeline,) = shown([piece(([0] * 9 + [1]) * 1000, tick_s=0.01)], traced=1)
    assert len(timeline.truth) == 30
    assert timeline.truth[0].start == pytest.approx(49.3, abs=0.1)


def test_recordings_of_one_class_each_are_laid_end_to_end():
    pieces = [piece([n % 3] * 10, str(n)) for n in range(20)] + [piece([-1] * 10)]
    timelines = shown(pieces, traced=None)
    assert [timeline.recording for timeline in timelines] == ["7", "8", "9", "10", "11", "12"]
    assert all(len(timeline.trace) == 10 for timeline in timelines)
