"""Training converts the units that a source declares, as `predict` does."""

import numpy as np
import pandas as pd
import pytest
from running import TINY, run_here

import wearlab
from wearlab.errors import WearlabError

EXPERIMENT = """\
# @package _global_
about: {study: units, title: Units, question: "What was done?"}
data:
  name: arrays
  source: {_target_: unit_source.Arrays}
clean:
  repair: {_target_: wearlab.clean.timestamps.RepairTimestamps}
label:
  target: activity
  ticks: {_target_: wearlab.label.ticks.Windows}
  variables:
    activity: {_target_: wearlab.label.votes.Votes, variable: activity}
split:
  folds: {groups: 3}
features:
  plain:
    extractors:
      seconds:
        _target_: wearlab.features.statistics.Statistics
        streams: [acceleration, gyroscope]
learner:
  linear: {_target_: wearlab.learn.linear.Logistic}
evaluate:
  headline: f1
  metrics:
    f1: {_target_: wearlab.evaluate.metrics.Macro}
"""
SOURCE = """\
import numpy as np

from wearlab.recording import Dataset, Intervals, Recording, Stream
from wearlab.survey import Listing, Survey

SIZES = {"m/s^2": 1, "g": 9.80665, "rad/s": 1, "deg/s": np.pi / 180, "ells": 1.1}


def recording(name, units):
    times = np.arange(1200) / 20
    noise = np.random.default_rng(ord(name)).normal(size=(2, 1200, 3))
    motion = noise * np.where(times < 30, 1, 1.3)[:, None] + [0, 0, 9.8]
    streams = {
        kind: Stream(times, values / SIZES[unit], unit=unit)
        for kind, values, unit in zip(("acceleration", "gyroscope"), motion, units.split())
    }
    labels = Intervals.of([(0, 30, "calm"), (30, 60, "brisk")])
    return Recording(name, streams, 0, 60, name, {"activity": (labels,)})


def dataset(files):
    recordings = [recording(file.stem, file.read_text()) for file in files]
    return Dataset(recordings, {"activity": ("calm", "brisk")})


class Arrays:
    def load(self, path):
        return dataset(sorted(path.iterdir()))


class Sharded(Arrays):
    def survey(self, path):
        return Survey([Listing(f.stem, f.stem, [f.name], 10_000) for f in sorted(path.iterdir())])

    def read_listed(self, path, listing):
        return dataset([path / listing.files[0]])

    def unite(self, variable, found):
        return {name: name for name in found}
"""


@pytest.fixture
def train(project, monkeypatch):
    (project / "config/experiment/units.yaml").write_text(EXPERIMENT)
    (project / "unit_source.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(project)

    def train(folder, odd_units, *words):
        (project / folder).mkdir()
        for name in "abc":
            (project / folder / f"{name}.txt").write_text(
                odd_units if name == "c" else "m/s^2 rad/s"
            )
        (run,) = run_here("experiment=units", f"data.path={folder}", "track=false", *words)
        return pd.read_csv(run / "held_out.csv"), wearlab.load(run, trust=True)

    return train


SHARDED = ["data.source._target_=unit_source.Sharded", "data.shard_mb=0.001"]


@pytest.mark.parametrize("words", [[], SHARDED], ids=["whole", "sharded"])
def test_predictions_are_equal_in_either_unit(train, words):
    usual, model = train("usual", "m/s^2 rad/s", *words)
    mixed, mixed_model = train("mixed", "g deg/s", *words)
    from unit_source import recording

    assert usual.calm.between(0.1, 0.9).any()
    pd.testing.assert_frame_equal(mixed, usual, atol=1e-4)
    expected = model.predict(recording("d", "m/s^2 rad/s")).calm
    for units in ("m/s^2 rad/s", "g deg/s"):
        got = mixed_model.predict(recording("d", units)).calm
        np.testing.assert_allclose(got, expected, atol=1e-4)


def test_units_that_differ_and_cannot_be_converted_are_refused(train):
    with pytest.raises(WearlabError, match="acceleration has the unit 'ells' in some"):
        train("odd", "ells rad/s")


def test_a_source_may_keep_its_units(project):
    (run,) = run_here(*TINY)
    assert wearlab.load(run).pipeline.sensors["acceleration"].unit == "g"
