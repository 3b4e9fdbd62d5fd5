"""The note on input that is unlike the training data, and its cause."""

import asyncio
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from feet import foot, turned, without_gyroscope
from golden import GOLDEN
from running import ROOT
from wearing import wrist

import wearlab
from wearlab import store
from wearlab.clean.filters import LowPass
from wearlab.datasets.gait import Gait
from wearlab.live.feed import Hub
from wearlab.ood.descriptors import describe
from wearlab.ood.diagnosis import Detector
from wearlab.ood.reference import Reference, SiteReference
from wearlab.predict.sensitivity import reference_of
from wearlab.stages.clean import Examples


class ByPosture:
    """Says the first class while z points up, and otherwise the second."""

    def predict_proba(self, table):
        up = table.values[:, table.columns.index("movement/acceleration_z_mean_5s")]
        return np.eye(4)[(up < 7).astype(int)]


def taught(experiment, examples, **learners):
    model = wearlab.load(GOLDEN / experiment)
    for name, learner in learners.items():
        model.ensembles[name] = replace(model.ensembles[name], members=[learner])
    familiar = reference_of(model.pipeline, model.ensembles, examples)
    return replace(model, pipeline=replace(model.pipeline, familiar=familiar))


def note_of(familiar, recording):
    (watch := Detector(familiar)).add(recording)
    return "".join(watch.notes())


@pytest.fixture(scope="module")
def steps():
    return taught("steps", [replace(foot(seed=n)[0], person=str(n)) for n in range(3)])


@pytest.fixture(scope="module")
def activity():
    day = wrist(2400)
    parts = (day.between(start, start + 400) for start in range(400, 2400, 400))
    people = [replace(part, person=str(n)) for n, part in enumerate(parts)]
    return taught("activity", people, forest=ByPosture())


def test_any_foot_is_familiar_and_a_wrist_is_not(steps):
    slow = turned(foot(cycle_s=1.5, rate_hz=50.0, seed=20)[0], seed=1)
    for recording in (slow, without_gyroscope(slow)):
        assert not note_of(steps.pipeline.familiar, recording)
    with pytest.warns(UserWarning, match="unfamiliar.*another place on the body"):
        assert steps.events(wrist(60, 100.0)).attrs["notes"]


def test_a_change_is_named_if_the_model_minds_it(activity, tmp_path):
    store.save(activity.pipeline.familiar, tmp_path / "familiar")
    familiar, usual = replace(store.load(tmp_path / "familiar"), needed_bands=2), wrist(400)
    even = usual.with_streams(acceleration=replace(usual.streams["acceleration"], rate_hz=25.0))
    filtered = LowPass(cutoff_hz=2.5).clean(even)[0]
    assert (familiar.minds_turning, activity.pipeline.familiar.needed_bands) == (True, 0)
    assert not note_of(familiar, usual)
    assert "probably turned" in note_of(familiar, turned(usual, seed=2))
    assert "filters" in note_of(familiar, filtered)
    assert "10 Hz is too low" in note_of(familiar, wrist(400, 10.0))
    assert not note_of(replace(familiar, minds_turning=False).pruned(), turned(usual, 2))
    careless = replace(familiar, needed_bands=0)  # names a filter only if that makes it strange
    assert "filters" in note_of(careless, filtered)
    no_clouds = {name: replace(each, clouds={}) for name, each in familiar.sites.items()}
    assert not note_of(replace(careless, sites=no_clouds), filtered)


def test_swapped_sensors_are_named_together():
    def worn(at_hip, at_wrist):
        streams = (each.streams["acceleration"] for each in (at_hip, at_wrist))
        return replace(at_hip, streams=dict(zip(sites, streams, strict=True)))

    def usual(recording):
        glimpses = describe(recording, "acceleration", 200)
        return SiteReference.of(glimpses, np.arange(len(glimpses)) % 4, 25.0, True, sites=2)

    upright, askew = wrist(1200), turned(wrist(1200), seed=2)
    sites = {"hip/acceleration": usual(upright), "wrist/acceleration": usual(askew)}
    familiar = Reference(sites, minds_turning=True, needed_bands=0)
    assert not note_of(familiar, worn(upright, askew))
    assert re.fullmatch(
        r"unfamiliar input at hip and wrist: .*swapped.*", note_of(familiar, worn(askew, upright))
    )
    assert note_of(familiar, worn(upright, upright)).startswith("unfamiliar input at wrist:")


def test_a_long_recording_is_summarised_from_end_to_end():
    day, examples = wrist(20_000, 5.0), Examples(total=1)
    examples.offer(day, [day.between(0, 9000), day.between(15_000, 20_000)])
    times = examples.kept[0].streams["acceleration"].times
    assert len(times) < 700 * 5
    counts = np.histogram(times, [0, 500, 8500, 9010, 14_990, 19_500, 20_000])[0]
    assert np.flatnonzero(counts == 0).tolist() == [3]


def test_a_saved_summary_still_tells_a_foot_from_its_wrists():
    with pytest.warns(UserWarning, match="unfamiliar.*another place on the body"):
        wearlab.load(GOLDEN / "cohort-familiar").predict(foot([(0, 60)], 60)[0])


def test_an_older_model_has_no_such_note():
    assert not wearlab.load(GOLDEN / "steps").events(wrist(30, 100.0)).attrs["notes"]


def test_a_live_feed_says_it_for_as_long_as_it_holds(steps):
    async def notes():
        hub = Hub(None)
        hub.model = steps  # without a reach, so nothing is classified
        feed, walk = hub.open("phone"), foot([(0, 120)], 120)[0]
        await feed.extend(wrist(30, 100.0, gyroscope=True))
        elsewhere = feed.note
        await feed.extend(walk.between(30, 120))
        return elsewhere, feed.note

    elsewhere, on_the_foot = asyncio.run(notes())
    assert ("unfamiliar" in elsewhere, on_the_foot) == (True, "")


def test_real_backs_and_shanks_are_unfamiliar_and_other_feet_are_not(real_data, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT)])
    from benchmarks.gait_sets import foot_positions
    from benchmarks.public_sets import backs, shanks

    familiar = taught("steps", Gait().load(real_data / "gait.zip").recordings).pipeline.familiar
    back, shank, feet = (
        np.mean([bool(note_of(familiar, each)) for each in recordings])
        for recordings in (backs(), shanks(), (case.recording for case in foot_positions()))
    )
    assert min(back, shank) >= 0.95
    assert feet <= 0.05
