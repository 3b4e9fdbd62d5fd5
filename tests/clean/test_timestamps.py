import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.clean.order import SplitAtGaps
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.errors import WearlabError
from wearlab.recording import Intervals, Recording, Stream

ROWS = 600
RATES = st.sampled_from([12.5, 20, 50, 80, 100, 128, 400])
SEEDS = st.integers(0, 2**32)


def repair(stamps, labels=()):
    """Repair a stream whose values are its row numbers."""
    values = np.arange(len(stamps), dtype=float)[:, None].repeat(3, axis=1)
    streams = {"acceleration": Stream(np.array(stamps, float), values)}
    annotations = {"activity": (Intervals.of(labels),)}
    return RepairTimestamps().clean(Recording("r", streams, 0, 1, annotations=annotations))


def only_stream(stamps):
    (piece,) = repair(stamps)
    return piece.streams["acceleration"]


@st.composite
def spoilt_clocks(draw):
    """True times, and stamps with lone faults, some rows apart."""
    times = np.arange(ROWS) / draw(RATES)
    stamps = times.copy()
    for row in draw(st.sets(st.sampled_from(range(10, ROWS, 12)), min_size=1, max_size=20)):
        off = draw(st.sampled_from([3.3, 17.7, 1e3 + 0.3, 1e10])) * times[1]
        choices = [stamps[row - 1], stamps[row + 1], np.nan, times[row] + off, times[row] - off]
        stamps[row] = draw(st.sampled_from(choices))
    return times, stamps


@given(spoilt_clocks())
def test_lone_faults_are_repaired_exactly(clock):
    times, stamps = clock
    stream = only_stream(stamps)
    np.testing.assert_allclose(stream.times, times, atol=1e-6)
    assert stream.rate_hz == pytest.approx(1 / times[1])


@given(spoilt_clocks())
def test_labels_follow_the_rows_whose_stamps_they_give(clock):
    times, stamps = clock
    rows = [n for n in range(ROWS) if np.sum(np.abs(stamps - stamps[n]) < 1e-5) == 1]
    (piece,) = repair(stamps, [(stamps[n], stamps[rows[-1]], "a") for n in rows])
    (carried,) = piece.annotations["activity"]
    np.testing.assert_allclose(carried.starts, times[rows], atol=1e-6)


@given(st.lists(st.floats(-1e6, 1e6) | st.floats(0, 1) | st.just(np.nan), max_size=40))
def test_any_stamps_give_rising_pieces_in_order_or_a_message(stamps):
    try:
        pieces = repair(stamps)
    except WearlabError:
        return
    streams = [piece.streams["acceleration"] for piece in pieces]
    assert (np.diff(np.concatenate([[], *(each.times for each in streams)])) > 0).all()
    assert (np.diff(np.concatenate([[], *(each.values[:, 0] for each in streams)])) > 0).all()


@given(RATES, st.sampled_from([0, 0.02, 0.2, 0.4]), st.sampled_from([0, 0.15]), SEEDS)
def test_the_true_rate_despite_rounding_jitter_and_losses(rate_hz, lost, jitter, seed):
    rng = np.random.default_rng(seed)
    times = (np.arange(3 * ROWS) + rng.uniform(-jitter, jitter, 3 * ROWS)) / rate_hz
    pieces = repair(times[rng.random(len(times)) >= lost].round(3))
    assert pieces[0].streams["acceleration"].rate_hz == pytest.approx(rate_hz, rel=0.005)


@pytest.mark.parametrize(("rate_hz", "digits"), [(80, 3), (750, 3), (80, 2), (60, 2), (128, 1)])
def test_coarse_stamps(rate_hz, digits):
    times = np.arange(3_000) / rate_hz
    stream = only_stream(times.round(digits))
    assert stream.rate_hz == pytest.approx(rate_hz, rel=0.003)
    assert np.abs(stream.times - times).max() <= 10.0**-digits


def test_rounding_to_milliseconds_is_undone():
    times = np.arange(ROWS) / 80
    stream = only_stream(times.round(3))
    assert stream.rate_hz == 80
    np.testing.assert_allclose(stream.times, times, atol=1e-9)


