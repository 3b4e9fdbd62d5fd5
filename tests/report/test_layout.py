"""Each kind of page on A4 and on a phone, for a made-up study of many long and similar names."""

import re
from contextlib import chdir
from copy import deepcopy
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from golden import GOLDEN
from running import ROOT, run_here

import wearlab
from wearlab import store
from wearlab.datasets.simulated.walkers import SimulatedWalkers
from wearlab.notes import Moment, Note
from wearlab.predict import batch
from wearlab.report.actogram import BINS, actogram_paths
from wearlab.report.comparison import rankings
from wearlab.report.days_page import days_page, days_scores
from wearlab.report.prediction_page import PredictionPage
from wearlab.report.render import colour, render, shortened
from wearlab.report.result import DAYS_MEASURES, Result
from wearlab.report.run_page import run_page, run_pictures
from wearlab.summaries.calendar import DAY_S, Calendar
from wearlab.summaries.days import Summary
from wearlab.summaries.events import Events
from wearlab.summaries.person import DAY_COLUMNS, NIGHT_COLUMNS, DailySummary
from wearlab.summaries.wear import Wear

pytestmark = pytest.mark.xdist_group("report")

PEOPLE = [f"SleepStudy_Oslo_2024_baseline_P{n:03}_left_wrist" for n in range(1, 25)]
CLASSES = [f"walking on level ground, carrying bag {n:02}" for n in range(12)]
DATES = [f"2024-03-{day:02}" for day in range(4, 13)]
SWEPT = [f"features.signals.extractors.context.context_s={n}" for n in (10, 20, 30)]
CONFOUNDER = "RecruitingDepartmentAndDeviceSerialNumber"
A4_PX = 703  # between the margins


def large_run(folder):
    """Return a run with more people and classes, and its timelines."""
    result = Result.read(folder)
    metrics, confusion = deepcopy(result.metrics), 90 * np.eye(12, dtype=int) + 1
    confusion[10, 11] = 49
    metrics["confusion"] = confusion.tolist()
    metrics["classes"] = dict.fromkeys(CLASSES, next(iter(metrics["classes"].values())))
    for stage in metrics["stages"].values():
        stage["by_person"] = {name: {"f1": 0.5 + n / 100} for n, name in enumerate(PEOPLE)}
    examples = store.load(next(folder.parents[1].glob("cache/evaluate/*/timelines.safetensors")))
    for example, person in zip(examples, PEOPLE, strict=False):
        example["person"] = person
        example["pieces"] = [piece | {"recording": person} for piece in example["pieces"]]
    return replace(result, metrics=metrics), examples


def outcome_page():
    """The report of a real run, on walkers whose clinic gives their class away."""
    (study := Path("walkers")).mkdir()
    SimulatedWalkers(people=len(PEOPLE), seconds=8).write(study)
    table = pd.read_csv(study / "participants.csv")
    for old, new in zip(table.person, PEOPLE, strict=True):
        (study / f"{old}.csv").rename(study / f"{new}.csv")
    table[CONFOUNDER] = "department of " + table.group + "s at the university hospital"
    table = table.assign(person=PEOPLE).replace({"control": CLASSES[0], "patient": CLASSES[1]})
    table.to_csv(study / "participants.csv", index=False)
    (run,) = run_here("experiment=outcome", "data.path=walkers", "evaluate.permutations=0")
    return (run / "report.html").read_text()


def regression_page():
    words = "data.twin.people=2", "data.twin.minutes=0.7", "learner=null", "stack=null"
    ridge = "+learner.ridge._target_=wearlab.learn.regressors.RidgeRegression"
    (run,) = run_here("experiment=regression", "simulate=true", *words, ridge)
    result = Result.read(run)
    for stage in result.metrics["stages"].values():
        scores = stage["by_person"]["p1"]
        stage["by_person"] = {name: scores | {"mae": n / 10} for n, name in enumerate(PEOPLE)}
    examples = store.load(next(Path("results/cache/evaluate").glob("*/timelines.safetensors")))
    return run_page(result, [each | {"person": PEOPLE[0]} for each in examples], run)


