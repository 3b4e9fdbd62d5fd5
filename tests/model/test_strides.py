"""Stride length and speed, of a rigid foot whose path is known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from feet import foot, striding, turned, without_gyroscope
from golden import GOLDEN

import wearlab
from wearlab.chunks import Chunk
from wearlab.cli import main
from wearlab.features.foot_path import strides
from wearlab.summaries.events import STRIDE_COLUMNS, StrideMeter

pytestmark = pytest.mark.filterwarnings("ignore:.*unfamiliar")
LENGTHS = np.array([0.4, 1.2, 1.5, 1.4, 0.9, 1.3, 1.6, 0.6])


def found(recording):
    return strides(*recording.streams.values())


@pytest.mark.parametrize(
    "gait", [{}, {"cycle_s": 0.7}, {"turn": 1.2}, {"rise_m": 0.3}, {"rate_hz": 52.0}], ids=str
)
def test_every_stride_has_its_level_length_however_the_sensor_sits(gait):
    starts, ends, lengths = found(turned(striding(LENGTHS, **gait), 4)).T
    np.testing.assert_allclose(lengths, LENGTHS, atol=0.015)
    np.testing.assert_allclose((ends - starts)[1:-1], gait.get("cycle_s", 1.1), atol=0.04)


def test_a_sensors_offsets_and_lost_samples_cost_little():
    walk, rng = striding(LENGTHS), np.random.default_rng(0)
    streams = {}
    for (name, stream), offset in zip(walk.streams.items(), (0.2, 0.005), strict=True):
        kept = rng.random(len(stream)) > 0.05
        streams[name] = replace(
            stream, times=stream.times[kept], values=stream.values[kept] + offset
        )
    np.testing.assert_allclose(found(walk.with_streams(**streams))[:, 2], LENGTHS, atol=0.035)


@pytest.mark.parametrize("end", [0.005, 0.015, 1.9, 2.5])
def test_standing_or_part_of_a_stride_gives_none(end):
    assert found(striding(LENGTHS).between(0, end)).shape == (0, 3)


@pytest.mark.parametrize("part_s", [0.9, 7.0, 31.0])
def test_a_recording_in_parts_has_the_strides_of_the_whole(part_s):
    walk, meter = striding(np.tile(LENGTHS, 6)), StrideMeter()
    cuts = pairwise([*np.arange(0, walk.end, part_s), walk.end])
    list(meter.observe(Chunk(walk.between(a, b), a > 0) for a, b in cuts))
    starts, ends, lengths = found(walk).T
    expected = np.column_stack([lengths, lengths / (ends - starts)])
    np.testing.assert_allclose(meter.at((starts + ends) / 2), expected, atol=1e-6)


def test_a_stride_counts_once_and_only_for_an_event_within_it():
    meter = StrideMeter()
    list(meter.observe([Chunk(striding(LENGTHS))]))
    lengths = meter.at(np.array([0.5, 2.1, 2.7, 3.5, 12.5]))[:, 0]
    np.testing.assert_allclose(lengths, [np.nan, np.nan, 0.4, 1.2, np.nan], atol=0.01)


def test_a_model_of_release_1_measures_strides_or_says_why_not(tmp_path, capsys):
    walk, model = striding(np.full(12, 1.32)), GOLDEN / "steps"
    table = np.column_stack(
        [walk.streams["gyroscope"].times, *(s.values for s in walk.streams.values())]
    )
    header = [
        "time (s)",
        *(f"acc {a} (m/s^2)" for a in "xyz"),
        *(f"gyro {a} (rad/s)" for a in "xyz"),
    ]

    def predict(columns, flag):
        pd.DataFrame(table, columns=header).iloc[:, :columns].to_csv(
            tmp_path / "in.csv", index=False
        )
        main(
            ["predict", str(model), str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), flag]
        )
        return pd.read_csv(tmp_path / "out.csv"), capsys.readouterr().err

    rows, notes = predict(7, "--measures")
    assert list(rows)[4:] == ["duration_s", "cadence_per_min", *STRIDE_COLUMNS]
    np.testing.assert_allclose(rows[[*STRIDE_COLUMNS]].median(), [1.32, 1.2], atol=0.01)
    assert "gyroscope" not in notes
    assert "gyroscope" in predict(4, "--measures")[1]
    assert "gyroscope" not in predict(4, "--events")[1]


def test_cells_are_empty_without_a_gyroscope_or_without_gravity():
    walk, model = foot()[0], wearlab.load(GOLDEN / "foot_strike")
    stream = walk.streams["acceleration"]
    linear = replace(stream, values=stream.values - [0, 0, 9.8], gravity=False)
    lacking = {
        "gyroscope": without_gyroscope(walk),
        "gravity": walk.with_streams(acceleration=linear),
    }
    for word, recording in lacking.items():
        events = model.events(recording, measures=True)
        assert len(events) > 10
        assert events[[*STRIDE_COLUMNS]].isna().all(axis=None)
        assert any(word in note for note in events.attrs["notes"] if "Stride length" in note)