@pytest.mark.parametrize(("size", "apart_s"), [(5, 0), (10, 2e-4), (4, 2e-3), (50, 0), (50, 1e-3)])
def test_bursts_are_spread(size, apart_s):
    rows = np.arange(1_000)
    stream = only_stream(rows // size * size / 50 + rows % size * apart_s)
    assert stream.rate_hz == pytest.approx(50, rel=0.01)
    np.testing.assert_allclose(stream.times, rows / 50, atol=0.01)


def test_lost_bursts_do_not_lower_the_rate():
    packets = np.flatnonzero(np.random.default_rng(0).random(400) > 0.15)
    assert only_stream(packets.repeat(4) * 0.04).rate_hz == pytest.approx(100, rel=0.005)


@pytest.mark.parametrize("off_s", [-3600, -2, 2, 3600])
def test_a_stretch_of_wrong_stamps_is_no_gap(off_s):
    times = np.arange(ROWS) / 50
    stream = only_stream(times + off_s * ((times >= 4) & (times < 6)))
    np.testing.assert_allclose(stream.times, times, atol=1e-6)


def test_a_real_gap_splits_and_nothing_is_put_into_it():
    times = np.concatenate([np.arange(100), 400 + np.arange(100)]) / 50
    stamps = np.where(np.arange(200) == 99, 9e9, times)
    first, second = repair(stamps)
    assert (first.start, first.end, second.start, second.end) == pytest.approx((0, 2, 8, 10))
    np.testing.assert_allclose(first.streams["acceleration"].times, times[:100])


@given(
    RATES,
    st.lists(
        st.tuples(st.sampled_from([5, 300, 9_000]), st.floats(0.7, 1e4)), min_size=2, max_size=6
    ),
)
def test_every_real_gap_survives_however_long_the_pieces(rate_hz, runs):
    lengths, gaps = zip(*runs, strict=True)
    times = np.arange(sum(lengths)) / rate_hz + np.repeat(np.cumsum(gaps), lengths)
    streams = [piece.streams["acceleration"] for piece in repair(times.round(3))]
    assert tuple(map(len, streams)) == lengths
    np.testing.assert_allclose(np.concatenate([s.times for s in streams]), times, atol=2e-3, rtol=0)


def test_a_clock_that_is_set_back_splits_and_takes_its_labels_along():
    stamps = np.concatenate([np.arange(100), np.arange(100) - 5_000]) / 50
    first, second = repair(stamps, [(0.51, 1.01, "a"), (-99.49, -98.99, "b")])
    assert (first.end, second.start, second.end) == pytest.approx((2, 2, 4))
    np.testing.assert_allclose(second.annotations["activity"][0].starts, [0.51, 2.51])


def test_a_clock_that_is_set_to_the_date_makes_no_gap_of_decades():
    times = np.arange(200) / 50
    first, second = repair(times + 1.7e9 * (times >= 1))
    assert (first.end, second.start, second.end) == pytest.approx((1, 1, 4), abs=1e-4)


def test_every_fifth_sample_lost_is_not_taken_for_a_slower_sensor():
    assert only_stream(np.delete(np.arange(ROWS), slice(4, None, 5)) / 50).rate_hz == 50


def test_a_gap_in_one_sensor_splits_both():
    times = np.arange(500) / 50
    holed = times[(times < 4) | (times >= 6)]
    streams = {n: Stream(t, np.ones((len(t), 3))) for n, t in (("a", times), ("b", holed))}
    pieces = RepairTimestamps().clean(Recording("r", streams, 0, 10))
    assert [len(piece.streams["a"]) for piece in pieces] == [200, 200]


@pytest.mark.parametrize("cleaner", [RepairTimestamps(), SplitAtGaps()], ids=["repair", "split"])
def test_every_sites_motion_splits_and_other_channels_come_along(cleaner):
    times = np.arange(500) / 50
    holed, beats = times[(times < 4) | (times >= 6)], np.array([0.5, 1.5, 9.5])
    streams = {
        "wrist/acceleration": Stream(times, np.ones((500, 3))),
        "wrist/gyroscope": Stream(np.empty(0), np.empty((0, 3))),
        "ankle/acceleration": Stream(holed, np.ones((400, 3))),
        "heart_rate": Stream(beats, np.full((3, 1), 70.0), ("heart_rate",)),
    }
    pieces = cleaner.clean(Recording("r", streams, 0, 10))
    counts = [list(map(len, piece.streams.values())) for piece in pieces]
    assert counts == [[200, 0, 200, 2], [200, 0, 200, 1]]


def test_other_sensors_carry_on_while_one_is_out():
    times = np.arange(1500) / 50

    def stream(*gaps):
        kept = times[~np.any([(a <= times) & (times < b) for a, b in gaps], axis=0)]
        return Stream(kept, np.ones((len(kept), 3)), rate_hz=50)

    streams = {
        "hip/acceleration": stream((20, 24)),
        "hip/gyroscope": stream((28, 29)),
        "arm/acceleration": stream((5, 12), (20, 24)),
    }
    recording = Recording("r", streams, 0, 30)
    pieces = RepairTimestamps(carry_on=True).clean(recording)
    spans = [(0, 5), (5, 12), (12, 20), (24, 28), (29, 30)]
    np.testing.assert_allclose([(each.start, each.end) for each in pieces], spans, atol=1e-6)
    assert [len(each) for each in pieces[1].streams.values()] == [350, 350, 0]
    assert any("arm/acceleration: it was out for 7 s" in note for note in pieces[0].notes)
    assert not any("were lost" in note for note in pieces[0].notes)
    assert len(RepairTimestamps().clean(recording)) == 4
