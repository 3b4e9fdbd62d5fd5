"""experiment=days, from a folder to its files."""

import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import ROOT, metrics_of, plan_of, run_here

import wearlab
from wearlab.cli import main
from wearlab.datasets.simulated import devices
from wearlab.datasets.simulated.days import wrist
from wearlab.errors import WearlabError
from wearlab.plan.housekeeping import unused_cache
from wearlab.plan.request import Change, Request
from wearlab.plan.summary import close
from wearlab.plan.variants import _Chooser
from wearlab.report.result import DAYS_TABLES, Result
from wearlab.stages import index
from wearlab.tracking.records import ranking_of, record_of

DAYS = ("experiment=days", "data.path=wrists", "track=false")


def write(name, *plan):
    rng, start = np.random.default_rng(0), datetime(2024, 3, 7, 23, tzinfo=UTC)
    g = np.concatenate([wrist(kind, 60 * minutes, 12.5, rng) for kind, minutes in plan])
    Path("wrists").mkdir(exist_ok=True)
    Path("wrists", name).write_bytes(devices.cwa(g, rate_hz=12.5, start=start))


def test_a_folder_with_a_diary_and_a_broken_file(project, monkeypatch):
    monkeypatch.setattr("wearlab.study.sampling._MAX_BYTES", 1000)  # as if the files were long
    monkeypatch.setattr("wearlab.read.limits.CHUNK_ROWS", 5000)
    write("P01.cwa", ("walk", 5), ("sit", 25), ("sleep", 90), ("sit", 10))
    write("=<b>.cwa", ("sit", 2))
    Path("wrists/P03.cwa").write_bytes(b"MD" + bytes(700))
    Path("wrists/sleep_diary.csv").write_text(
        "id,date,bedtime,wake time\nP01,2024-03-07,23:20,01:05\n"
    )
    with pytest.raises(WearlabError, match=r"(?s)P03\.cwa.*data\.skip_unreadable"):
        run_here(*DAYS)
    (run,) = run_here(*DAYS, "data.skip_unreadable=true")
    epochs = pd.read_parquet(run / "epochs.parquet").query("recording == 'P01'")
    days, nights, people = (pd.read_csv(run / name) for name in DAYS_TABLES[1:])
    assert list(people.person) == ["'=<b>", "P01"]
    days = days.query("person == 'P01'")
    assert list(days.wear_min) == [60, 70]
    assert days.steps.sum() == epochs.steps.sum() == pytest.approx(540, abs=3)
    assert list(nights.guide) == ["diary"]
    assert nights.asleep_min[0] == epochs.asleep.sum() / 12 > 60
    predicted = wearlab.load(ROOT / "tests/model/golden/cohort").days("wrists/P01.cwa")
    for name in ("recorded_min", "wear_min", "valid", "enmo_mg"):
        assert list(predicted[name]) == list(days[name])
    page = (run / "report.html").read_text()
    assert "=<b>" not in page
    for words in ("P03.cwa", "2 days recorded for under 16 h", "too few orientations", "medical"):
        assert words in page
    assert "No day is valid" in page
    manual = (ROOT / "docs/days.md").read_text()
    columns = {*epochs, *days, *nights, *people}
    names = {name.removesuffix("_weekday").removesuffix("_weekend") for name in columns}
    assert not [name for name in names if f"`{name}`" not in manual]


