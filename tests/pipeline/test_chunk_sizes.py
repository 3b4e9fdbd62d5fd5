"""A recording that is read in chunks gets the predictions of the whole, in bounded memory."""

import tracemalloc
from dataclasses import dataclass, replace
from itertools import accumulate, cycle, pairwise, takewhile

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from motion import G, dates, names, table
from wearing import reading, wrist

import wearlab
from wearlab.chunks import by_piece, concatenate
from wearlab.clean import chain
from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.filters import Normalise
from wearlab.clean.non_wear import DropNonWear
from wearlab.clean.resample import Resample
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.pipeline import driver
from wearlab.read import limits, source
from wearlab.summaries import events


@dataclass
class InChunks:
    """Divides a recording by its rows, as a reader of a long file does; `rows` may be a cycle."""

    recording: wearlab.Recording
    rows: int | list[int]

    def parts(self, path):
        times = self.recording.streams["acceleration"].times
        edges = accumulate(cycle(np.ravel(self.rows)), initial=0)
        for first, stop in pairwise([*takewhile(len(times).__gt__, map(int, edges)), len(times)]):
            own = times[first:stop]
            streams = {
                name: replace(each, times=own, values=each.values[first:stop])
                for name, each in self.recording.streams.items()
            }
            end = times[stop] if stop < len(times) else self.recording.end
            yield replace(self.recording, streams=streams, start=times[first], end=end)


def with_times(recording, change):
    streams = {n: replace(each, times=change(each.times)) for n, each in recording.streams.items()}
    return replace(recording, streams=streams, end=float(change(np.array([recording.end]))[0]))


def assert_same_in_chunks(model, recording, rows, method="predict", **options):
    whole = getattr(model, method)(recording, **options)
    chunked = getattr(reading(model, InChunks(recording, rows)), method)("file", **options)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(chunked, whole, check_exact=True)
    return chunked


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 4000)
    monkeypatch.setattr(chain, "WINDOW_ROWS", 2000)
    monkeypatch.setattr(driver, "CHUNK_S", 100.0)
    monkeypatch.setattr(driver, "MARGIN_S", 10.0)


@pytest.fixture(scope="module")
def activity():
    return wearlab.load(GOLDEN / "activity")


SIZES = st.lists(st.integers(1, 9000), max_size=4).map(lambda sizes: [*sizes, 700])
FAULTS = st.lists(
    st.tuples(
        st.sampled_from(["gap", "set back", "set forward", "stray", "no values", "no gyroscope"]),
        st.integers(100, 11_000),
        st.integers(1, 400),
    ),
    max_size=4,
)
PROPERTY = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def faulty(faults):
    """Eight minutes of two sensors on one clock, with each fault at a row and of a size."""
    recording = wrist(480, gyroscope=True)
    acceleration, gyroscope = recording.streams.values()
    times = acceleration.times
    for fault, row, size in faults:
        times[row:] += {"gap": size / 7, "set back": -size, "set forward": 1.7e9}.get(fault, 0)
        times[row] += size * (fault == "stray")
        if fault.startswith("no"):
            (acceleration if fault == "no values" else gyroscope).values[row : row + size] = np.nan
    return recording


@settings(PROPERTY, max_examples=40)
@given(SIZES, FAULTS, st.booleans())
def test_any_chunks_are_cleaned_to_the_pieces_of_training(sizes, faults, carry_on):
    recording, notes, whole_notes = faulty(faults), {}, {}
    cleaners = [RepairTimestamps(carry_on=carry_on), Resample(rate_hz=10), DropNonWear(minutes=1)]
    whole = chain.clean_recording(recording, cleaners, whole_notes)
    chunks = driver.read_chunks(InChunks(recording, sizes), "file")
    pieces = list(map(concatenate, by_piece(chain.clean_chunks(chunks, cleaners, notes))))
    assert len(pieces) == len(whole) > 0
    assert notes.keys() == whole_notes.keys()
    for piece, expected in zip(pieces, whole, strict=True):
        assert (piece.start, piece.end) == pytest.approx((expected.start, expected.end), abs=1e-6)
        for name, stream in expected.streams.items():
            np.testing.assert_allclose(piece.streams[name].times, stream.times, atol=1e-6, rtol=0)
            np.testing.assert_allclose(piece.streams[name].values, stream.values, atol=1e-3)


@settings(PROPERTY, max_examples=10)
@given(sizes=SIZES, faults=FAULTS)
def test_any_chunks_get_the_predictions_of_the_whole(activity, sizes, faults):
    assert_same_in_chunks(activity, faulty(faults), sizes)


