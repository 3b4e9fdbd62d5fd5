"""A study is prepared, sampled and answered a shard at a time."""

import re
import shutil
from collections import Counter
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from running import metrics_of, plan_of, run_here

import wearlab
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.plan import shards
from wearlab.plan.memo import MEMO
from wearlab.plan.schedule import Schedule
from wearlab.plan.shards import partition
from wearlab.read.source import Source
from wearlab.stages import clean
from wearlab.study import contents
from wearlab.study.folder import StudyFolder
from wearlab.survey import Listing

EXPERIMENT = """\
# @package _global_
defaults: [{override /data: folder}]
about: {study: few, title: A few people, question: "What was done?"}
clean:
  resample: {_target_: wearlab.clean.resample.Resample, rate_hz: 25.0}
label:
  target: activity
  ticks: {_target_: wearlab.label.ticks.Windows}
  variables:
    activity: {_target_: wearlab.label.votes.Votes, variable: activity}
split:
  folds: {groups: 2}
features:
  plain:
    extractors:
      seconds: {_target_: wearlab.features.statistics.Statistics, streams: [acceleration]}
learner:
  bayes: {_target_: wearlab.learn.linear.NaiveBayes}
smooth:
  hmm: {_target_: wearlab.smooth.temporal.Hmm}
evaluate:
  headline: f1
  metrics:
    f1: {_target_: wearlab.evaluate.metrics.Macro}
"""
WHOLE = ["experiment=few", "data.path=study", "track=false"]
SHARDED = [*WHOLE, "data.shard_mb=0.001"]
PREPARING = ("clean", "label", "split", "features")


@pytest.fixture
def study(project):
    (project / "config/experiment/few.yaml").write_text(EXPERIMENT)
    (folder := project / "study").mkdir()
    SimulatedStudy(people=4).write(folder)
    return folder


def relabel(study, change):
    rows = (study / "labels.csv").read_text().splitlines()
    (study / "labels.csv").write_text("\n".join(filter(None, map(change, rows))))


def prepared_anew(before):
    jobs = plan_of(*SHARDED).jobs
    return Counter(
        jobs[key].stage for key in jobs.keys() - before.jobs if jobs[key].stage in PREPARING
    )


def held_out(run):
    return pd.read_csv(run / "held_out.csv", index_col="recording")


def test_a_new_or_corrected_person_is_prepared_alone(study, monkeypatch):
    labels = (study / "labels.csv").read_text()
    (study / "p1.csv").rename("p1.csv")
    relabel(study, lambda row: "" if row.startswith("p1") else row)
    three = plan_of(*SHARDED)
    Path("p1.csv").rename(study / "p1.csv")
    (study / "labels.csv").write_text(labels)
    hashed, digest = [], shards.digest_of
    monkeypatch.setattr(shards, "digest_of", lambda file: hashed.append(file.name) or digest(file))
    assert prepared_anew(three) == dict.fromkeys(PREPARING, 1)
    four = plan_of(*SHARDED)
    relabel(study, lambda row: row.replace("walk", "stroll") if row.startswith("p3") else row)
    assert prepared_anew(four) == dict.fromkeys(PREPARING, 1)
    assert hashed == ["p1.csv"]


def test_small_people_share_shards_that_others_leave_alone():
    listings = [Listing(f"r{n}", f"p{n // 2}", [], 1) for n in range(400)]
    before, after = (
        {tuple(e.name for e in s) for s in partition(listings[n:], 50)} for n in (2, 0)
    )
    assert sorted(sum(after, ())) == sorted(each.name for each in listings)
    assert len(after) < 16
    assert max(map(len, after)) <= 50
    assert len(before - after) == 1
    assert len(list(partition([Listing(f"day{n}", "one", [], 40) for n in range(50)], 1))) == 50


def test_shards_give_the_answers_of_the_whole_though_their_classes_differ(study):
    relabel(study, lambda row: "" if re.match("p[14].*run", row) else row)
    relabel(study, lambda row: row.replace("sit", "Sit") if row.startswith("p3") else row)
    (whole,), (sharded,) = run_here(*WHOLE), run_here(*SHARDED)
    assert [metrics_of(run)["timings"]["clean"]["jobs"] for run in (whole, sharded)] == [1, 4]
    assert len(held_out(sharded).columns) == 2 + 4
    pd.testing.assert_frame_equal(held_out(sharded), held_out(whole))
    assert metrics_of(sharded)["headline"] == pytest.approx(metrics_of(whole)["headline"])


