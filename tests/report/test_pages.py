import json
import re
import shutil
from copy import deepcopy
from dataclasses import replace
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest
from odd_study import CLASSES, PERSON
from running import metrics_of, plan_of, run_here

from wearlab import store
from wearlab.notes import Note
from wearlab.report.result import Result
from wearlab.report.run_page import run_page, summarise_notes
from wearlab.stages import index
from wearlab.survey import THE_STUDY

pytestmark = pytest.mark.xdist_group("report")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.links, self.words = html, set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        self.words.append(data)

    def section(self, name):
        return Page(re.search(f'<section id="{name}">.*?</section>', self.html, re.S)[0])


def page_of(path):
    return Page(path.read_text(encoding="utf-8"))


@pytest.fixture
def changed_page(runs, tmp_path):
    """Render the first run again after `change(config, metrics)`."""
    result = Result.read(runs[0])
    pieces = store.load(next(runs[0].parents[1].glob("cache/evaluate/*/timelines.safetensors")))

    def render(change):
        config, metrics = deepcopy(result.config), deepcopy(result.metrics)
        change(config, metrics)
        return Page(run_page(replace(result, config=config, metrics=metrics), pieces, tmp_path))

    return render


def test_the_headline_stands_beside_the_baseline_and_the_published_figure(runs):
    headline = metrics_of(runs[0])["headline"]
    text = page_of(runs[0] / "report.html").section("headline").text
    assert f"This model {headline['value']:.4f} On 4 people" in text
    assert f"Baseline {headline['baseline']:.4f}" in text
    assert "Published 0.625 Source: A paper & its <authors>" in text
    assert "about 1 s" in text
    assert "not trained on that person" in text
    assert "no better than the baseline" not in text


def test_a_model_that_does_not_beat_the_baseline_is_called_so(changed_page):
    page = changed_page(lambda _, metrics: metrics["headline"].update(value=0.3, baseline=0.4))
    assert "no better than the baseline" in page.text


def test_the_strongest_rule_stands_beside_the_score(runs, changed_page):
    metrics = metrics_of(runs[0])
    scores = {name: metrics["stages"][name]["scores"]["f1"] for name in ("halves", "tiny_tree")}
    assert scores["tiny_tree"] > scores["halves"]
    assert metrics["final"] == "neighbours"
    text = page_of(runs[0] / "report.html").section("headline").text
    assert f"Simple rule {scores['tiny_tree']:.4f} A decision tree" in text
    page = changed_page(lambda _, metrics: metrics["headline"]["rule"].update(value=1.0))
    assert "no better than the simple rule" in page.text


def test_what_got_no_prediction_is_said_beside_the_score(changed_page):
    page = changed_page(lambda _, metrics: metrics["headline"].update(unanswered=0.125, left_out=2))
    assert "12.5 % got no prediction" in page.section("headline").text
    assert "2 files could not be read" in page.section("headline").text


def test_a_figure_of_another_measure_is_set_against_that_measure(runs, changed_page):
    page = changed_page(lambda config, _: config["about"]["published"].update(metric="brier"))
    score = metrics_of(runs[0])["scores"]["brier"]
    assert f"Published Brier score 0.625 On that measure this model scores {score:.4f}" in page.text


