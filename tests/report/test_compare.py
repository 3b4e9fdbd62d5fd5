"""`wearlab compare`, and what the index says of sweeps and of a study that has changed."""

import os
import shutil
from itertools import count
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
import pytest
import yaml
from running import plan_of, run_here
from scipy import stats

from wearlab.cli import main
from wearlab.datasets.simulated.study_folder import SimulatedStudy
from wearlab.files import write_json
from wearlab.plan.request import Request
from wearlab.plan.sweeper import Sweeper, record_sweep
from wearlab.report.comparison import differ_in_code
from wearlab.report.result import Result
from wearlab.report.standings import Standings
from wearlab.stages import index

CLOCK = count(10**9)


def write_run(learner, scores, data="set", seed=0, digest="a", upward=True, code=None):
    """Publish a run with a score for each person, later than all before it."""
    words = [f"data={data}", f"learner={learner}", f"seed={seed}"]
    (folder := Path(f"results/e/run{(time := next(CLOCK))}")).mkdir(parents=True)
    config = {
        "seed": seed,
        "about": {},
        "data": {"name": data, "source": {}},
        "label": {"target": "t", "variables": {"t": {}}},
        "learner": learner,
        "evaluate": {"metrics": {"m": {}}},
    }
    metrics = dict.fromkeys(["key", "scores", "classes", "searches", "timings"], ()) | {
        **dict.fromkeys(["experiment", "study", "command", "code_version", "final"], "e"),
        "variant": folder.name,
        "simulated": False,
        "unseen_people": True,
        "overrides": words,
        "code": code,
        "data": {"digest": data + digest, "release": ""},
        "headline": {"metric": "m", "people": None, "value": fmean(scores), "baseline": 0.1},
        "metrics": {"m": {"title": "M", "higher_is_better": upward}},
        "stages": {"e": {"by_person": {str(n): {"m": each} for n, each in enumerate(scores)}}},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    write_json(folder / "metrics.json", metrics)
    os.utime(folder / "metrics.json", (time, time))
    (folder / f".publish-{0:016}.json").touch()
    return Result.read(folder)


def compared(*runs):
    assert main(["compare", *map(str, runs), "-o", "table.csv"]) == 0
    return pd.read_csv("table.csv")


@pytest.mark.parametrize("upward", [True, False])
def test_seeds_fold_and_intervals_are_paired_and_corrected(project, upward):
    scores = np.random.default_rng(0).normal([[[0.9]], [[0.7]], [[0.89]]], 0.02, (3, 2, 6))
    scores = scores if upward else 1 - scores
    for learner, own in zip("abc", scores, strict=True):
        for seed, each in enumerate(own):
            write_run(learner, each.tolist(), seed=seed, upward=upward)
    write_run("a", scores[0, 0].tolist(), upward=upward)  # the same seed again
    table = compared().set_index("config").loc[[f"e learner={each}" for each in "abc"]]
    assert table.seeds.tolist() == [2, 2, 2]
    assert table.verdict.tolist() == ["best", "worse", "unclear"]
    np.testing.assert_allclose(table["mean"], scores.mean(axis=(1, 2)))
    np.testing.assert_allclose(table["std"], scores.mean(axis=2).std(axis=1, ddof=1))
    expected = stats.ttest_rel(scores[1].mean(0), scores[0].mean(0)).confidence_interval(0.975)
    np.testing.assert_allclose(table[["low", "high"]].iloc[1], expected)


def test_mean_ranks_are_over_the_configs_that_all_data_sets_have(project):
    for data, scores in {"x": [0.9, 0.8, 0.7, 1.0], "y": [0.5, 0.6, 0.5]}.items():
        for learner, score in zip("abcd", scores, strict=False):
            write_run(learner, [score, score], data)
    ranks = compared().groupby("config").mean_rank.first()
    np.testing.assert_equal(ranks.to_numpy(), [1.75, 1.5, 2.75, np.nan])


def test_runs_on_old_and_corrected_labels_are_never_mixed(project, capsys):
    old = write_run("a", [0.2, 0.3], seed=1, digest="old")
    new = write_run("a", [0.8, 0.9], digest="new")
    assert compared()[["seeds", "mean"]].values.tolist() == [[1, new.score]]
    assert "has changed since" in capsys.readouterr().err
    assert compared(old.folder, new.folder).data.tolist() == ["set", "set (changed since)"]


def test_users_text_stays_text(project):
    write_run("a_b|<i>&50%\\input{x}\n--$", [0.5, 0.6], data="=1+1")
    write_run("β≥ω", [0.5, 0.6], data="[x]")
    assert compared().data[0] == "'=1+1"
    assert main(["compare", "-o", "t.tex"]) == main(["compare", "results", "-o", "t.md"]) == 0
    latex = r"a\_b\textbar{}\textless{}i\textgreater{}\&50\%\textbackslash{}input\{x\} -{}-\$ &"
    assert latex in Path("t.tex").read_text()
    assert r"$\beta$$\geq$$\omega$" in Path("t.tex").read_text()
    assert "\n{[}x{]} & " in Path("t.tex").read_text()
    assert r"a_b\|\<i\>\&50%\\input{x} --\$ |" in Path("t.md").read_text()


@pytest.mark.parametrize("name", ["b.csv", "README.md", "paper.tex"])
def test_the_table_replaces_only_an_earlier_one(project, capsys, name):
    write_run("a", [0.5, 0.6])
    assert main(["compare", "-o", name]) == main(["compare", "-o", name]) == 0
    Path(name).write_text("mine")
    assert main(["compare", "-o", name]) == 2
    assert "no earlier output" in capsys.readouterr().err
    assert Path(name).read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "no scored run"), (["nowhere"], "nowhere is no run's"), (["-o", "t.xlsx"], ".tex")],
)
def test_mistakes_are_named(project, capsys, words, cause):
    assert main(["compare", *words]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("best", "other", "sentence"),
    [
        ([0.9, 0.8, 0.7], [0.5, 0.41, 0.3], "“learner=a” is clearly best"),
        ([0.9, 0.8, 0.7], [0.7, 0.9, 0.7], "its lead over “learner=b” is within chance"),
        ([0.9, 0.8, 0.7], [0.7, 0.8, 0.9], "no single winner: “learner=a” and “learner=b” tie"),
        ([0.9], [0.1], "fewer than two people"),
    ],
)
def test_a_sentence_says_whether_the_lead_is_real(project, best, other, sentence):
    assert sentence in Standings.of([write_run("b", other), write_run("a", best)]).conclusion()