def test_a_sample_is_learnt_from_and_every_tick_is_scored_without_its_own_labels(study):
    words = [*SHARDED, "learner.bayes.sample_ticks=100"]
    search = "+search.bayes={grid:{temperature:[1,4]}}"
    (whole,), (run,) = run_here(*WHOLE), run_here(*words, "smooth.hmm.sample_ticks=200", search)
    stages = metrics_of(run)["stages"]
    assert [stages[name]["sample"]["ticks"] for name in ("bayes", "hmm")] == [100, 200]
    assert stages["bayes"]["sample"]["of"] == len(held_out(run)) == len(held_out(whole))
    assert metrics_of(run)["headline"]["value"] > 0.7
    assert len(wearlab.load(run).predict(study / "p1.csv")) == len(held_out(run).loc["p1"])

    before = held_out(*run_here(*words, "smooth.hmm=null"))
    relabel(study, lambda row: re.sub("run|sit", "walk", row) if row.startswith("p1") else row)
    after = held_out(*run_here(*words, "smooth.hmm=null"))
    assert before.loc["p1"].equals(after.loc["p1"])
    assert not np.allclose(before.loc["p2"], after.loc["p2"], atol=0.01)


def test_an_unreadable_file_is_named_and_can_be_left_out_without_losing_work(study, monkeypatch):
    read = StudyFolder.read_listed

    def read_but_p2(self, path, listing):
        if listing.name == "p2":
            raise WearlabError("p2.csv breaks off in row 900.")
        return read(self, path, listing)

    monkeypatch.setattr(StudyFolder, "read_listed", read_but_p2)
    with pytest.raises(WearlabError, match=r"(?s)p2\.csv breaks off.*skip_unreadable=true"):
        run_here(*SHARDED)
    jobs = plan_of(*SHARDED, "data.skip_unreadable=true").jobs.values()
    assert all(job.receipt.exists() for job in jobs if job.stage in PREPARING)

    (study / "p3.csv").write_bytes(b"")
    with pytest.raises(WearlabError, match=r"(?s)p3\.csv.*skip_unreadable=true"):
        plan_of(*SHARDED)
    (run,) = run_here(*SHARDED, "data.skip_unreadable=true")
    assert set(held_out(run).index) == {"p1", "p4"}
    assert len(metrics_of(run)["data"]["left_out"]) == 2


def test_a_subclass_that_loads_in_its_own_way_is_obeyed(study):
    Path("own_source.py").write_text(
        "from dataclasses import replace\n"
        "from wearlab.study.folder import StudyFolder\n"
        "class FirstTwo(StudyFolder):\n"
        "    def load(self, path):\n"
        "        dataset = super().load(path)\n"
        "        return replace(dataset, recordings=dataset.recordings[:2])\n"
    )
    (run,) = run_here(*SHARDED, "data.source._target_=own_source.FirstTwo")
    assert set(held_out(run).index) == {"p1", "p2"}


def test_a_job_asks_for_more_memory_as_its_input_grows(study):
    def request():
        plan = plan_of(*SHARDED)
        return Schedule.of(plan).memory_mb(SimpleNamespace(key=next(iter(plan.jobs))), None, 1)

    small = request()
    SimulatedStudy(people=1, bouts=200).write(study)
    assert request() > small + 10


def first_job(*words):
    return next(job for job in plan_of(*words).jobs.values() if job.stage == "clean")


def loading_whole():
    Path("whole_source.py").write_text(
        "from wearlab.study.folder import StudyFolder\n"
        "class Whole(StudyFolder):\n"
        "    def load(self, path):\n"
        "        return super().load(path)\n"
    )
    return [*WHOLE, "data.source._target_=whole_source.Whole"]


