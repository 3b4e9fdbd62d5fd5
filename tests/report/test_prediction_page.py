"""The page and the table of days that `wearlab predict` writes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from motion import HEADER, table
from wearing import wrist

import wearlab
from wearlab.cli import main
from wearlab.notes import Note
from wearlab.predict import batch
from wearlab.predict.batch import Result
from wearlab.predict.context import PredictionContext
from wearlab.report.prediction_page import PredictionPage

MODEL = GOLDEN / "activity/model"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name, seconds in {"<b>anna": 40, "=bob": 10, "carl": 0.4, "dora": 25}.items():
        stream = wrist(seconds).streams["acceleration"]
        (tmp_path / f"in/{name}.csv").write_text(table(HEADER, stream.times, stream.values))
    return tmp_path


def test_a_folder_gets_one_page_that_fetches_nothing_and_a_row_a_day(folder):
    words = ["predict", str(MODEL), "in", "-o", "in/o.csv", "--days", "in/d.csv"]
    for _ in range(2):  # the second call finds the first one's files among its inputs
        assert main([*words, "--report", "r.html", "--details"]) == 2
    page, days = (folder / "r.html").read_text(), pd.read_csv("in/d.csv")
    assert page.count('<details class="recording">') == 3
    assert "carl is too short" in page
    assert "&lt;b&gt;anna" in page
    assert not re.search(r"<b>anna|<script|src=|https?:", page)
    assert days.recording.tolist() == ["<b>anna", "'=bob", "dora"]
    np.testing.assert_allclose(days.wear_min * 60, [40, 10, 25], atol=0.05)
    assert list(pd.read_csv("in/o.csv"))[-3:] == ["time", "likeliest", "confidence"]


def test_several_processes_write_the_same_in_the_same_order(folder, monkeypatch):
    monkeypatch.setattr(batch, "_TASK_BYTES", 1)
    for cores in "12":
        main(["predict", str(MODEL), "in", "-o", cores, "--days", f"{cores}d", "--cores", cores])
    for ending in ("", "d"):
        assert (folder / f"1{ending}").read_text() == (folder / f"2{ending}").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--report", "in/dora.csv"], "no earlier output"),
        (["--days", "o.csv"], "a file of their own"),
        (["--site", "a", "--site", "b"], "--site NAME once"),
        (["--zone", "Mars"], "Mars is unknown"),
        (["--valid-hours", "nan"], "between 0 and 24"),
    ],
)
def test_a_wrong_flag_is_refused_before_any_work(folder, capsys, words, message):
    assert main(["predict", str(MODEL), "in", "-o", "o.csv", *words]) == 2
    assert message in capsys.readouterr().err
    assert not (folder / "o.csv").exists()


def test_a_week_has_a_row_a_day_with_its_clock_times():
    model, recording = wearlab.load(MODEL), wrist(7 * 60, origin="2024-03-28T09:00:00")
    stream = recording.streams["acceleration"]
    daily = replace(stream, times=stream.times + 86_340 * (stream.times // 60))
    week = recording.with_streams(acceleration=daily)
    context = PredictionContext(model.pipeline, week, {"zone": "CET"}, summarise=True)
    list(context.observe(model._predictions(context)))
    notes = [Note("unfamiliar", "unfamiliar input: x", severity="warning")]
    (page := PredictionPage(model, MODEL, 16)).add(
        Result("week", MODEL, "", notes, context.summary())
    )
    html = page.html()
    assert html.count('class="strip day"') == 7
    assert "Sun 31 Mar" in html
    assert f'left: {100 * 11 / 23:.2f}%">12:00' in html
    assert "<strong>Warning:</strong> unfamiliar" in html