def test_a_diary_is_in_the_local_time_of_the_zone(project):
    """All run from 23:00 in Oslo through the change, which no file's clock follows."""
    rng, start = np.random.default_rng(0), datetime(2024, 3, 30, 22, tzinfo=UTC)
    g = np.concatenate([wrist(k, 3600 * h, 1, rng) for k, h in (("sleep", 5), ("sit", 1))])
    Path("wrists").mkdir()
    table, seconds = pd.DataFrame(g, columns=[*"xyz"]), np.arange(len(g))
    unix = table.assign(time=start.timestamp() + seconds)
    for number, rows in enumerate((slice(5400), slice(5400, 9000), slice(9000, None))):
        unix[rows].to_csv(f"wrists/anna_{number}.csv", index=False)
    stamps = pd.Timestamp("2024-03-30 23:00") + pd.to_timedelta(seconds, "s")
    table.assign(time=stamps).to_csv("wrists/bob.csv", index=False)
    rows = [f"{name},2024-03-30,23:30,04:00\n" for name in ("anna", "bob")]
    Path("wrists/diary.csv").write_text("person,date,bedtime,wake time\n" + "".join(rows))
    (run,) = run_here(*DAYS, "days.zone=Europe/Oslo")
    nights = pd.read_csv(run / "nights.csv")
    assert list(nights.onset) == ["2024-03-30T23:30:00+01:00"] * 2
    assert list(nights.waking) == ["2024-03-31T04:00:00+02:00"] * 2
    assert list(nights.in_bed_min) == [210, 210]
    assert "taken for UTC" not in (run / "notes.csv").read_text()


def test_a_sweep_reads_once_and_is_scored_listed_and_kept(project, capsys):
    write("anna.cwa", ("walk", 2), ("sit", 1))
    write("bob.cwa", ("sit", 1))
    Path("wrists/labels.csv").write_text("recording,label\nanna,200 steps\nbob,0 steps\n")
    words = (*DAYS, "days.intensity.moderate_mg=100,300")
    low, high = run_here(*words)
    plan = plan_of(*words)
    assert sum(job.stage == "measure" for job in plan.jobs.values()) == 1
    assert [pd.read_csv(run / "days.csv").mvpa_min[0] for run in (low, high)] == [2, 0]
    scores = metrics_of(low)["scores"]
    assert scores["steps_error"] == pytest.approx(0.08, abs=0.01)
    assert scores["false_steps_per_hour"] == 0
    plan.closing[0].execute(index.run)
    assert Path("results/index.html").read_text().count("/report.html") == 2
    close(plan, [])
    assert "days.csv" in capsys.readouterr().err
    assert record_of(Result.read(low)).metrics["steps_error"]
    assert ranking_of(Result.read(low)) != ranking_of(Result.read(high))
    assert not unused_cache()


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("days.zone=Oslo", "Europe/Oslo"),
        ("days.valid_hours=30", "days.valid_hours cannot be 30"),
        ("days.sleep.treshold=0.2", "threshold"),
        ("split.test=anna", "learns nothing"),
    ],
)
def test_mistakes_are_refused_before_any_job(project, word, message):
    with pytest.raises(WearlabError, match=message):
        plan_of("experiment=days", "simulate=true", word)


def test_it_is_among_all_experiments_unless_the_overrides_are_about_learning(project):
    def variants(*changes):
        chooser = _Chooser("days", Request.of({"overrides": ["simulate=true"]}), {})
        return chooser.as_far_as_possible(changes)

    assert variants().name == "simulated"
    assert variants(Change.of("seed", 1)) is None


def test_notes_on_a_dated_recording_give_clock_times(project):
    write("anna.cwa", ("walk", 1), ("off", 250))
    (run,) = run_here(*DAYS)
    model = str(ROOT / "tests/model/golden/cohort")
    assert main(["predict", model, "wrists", "-o", "out.csv", "--report", "page.html"]) == 0
    for page in (run / "report.html", Path("page.html")):
        assert "first at 2024-03-07 23:01:0" in page.read_text()


def test_a_devices_file_is_summarised_without_pandas(project):
    write("anna.cwa", ("walk", 1))
    code = (
        "import sys; from running import run_here; "
        f"run_here(*{DAYS}, 'days.zone=Europe/Oslo'); sys.exit('pandas' in sys.modules)"
    )
    paths = os.pathsep.join(sys.path)
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"PYTHONPATH": paths})
