"""A recording that is read in parts gets the answers of the whole, in bounded memory."""

import tracemalloc
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from wearing import reading, wrist

import wearlab
from wearlab.clean import chain
from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.filters import Normalise
from wearlab.clean.non_wear import DropNonWear
from wearlab.pipeline import driver
from wearlab.summaries import events


@dataclass
class InParts:
    """Cuts a recording by its rows, as a reader of a long file does."""

    recording: wearlab.Recording
    rows: int

    def parts(self, path):
        times = self.recording.streams["acceleration"].times
        edges = [*range(0, len(times), self.rows), len(times)]
        for first, stop in pairwise(edges):
            streams = {
                name: replace(each, times=each.times[first:stop], values=each.values[first:stop])
                for name, each in self.recording.streams.items()
            }
            end = times[stop] if stop < len(times) else self.recording.end
            yield replace(self.recording, streams=streams, start=times[first], end=end)


def with_times(recording, change):
    streams = {n: replace(each, times=change(each.times)) for n, each in recording.streams.items()}
    return replace(recording, streams=streams, end=float(change(np.array([recording.end]))[0]))


def assert_same_in_parts(model, recording, rows, method="predict", **options):
    whole = getattr(model, method)(recording, **options)
    parted = getattr(reading(model, InParts(recording, rows)), method)("file", **options)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(parted, whole, atol=1e-4, rtol=0)
    return parted


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chain, "WINDOW_ROWS", 2000)
    monkeypatch.setattr(driver, "CHUNK_S", 100.0)
    monkeypatch.setattr(driver, "MARGIN_S", 10.0)


@pytest.fixture(scope="module")
def activity():
    return wearlab.load(GOLDEN / "activity")


@pytest.mark.parametrize("rate_hz", [25.0, 31.7])
def test_ticks_keep_their_grid_across_parts_and_gaps(activity, rate_hz):
    holed = with_times(wrist(1500, rate_hz), lambda t: t + 7.3 * (t > 333) + 500.1 * (t > 900))
    answers = assert_same_in_parts(activity, holed, rows=2500)
    assert (answers.start.diff() > 2).sum() == 2
    assert any("Gaps of" in note for note in answers.attrs["notes"])


def test_chosen_spans_may_cross_parts(activity):
    assert_same_in_parts(activity, wrist(900), 2000, between=[(50.2, 700), (700, 720.5)])


def test_a_clock_that_is_set_back_counts_on(activity):
    assert_same_in_parts(activity, with_times(wrist(1200), lambda t: t - 300 * (t > 700)), 2000)


def test_cleaners_that_need_the_whole_recording_see_it(activity):
    whole_minded = [CalibrateToGravity(), DropNonWear(minutes=5), Normalise(streams=[])]
    cleaners = [*activity.pipeline.cleaners, *whole_minded]
    model = replace(activity, pipeline=replace(activity.pipeline, cleaners=cleaners))
    answers = assert_same_in_parts(model, wrist(1500, off=(400, 900)), 2000)
    assert not answers.start.between(410, 890).any()


@pytest.mark.parametrize("experiment", ["steps", "foot_strike"])
def test_events_are_the_same_when_decoded_in_windows(experiment, monkeypatch):
    model, recording = wearlab.load(GOLDEN / experiment), wrist(480, 50.0, gyroscope=True)
    whole = model.events(recording, measures=True)
    monkeypatch.setattr(driver, "CHUNK_TICKS", 8000)
    monkeypatch.setattr(driver, "MARGIN_TICKS", 1000)
    monkeypatch.setattr(events, "DECODED_TICKS", 8000)
    parted = reading(model, InParts(recording, 3000)).events("file", measures=True)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(parted, whole, atol=1e-4, rtol=0)


def test_memory_does_not_follow_the_length(activity, monkeypatch):
    monkeypatch.setattr(driver, "CHUNK_TICKS", 200)
    monkeypatch.setattr(driver, "MARGIN_TICKS", 10)
    monkeypatch.setattr(driver, "BATCH_TICKS", 200)

    def peak(seconds):
        model = reading(activity, InParts(wrist(seconds, 50.0), 10_000))
        tracemalloc.start()
        try:
            model.predict("file")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6000) < 1.3 * peak(1500)
