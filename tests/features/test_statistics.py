from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from wearlab.errors import WearlabError
from wearlab.features.statistics import Statistic, Statistics
from wearlab.label.ticks import Windows
from wearlab.recording import Recording, Stream
from wearlab.table import Ticks

ALL = list(get_args(Statistic))
REFERENCE = {
    "mean": np.mean,
    "std": np.std,
    "min": np.min,
    "median": np.median,
    "max": np.max,
    "range": np.ptp,
    "sum": np.sum,
    "variance": np.var,
    "skew": lambda x: stats.skew(x) if np.ptp(x) else 0,
    "kurtosis": lambda x: stats.kurtosis(x) if np.ptp(x) else 0,
}
# Short windows are sorted and long ones are not, and an odd count has one middle sample.
lengths = pytest.mark.parametrize("length", [20, 21, 1000, 1001])


def clip_of(values, times=None):
    values = values[:, None] if values.ndim == 1 else values
    times = np.arange(len(values), dtype=float) if times is None else times
    stream = Stream(times, values, tuple(map(str, range(values.shape[1]))))
    return Recording("clip", {"signal": stream}, 0.0, float(len(values)))


def computed(clip, ticks, statistics=ALL):
    values, _ = Statistics(statistics=statistics).extract(clip, ticks)
    return values.reshape(len(ticks), -1, len(statistics))


def expected(clip, ticks, statistics=ALL):
    stream = clip.stream("signal")
    table = np.full((len(ticks), len(stream.channels), len(statistics)), np.nan)
    for row, start, end in zip(table, ticks.starts, ticks.ends, strict=True):
        inside = stream.values[(start <= stream.times) & (stream.times < end)].astype(float)
        for cells, samples in zip(row, inside.T, strict=True):
            if len(known := samples[~np.isnan(samples)]):
                cells[:] = [REFERENCE[name](known) for name in statistics]
    return table


def of_whole(samples):
    (row,) = computed(clip_of(samples), Ticks(np.zeros(1), np.full(1, len(samples))))
    return dict(zip(ALL, row[0], strict=True))


@lengths
@pytest.mark.parametrize("missing", [0, 0.3])
def test_overlapping_windows_agree_with_numpy_and_scipy(length, missing):
    rng = np.random.default_rng(length)
    values = rng.gamma(2, size=(3 * length, 2))
    values[rng.random(values.shape) < missing] = np.nan
    clip = clip_of(values.copy())
    ticks = Windows(length_s=length, step_s=length // 3).ticks(clip)
    np.testing.assert_allclose(computed(clip, ticks), expected(clip, ticks), 1e-10, 1e-11)
    np.testing.assert_array_equal(clip.stream("signal").values, values)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    samples=st.sampled_from([0, 1, 5, 100, 3000]),
    missing=st.sampled_from([0, 0.1, 0.95]),
    statistics=st.lists(st.sampled_from(ALL), min_size=1, unique=True),
    layout=st.sampled_from([np.asarray, np.asfortranarray, np.float32, lambda x: x[:, ::-1]]),
)
def test_any_statistics_of_any_spans_of_uneven_samples(seed, samples, missing, statistics, layout):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(samples, 2)).round(1)
    values[rng.random(values.shape) < missing] = np.nan
    clip = clip_of(layout(values), np.sort(rng.beta(0.3, 1, samples)).round(3))
    starts = np.sort(rng.uniform(-0.2, 1.1, 6))
    ticks = Ticks(starts, starts + rng.random(6) ** 3)
    ours, theirs = computed(clip, ticks, statistics), expected(clip, ticks, statistics)
    np.testing.assert_allclose(ours, theirs, 1e-9, 1e-10)


def test_windows_of_all_lengths_in_many_batches_keep_their_rows():
    rng = np.random.default_rng(0)
    clip, starts = clip_of(rng.normal(size=(2000, 3))), np.arange(0.0, 2000, 5)
    ticks, some = Ticks(starts, starts + rng.integers(0, 900, 400)), ["median", "std", "max"]
    np.testing.assert_allclose(computed(clip, ticks, some), expected(clip, ticks, some), 1e-10)