def index_page(result):
    results = [result]
    for n, word in enumerate(SWEPT, 1):
        metrics = deepcopy(result.metrics) | {"overrides": [word], "variant": f"{word[:40]}-a{n}"}
        for scores in metrics["stages"][metrics["final"]]["by_person"].values():
            scores["f1"] += n / 100
        results.append(replace(result, metrics=metrics))
    return render("index.html", studies=rankings(results), days=[], problems=[])


def page_of_days(result):
    rhythm = dict.fromkeys(["l5_mg", "overlap"])
    night = {"guide": "movement", "onset": "2024-03-04T23:10", "waking": "2024-03-05T06:40"}
    people = [
        {
            "row": dict.fromkeys([*DAYS_MEASURES, "valid", "days", "valid_nights"], 1234)
            | rhythm
            | {"person": name},
            "days": [dict.fromkeys(DAY_COLUMNS, 1234) | {"date": date} for date in DATES[:2]],
            "nights": [dict.fromkeys(NIGHT_COLUMNS, 0.9) | night | {"date": DATES[0]}],
            "actogram": [actogram_paths(np.tile([[30], [0], [1]], BINS))] * 2,
            "sleep_counts": {},
            "step_counts": {},
        }
        for name in PEOPLE
    ]
    result = replace(result, metrics=result.metrics | days_scores(people, 0))
    return days_page(result, DailySummary(), people, [])


def prediction_page():
    model = wearlab.load(GOLDEN / "activity/model")
    model = replace(model, pipeline=replace(model.pipeline, classes=tuple(CLASSES)))
    page, starts = PredictionPage(model, GOLDEN, 16), np.arange(12) * 0.75 * DAY_S
    bouts = Events(starts, starts + 0.75 * DAY_S, np.array(CLASSES), np.ones(12), np.empty((12, 0)))
    whole = [(0.0, 9 * DAY_S)]
    wear = Wear(Calendar.of(DATES[0], None), whole, whole)
    note = Note("non_wear", "Off from {start}.", start=Moment(167_820)).about("wrist")
    for name in PEOPLE[:2]:
        summary = Summary(name, model.classes, wear, bouts, bouts)
        page.add(batch.Result(name, GOLDEN, "", [Note.from_json(note.to_json())], summary))
    return page.html()


@pytest.fixture(scope="module")
def pages(runs, tmp_path_factory):
    result, examples = large_run(runs[0])
    with chdir(tmp_path_factory.mktemp("pages")):
        reports = {"regression": regression_page(), "outcome": outcome_page()}
    return reports | {
        "report": run_page(result, examples, runs[0]),
        "index": index_page(result),
        "days": page_of_days(result),
        "predictions": prediction_page(),
    }


@pytest.fixture(scope="module")
def tab(browser):
    yield (tab := browser.new_page())
    tab.close()


def show(tab, html, width, media="screen"):
    tab.emulate_media(media=media)
    tab.set_viewport_size({"width": width, "height": 800})
    tab.set_content(html)


def squeezed(text):
    return "".join(text.split())


def minutes(label, day):
    """Return a class's time in a day of `prediction_page`, where each lasts 18 hours in turn."""
    return max(min(1080 * (label + 1), 1440 * (day + 1)) - max(1080 * label, 1440 * day), 0)


# Words that a sheet must have together, for each row of a table that is long, wide or closed.
PRINTED = {
    "report": [(f"{name} {0.5 + n / 100:.4f}", "Person Model") for n, name in enumerate(PEOPLE)]
    + [("Peak memory",), ("seed: 0",)],
    "regression": [
        (f"{name} {n / 10:.4f}", "Person MAE bias interval coverage interval width R² RMSE")
        for n, name in enumerate(PEOPLE)
    ],
    "outcome": [(f"{name} {CLASSES[n % 2]}", "Truth Prediction") for n, name in enumerate(PEOPLE)]
    + [(CONFOUNDER, "possible confounder", "Predicted from"), (CONFOUNDER, "Stratum People")],
    "index": [(word, f"better +0.0{n}00", "What differs") for n, word in enumerate(SWEPT, 1)],
    "days": [(f"{name} 1,234", "Awake after onset, min") for name in PEOPLE],
    "predictions": [
        (name + "".join(f"{minutes(n, day):,}" for day in week), *(DATES[day] for day in week))
        for n, name in enumerate(CLASSES)
        for week in (range(7), range(7, 9))
    ],
}