@pytest.mark.parametrize("is_during", [False, True])
@pytest.mark.parametrize(
    ("is_surveyed", "name"), [(True, "p2.csv"), (False, "p2.csv"), (False, "labels.csv")]
)
def test_a_result_is_stored_only_under_what_was_read(study, is_surveyed, name, is_during):
    words = WHOLE if is_surveyed else loading_whole()
    job, whole = first_job(*words), (study / name).read_bytes()
    short = whole[: whole.rindex(b"\n", 0, -1) + 1]

    def stage(job, out):
        if is_during:
            (study / name).write_bytes(short)
        clean.run(job, out)
        (study / name).write_bytes(whole)

    if not is_during:
        (study / name).write_bytes(short)
    with pytest.raises(WearlabError, match=f"{name} has changed since the run was planned"):
        job.execute(stage)
    assert not job.receipt.exists()

    (study / name).write_bytes(whole)
    job.execute(clean.run)  # with the planned content, though it was written since
    assert first_job(*words).receipt.exists()


def test_a_file_that_arrives_after_planning_is_a_change_to_a_study_read_whole(study):
    job = first_job(*loading_whole())
    (study / "p5.csv").write_bytes((study / "p1.csv").read_bytes())
    with pytest.raises(WearlabError, match=r"p5\.csv has changed"):
        job.execute(clean.run)


@pytest.mark.parametrize("is_surveyed", [True, False])
def test_a_file_behind_a_link_is_part_of_the_key(study, is_surveyed):
    words = WHOLE if is_surveyed else loading_whole()
    (elsewhere := Path("elsewhere").absolute()).mkdir()
    file = (study / "p1.csv").rename(elsewhere / "p1.csv")
    (study / "linked").symlink_to(elsewhere)
    (elsewhere / "back").symlink_to(study)
    before = first_job(*words)
    assert [name for name in before.facts["files"] if "p1" in name] == ["linked/p1.csv"]
    file.write_text(file.read_text() + "\n")
    assert first_job(*words).key != before.key


def test_results_within_the_study_change_no_job(study):
    for file in study.iterdir():
        file.rename(file.name)
    words = ["experiment=few", "data.path=.", "track=false"]
    (run,) = run_here(*words)
    assert all(j.receipt.exists() for j in plan_of(*words).jobs.values() if j.stage == "evaluate")
    assert "wearlab's own output: results." in (run / "metrics.json").read_text()


def test_after_a_label_is_edited_only_that_file_is_looked_at_again(study, monkeypatch):
    rows = (study / "labels.csv").read_text().splitlines(keepends=True)
    for who in ("p1", "p2", "p3", "p4"):
        own = [row for row in rows if row.startswith(who)]
        (study / f"{who}_labels.csv").write_text("".join([rows[0], *own]))
    (study / "labels.csv").unlink()
    before = plan_of(*SHARDED)
    looked_at = []
    for name in ("is_output", "read_label_table"):
        spied = getattr(contents, name)
        monkeypatch.setattr(contents, name, partial(noting, looked_at, spied))
    edited = study / "p3_labels.csv"
    edited.write_text(edited.read_text().replace("walk", "stroll"))
    assert prepared_anew(before) == dict.fromkeys(PREPARING, 1)
    assert looked_at == ["p3_labels.csv"] * 2

    keys = plan_of(*SHARDED).jobs.keys()
    shutil.rmtree(MEMO)
    assert plan_of(*SHARDED).jobs.keys() == keys


def noting(names, function, *arguments):
    names += [each.path.name for each in arguments if isinstance(each, Source)]
    return function(*arguments)


def test_a_slow_survey_shows_progress(study, monkeypatch, capsys):
    monkeypatch.setattr(contents, "PROGRESS_S", 1e-9)
    plan_of(*WHOLE)
    assert "looking at files: 2 of 5" in capsys.readouterr().err


def test_the_surveys_notes_keep_their_kind_up_to_the_job(study):
    (study / "loop").symlink_to(study)
    for _ in ("surveyed", "remembered"):
        (job,) = (job for job in plan_of(*WHOLE).jobs.values() if job.stage == "gather")
        notes = map(Note.from_json, job.spec["notes"])
        assert ("link_loop", "warning") in [(note.kind, note.severity) for note in notes]
    Schedule.of(plan_of(*WHOLE)).keep()  # as for a cluster, which takes only plain data