@lengths
@pytest.mark.parametrize(
    "distort",
    [lambda x: 1e9 + x / 1000, lambda x: x * 1e-30, lambda x: np.append(x[1:], -1e9)],
    ids=["large offset", "tiny", "spike below"],
)
def test_moments_agree_with_exact_arithmetic(length, distort):
    samples = distort(np.random.default_rng(1).gamma(2, size=length))
    exact = list(map(Fraction, samples))
    mean = sum(exact) / length
    second, third, fourth = (float(sum((x - mean) ** n for x in exact) / length) for n in (2, 3, 4))
    ours = of_whole(samples)
    np.testing.assert_allclose(
        [ours["mean"], ours["variance"], ours["skew"], ours["kurtosis"]],
        [float(mean), second, third / second**1.5, fourth / second**2 - 3],
        rtol=1e-10,
    )


@lengths
@pytest.mark.parametrize("level", [0.0, 0.1, -9.80665, 1.7e12 / 7])
def test_a_constant_signal_has_no_spread_and_no_shape(length, level):
    ours = of_whole(np.append(np.full(length, level), np.nan))
    assert ours["mean"] == ours["median"] == level
    assert [ours[name] for name in ("range", "std", "variance", "skew", "kurtosis")] == [0] * 5


def test_rounding_noise_on_a_constant_has_no_shape():
    ours = of_whole(np.array([0.3] * 9 + [0.1 + 0.2]))
    assert ours["skew"] == ours["kurtosis"] == 0


@lengths
@pytest.mark.parametrize("wild", [np.inf, -np.inf, np.nan])
def test_a_wild_sample_touches_only_its_own_window_and_channel(length, wild):
    values = np.random.default_rng(2).normal(size=(3 * length, 2))
    clip = clip_of(values)
    ticks = Windows(length_s=length).ticks(clip)
    before = computed(clip, ticks)
    values[length + 3, 0] = wild
    after = computed(clip, ticks)
    assert np.isfinite(after[1, 0, ALL.index("mean")]) == np.isnan(wild)
    assert np.isfinite(after[1, 0, ALL.index("median")])
    after[1, 0] = before[1, 0]
    np.testing.assert_allclose(after, before, 1e-12, 1e-13)


def test_columns_name_their_stream_channel_statistic_and_margin():
    light = Stream(np.array([0.5, 3.5]), np.array([[7.0], [9.0]]), ("lux",))
    clip = clip_of(np.arange(8.0).reshape(4, 2)).with_streams(light=light)
    extractor = Statistics(statistics=["min", "sum"], margin_s=0.5)
    values, names = extractor.extract(clip, Ticks(np.array([0.0, 2.0]), np.array([1.0, 3.0])))
    assert names == [
        f"{channel}_{statistic}_within_0.5s"
        for channel in ("light_lux", "signal_0", "signal_1")
        for statistic in ("min", "sum")
    ]
    np.testing.assert_array_equal(values, [[7, 7, 0, 2, 1, 4], [np.nan, np.nan, 4, 10, 5, 12]])


def test_a_sample_on_an_edge_belongs_to_the_later_tick_despite_rounding():
    clip = clip_of(np.ones(300), np.arange(300) / 100)
    sums = computed(clip, Windows(length_s=0.1).ticks(clip)[:30], ["sum"])
    assert sums.ravel().tolist() == [10] * 30


def test_a_tick_with_too_few_samples_has_no_statistics():
    ticks = Ticks(np.zeros(2), np.array([2.0, 3.0]))
    values, _ = Statistics(statistics=["sum"], min_samples=3).extract(clip_of(np.ones(3)), ticks)
    np.testing.assert_array_equal(values, [[np.nan], [3]])


def test_no_ticks_give_no_rows():
    values, names = Statistics().extract(clip_of(np.ones(3)), Ticks(np.empty(0), np.empty(0)))
    assert values.shape == (0, len(names)) == (0, 5)


def test_a_missing_stream_is_refused_by_name():
    with pytest.raises(WearlabError, match="no gyroscope data"):
        Statistics(streams=["gyroscope"]).extract(
            clip_of(np.ones(3)), Ticks(np.zeros(1), np.ones(1))
        )