@pytest.mark.parametrize("kind", PRINTED)
def test_everything_prints_with_its_header(tab, pages, kind):
    from pypdf import PdfReader

    show(tab, pages[kind], A4_PX, "print")
    assert tab.evaluate("document.documentElement.scrollWidth") == A4_PX
    assert tab.locator("table:not(:has(thead))").count() == 0
    sheets = [
        squeezed(each.extract_text()) for each in PdfReader(BytesIO(tab.pdf(format="A4"))).pages
    ]
    for words in PRINTED[kind]:
        assert any(all(squeezed(word) in sheet for word in words) for sheet in sheets), words


@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        ("report", ".verdict, #most-confused b, #people td.number"),
        ("regression", ".verdict, #people td.number, #agreement svg"),
        ("outcome", ".verdict, .banner, #rivals tr:has(.track) td.number, #people td"),
        ("index", ".verdict"),
        ("days", "th:has-text('Asleep')"),
        ("predictions", ".fractions"),
    ],
)
def test_a_phone_shows_the_answer_and_keeps_whole_names_in_view(tab, pages, kind, answer):
    show(tab, pages[kind].replace("<details", "<details open"), 390)
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    rights = tab.locator(answer).evaluate_all(
        "all => all.map(e => e.getBoundingClientRect().right)"
    )
    assert 0 < max(rights) <= 390
    tables = tab.locator(".scroll").evaluate_all(
        """async all => {
            all.forEach(each => each.scrollLeft = 9999);
            for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
            return all.map(each => {
                const name = each.querySelector("tbody tr > *");
                return {
                    scrolls: each.scrollLeft > 0,
                    says_so: getComputedStyle(each, "::before").content.includes("Scroll"),
                    in_view: name.getBoundingClientRect().left >= 0,
                    whole: name.scrollWidth <= name.clientWidth,
                };
            });
        }"""
    )
    assert any(each["scrolls"] for each in tables)
    for each in tables:
        assert each["says_so"] == each["scrolls"]
        assert each["in_view"]
        assert each["whole"]


def test_each_person_is_headed_by_the_whole_name(pages):
    assert all(f"<h2>{name}</h2>" in pages["days"] for name in PEOPLE)
    assert all(f"<h2>{name}</h2>" in pages["predictions"] for name in PEOPLE[:2])


def test_names_in_pictures_stay_apart(runs):
    picture = run_pictures(*large_run(runs[0]))["confusion.svg"]
    assert all(name in picture for name in CLASSES)
    alike = [f"{'a' * 30}{n}{'b' * 30}" for n in (1, 2)]
    assert shortened([*alike, "c" * 99]) == [*alike, f"{'c' * 24}…{'c' * 23}"]


def test_a_class_has_one_colour(pages):
    swatches = {
        found
        for page in pages.values()
        for found in re.findall(r'"swatch" style="background: (.*?)"></i>([^<]*)', page)
    }
    assert swatches == {(colour(number), name) for number, name in enumerate(CLASSES)}
    assert len(set(map(colour, range(100)))) == 100
    live = re.findall(r'"(#\w{6})"', (ROOT / "src/wearlab/live/pages/charts.js").read_text())
    assert live == [each for each in map(colour, range(100)) if each.startswith("#")]


def test_a_dated_page_gives_clock_times(pages):
    assert "wrist: Off from 2024-03-05 22:37:00." in pages["predictions"]
    note = Note("gaps", "First at {first}.", first=Moment(1.5, 2))
    assert Calendar(None).dated(note) == "First at 1.50 s."


def test_a_sentence_names_the_most_confused_pair(pages, runs):
    pair = "<b>{}</b>, mistaken for <b>{}</b> in {} of its {} ticks"
    assert pair.format(*CLASSES[10:], 49, 150) in pages["report"]
    assert "For its size" not in pages["report"]
    result, examples = large_run(runs[0])
    result.metrics["confusion"][0] = [1, 9] + [0] * 10
    assert pair.format(*CLASSES[:2], 9, 10) in run_page(result, examples, runs[0])
