from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearlab.errors import WearlabError
from wearlab.recording import Intervals
from wearlab.smooth.events import Bursts, Runs
from wearlab.table import Ticks

CLASSES = ("none", "step")
quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
chances = st.lists(st.sampled_from([0.0, 0.4, 0.6, 1.0]), max_size=60)
decoders = st.builds(
    Bursts,
    label=st.just("step"),
    bridge_s=st.sampled_from([0.0, 1.0, 3.0]),
    shortest_s=st.sampled_from([0.0, 2.0]),
    sure=st.sampled_from([0.0, 0.9]),
    apart_s=st.sampled_from([0.0, 5.0]),
)


def decode(decoder, chances):
    starts, step = np.arange(len(chances), dtype=float), np.array(chances, float)
    events = decoder.decode(Ticks(starts, starts + 1), np.column_stack([1 - step, step]), CLASSES)
    return list(zip(events.starts.tolist(), events.ends.tolist(), strict=True))


@quick
@given(chances)
def test_without_conditions_the_events_cover_exactly_the_likely_ticks(chances):
    events = decode(Bursts(label="step"), chances)
    covered = [tick for start, end in events for tick in range(int(start), int(end))]
    assert covered == [tick for tick, chance in enumerate(chances) if chance > 0.5]
    assert events == decode(Runs(background="none"), chances)


@quick
@given(decoders, chances)
def test_every_event_meets_every_condition(decoder, chances):
    events = decode(decoder, chances)
    for start, end in events:
        own = chances[int(start) : int(end)]
        assert min(own[0], own[-1]) > 0.5
        assert max(own) >= decoder.sure
        assert end - start >= decoder.shortest_s
    for (start, end), (next_start, _) in pairwise(events):
        assert next_start - end > decoder.bridge_s
        assert next_start - start >= decoder.apart_s


@quick
@given(decoders, chances, chances)
def test_later_ticks_never_move_or_take_back_a_start(decoder, early, late):
    known = [start for start, _ in decode(decoder, early)]
    assert [start for start, _ in decode(decoder, early + late)][: len(known)] == known


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({}, [(0, 1), (3, 5), (6, 7), (10, 11)]),
        ({"bridge_s": 1}, [(0, 1), (3, 7), (10, 11)]),
        ({"shortest_s": 2}, [(3, 5)]),
        ({"longest_s": 1}, [(0, 1), (6, 7), (10, 11)]),
        ({"sure": 0.9}, [(0, 1), (3, 5), (10, 11)]),
        ({"threshold": 0.9}, [(0, 1), (4, 5), (10, 11)]),
        ({"apart_s": 4}, [(0, 1), (6, 7), (10, 11)]),
        ({"whole": True}, [(3, 5), (6, 7)]),
    ],
)
def test_each_condition(conditions, expected):
    chances = [1, 0, 0, 0.6, 1, 0, 0.7, 0, 0, 0, 1]
    assert decode(Bursts(label="step", **conditions), chances) == expected


def test_cadence_is_unknown_at_first_and_after_a_pause():
    events = Intervals.of([(1, 1.4, "step"), (2.2, 2.7, "step"), (30, 30.3, "step")])
    expected = [[0.4, np.nan], [0.5, 50], [0.3, np.nan]]
    np.testing.assert_allclose(Bursts(label="step").measure(events), expected)


def test_an_unknown_label_is_refused():
    with pytest.raises(WearlabError, match="Did you mean 'step'"):
        decode(Bursts(label="steps"), [1])
