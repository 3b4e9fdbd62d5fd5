"""Saved models of steps, foot strikes and fatigue, on recordings unlike their twins."""

from contextlib import chdir
from functools import cache

import numpy as np
import pytest
from feet import foot, turned, without_gyroscope
from running import metrics_of, run_here

import wearlab
from wearlab.errors import WearlabError
from wearlab.live.streaming import Streamer

pytestmark = pytest.mark.xdist_group("gait_models")
RUN = {"cycle_s": 0.72, "share": 0.64}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")

    @cache
    def run(experiment, *words):
        with chdir(folder):
            (path,) = run_here(f"experiment={experiment}", "simulate=true", "track=false", *words)
        return folder / path

    return lambda experiment, *words: run(experiment, "evaluate.figures=null", *words)


@pytest.mark.parametrize("rate_hz", [52.0, 204.8])
@pytest.mark.parametrize("change", [lambda same: same, without_gyroscope])
def test_steps_are_found_at_any_rate_and_angle_on_the_other_foot(twin, rate_hz, change):
    recording, steps = foot(rate_hz=rate_hz)
    events = wearlab.load(twin("steps")).events(change(turned(recording, 5, mirrored=True)))
    np.testing.assert_allclose(events[["start", "end"]], steps, atol=0.05)


def test_a_poles_steps_lie_between_its_swings(twin):
    recording, swings = foot(share=0.62)
    events = wearlab.load(twin("steps", "data=gait_pole")).events(recording)
    np.testing.assert_allclose(
        events[["start", "end"]], swings.ravel()[1:-1].reshape(-1, 2), atol=0.05
    )


@pytest.mark.parametrize("experiment", ["steps", "foot_strike", "foot_strike_paper", "fatigue"])
def test_rest_gives_an_empty_table(twin, experiment):
    events = wearlab.load(twin(experiment)).events(foot([])[0])
    assert (len(events), list(events)) == (0, ["recording", "start", "end", "label"])


@pytest.mark.parametrize("rate_hz", [142.857, 1125.0])
def test_strikes_are_found_at_any_rate_and_angle_without_a_gyroscope(twin, rate_hz):
    recording, steps = foot(rate_hz=rate_hz, **RUN)
    events = wearlab.load(twin("foot_strike")).events(without_gyroscope(turned(recording, 5)))
    # The push-off from standing has no strike before it to be measured against.
    np.testing.assert_allclose(events["start"][events["start"] > 2.1], steps[:, 1], atol=0.06)


def test_the_svms_answer_without_a_gyroscope_and_report_their_own_scores(twin):
    recording, steps = foot(rate_hz=1125.0, **RUN)
    answers = wearlab.load(twin("foot_strike_paper")).predict(without_gyroscope(recording))
    since_s = answers["start"].to_numpy()[:, None] - steps[:, 1]
    assert answers["strike"][((since_s > 0.005) & (since_s < 0.04)).any(axis=1)].mean() > 0.7
    assert answers["strike"][((since_s > -0.3) & (since_s < -0.1)).any(axis=1)].mean() < 0.2
    findings = metrics_of(twin("foot_strike_paper"))["stages"]["svms"]["findings"]
    assert [each["own_g_mean"] > 0.8 for each in findings.values()] == [True] * 4


@pytest.mark.parametrize("experiment", ["foot_strike", "foot_strike_paper"])
def test_chunk_by_chunk_gives_the_same_as_the_whole(twin, experiment):
    model, recording = wearlab.load(twin(experiment)), foot([(1, 8)], 9, 1125.0, **RUN)[0]
    acceleration, gyroscope = recording.streams.values()
    streamer, cuts = Streamer(model), np.sort(np.random.default_rng(0).integers(0, 10_000, 50))
    assert (streamer.reach.exact, streamer.reach.ahead_s) == (True, 0)
    parts = (np.split(a, cuts) for a in (gyroscope.times, acceleration.values, gyroscope.values))
    updates = [streamer.push(*chunk) for chunk in zip(*parts, strict=True)]
    streamed = [each.probabilities for update in updates for each in update.verdicts]
    whole = model.predict(recording)[list(model.classes)]
    np.testing.assert_allclose(streamed[: len(whole) - 2], whole[:-2], atol=1e-4)
    onsets = [onset for update in updates for onset in update.onsets]
    np.testing.assert_allclose(onsets, model.events(recording)["start"], atol=1e-6)
    with pytest.raises(WearlabError, match="never go back"):
        streamer.push([1.0], [[0, 0, 9.8]], [[0, 0, 0]])


@pytest.mark.parametrize("experiment", ["fatigue", "fatigue_paper"])
def test_the_sources_model_of_fatigue_is_decoded_at_99_percent(twin, experiment):
    assert metrics_of(twin(experiment))["scores"]["accuracy"] >= 0.99


@pytest.mark.parametrize("cycle_s", [0.58, 0.88])
def test_a_fresh_runners_change_of_pace_is_reported_as_that_alone(twin, cycle_s):
    recording, _ = foot([(2, 200)], 200, 200.0, **RUN)
    stream = recording.streams["acceleration"]
    times = np.interp(stream.times, [0, 100, 200], [0, 100, 100 + 100 * cycle_s / RUN["cycle_s"]])
    paced = wearlab.Stream(times, stream.values, unit="m/s^2", gravity=True)
    with pytest.warns(UserWarning, match="change of pace") as notes:
        answers = wearlab.load(twin("fatigue")).predict(
            wearlab.Recording("run", {"acceleration": paced}, 0.0, times[-1])
        )
    assert not [note for note in notes if "unfamiliar" in str(note.message)]
    assert (answers["start"] > 100).sum() > 120
    assert answers["fatigued"].max() < 0.5


def test_a_raw_run_becomes_a_timeline_across_its_stop(twin):
    recording, _ = foot([(2, 140), (160, 300)], 300, 200.0, **RUN)
    late = recording.streams["acceleration"].between(200, 300).values
    late *= 1 + 0.3 * np.sin(np.arange(len(late)) / 37)[:, None]
    events = wearlab.load(twin("fatigue")).events(recording)
    assert events["label"].tolist() == ["fresh", "fatigued"]
    assert events["start"][1] == pytest.approx(200, abs=3)