@pytest.mark.parametrize(
    ("pattern", "start", "at_s", "jump_s"),
    [
        ("%Y-%m-%d", "1970-01-01", 120, 1.7411e9),
        ("%d/%m/%Y", "1970-01-01", 120, 1.7411e9),
        ("%d/%m/%Y", "2025-03-04 23:50", 0, 0),
        ("%Y-%m-%d", "2025-03-04 12:00", 700, -300),
    ],
)
def test_a_path_gives_what_its_recording_does(
    activity, tmp_path, monkeypatch, pattern, start, at_s, jump_s
):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 1 << 15)
    monkeypatch.setattr(source, "_FIRST_CHUNK_BYTES", 1 << 15)
    stream, path = wrist(800).stream("acceleration"), tmp_path / "wrist.csv"
    stamps = dates(f"{pattern} %H:%M:%S.%L", start, stream.times + jump_s * (stream.times >= at_s))
    path.write_text(table(names("time", "{a}"), stamps, (stream.values / G).round(4)))
    assert len(list(activity.pipeline.reader.parts(path))) > 2
    recording = wearlab.FileReader().read(path)
    ticks = activity.predict(path, details=True)
    assert len(ticks) > 750
    pd.testing.assert_frame_equal(
        ticks, activity.predict(recording, details=True), check_exact=True
    )
    pd.testing.assert_frame_equal(activity.days(path), activity.days(recording), check_exact=True)


@pytest.mark.parametrize("jump_s", [-300, 1.7e9])
def test_a_slow_channel_follows_a_clock_that_is_set_anew(jump_s):
    def chunk(start, end):
        own = wrist(600).between(start, end)
        seconds = np.arange(start, end, 2.0)
        pulse = wearlab.Stream(seconds, seconds[:, None], ("bpm",), rate_hz=0.5)
        return with_times(own.with_streams(pulse=pulse), lambda t: t + jump_s * (t >= 351))

    for edges in ([0, 600], [0, 200, 400, 600]):
        cleaned = RepairTimestamps().clean_chunks([chunk(*span) for span in pairwise(edges)], {})
        pulse = concatenate([each.content for each in cleaned]).streams["pulse"]
        assert len(pulse) == 300
        np.testing.assert_allclose(pulse.times, pulse.values[:, 0], atol=1e-5)


@pytest.mark.parametrize("rate_hz", [25.0, 31.7])
def test_ticks_keep_their_grid_across_chunks_and_gaps(activity, rate_hz):
    holed = with_times(wrist(1500, rate_hz), lambda t: t + 7.3 * (t > 333) + 500.1 * (t > 900))
    ticks = assert_same_in_chunks(activity, holed, rows=2500)
    assert (ticks.start.diff() > 2).sum() == 2
    assert any("Gaps of" in note for note in ticks.attrs["notes"])


def test_chosen_spans_may_cross_chunks(activity):
    assert_same_in_chunks(activity, wrist(900), 2000, between=[(50.2, 700), (700, 720.5)])


def test_a_clock_that_is_set_back_counts_on(activity):
    assert_same_in_chunks(activity, with_times(wrist(1200), lambda t: t - 300 * (t > 700)), 2000)


def test_cleaners_that_need_the_whole_recording_see_it(activity):
    two_passes = [CalibrateToGravity(), DropNonWear(minutes=5), Normalise(streams=[])]
    cleaners = [*activity.pipeline.cleaners, *two_passes]
    model = replace(activity, pipeline=replace(activity.pipeline, cleaners=cleaners))
    ticks = assert_same_in_chunks(model, wrist(1500, off=(400, 900)), 2000)
    assert not ticks.start.between(410, 890).any()


@pytest.mark.parametrize("experiment", ["steps", "foot_strike"])
def test_events_are_the_same_when_decoded_in_windows(experiment, monkeypatch):
    model, recording = wearlab.load(GOLDEN / experiment), wrist(480, 50.0, gyroscope=True)
    whole = model.events(recording, measures=True)
    monkeypatch.setattr(driver, "CHUNK_TICKS", 8000)
    monkeypatch.setattr(driver, "MARGIN_TICKS", 1000)
    monkeypatch.setattr(events, "DECODED_TICKS", 8000)
    chunked = reading(model, InChunks(recording, 3000)).events("file", measures=True)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(chunked, whole, atol=1e-4, rtol=0)


def test_memory_does_not_follow_the_length(activity, monkeypatch):
    monkeypatch.setattr(driver, "CHUNK_TICKS", 200)
    monkeypatch.setattr(driver, "MARGIN_TICKS", 10)
    monkeypatch.setattr(driver, "BATCH_TICKS", 200)

    def peak(seconds):
        model = reading(activity, InChunks(wrist(seconds, 50.0), 10_000))
        tracemalloc.start()
        try:
            model.predict("file")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6000) < 1.3 * peak(1500)
