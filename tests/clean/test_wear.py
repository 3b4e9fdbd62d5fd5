"""Calibration to gravity, and non-wear."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from wearlab.clean.calibration import CalibrateToGravity
from wearlab.clean.chain import clean_recording
from wearlab.clean.non_wear import DropNonWear
from wearlab.clean.timestamps import RepairTimestamps
from wearlab.recording import STANDARD_GRAVITY, Intervals, Recording, Stream

RATE_HZ = 4
OFFSETS, GAINS = np.array([0.05, -0.03, 0.08]), np.array([1.03, 0.96, 1.01])
TILTED, FLAT = (0.6, 0, 0.8), (0, 0, -1)


def worn(*bouts, rate_hz=RATE_HZ):
    """Return a recording of bouts, each with its minutes, its gravity and its noise in g."""
    rng = np.random.default_rng(0)
    g = np.vstack([rng.normal(up, sd, (round(60 * rate_hz * m), 3)) for m, up, sd in bouts])
    return recording_of(g, rate_hz)


def recording_of(g, rate_hz=RATE_HZ):
    stream = Stream(
        np.arange(len(g)) / rate_hz, g * STANDARD_GRAVITY, unit="m/s^2", rate_hz=rate_hz
    )
    return Recording("r", {"acceleration": stream}, 0, len(g) / rate_hz)


def in_g(*pieces):
    return np.vstack([each.stream("acceleration").values for each in pieces]) / STANDARD_GRAVITY


def resting(ups):
    return in_g(worn(*((1, up / np.linalg.norm(up), 0.004) for up in ups)))


def spans(pieces):
    return [(piece.start / 60, piece.end / 60) for piece in pieces]


def test_calibration_undoes_offsets_and_gains_even_across_gaps():
    true = resting(np.random.default_rng(1).normal(size=(40, 3)))
    recording = recording_of(true / GAINS - OFFSETS)
    stream = recording.stream("acceleration")
    gappy = replace(stream, times=stream.times + stream.times // 120 * 30)
    steps = [RepairTimestamps(), CalibrateToGravity()]
    pieces = clean_recording(recording.with_streams(acceleration=gappy), steps)
    assert len(pieces) == 20
    np.testing.assert_allclose(in_g(*pieces), true, atol=0.001)
    assert "calibrated to gravity" in pieces[0].notes[-1]


@pytest.mark.parametrize(
    "ups",
    [
        np.abs(np.random.default_rng(1).normal(size=(40, 3))),  # to one side only
        np.array([[1, 1, 1], [-1, -1, -1]] * 20),  # to both sides, yet on one line
        np.array([[np.cos(a), np.sin(a), -np.cos(a) - np.sin(a)] for a in range(40)]),  # a circle
    ],
)
def test_with_too_few_orientations_nothing_changes(ups):
    recording = recording_of(resting(ups) / GAINS - OFFSETS)
    (piece,) = CalibrateToGravity().clean(recording)
    assert np.array_equal(in_g(piece), in_g(recording))
    assert "too few orientations" in piece.notes[0]


@pytest.mark.parametrize(("minutes", "within_g"), [([480], 0.001), ([50] * 9, 0.01)])
def test_hours_off_the_body_do_not_decide_the_calibration(minutes, within_g):
    true = resting(np.random.default_rng(1).normal(size=(40, 3)))
    bouts = [bout for each in minutes for bout in [(1, FLAT, 0.1), (each, FLAT, 0.003)]]
    cold = in_g(worn(*bouts)) * 1.03
    (piece,) = CalibrateToGravity().clean(recording_of(np.vstack([true, cold]) / GAINS - OFFSETS))
    np.testing.assert_allclose(in_g(piece)[: len(true)], true, atol=within_g)


def test_calibration_follows_a_temperature_that_varies():
    true = resting(np.random.default_rng(1).normal(size=(120, 3)))
    times = np.arange(len(true)) / RATE_HZ
    celsius = 28 + 5 * np.sin(times / 500)[:, None]
    recording = recording_of(true / GAINS - OFFSETS + (celsius - 28) * [0.002, -0.001, 0.003])
    temperature = Stream(times[::12], celsius[::12], ("temperature",), "degC")
    (blind,) = CalibrateToGravity().clean(recording)
    (piece,) = CalibrateToGravity().clean(recording.with_streams(temperature=temperature))
    assert np.abs(in_g(blind) - true).max() > 0.01
    np.testing.assert_allclose(in_g(piece), true, atol=0.001)
    steady = replace(temperature, values=temperature.values / 100)
    (piece,) = CalibrateToGravity().clean(recording.with_streams(temperature=steady))
    np.testing.assert_array_equal(in_g(piece), in_g(blind))


def test_a_sample_that_is_held_through_idle_sleep_is_no_movement():
    recording = worn((1, (0, 0, 1.025), 0), (1, (0, 0.615, 0.82), 0))
    (piece,) = CalibrateToGravity().clean(
        replace(recording, idle=Intervals.of([(60, 120, "idle")]))
    )
    np.testing.assert_allclose(
        in_g(piece)[[0, 239, 240, -1]], [(0, 0, 1.025)] * 2 + [(0, 0.6, 0.8)] * 2
    )


def test_a_real_day_is_calibrated_as_by_ggir_and_its_night_is_worn(real_data):
    known = np.load(real_data / "devices/calibration_20h_30hz.npz")
    g = known["milli_g"] / 1000
    (piece,) = clean_recording(recording_of(g, 30), [CalibrateToGravity(), DropNonWear()])
    raw, ours = (each[: len(g) // 300 * 300].reshape(-1, 300, 3) for each in (g, in_g(piece)))
    still = raw.std(axis=1).max(axis=1) < 0.013
    ggir = (raw[still] + known["ggir_offset"]) * known["ggir_scale"]
    assert np.linalg.norm(raw[still] - ggir, axis=2).mean() > 0.05
    assert np.linalg.norm(ours[still] - ggir, axis=2).mean() < 0.005


def test_non_wear_is_cut_out_and_sleep_is_kept_however_the_recording_is_cut():
    night = [(70, TILTED, 0.003), (0.5, TILTED, 0.1)] * 6
    recording = worn((10, FLAT, 0.1), (100, TILTED, 0.003), (5, FLAT, 0.1), *night)
    pieces = DropNonWear().clean(recording)
    assert spans(pieces) == [(0, 10), (110, 538)]
    assert "100 minutes" in pieces[0].notes[0]
    parts = [recording.between(a, b) for a, b in pairwise([0, 603.3, 2000.1, 4004, recording.end])]
    assert DropNonWear().primed(iter(parts)).non_wear == [(600, 6600)]
    assert spans(DropNonWear(minutes=120).clean(recording)) == [(0, 538)]


@pytest.mark.parametrize(
    ("minutes", "up", "is_worn"), [(200, FLAT, True), (480, TILTED, True), (480, FLAT, False)]
)
def test_idle_sleep_alone_is_no_proof(minutes, up, is_worn):
    recording = worn((10, up, 0.1), (1, up, 0.003), (minutes, up, 0), (10, up, 0.1))
    idle = Intervals.of([(660, 660 + 60 * minutes, "idle")])
    pieces = DropNonWear().clean(replace(recording, idle=idle))
    assert len(pieces) == (1 if is_worn else 2)
    assert ("count as worn" in pieces[0].notes[0]) == is_worn


def test_one_moving_site_shows_wear_and_an_absent_one_shows_nothing():
    still, moving = (worn((100, FLAT, sd)).stream("acceleration") for sd in (0.003, 0.1))
    recording = Recording("r", {"hip/acceleration": still, "arm/acceleration": moving}, 0, 6000)
    assert spans(DropNonWear().clean(recording)) == [(0, 100)]
    absent = {"arm/acceleration": moving.between(0, 0)}
    assert DropNonWear().clean(recording.with_streams(**absent)) == []
