"""Wear, calibration and ENMO belong to the recording, whatever the model and the chunks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from motion import G
from wearing import wrist

import wearlab
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.wear import WearMeter

pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|takes one site)")
OWN_COLUMNS = ["recorded_min", "wear_min", "valid", "enmo_mg"]


def days_of(experiment, recording, **options):
    return wearlab.load(GOLDEN / experiment).days(recording, **options)[OWN_COLUMNS]


def test_slight_movement_is_wear_also_for_a_model_that_resamples_it_away():
    recording = wrist(5700, 50.0, off=(120, 5600))
    stream = recording.streams["acceleration"]
    tremor = 0.016 * G * np.sqrt(2) * np.sin(2 * np.pi * 20 * stream.times)
    values = stream.values + np.outer(tremor, [1, 0, 0])
    recording = recording.with_streams(acceleration=replace(stream, values=values))
    days = days_of("cohort", recording)
    assert "worn_without_class" in [note.kind for note in days.attrs["notes"]]
    assert days.wear_min.tolist() == [95]
    pd.testing.assert_frame_equal(days, days_of("activity", recording), check_exact=True)


def test_the_site_is_the_recordings_first_or_the_users_choice_and_never_the_models():
    moving, resting = (wrist(60, off=off).streams["acceleration"] for off in [(0, 0), (0, 60)])
    model = wearlab.load(GOLDEN / "activity")
    sensors = {"acceleration": replace(model.pipeline.sensors["acceleration"], site="hip")}
    model = replace(model, pipeline=replace(model.pipeline, sensors=sensors))
    streams = {"acceleration": replace(moving, site="wrist"), "hip/acceleration": resting}
    recording = replace(wrist(60), streams=streams)
    days = model.days(recording)
    assert days.enmo_mg[0] == days_of("activity", wrist(60)).enmo_mg[0] > 10
    assert {note.kind: note for note in days.attrs["notes"]}["wear_site"].endswith("at wrist.")
    assert model.days(recording, site="hip").enmo_mg[0] == 0


@pytest.mark.parametrize("seed", range(3))
def test_any_chunks_give_the_wear_of_the_whole(seed):
    recording, between = wrist(7200, 12.5, off=(600, 6600)), [(33.3, 7000.7)]
    calendar = Calendar.of("2024-05-01T23:55:03", None)

    def measure(edges):
        meter = WearMeter()
        for start, end in pairwise(edges):
            meter.keep(recording.between(start, end))
        return meter.measure(calendar, between)

    stream = recording.streams["acceleration"]
    inner = np.sort(np.random.default_rng(seed).choice(stream.times[1:], 12, replace=False))
    whole, chunked = measure([0, 7200]), measure([0, *inner, 7200])
    np.testing.assert_allclose(whole.worn, [(33.3, 600), (6600, 7000.7)])
    np.testing.assert_allclose(chunked.worn, whole.worn)
    enmo = 1000 * (np.linalg.norm(stream.values, axis=1) / G - 1).clip(0)
    times = stream.times
    is_worn = (times >= 33.3) & (times < 7000.7) & ((times < 600) | (times >= 6600))
    expected = [enmo[is_worn & (times < 297)].mean(), enmo[is_worn & (times >= 297)].mean()]
    for wear in (whole, chunked):
        np.testing.assert_allclose(list(map(wear.enmo_mg, wear.days.values())), expected, 1e-5)
