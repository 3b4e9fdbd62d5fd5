import asyncio
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wearlab
from wearlab.clean.filters import Normalise
from wearlab.clean.order import SplitAtGaps
from wearlab.clean.resample import Resample
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.features.statistics import Statistics
from wearlab.live.batched import predict_batch
from wearlab.live.feed import Hub
from wearlab.live.takes import as_recording
from wearlab.smooth.temporal import Neighbours


def stream(hub, rows, most):
    """Return each verdict with the time of the last sample that had come, and the feed."""

    async def run():
        feed, rng, told, first = hub.open("test"), np.random.default_rng(0), [], 0
        while len(part := rows[first : first + rng.integers(1, most + 1)]):
            first += len(part)
            told += [(each, part[-1, 0]) for each in await feed.extend(as_recording("r", part))]
        return told + [(each, np.inf) for each in await feed.finish()], feed

    return asyncio.run(run())


def assert_as_predicted(told, model, rows):
    live = np.array([[each.start, each.end, *each.probabilities] for each, _ in told])
    offline = model.predict(as_recording("r", rows)).iloc[:, 1:].to_numpy()
    assert live == pytest.approx(offline, abs=1e-5)


@pytest.mark.parametrize("most", [1, 40, 5000])
def test_answers_are_those_of_the_whole_recording_however_it_arrives(hub, model, outing, most):
    told, feed = stream(hub, outing, most)
    assert_as_predicted(told, model, outing)
    assert len(told) == 14 + 16
    assert {int(np.argmax(each.probabilities)) for each, _ in told} == {0, 1, 2}
    assert feed.signal.end - feed.signal.start < 11


def test_the_phone_model_answers_with_the_first_sample_after_a_window(hub, outing):
    assert (hub.reach.behind_s, hub.reach.ahead_s, hub.reach.exact) == (2, 0, True)
    assert "does not look ahead" in hub.about()["note"]
    assert max(now - each.end for each, now in stream(hub, outing, 1)[0]) < 1.2 / 60


@pytest.mark.parametrize(
    ("parts", "delay_s"),
    [
        ({"smoother": Neighbours(before=1, after=2, fitted=False)}, 2),
        ({"extractors": {"wide": Statistics(margin_s=0.9)}}, 1),
    ],
)
def test_a_model_that_looks_ahead_states_its_delay_and_waits(train, outing, parts, delay_s):
    hub = Hub(model := train(**parts))
    assert f"comes {delay_s} s late" in hub.about()["note"]
    told, _ = stream(hub, outing, 7)
    assert_as_predicted(told, model, outing)
    assert min(now - each.end for each, now in told) == pytest.approx(delay_s, abs=0.1)


@pytest.mark.parametrize(
    "cleaners", [[SplitAtGaps(), Normalise()], [RepairTimestamps(), Resample(rate_hz=25)]]
)
def test_a_model_of_the_whole_recording_says_so_and_still_answers(train, outing, cleaners):
    hub = Hub(train(cleaners=cleaners))
    assert "can differ" in hub.about()["note"]
    ends = [each.end for each, _ in stream(hub, outing, 7)[0]]
    assert len(ends) == pytest.approx(30, abs=1)
    assert np.diff(ends).min() > 0.9


def test_a_long_pause_is_a_gap_and_not_a_slow_sensor(outing):
    hub = Hub(wearlab.load(Path(__file__).parents[1] / "model" / "golden" / "activity" / "model"))
    lone = outing[:3].copy()
    lone[:, 0] = [0, 100_000, 100_030]
    told, feed = stream(hub, lone, 3)
    assert (told, feed.note) == ([], "")
    assert feed.gaps.missing_s()["acceleration"] == 100_030
    rows = np.vstack([outing[:310], outing[:310] + np.eye(7)[0] * 100_000])
    starts = [each.start for each, _ in stream(hub, rows, 300)[0]]
    assert starts == pytest.approx([*range(5), *range(100_000, 100_005)], abs=0.1)


def test_nothing_is_predicted_without_a_sensor_that_the_model_needs(hub, outing):
    rows = outing[:600].copy()
    rows[:, 1:4] = np.nan
    told, feed = stream(hub, rows, 300)
    assert told == []
    assert "no orientation data" in feed.problem


@pytest.mark.parametrize("extractors", [None, {"wide": Statistics(margin_s=0.9)}])
def test_feeds_that_wait_together_get_their_own_answers_from_one_batch(
    train, outing, monkeypatch, extractors
):
    hub, sizes = Hub(model := train(extractors=extractors)), []
    outings = [outing, outing[::2], outing[700:] + np.eye(7)[0] * 5000]

    def counted(pipeline, ensembles, excerpts):
        answers = predict_batch(pipeline, ensembles, excerpts)
        sizes.append(len(answers))
        return answers

    async def follow(rows):
        feed = hub.open("test")
        verdicts = await feed.extend(as_recording("r", rows)) + await feed.finish()
        return [(each, np.inf) for each in verdicts]

    async def run():
        lacking = as_recording("odd", outing)
        lacking.streams["acceleration"] = replace(lacking.stream("acceleration"), unit="furlongs")
        return await asyncio.gather(odd.extend(lacking), *map(follow, outings))

    monkeypatch.setattr("wearlab.live.feed.predict_batch", counted)
    odd = hub.open("odd")
    refused, *others = asyncio.run(run())
    assert not refused
    assert "furlongs" in odd.problem
    assert max(sizes) == len(outings)
    for told, rows in zip(others, outings, strict=True):
        assert_as_predicted(told, model, rows)
