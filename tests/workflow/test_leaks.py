"""Nothing that a held-out person's labels say may reach the predictions for that person."""

from dataclasses import replace

import numpy as np
import pandas as pd
from running import metrics_of, plan_of, run_here

from wearlab.datasets.sphere import Sphere
from wearlab.label.ticks import Windows
from wearlab.label.votes import Votes
from wearlab.parts import build
from wearlab.split.clips import signal_of

FIRST_LEVEL = ["search.bayes=null", "stack.blend=null", "smooth=null"]
FOREST = "learner.other={_target_:wearlab.learn.forest.Forest,trees:10,min_samples_leaf:1}"


def run_with_labels(monkeypatch, folder, change, *words):
    """Run `tiny` in its own folder, with each recording's activity targets passed by `change`."""
    label = Votes.label

    def changed(self, recording, ticks, classes):
        shares = label(self, recording, ticks, classes)
        return change(recording.person, shares) if self.variable == "activity" else shares

    folder.mkdir()
    (folder / "config").symlink_to(folder.parent / "config")
    with monkeypatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(Votes, "label", changed)
        (run,) = run_here("experiment=tiny", "simulate=true", "data.twin.seconds=200", *words)
        return run.resolve()


def test_shuffled_labels_score_no_better_than_the_prior(project, monkeypatch):
    rng = np.random.default_rng(0)
    honest = run_with_labels(monkeypatch, project / "a", lambda _, shares: shares, FOREST)
    shuffled = run_with_labels(monkeypatch, project / "b", lambda _, s: rng.permutation(s), FOREST)
    headline = metrics_of(honest)["headline"]
    assert headline["value"] < 0.8 * headline["baseline"]
    scores = {name: s["scores"]["brier"] for name, s in metrics_of(shuffled)["stages"].items()}
    assert min(scores.values()) > 0.99 * scores["prior"]


def test_a_persons_labels_do_not_change_their_first_level_predictions(project, monkeypatch):
    def rolled(person, shares):
        return np.roll(shares, 3, axis=1) if person == "1" else shares

    before, after = (
        pd.read_csv(
            run_with_labels(monkeypatch, project / name, change, FOREST, *FIRST_LEVEL)
            / "held_out.csv",
            index_col="recording",
        )
        for name, change in (("a", lambda _, shares: shares), ("b", rolled))
    )
    assert before.loc[1].equals(after.loc[1])
    assert not np.allclose(before.loc[2], after.loc[2], atol=0.01)


def test_features_know_nothing_beyond_their_clip(project, house):
    jobs = plan_of("experiment=sphere_paper", f"data.path={house}").jobs.values()
    features = build([job for job in jobs if job.stage == "features"][-1].spec["features"])
    recording = Sphere().load(house).recordings[0]
    ticks = Windows().ticks(recording)[40:55]
    streams = {
        name: replace(s, values=np.where(((s.times < 40) | (s.times >= 55))[:, None], -9, s.values))
        for name, s in recording.streams.items()
    }
    values, names = features.extract(signal_of(recording, ticks), ticks)
    spoilt, _ = features.extract(signal_of(recording.with_streams(**streams), ticks), ticks)
    np.testing.assert_array_equal(values, spoilt)
    assert 2600 < len(names) < 2800
    assert np.isnan(values[:3, names.index("acceleration_x_mean_lag3")]).all()