def test_a_study_can_lead_with_the_score_before_smoothing(runs, tmp_path, monkeypatch):
    shutil.copytree(runs[0].parents[2], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    (run,) = run_here("experiment=odd", "evaluate.smoothed=false")
    before, after = (metrics_of(run)["stages"][s]["scores"]["f1"] for s in ("forest", "neighbours"))
    text = page_of(run / "report.html").section("headline").text
    assert f"This model {before:.4f}" in text
    assert f"score {after:.4f}" in text
    assert metrics_of(run)["headline"]["value"] == after != before


def test_the_sections_show_the_runs_own_numbers(runs):
    page, metrics = page_of(runs[0] / "report.html"), metrics_of(runs[0])
    for name in ("forest", "neighbours"):
        assert f"{metrics['stages'][name]['scores']['f1']:.4f}" in page.section("ladder").text
    for person, scores in metrics["stages"]["neighbours"]["by_person"].items():
        assert f"{person} {scores['f1']:.4f}" in page.section("people").text
    for name, scores in metrics["classes"].items():
        row = f"{name} {scores['people']} {scores['ticks']} {100 * scores['recall']:.0f} %"
        assert row in page.section("classes").text
    for candidate in metrics["searches"]["forest"]["candidates"]:
        assert f"{candidate['settings']['trees']} {candidate['score']:.4f} in full" in page.text
    assert next(iter(metrics["stages"]["forest"]["top_features"])) in page.section("features").text
    assert page.section("calibration").html.count('class="dot"') == len(metrics["calibration"])
    assert metrics["command"] in page.section("rerun").text


def test_rows_of_the_confusion_are_the_truth(changed_page):
    counts = [[1, 3, 0, 0], [0, 5, 0, 0], [0, 0, 0, 0], [0, 0, 0, 2]]
    page = changed_page(lambda _, metrics: metrics.update(confusion=counts))
    first, second, *_ = sorted(CLASSES.values())
    assert f"{first} 25 75 {second} 100" in page.section("confusion").text


def test_names_stay_text_and_the_page_needs_no_other_file(runs):
    page = page_of(runs[0] / "report.html")
    for words in (*CLASSES.values(), PERSON, "Odd <i>names</i>", "Mind the <gap>."):
        assert words in page.text
    assert not page.tags & {"script", "gap", "authors"}
    assert [link for link in page.links if not link.startswith("data:")] == ["../../index.html"]
    assert "Simulated data" not in page.text


def test_a_simulated_run_says_so_and_is_not_set_against_the_published_figure(changed_page):
    page = changed_page(lambda _, metrics: metrics.update(simulated=True))
    assert "Simulated data." in page.text
    assert "Published not comparable" in page.text


def test_a_figure_for_another_release_is_not_comparable(changed_page):
    page = changed_page(lambda config, _: config["about"]["published"].update(release="First"))
    assert "Published not comparable It is 0.625, on the First release." in page.text


def test_figures_curves_findings_and_unknown_scores(changed_page, tmp_path):
    (tmp_path / "own.png").write_bytes(b"picture")

    def change(config, metrics):
        config["about"]["published"] = None
        metrics["figures"] = [{"file": "own.png", "title": "Own figure", "caption": "Look."}]
        notes = {"a": ["Lost <packets>."], "b": ["Lost <packets>.", "Late."]}
        metrics["data"] |= summarise_notes(notes)
        metrics["stages"]["forest"]["curves"] = {"training_loss": [1.0, None, 0.5, 0.0]}
        metrics["stages"]["neighbours"]["by_person"][PERSON]["f1"] = None
        metrics["stages"]["neighbours"]["difference"] = None
        metrics["headline"]["value"] = None

    page = changed_page(change)
    assert "data:image/png;base64,cGljdHVyZQ==" in page.links
    assert "Lost <packets>. a, b Late. b" in page.section("data").text
    assert 'points="25.0,0.0 75.0,50.0 100.0,100.0 "' in page.section("curves").html
    assert "This model n/a" in page.text
    assert "Published none" in page.text
    assert f"{PERSON} n/a" in page.section("people").text


def test_a_page_stays_small_with_many_people_and_notes(changed_page):
    notes = {
        f"day{n}.csv": [Note("lost", "Lost {n} packets.", n=n), f"Odd {'!' * (n % 90)}"]
        for n in range(5000)
    }

    def change(_, metrics):
        metrics["data"] |= summarise_notes(notes)
        metrics["data"]["left_out"] = {f"bad{n}.csv": "It is empty." for n in range(70)}
        for stage in metrics["stages"].values():
            stage["by_person"] = {f"P{n}": {"f1": (150 - n) / 200} for n in range(151)}
        assert len(json.dumps(metrics)) < 100_000

    page = changed_page(change)
    assert len(page.html) < 250_000
    for words in ("5,000 recordings", "and 4,990 more", "51 rarer findings", "Left out: 70 files"):
        assert words in page.section("data").text
    assert "The median of 151 people is 0.3750" in page.text
    assert "Baseline P150 0.0000" in page.section("people").text


def test_a_split_that_shares_people_is_found_out(project):
    (run,) = run_here("experiment=phone_paper", "simulate=true")
    assert metrics_of(run)["unseen_people"] is False
    text = page_of(run / "report.html").text
    assert "The same people are in the training data" in text
    assert "not trained on that person" not in text


def test_the_index_links_every_run_and_names_a_damaged_one(runs, tmp_path, monkeypatch):
    shutil.copytree(runs[0].parents[2], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    damaged = shutil.copytree(runs[0], tmp_path / "results/odd/damaged")
    (damaged / "metrics.json").write_text(json.dumps({"key": 1}))
    job = plan_of("experiment=odd").closing[0]
    folders = [*job.spec["runs"], "results/odd/damaged"]
    replace(job, spec=job.spec | {"runs": list(dict.fromkeys(folders))}).execute(index.run)

    page = page_of(tmp_path / "results/index.html")
    targets = {tmp_path / "results" / unquote(link) for link in page.links if link != "data:,"}
    assert targets == {tmp_path / "results/odd" / run.name / "report.html" for run in runs}
    assert "against odd/default smooth.neighbours : Neighbours → none" in page.text
    assert page.text.count("0.625") == 1
    assert "Published: A paper & its <authors>." in page.text
    assert "Left out: results/odd/damaged is damaged" in page.text


def test_a_note_on_the_whole_study_counts_as_no_recording():
    summary = summarise_notes({THE_STUDY: ["Sensors used: acceleration."], "a": ["Late."]})
    assert (summary["noted"], len(summary["findings"])) == (1, 2)


def test_findings_go_by_the_kind_of_a_note_and_not_by_its_wording():
    notes = {
        "a": [Note("unit", "Read as {unit}.", unit="g"), Note("lost", "{n} rows.", n=1)],
        "b": [Note("unit", "Read as {unit}.", unit="mg"), Note("repeated", "{n} rows.", n=1)],
    }
    assert [each["examples"] for each in summarise_notes(notes)["findings"]] == [
        {"a": "Read as g.", "b": "Read as mg."},
        {"a": "1 rows."},
        {"b": "1 rows."},
    ]