def test_code_differs_only_if_a_module_that_both_used_was_edited(project):
    codes = {"fit": "1", "hmm": "2"}, {"fit": "1", "average": "3"}, {"fit": "4"}
    plain, swapped, edited = (write_run("a", [1], code=each) for each in codes)
    assert (differ_in_code(plain, swapped), differ_in_code(plain, edited)) == (False, True)


def test_the_index_marks_sweeps_and_changed_studies_and_forgets_deleted_runs(project):
    def page_after(*more):
        words = ["experiment=activity", "data.path=study", "learner=quick", "stack=null", *more]
        runs, plan = run_here(*words), plan_of(*words)
        record_sweep(Request.of({"overrides": words}), plan.runs, Sweeper())
        plan.closing[0].execute(index.run)
        return runs, Path("results/index.html").read_text()

    Path("study").mkdir()
    SimulatedStudy(people=2, bouts=4, rate_hz=25).write(Path("study"))
    (plain,), _ = page_after("smooth=null")
    swept, page = page_after("smooth=average", "smooth.average.before=0,1")
    assert page.count(">sweep 1<") == 3
    assert Standings.of(map(Result.read, swept)).conclusion() in page
    assert "source code" not in page
    assert "has changed" not in page

    labels = Path("study/labels.csv").read_text()
    Path("study/labels.csv").write_text(labels.replace("sit", "stand", 1))
    _, page = page_after("smooth=null", "seed=1")
    assert page.index("seed=1") < page.index("The study has changed since") < page.index("before=0")
    assert "Not comparable" not in page
    assert len(compared()) == 1

    Path("study/labels.csv").write_text(labels)  # The latest run is now the outdated one.
    shutil.rmtree(swept[0])
    plan_of("experiment=tiny", "simulate=true")  # forgets the surveys, as a new process does
    assert main(["prune"]) == 0
    page = Path("results/index.html").read_text()
    assert "before=0" not in page
    assert page.index("before=1") < page.index("The study has changed since") < page.index("seed=1")
    assert len(compared(plain, swept[1])) == 2
